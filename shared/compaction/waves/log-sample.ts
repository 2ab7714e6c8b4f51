// Decodes a few payloads of the log, to learn what decoding all of them will take.
import { decodeWithin } from "../../codec/decode.ts";
import { DECODE_BUDGETS, LIMITS } from "../../codec/limits.ts";
import { sumOf } from "../../engine/table-file.ts";
import type { Payload } from "../../model/payload.ts";
import type { SourceOptions } from "../../model/source.ts";
import type { LogKey } from "../../raw/key.ts";
import { readLogObject } from "../../raw/read.ts";
import { groupBy } from "../../runtime/group-by.ts";
import { fetchAll } from "../../runtime/prefetch.ts";
import type { RegistrySnapshot } from "../../sources/registry.ts";
import type { Store } from "../../store/store.ts";

/** Sampling stops early once decoding has taken `seconds`. */
const SAMPLE = { objects: 12, payloadsPerPack: 8, seconds: 1 };
const BUDGET = DECODE_BUDGETS.moderate;

/** Averages over all payloads, in which those that are not wanted count as zero. */
export interface LogSample {
  /** The share of the payloads that is wanted. */
  readonly share: number;
  readonly readings: number;
  /** The time in users' scripts. Nothing but running them tells how slow they are. */
  readonly scriptSeconds: number;
}

interface Measured {
  readonly source: string;
  readonly hasScript: boolean;
  /** How many payloads of its object this one stands for. */
  readonly count: number;
  readonly readings: number;
  readonly seconds: number;
}

const spread = <Item>(items: readonly Item[], count: number): Item[] =>
  items.filter((_, at) => Math.floor(((at + 1) * count) / items.length) > Math.floor((at * count) / items.length));

async function measure(payload: Payload, options: SourceOptions, count: number): Promise<Measured> {
  const started = performance.now();
  const decoded = await decodeWithin(BUDGET, payload.bytes, payload, options);
  // A payload beyond the budget could take minutes, so it is judged by its size. However well it is compressed, it is
  // taken to hold at least twice what the budget allows.
  const readings = decoded?.readings.length ?? Math.max(payload.bytes.length / 2, 2 * BUDGET.share * LIMITS.readings);
  const seconds = (performance.now() - started) / 1000;
  return { source: payload.source, hasScript: options.script !== undefined, count, readings, seconds };
}

/** The median is used, because a script's first run also loads its interpreter. */
function scriptSecondsOf(ofSource: readonly Measured[]): number {
  const times = ofSource.map(({ seconds }) => seconds).sort((a, b) => a - b);
  return ofSource[0]?.hasScript ? (times[(times.length - 1) >> 1] as number) * sumOf(ofSource, "count") : 0;
}

export async function sampleLog(
  store: Store,
  registrySnapshot: RegistrySnapshot,
  keys: readonly LogKey[],
  isWanted: (source: string) => boolean,
): Promise<LogSample> {
  const chosen = spread(keys, Math.min(SAMPLE.objects, Math.ceil(keys.length / 8)));
  const objects = await fetchAll(chosen, 4, async (key) => {
    const payloads = [...(await readLogObject(store, key))];
    const wanted = payloads.filter(({ source }) => isWanted(source));
    return { all: payloads.length, wanted: wanted.length, some: spread(wanted, SAMPLE.payloadsPerPack) };
  });
  const measured: Measured[] = [];
  for (const { wanted, some } of objects) {
    for (const payload of some) {
      if (sumOf(measured, "seconds") > SAMPLE.seconds) break;
      const { options } = registrySnapshot.sourceOrDefault(payload.source);
      measured.push(await measure(payload, options, wanted / some.length));
    }
  }
  const share = sumOf(objects, "wanted") / Math.max(sumOf(objects, "all"), 1);
  const average = (total: number): number => (share * total) / Math.max(sumOf(measured, "count"), 1);
  const sources = [...groupBy(measured, ({ source }) => source).values()];
  return {
    share,
    readings: average(measured.reduce((sum, { count, readings }) => sum + count * readings, 0)),
    scriptSeconds: average(sources.reduce((sum, ofSource) => sum + scriptSecondsOf(ofSource), 0)),
  };
}
