// Bytes that do not divide into records are either cut short, or are records of another size. In the second case every
// record after the first is read from the wrong place, and would give invented devices and values.
import { isSpace } from "../../bytes.ts";

const BYTES_COMPARED = 4096;

/** The share of bytes that equal the byte so many places before. Records resemble each other, so it peaks at their size. */
function similarityAt(bytes: Uint8Array, distance: number): number {
  const count = Math.min(bytes.length - distance, BYTES_COMPARED);
  let equal = 0;
  for (let at = 0; at < count; at++) if (bytes[at] === bytes[at + distance]) equal++;
  return equal / count;
}

export interface Leftover {
  /** The whole records before the leftover bytes can be trusted. */
  readonly isCutShort: boolean;
  /** Another size into which the bytes divide, and at which they repeat. */
  readonly likelySize?: number | undefined;
}

export function explainLeftover(bytes: Uint8Array, size: number): Leftover {
  if (bytes.length < size) return { isCutShort: true };
  const own = similarityAt(bytes, size);
  let rival = { size: 0, similarity: 0 };
  for (let other = Math.floor(size / 2) + 1; other <= Math.min(2 * size + 16, bytes.length / 2); other++) {
    const similarity = bytes.length % other === 0 ? similarityAt(bytes, other) : 0;
    if (similarity > rival.similarity) rival = { size: other, similarity };
  }
  const endsWithLineBreak = bytes.length % size <= 2 && bytes.subarray(-(bytes.length % size)).every(isSpace);
  // After a single record there are few bytes to compare, and zeros say little.
  const hasEvidence =
    bytes.length >= 2 * size
      ? own >= 1 / 3
      : own >= 1 / 2 && bytes.subarray(size).filter((byte, at) => byte !== 0 && byte === bytes[at]).length >= 2;
  const isCutShort = endsWithLineBreak ? rival.similarity <= own : hasEvidence && rival.similarity < own - 0.1;
  return {
    isCutShort,
    likelySize: rival.similarity > Math.max(own, 0.2) ? rival.size : undefined,
  };
}
