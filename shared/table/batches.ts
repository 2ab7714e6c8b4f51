import type { Micros } from "../model/time.ts";
import type { RawKey } from "../raw/key.ts";
import { listLog, readPayload } from "../raw/read.ts";
import type { Registry, Roster } from "../sources/registry.ts";
import { prefetch } from "../store/prefetch.ts";
import type { Store } from "../store/store.ts";
import { Batch } from "./batch.ts";
import { decodeLogged } from "./decode.ts";

export interface Stretch {
  readonly after: Micros;
  readonly through: Micros;
  /** Set to take, up to a time, only one source's payloads. */
  readonly only?: { readonly source: string; readonly until: Micros } | undefined;
  readonly batchWeight: number;
  hasTime(): boolean;
}

export interface DecodedBatch {
  readonly batch: Batch;
  /** With this batch, all of the stretch up to this time has been read. */
  readonly through: Micros;
  /** The stretch has more after it. */
  readonly more: boolean;
}

const READ_AHEAD = 48;

/** Decodes a stretch of the log in batches of bounded size. When time is up, the batch at hand is the last. */
export async function* decodeInBatches(
  store: Store,
  registry: Registry,
  stretch: Stretch,
): AsyncIterable<DecodedBatch> {
  const { only } = stretch;
  const keys = async function* (): AsyncIterable<RawKey> {
    for await (const key of listLog(store, stretch.after)) {
      if (key.arrival > stretch.through) return;
      yield key;
    }
  };
  const isWanted = (key: RawKey): boolean => !only || key.arrival > only.until || key.source === only.source;
  const fetch = async (key: RawKey) => ({ key, payload: isWanted(key) ? await readPayload(store, key) : undefined });

  let [batch, through] = [new Batch(), stretch.after];
  let roster: Roster | undefined;
  for await (const { key, payload } of prefetch(keys(), READ_AHEAD, fetch)) {
    // A watermark is a time, so a batch cannot end between two keys that share one.
    const mayEnd = through > stretch.after && key.arrival > through;
    if (mayEnd && (batch.weight >= stretch.batchWeight || !stretch.hasTime())) {
      yield { batch, through, more: true };
      if (!stretch.hasTime()) return;
      [batch, roster] = [new Batch(), undefined];
    }
    through = key.arrival;
    if (!payload) continue;
    roster ??= await registry.fresh();
    const { options, revision } = roster.sender(payload.source);
    batch.add(payload, revision, await decodeLogged(payload, options));
  }
  if (through > stretch.after) yield { batch, through, more: false };
}
