import type { Payload } from "../model/payload.ts";
import type { Micros } from "../model/time.ts";
import type { Store } from "../store/store.ts";
import { arrivalOfId, hashOf, idOf, keyPrefixAt, parseKey, RAW_PREFIX, type RawKey } from "./key.ts";

/** A payload as the log gives it back. */
export interface LoggedPayload extends Payload {
  /** Why the bytes are not those that were acknowledged, if they are not. */
  readonly damage?: string;
}

/** The keys of the log that are later than `after`, oldest first. */
export async function* listLog(store: Store, after: Micros): AsyncIterable<RawKey> {
  for await (const key of store.list(RAW_PREFIX, keyPrefixAt(after + 1))) {
    const parsed = parseKey(key);
    if (parsed) yield parsed;
  }
}

export async function readPayload(store: Store, { key, hash, arrival, source, hints }: RawKey): Promise<LoggedPayload> {
  const stored = await store.get(key);
  const payload = { id: idOf(key, arrival), key, arrival, source, hints, bytes: stored?.bytes ?? new Uint8Array() };
  if (stored && hashOf(stored.bytes) === hash) return payload;
  const fault = stored ? "no longer matches the hash in its name" : "is gone";
  return { ...payload, damage: `${key} ${fault}. Restore it from a backup or an earlier version, then replay.` };
}

export async function findPayload(store: Store, id: string): Promise<LoggedPayload | undefined> {
  const arrival = arrivalOfId(id);
  if (arrival === undefined) return undefined;
  for await (const key of store.list(keyPrefixAt(arrival))) {
    const parsed = parseKey(key);
    if (parsed && idOf(key, arrival) === id) return readPayload(store, parsed);
  }
  return undefined;
}
