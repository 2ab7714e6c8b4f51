// Reads Parquet's RLE/bit-packing hybrid, in which dictionary indexes and definition levels are stored. It is a sequence of
// runs. Each has a header, and then either one number that repeats, or groups of eight numbers with `bits` bits each.
import { readVarInt } from "hyparquet/src/thrift.js";

/** The four bytes from `offset` on, or as many as there are. */
function wordAt(view: DataView, offset: number): number {
  if (offset + 4 <= view.byteLength) return view.getInt32(offset, true);
  let word = 0;
  for (let at = view.byteLength - 1; at >= offset; at--) word = (word << 8) | view.getUint8(at);
  return word;
}

/** Fills a part of `numbers` from a bit-packed run, starting at the bit `start`. A number has at most 16 bits. */
function unpack(view: DataView, start: number, bits: number, numbers: Uint16Array, from: number, to: number): void {
  const mask = (1 << bits) - 1;
  for (let at = from, bit = start; at < to; at++, bit += bits)
    numbers[at] = (wordAt(view, bit >> 3) >> (bit & 7)) & mask;
}

/** Fills `numbers` from the runs in `bytes`. The first `skip` numbers are passed over without being unpacked. */
export function readHybrid(bytes: Uint8Array, bits: number, numbers: Uint16Array, skip = 0): void {
  const reader = { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength), offset: 0 };
  // `first` is the place in `numbers` of the run's first number. It is negative while numbers are skipped.
  for (let first = -skip; first < numbers.length; ) {
    const header = readVarInt(reader);
    const isPacked = (header & 1) === 1;
    const count = (isPacked ? 8 : 1) * (header >>> 1);
    const { offset } = reader;
    const from = Math.max(first, 0);
    const to = Math.min(first + count, numbers.length);
    reader.offset += isPacked ? (bits * count) >> 3 : (bits + 7) >> 3;
    if (from < to) {
      if (isPacked) unpack(reader.view, 8 * offset + bits * (from - first), bits, numbers, from, to);
      else numbers.fill(wordAt(reader.view, offset) & ((1 << bits) - 1), from, to);
    }
    first += count;
  }
}
