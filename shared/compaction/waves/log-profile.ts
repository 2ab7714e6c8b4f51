// Finds out how the work in a range of the log is spread over time, without listing all of it.

import { isPack, type LogKey } from "../../raw/key.ts";
import { listLog } from "../../raw/list.ts";
import { fetchAll } from "../../runtime/prefetch.ts";
import type { RegistrySnapshot } from "../../sources/registry.ts";
import type { Store } from "../../store/store.ts";
import type { LogPosition } from "../../table/manifest.ts";
import { type Micros, now } from "../../text/time.ts";
import { SECONDS } from "./estimate.ts";
import { sampleLog } from "./log-sample.ts";
import type { LogSlice } from "./task.ts";

/** A short log is listed whole. A longer one is probed with a page of keys at a time, in up to so many rounds. */
const LISTING = { atFirst: 8000, page: 1000, rounds: 24 };
/** Probing goes on until no unlisted gap seems to hold more than this share of all keys. */
const LARGEST_GAP = 1 / 16;
const SLICES_OF_LISTED = 256;
/** The weight of a payload's own row. */
const PAYLOAD_WEIGHT = 5;

/** The first keys of a period. Unless they are all of them, the rest of the period is a gap. */
interface Probe {
  readonly keys: readonly LogKey[];
  readonly gap?: { readonly after: Micros; readonly through: Micros } | undefined;
}

export interface ProfileRange {
  readonly after: LogPosition;
  readonly through: Micros;
  readonly sources?: readonly string[] | undefined;
}

async function probe(store: Store, after: Micros, through: Micros, limit: number): Promise<Probe> {
  const keys: LogKey[] = [];
  for await (const key of listLog(store, after)) {
    if (key.arrival > through) break;
    const last = keys.at(-1)?.arrival ?? Infinity;
    if (keys.length >= limit && key.arrival > last) return { keys, gap: { after: last, through } };
    keys.push(key);
  }
  return { keys };
}

/** How many times as many keys the gap holds as were listed, if they go on at the same rate. */
function gapFactor({ keys, gap }: Probe): number {
  return gap ? (gap.through - gap.after) / Math.max(gap.after - (keys[0]?.arrival ?? 0), 1) : 0;
}

/** Halves the gaps that seem to hold the most. So an hour's import in a quiet year is found in about a dozen rounds. */
async function probeRange(store: Store, after: Micros, through: Micros): Promise<Probe[]> {
  const first = await probe(store, after, through, LISTING.atFirst);
  // Without a horizon, keys from the future are left to whoever reads the log afterwards.
  const end = Number.isFinite(through) ? through : Math.max(now(), first.gap?.after ?? 0);
  let probes: Probe[] = [{ keys: first.keys, gap: first.gap && { ...first.gap, through: end } }];
  for (let round = 0; round < LISTING.rounds; round++) {
    const keysInGap = (one: Probe): number => one.keys.length * gapFactor(one);
    const total = probes.reduce((sum, one) => sum + one.keys.length + keysInGap(one), 0);
    const isLarge = (one: Probe): boolean => keysInGap(one) > Math.max(LARGEST_GAP * total, LISTING.page);
    if (!probes.some(isLarge)) break;
    const halves = await fetchAll(probes, 16, async (one): Promise<Probe[]> => {
      if (!one.gap || !isLarge(one)) return [one];
      const middle = Math.floor((one.gap.after + one.gap.through) / 2);
      const later = await probe(store, middle, one.gap.through, LISTING.page);
      return [{ ...one, gap: { ...one.gap, through: middle } }, later];
    });
    probes = halves.flat();
  }
  return probes;
}

/** Cuts a range of the log into adjoining slices, each with an estimate of its work. A range without keys has none. */
export async function profileLog(
  store: Store,
  registrySnapshot: RegistrySnapshot,
  { after, through, sources }: ProfileRange,
): Promise<LogSlice[]> {
  const probes = await probeRange(store, after.watermark, through);
  const listed = probes.flatMap(({ keys }) => keys);
  if (!listed[0]) return [];
  const wantedSources = sources && new Set(sources);
  const isWanted = (source: string): boolean => wantedSources?.has(source) ?? true;
  const isFetched = (key: LogKey): boolean => isPack(key) || isWanted(key.source);
  const { share, readings, scriptSeconds } = await sampleLog(
    store,
    registrySnapshot,
    listed.filter(isFetched),
    isWanted,
  );
  const perObject = store.diskSpace ? SECONDS.perFile : SECONDS.perS3Object;

  const slices: LogSlice[] = [];
  // Starting just before the first key keeps a later cut from falling between the position and the key that it is in.
  let position: LogPosition = { watermark: listed[0].arrival - 1, ahead: after.ahead ?? 0 };
  const add = (keys: readonly LogKey[], end: Micros, factor = 1): void => {
    const fetched = keys.filter(isFetched);
    const objects = factor * fetched.length;
    const inObjects = factor * fetched.reduce((sum, key) => sum + (isPack(key) ? key.payloads : 1), 0);
    const payloads = share * inObjects;
    const seconds =
      objects * perObject +
      (0.2 * inObjects + 0.8 * payloads) * SECONDS.perPayload +
      inObjects * (readings * SECONDS.perReading + scriptSeconds);
    const weight = inObjects * readings + payloads * PAYLOAD_WEIGHT;
    slices.push({ after: position, through: end, objects, payloads, weight, seconds });
    position = { watermark: end };
  };
  const keysPerSlice = Math.ceil(listed.length / SLICES_OF_LISTED);
  for (const one of probes) {
    let start = 0;
    for (const [at, { arrival }] of one.keys.entries()) {
      const next = one.keys[at + 1];
      if (next && (at + 1 - start < keysPerSlice || next.arrival === arrival)) continue;
      add(one.keys.slice(start, at + 1), arrival);
      start = at + 1;
    }
    if (one.gap && one.gap.through > position.watermark) add(one.keys, one.gap.through, gapFactor(one));
  }
  return slices;
}
