import { constants, gzip, gzipSync, inflateRawSync, type ZlibOptions } from "node:zlib";
import type { Payload } from "../model/payload.ts";
import type { Store } from "../store/store.ts";
import { type Micros, SECOND } from "../text/time.ts";
import { type AppendAll, createPayload, putIfAbsent } from "./append.ts";
import type { LogClock } from "./clock.ts";
import { formatPackKey } from "./key.ts";
import { readTar, type TarEntry, writeTar } from "./tar.ts";

/** Importing `promisify` would add 2 ms to ingest's cold start. */
const compress = (bytes: Uint8Array, options: ZlibOptions): Promise<Buffer> =>
  new Promise((resolve, reject) => gzip(bytes, options, (error, result) => (error ? reject(error) : resolve(result))));

const GZIP_HEADER = 10;

/** Up to this size we compress synchronously, because a call to the thread pool takes longer than the compression. */
const SYNC_GZIP_BYTES = 128 * 1024;

export type PackablePayload = Pick<Payload, "key" | "arrival" | "bytes">;

/** The placeholder that replaces an erased payload in a pack. */
export const ERASED_ENTRY: TarEntry = { name: "erased", bytes: new Uint8Array() };

export async function buildPack(entries: readonly TarEntry[], time: Micros): Promise<Buffer> {
  const archive = writeTar(entries, Math.floor(time / SECOND));
  const options = { level: 2, chunkSize: archive.length };
  return archive.length <= SYNC_GZIP_BYTES ? gzipSync(archive, options) : compress(archive, options);
}

/**
 * Adds payloads to the log as one object: a gzipped tar archive, in which each entry is named by its payload's key.
 *
 * The pack's own key has the time of this write, not of the payloads. It is therefore ahead of every reader's
 * watermark, however long the payloads waited in a queue.
 */
export async function writePack(
  store: Store,
  clock: LogClock,
  payloads: readonly PackablePayload[],
  signal?: AbortSignal,
): Promise<void> {
  const newest = payloads.reduce((latest, { arrival }) => Math.max(latest, arrival), 0);
  const entries = payloads.map(({ key, bytes }) => ({ name: key, bytes }));
  const bytes = await buildPack(entries, newest);
  // Readers rely on no payload being later than its pack. Taking the maximum ensures that even if this clock is behind.
  await clock.stamp((time) =>
    putIfAbsent(store, formatPackKey(Math.max(time, newest), payloads.length, bytes), bytes, signal),
  );
}

/** Appends the payloads of one request as one pack, in their order. */
export function appendAsPack(store: Store, clock: LogClock): AppendAll {
  return async (submissions, signal) => {
    const stamped = submissions.map((submission) => clock.stamp(async (arrival) => createPayload(submission, arrival)));
    await writePack(store, clock, await Promise.all(stamped), signal);
  };
}

/**
 * Reads the entries of a pack. We skip gzip's checksum, because each entry has its own hash: damage then loses only the
 * entries that it hits.
 */
export function readPackEntries(pack: Uint8Array): Iterable<TarEntry> {
  const inflate = (end: number): Buffer | undefined => {
    try {
      return inflateRawSync(pack.subarray(GZIP_HEADER, end), {
        finishFlush: constants.Z_SYNC_FLUSH,
        chunkSize: 1 << 17,
      });
    } catch {
      return undefined;
    }
  };
  let archive = inflate(pack.length);
  if (archive) return readTar(archive);
  // zlib returns nothing at all for a corrupt stream, so we bisect for the longest prefix that still inflates.
  let good = GZIP_HEADER;
  let bad = pack.length;
  while (bad - good > 1) {
    const middle = (good + bad) >> 1;
    const start = inflate(middle);
    if (start) {
      archive = start;
      good = middle;
    } else bad = middle;
  }
  return archive ? readTar(archive) : [];
}
