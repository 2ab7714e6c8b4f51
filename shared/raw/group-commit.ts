import type { Store } from "../store/store.ts";
import { type Append, payloadOf } from "./append.ts";
import type { LogClock } from "./clock.ts";
import { type Packed, writePack } from "./pack.ts";

const FULL = { bytes: 4 * 2 ** 20, payloads: 5000 };

interface Group {
  readonly payloads: Packed[];
  bytes: number;
  readonly written: Promise<void>;
}

/**
 * Appends payloads in packs, one write at a time. Those that come while a write is under way share the next, and each
 * is acknowledged only after it. A payload that comes alone is written at once.
 */
export function appendInGroups(store: Store, clock: LogClock): Append {
  let open: Group | undefined;
  let last: Promise<unknown> = Promise.resolve();

  const startGroup = (): Group => {
    const payloads: Packed[] = [];
    const written = last.then(() => {
      if (open?.payloads === payloads) open = undefined;
      return writePack(store, clock, payloads);
    });
    last = written.catch(() => {});
    return { payloads, bytes: 0, written };
  };

  return async (submission) => {
    const payload = await clock.stamp(async (arrival) => payloadOf(submission, arrival));
    if (!open || open.bytes >= FULL.bytes || open.payloads.length >= FULL.payloads) open = startGroup();
    open.payloads.push(payload);
    open.bytes += payload.bytes.length;
    await open.written;
    return payload;
  };
}
