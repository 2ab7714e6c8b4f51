import type { Source } from "../model/source.ts";
import type { Micros } from "../model/time.ts";
import { isPack, type LogKey } from "../raw/key.ts";
import { type LoggedPayload, listLog, readObject } from "../raw/read.ts";
import type { Registry, Roster } from "../sources/registry.ts";
import { prefetch } from "../store/prefetch.ts";
import type { Store } from "../store/store.ts";
import { Batch } from "../table/batch/batch.ts";
import type { LogPosition } from "../table/manifest.ts";

/** How payloads get into batches. */
export interface Intake {
  isFull(batch: Batch): boolean;
  /** `logged` is the time of the object that holds the payload. Returns false to ask for an empty batch instead. */
  add(batch: Batch, payload: LoggedPayload, source: Source, logged: Micros): Promise<boolean>;
}

export interface Stretch {
  readonly after: LogPosition;
  /** It ends after the keys of this time, and that many payloads more. */
  readonly through: LogPosition;
  /** Set to take, up to a time, only one source's payloads. */
  readonly only?: { readonly source: string; readonly until: Micros } | undefined;
  readonly intake: Intake;
  hasTime(): boolean;
}

export interface DecodedBatch {
  readonly batch: Batch;
  /** With this batch, the stretch has been read up to here. */
  readonly reached: LogPosition;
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
  const { after, through, only, intake } = stretch;
  const keys = async function* (): AsyncIterable<LogKey> {
    let last = through.ahead ? Infinity : through.watermark;
    for await (const key of listLog(store, after.watermark)) {
      if (key.arrival > last) return;
      if (key.arrival > through.watermark) last = key.arrival;
      yield key;
    }
  };
  const isWanted = (source: string, key: LogKey): boolean =>
    !only || key.arrival > only.until || source === only.source;
  const fetch = async (key: LogKey) => ({
    key,
    payloads: isPack(key) || isWanted(key.source, key) ? await readObject(store, key) : [undefined],
  });

  let [batch, hasProgress] = [new Batch(), false];
  let [watermark, time, ahead] = [after.watermark, after.watermark, 0];
  let roster: Roster | undefined;
  for await (const { key, payloads } of prefetch(keys(), READ_AHEAD, fetch)) {
    if (key.arrival > time) [watermark, time, ahead] = [time, key.arrival, 0];
    for (const payload of payloads) {
      if (time > through.watermark && ahead === through.ahead)
        return hasProgress ? yield { batch, reached: through, more: false } : undefined;
      const isNew = ahead >= (after.ahead ?? 0) || watermark !== after.watermark;
      const isDue = isNew && payload && (payload.damage || isWanted(payload.source, key));
      for (let needsRoom = intake.isFull(batch); ; needsRoom = true) {
        if (hasProgress && (needsRoom || !stretch.hasTime())) {
          yield { batch, reached: { watermark, ahead }, more: true };
          if (!stretch.hasTime()) return;
          [batch, hasProgress, roster] = [new Batch(), false, undefined];
        }
        if (!isDue) break;
        roster ??= await registry.fresh();
        if (await intake.add(batch, payload, roster.sender(payload.source), key.arrival)) break;
      }
      ahead++;
      hasProgress ||= isNew;
    }
  }
  if (time > after.watermark) yield { batch, reached: { watermark: time, ahead: 0 }, more: false };
}
