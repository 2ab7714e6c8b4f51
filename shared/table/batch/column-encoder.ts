// Encodes one column of one row group in Parquet's encodings.
import type { ColumnMetaData } from "hyparquet";
import { ByteWriter } from "hyparquet-writer";
import { MAX_STATISTIC_BYTES } from "../../engine/row-groups.ts";
import type { SqlType } from "../schema.ts";
import type { ColumnVector } from "./columns.ts";

/** The rows in a row group. An index into a group must fit in 16 bits. */
export const ROW_GROUP_SIZE = 34_816;

type NumberType = Exclude<SqlType, "VARCHAR">;
type Bounds = Pick<NonNullable<ColumnMetaData["statistics"]>, "min_value" | "max_value">;

export interface EncodedColumn {
  /** Parquet's definition levels, which say for each row whether it is null. */
  readonly levels: Uint8Array;
  readonly nulls: number;
  /** The values that are not null, or their indexes in the dictionary. */
  readonly values: Uint8Array;
  readonly dictionary?: { readonly entries: number; readonly bytes: Uint8Array };
  readonly bounds?: Bounds | undefined;
}

const HASH_BITS = 15;

/** Buffers that are reused for every column. Allocating new ones would create most of the encoder's garbage. */
const SCRATCH = {
  present: new Uint16Array(ROW_GROUP_SIZE),
  indexes: new Uint16Array(ROW_GROUP_SIZE),
  numbers: new Float64Array(ROW_GROUP_SIZE),
  distinct: new Float64Array(ROW_GROUP_SIZE),
  hashTable: new Uint16Array(2 ** HASH_BITS),
};

const bytesOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array =>
  new Uint8Array(buffer, byteOffset, byteLength);

/** Parquet's RLE/bit-packing hybrid. It uses runs, or for indexes bit-packing if the runs turn out short. */
function encodeRunLengths(numbers: Uint16Array, bits: 1 | 8 | 16): Uint8Array {
  const writer = new ByteWriter();
  for (let start = 0, end = 1; start < numbers.length; start = end++) {
    const number = numbers[start] as number;
    while (end < numbers.length && numbers[end] === number) end++;
    writer.appendVarInt((end - start) << 1);
    writer.appendUint8(number & 255);
    if (bits === 16) writer.appendUint8(number >> 8);
    if (bits !== 1 && writer.offset > 16 + (numbers.length >> 3)) return encodeBitPacked(numbers, bits);
  }
  return writer.getBytes();
}

function encodeBitPacked(numbers: Uint16Array, bits: 8 | 16): Uint8Array {
  const eights = Math.ceil(numbers.length / 8);
  const packed = bits === 8 ? new Uint8Array(8 * eights) : new Uint16Array(8 * eights);
  packed.set(numbers);
  const header = new ByteWriter(8);
  header.appendVarInt((eights << 1) | 1);
  return Buffer.concat([header.getBytes(), bytesOf(packed)]);
}

/** Each index takes whole bytes. After compression, that is a tenth smaller than using only the bits that it needs. */
function encodeIndexes(indexes: Uint16Array, entries: number): Uint8Array {
  const bits = entries > 256 ? 16 : 8;
  return Buffer.concat([Buffer.of(bits), encodeRunLengths(indexes, bits)]);
}

function encodeTexts({ values, texts = [], rows }: ColumnVector): EncodedColumn {
  const { indexes } = SCRATCH;
  const present = SCRATCH.present.subarray(0, rows.length).fill(0);
  // The row group's dictionary holds only the texts that it uses. `known` maps a text's id to its index there plus one,
  // so that 0 means "not yet added".
  const dictionary: string[] = [];
  const known = new Uint32Array(texts.length);
  let count = 0;
  let last = -1;
  let index = -1;
  const hasTexts = texts.some((text) => text !== null);
  for (let row = 0; hasTexts && row < rows.length; row++) {
    const id = values[rows[row] as number] as number;
    if (id !== last) {
      const text = texts[id];
      if (typeof text === "string") known[id] ||= dictionary.push(text);
      index = (known[id] as number) - 1;
      last = id;
    }
    if (index < 0) continue;
    indexes[count++] = index;
    present[row] = 1;
  }
  const nulls = { levels: encodeRunLengths(present, 1), nulls: rows.length - count };
  if (count === 0) return { ...nulls, values: new Uint8Array() };
  const { bytes, bounds } = encodePlainTexts(dictionary);
  const entries = dictionary.length;
  return {
    ...nulls,
    bounds,
    dictionary: { entries, bytes },
    values: encodeIndexes(indexes.subarray(0, count), entries),
  };
}

