import { constants, inflateRawSync } from "node:zlib";
import { avoidStop } from "../../runtime/time-limit.ts";
import { codeOf } from "../../text/errors.ts";
import { unwrapsTooLarge } from "../limits.ts";

export interface Inflated {
  readonly bytes: Uint8Array;
  /** Where the compressed stream ends. If that is the end of the input, the stream may be truncated. */
  readonly end: number;
}

/** What zlib's calls return under `info: true`, which Node's types do not describe. */
export interface WithInfo {
  readonly buffer: Buffer;
  readonly engine: { readonly bytesWritten: number; _outBuffer: Buffer | undefined };
}

/**
 * Inflates one raw deflate stream as far as it goes. Returns undefined if it is invalid. The callers handle gzip's and
 * zlib's headers and checksums, because Node's own readers can silently hide a truncation or drop a later member.
 */
export function inflate(input: Uint8Array, start: number, room: number): Inflated | undefined {
  // One chunk that is large enough saves a second allocation and a copy. Sensor data compresses to about a seventh.
  const chunkSize = Math.min(Math.max(10 * (input.length - start), 1024), 65_536);
  avoidStop();
  try {
    const options = { info: true, finishFlush: constants.Z_SYNC_FLUSH, chunkSize, maxOutputLength: Math.max(room, 1) };
    const { buffer, engine } = inflateRawSync(input.subarray(start), options) as unknown as WithInfo;
    // Only a full garbage collection frees a zlib stream, and until then it would keep its chunk alive.
    engine._outBuffer = undefined;
    return { bytes: detach(buffer), end: start + engine.bytesWritten };
  } catch (error) {
    if (codeOf(error) === "ERR_BUFFER_TOO_LARGE") throw unwrapsTooLarge();
    return undefined;
  }
}

/**
 * Copies a small result. It is a view of a larger chunk, and a hundred thousand members must not each keep one alive.
 */
export const detach = (buffer: Buffer): Buffer => (buffer.length < 4096 ? Buffer.from(buffer) : buffer);
