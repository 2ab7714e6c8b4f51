import { Readable } from "node:stream";
import { createGunzip, gunzipSync, gzipSync } from "node:zlib";
import { LIMITS } from "../../../shared/codec/limits.ts";
import { MAX_BODY_BYTES } from "../../../shared/model/payload.ts";
import { codeOf } from "../../../shared/text/errors.ts";
import { chooseSplitter } from "./splitters.ts";

type Chunks = AsyncIterable<Buffer>;

/** A reading takes at least two bytes, so a part of this size cannot exceed the limit on readings. */
const PART_BYTES = 1_500_000;

/** Returns at least the first `length` bytes, and a stream that still has all of them. */
async function peek(chunks: Chunks, length: number): Promise<{ head: Buffer; all: Chunks }> {
  const iterator = chunks[Symbol.asyncIterator]();
  const read: Buffer[] = [];
  for (let size = 0; size < length; ) {
    const { done, value } = await iterator.next();
    if (done) break;
    read.push(value);
    size += value.length;
  }
  const head = Buffer.concat(read);
  async function* all(): Chunks {
    yield head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { head, all: all() };
}

const isGzip = (bytes: Buffer): boolean => bytes[0] === 0x1f && bytes[1] === 0x8b;

function fitsOnePayload(bytes: Buffer): boolean {
  if (bytes.length > MAX_BODY_BYTES) return false;
  try {
    const content = isGzip(bytes) ? gunzipSync(bytes, { maxOutputLength: LIMITS.unwrappedBytes }) : bytes;
    let separators = 0;
    for (const byte of content)
      if (byte === 0x2c || byte === 0x3b || byte === 0x09 || byte === 0x0a || byte === 0x7c) separators++;
    return separators < LIMITS.readings;
  } catch (error) {
    // A damaged file is sent as it is, and the server explains the damage.
    return codeOf(error) !== "ERR_BUFFER_TOO_LARGE";
  }
}

async function* asUtf8(chunks: Chunks, charset: string): Chunks {
  const decoder = new TextDecoder(charset);
  for await (const chunk of chunks) yield Buffer.from(decoder.decode(chunk, { stream: true }));
}

/**
 * Yields the payloads for a file: its exact bytes if they are within the limits, and otherwise gzipped parts with whole
 * records.
 */
export async function* splitIntoPayloads(file: Chunks): AsyncIterable<Buffer> {
  const original = await peek(file, MAX_BODY_BYTES + 1);
  if (fitsOnePayload(original.head)) return yield original.head;

  let { head, all } = await peek(
    isGzip(original.head) ? Readable.from(original.all).compose(createGunzip()) : original.all,
    1 << 18,
  );
  const wide = { fffe: "utf-16le", feff: "utf-16be" }[head.toString("hex", 0, 2)];
  if (wide) ({ head, all } = await peek(asUtf8(all, wide), 1 << 18));
  const splitter = chooseSplitter(head.subarray(0, 1 << 18));
  if (!splitter && original.head.length <= MAX_BODY_BYTES) return yield original.head;
  if (!splitter)
    throw new Error(
      "It is over 4 MiB, and only CSV, JSON, line protocol and NMEA can be split. Compress it, or send it in parts.",
    );

  let held: Buffer[] = [];
  let size = 0;
  let skip = splitter.skip;
  for await (const whole of all) {
    const chunk = whole.subarray(skip);
    skip = Math.max(skip - whole.length, 0);
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      if (!splitter.ends(chunk[at] as number) || size + at - start < PART_BYTES) continue;
      yield gzipSync(splitter.wrap(Buffer.concat([...held, chunk.subarray(start, at + 1)]), false));
      held = [];
      size = 0;
      start = at + 1;
    }
    held.push(chunk.subarray(start));
    size += chunk.length - start;
    if (size > LIMITS.unwrappedBytes)
      throw new Error("One of its records is over 32 MiB, or has a quote or bracket that is not closed.");
  }
  if (size > 0) yield gzipSync(splitter.wrap(Buffer.concat(held), true));
}
