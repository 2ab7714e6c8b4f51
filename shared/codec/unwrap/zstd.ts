import zlib from "node:zlib";
import { avoidStop } from "../../runtime/time-limit.ts";
import { codeOf } from "../../text/errors.ts";
import { bufferOf, join, startsWith } from "../bytes.ts";
import { loadedOnDemand, NotLoaded } from "../frame/framing.ts";
import { LimitExceeded, unwrapsTooLarge } from "../limits.ts";
import { detach } from "./inflate.ts";
import { type CompressedMember, type Compression, readMembers } from "./members.ts";
import type { Wrapping } from "./wrapping.ts";
import { xxh64 } from "./xxh64.ts";

/** The fallback for Node before 22.15, which has no built-in zstd. */
const library = loadedOnDemand(() => import("fzstd"));

const SIGNATURE = [0x28, 0xb5, 0x2f, 0xfd];
const RAW_BLOCK = 0;
const RUN_BLOCK = 1;
const NOTHING = new Uint8Array();

const isSkippable = (bytes: Uint8Array, at: number): boolean =>
  ((bytes[at] ?? 0) & 0xf0) === 0x50 && startsWith(bytes, [0x2a, 0x4d, 0x18], at + 1);

/** Collects a frame's complete blocks (RFC 8878, section 3.1.1). `end` is undefined if the frame is truncated. */
function blocksFrom(bytes: Buffer, start: number): { blocks: Uint8Array[]; count: number; end: number | undefined } {
  let at = start;
  let count = 0;
  for (; at + 3 <= bytes.length; count++) {
    const header = bytes.readUIntLE(at, 3);
    const type = (header >> 1) & 3;
    const next = at + 3 + (type === RUN_BLOCK ? 1 : header >> 3);
    if (next > bytes.length) {
      const rest = type === RAW_BLOCK ? bytes.subarray(at + 3) : NOTHING;
      return { blocks: [bytes.subarray(start, at), lastRawBlock(rest)], count: count + 1, end: undefined };
    }
    if (header & 1) return { blocks: [bytes.subarray(start, next)], count: count + 1, end: next };
    at = next;
  }
  return { blocks: [bytes.subarray(start, at), lastRawBlock(NOTHING)], count: count + 1, end: undefined };
}

function lastRawBlock(content: Uint8Array): Uint8Array {
  const header = content.length * 8 + 1;
  return Buffer.concat([Uint8Array.of(header, header >> 8, header >> 16), content]);
}

function decompress(frame: Uint8Array, room: number): Uint8Array {
  avoidStop();
  if (zlib.zstdDecompressSync) return detach(zlib.zstdDecompressSync(frame, { maxOutputLength: Math.max(room, 1) }));
  const chunks: Uint8Array[] = [];
  let size = 0;
  new (library().Decompress)((chunk) => {
    size += chunk.length;
    if (size > room) throw unwrapsTooLarge();
    chunks.push(chunk.slice());
  }).push(frame, true);
  return join(chunks);
}

function readFrame(bytes: Buffer, at: number, room: number): CompressedMember {
  const descriptor = bytes[at + 4] ?? 0;
  const single = descriptor & 0x20 ? 1 : 0;
  const sizeAt = at + 5 + (1 - single) + ([0, 1, 2, 4][descriptor & 3] ?? 0);
  const sizeBytes = [single, 2, 4, 8][descriptor >> 6] ?? 0;
  const { blocks, count, end } = blocksFrom(bytes, sizeAt + sizeBytes);
  // The blocks get a new header. It declares no size and no checksum, so that a truncated frame still gives what it
  // has. Its window is no larger than the blocks can fill.
  const window = Math.min(17 + Math.ceil(Math.log2(count)), 25);
  const content = decompress(Buffer.concat([Uint8Array.of(...SIGNATURE, 0, (window - 10) << 3), ...blocks]), room);

  const checksumBytes = descriptor & 0x04;
  if (end === undefined || end + checksumBytes > bytes.length) return { state: "cut", bytes: content };
  const size = sizeBytes && bytes.readUIntLE(sizeAt, Math.min(sizeBytes, 6)) + (sizeBytes === 2 ? 256 : 0);
  if (sizeBytes > 0 && size !== content.length) return { state: "corrupt" };
  if (checksumBytes > 0 && bytes.readUInt32LE(end) !== Number(BigInt.asUintN(32, xxh64(content)))) {
    return { state: "wrong checksum", at: end, end: end + 4 };
  }
  return { state: "whole", bytes: content, end: end + checksumBytes };
}

const members: Compression = {
  name: "zstd",
  startsAt: (bytes, at) => startsWith(bytes, SIGNATURE, at) || isSkippable(bytes, at),
  read(bytes, at, room): CompressedMember {
    const buffer = bufferOf(bytes);
    if (isSkippable(bytes, at)) {
      const end = at + 8 + (at + 8 <= buffer.length ? buffer.readUInt32LE(at + 4) : 0);
      return end > buffer.length ? { state: "cut", bytes: NOTHING } : { state: "whole", bytes: NOTHING, end };
    }
    try {
      return readFrame(buffer, at, room);
    } catch (error) {
      if (error instanceof NotLoaded) throw error;
      if (error instanceof LimitExceeded || codeOf(error) === "ERR_BUFFER_TOO_LARGE") throw unwrapsTooLarge();
      return { state: "corrupt" };
    }
  },
};

export const zstd: Wrapping = {
  name: "zstd",
  hasSignature: ({ bytes }) => members.startsAt(bytes, 0),
  unwrap: (input) => (members.startsAt(input.bytes, 0) ? readMembers(input, members) : undefined),
};