function encodePlainTexts(texts: readonly string[]): { bytes: Uint8Array; bounds: Bounds | undefined } {
  const bytes = Buffer.allocUnsafe(texts.reduce((sum, text) => sum + 4 + 3 * text.length, 0));
  let min: Buffer | undefined;
  let max: Buffer | undefined;
  let end = 0;
  for (const text of texts) {
    const length = bytes.write(text, end + 4);
    const start = bytes.writeUInt32LE(length, end);
    end = start + length;
    if (!min || min.compare(bytes, start, end) > 0) min = bytes.subarray(start, end);
    if (!max || max.compare(bytes, start, end) < 0) max = bytes.subarray(start, end);
  }
  const areShort = min && max && Math.max(min.length, max.length) <= MAX_STATISTIC_BYTES;
  return { bytes: bytes.subarray(0, end), bounds: areShort ? { min_value: `${min}`, max_value: `${max}` } : undefined };
}

function encodeNumbers({ values, rows }: ColumnVector, type: NumberType, isCompact: boolean): EncodedColumn {
  const present = SCRATCH.present.subarray(0, rows.length).fill(0);
  const all = SCRATCH.numbers;
  let count = 0;
  let min = Infinity;
  let max = -Infinity;
  for (let row = 0; row < rows.length; row++) {
    const number = values[rows[row] as number] as number;
    if (Number.isNaN(number)) continue;
    if (number < min) min = number;
    if (number > max) max = number;
    all[count++] = number;
    present[row] = 1;
  }
  const numbers = all.subarray(0, count);
  const column = {
    levels: encodeRunLengths(present, 1),
    nulls: rows.length - count,
    // Parquet asks for both zeros to be within the bounds if one of them is.
    bounds: count > 0 ? { min_value: min || -0, max_value: max || 0 } : undefined,
  };
  const distinct = isCompact && type !== "BOOLEAN" && count > 0 ? indexNumbers(count) : undefined;
  if (!distinct) return { ...column, values: bytesOf(PLAIN[type](numbers)) };
  return {
    ...column,
    dictionary: { entries: distinct.length, bytes: bytesOf(PLAIN[type](distinct)) },
    values: encodeIndexes(SCRATCH.indexes.subarray(0, count), distinct.length),
  };
}

/**
 * Dictionary-encodes the first `count` of `SCRATCH.numbers` into `SCRATCH.indexes`, and returns the dictionary. It gives
 * up if the numbers rarely repeat, or if they collide so often in the hash table that it would be slow.
 */
function indexNumbers(count: number): Float64Array | undefined {
  const { numbers, indexes, distinct } = SCRATCH;
  const halves = new Int32Array(numbers.buffer);
  const distinctHalves = new Int32Array(distinct.buffer);
  const hashTable = SCRATCH.hashTable.fill(0);
  let entries = 0;
  let collisions = 0;
  for (let at = 0; at < count; at++) {
    const low = halves[2 * at] as number;
    const high = halves[2 * at + 1] as number;
    let slot = Math.imul(Math.imul(low, 0x85ebca6b) ^ high, 0x9e3779b1) >>> (32 - HASH_BITS);
    let index = (hashTable[slot] as number) - 1;
    while (index >= 0 && (distinctHalves[2 * index] !== low || distinctHalves[2 * index + 1] !== high)) {
      if (++collisions > 4 * count) return undefined;
      slot = (slot + 1) % hashTable.length;
      index = (hashTable[slot] as number) - 1;
    }
    if (index < 0) {
      if (entries > count / 4) return undefined;
      index = entries++;
      distinct[index] = numbers[at] as number;
      hashTable[slot] = entries;
    }
    indexes[at] = index;
  }
  return distinct.subarray(0, entries);
}

/** Parquet's PLAIN encodings. They are little-endian, like all processors that DuckDB runs on. */
const PLAIN = {
  DOUBLE: (numbers: Float64Array) => numbers.slice(),
  INTEGER: (numbers: Float64Array) => new Int32Array(numbers),
  TIMESTAMP(numbers: Float64Array) {
    const halves = new Int32Array(2 * numbers.length);
    for (let at = 0; at < numbers.length; at++) {
      const high = Math.floor((numbers[at] as number) / 2 ** 32);
      halves[2 * at] = (numbers[at] as number) - high * 2 ** 32;
      halves[2 * at + 1] = high;
    }
    return halves;
  },
  BOOLEAN(numbers: Float64Array) {
    const bits = new Uint8Array(Math.ceil(numbers.length / 8));
    for (let at = 0; at < numbers.length; at++) if (numbers[at]) (bits[at >> 3] as number) |= 1 << (at & 7);
    return bits;
  },
};

/** With `isCompact`, numbers that repeat get a dictionary too, which takes time and saves space. */
export const encodeColumn = (type: SqlType, column: ColumnVector, isCompact: boolean): EncodedColumn =>
  type === "VARCHAR" ? encodeTexts(column) : encodeNumbers(column, type, isCompact);
