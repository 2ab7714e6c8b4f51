// Decodes the table's Parquet files into columns. Our encoder and DuckDB both write flat columns in version 1 pages, plain or
// with a dictionary, and only that is read here. A general reader would make a JavaScript value of every cell, and a query to
// DuckDB costs several times as much as this.

import zlib from "node:zlib";
import { decompress as decompressZstd } from "fzstd";
import type { ColumnMetaData, DataReader, RowGroup } from "hyparquet";
import { parquetHeader } from "hyparquet/src/column.js";
import { readRleBitPackedHybrid } from "hyparquet/src/encoding.js";
import { readVarInt } from "hyparquet/src/thrift.js";
import { minMaxOf, parquetFooterAt, parseMetadata } from "../../engine/row-groups.ts";
import { concatNumbers, type ReadColumn, sequence } from "./columns.ts";

type Entries = Float64Array | readonly string[];

const DECOMPRESS: Readonly<Record<string, (page: Uint8Array, size: number) => Uint8Array>> = {
  UNCOMPRESSED: (page) => page,
  GZIP: (page) => zlib.gunzipSync(page),
  // Node has had zstd since 22.15. Setting it up takes longer than the library needs for a tiny page.
  ZSTD: (page, size) =>
    size > 1000 && zlib.zstdDecompressSync
      ? zlib.zstdDecompressSync(page, { chunkSize: size + 64 })
      : decompressZstd(page),
};

/** Indexes have 16 bits, and this one stands for null. So a row group must have fewer rows. */
const NULL = 0xffff;

const ZEROS = new Uint16Array(NULL);

const ENCODINGS = ["PLAIN", "RLE", "RLE_DICTIONARY", "PLAIN_DICTIONARY"];

const readerOf = ({ buffer, byteOffset, byteLength }: Uint8Array): DataReader => ({
  view: new DataView(buffer, byteOffset, byteLength),
  offset: 0,
});

function readPlain(reader: DataReader, type: ColumnMetaData["type"], count: number): Entries {
  const { view, offset } = reader;
  if (type === "BYTE_ARRAY") {
    const bytes = Buffer.from(view.buffer, view.byteOffset, view.byteLength);
    return Array.from({ length: count }, () => {
      const start = reader.offset + 4;
      reader.offset = start + view.getUint32(reader.offset, true);
      return bytes.toString("utf8", start, reader.offset);
    });
  }
  const numbers = new Float64Array(count);
  if (type === "DOUBLE") for (let at = 0; at < count; at++) numbers[at] = view.getFloat64(offset + 8 * at, true);
  else if (type === "BOOLEAN")
    for (let at = 0; at < count; at++) numbers[at] = (view.getUint8(offset + (at >> 3)) >> (at & 7)) & 1;
  else
    for (let at = 0; at < count; at++)
      numbers[at] = view.getInt32(offset + 8 * at + 4, true) * 2 ** 32 + view.getUint32(offset + 8 * at, true);
  return numbers;
}

/** Parquet's RLE/bit-packing hybrid. Runs, and numbers that take whole bytes, are copied at once. */
function readHybrid(reader: DataReader, bits: number, numbers: Uint16Array): void {
  const { view } = reader;
  const bytes = new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
  for (let at = 0; at < numbers.length; ) {
    const start = reader.offset;
    const header = readVarInt(reader);
    const isPacked = (header & 1) === 1;
    const { offset } = reader;
    const part = numbers.subarray(at, at + (isPacked ? 8 : 1) * (header >>> 1));
    const end = offset + (isPacked ? bits * (header >>> 1) : (bits + 7) >> 3);
    if (!isPacked) part.fill(bytes.subarray(offset, end).reduceRight((number, byte) => number * 256 + byte, 0));
    else if (bits === 8) part.set(bytes.subarray(offset, offset + part.length));
    else if (bits === 16)
      new Uint8Array(part.buffer, part.byteOffset).set(bytes.subarray(offset, offset + part.byteLength));
    else readRleBitPackedHybrid({ view, offset: start }, bits, part as unknown as Uint32Array, end - start);
    reader.offset = end;
    at += part.length;
  }
}

/** Reads a data page into `rows`, as indexes into the column's entries. Returns the entries that the page adds. */
function readDataPage(
  reader: DataReader,
  { type, statistics }: ColumnMetaData,
  isPlain: boolean,
  rows: Uint16Array,
  entriesSoFar: number,
): Entries | undefined {
  const valuesAt = 4 + reader.view.getUint32(0, true);
  const present = statistics?.null_count === 0n ? undefined : new Uint16Array(rows.length);
  if (present) readHybrid({ ...reader, offset: 4 }, 1, present);
  let count = present ? 0 : rows.length;
  for (let row = 0; present && row < rows.length; row++) count += present[row] as number;

  reader.offset = valuesAt;
  const indexes = rows.subarray(0, count);
  if (isPlain) for (let at = 0; at < count; at++) indexes[at] = entriesSoFar + at;
  else if (count > 0) readHybrid(reader, reader.view.getUint8(reader.offset++), indexes);
  // A null gets an index beyond the column's values. The others move from the end, so that none is overwritten too early.
  for (let row = rows.length - 1, at = count - 1; present && row > at; row--)
    rows[row] = present[row] ? (indexes[at--] as number) : NULL;
  return isPlain ? readPlain(reader, type, count) : undefined;
}

function decodeColumn(file: Uint8Array, chunk: ColumnMetaData): ReadColumn {
  const rows = new Uint16Array(Number(chunk.num_values));
  const parts: Entries[] = [];
  const reader = readerOf(file);
  reader.offset = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
  for (let row = 0, entries = 0; row < rows.length; ) {
    const header = parquetHeader(reader);
    const compressed = file.subarray(reader.offset, reader.offset + header.compressed_page_size);
    reader.offset += compressed.length;
    const page = readerOf(DECOMPRESS[chunk.codec]?.(compressed, header.uncompressed_page_size) as Uint8Array);
    const { dictionary_page_header: dictionary, data_page_header: data } = header;
    if (!dictionary && !data) throw new Error(`A Parquet page of the type ${header.type} cannot be read.`);
    const added = data
      ? readDataPage(page, chunk, data.encoding === "PLAIN", rows.subarray(row, row + data.num_values), entries)
      : readPlain(page, chunk.type, dictionary?.num_values ?? 0);
    if (added) parts.push(added);
    entries += added?.length ?? 0;
    row += data?.num_values ?? 0;
  }
  if (chunk.type !== "BYTE_ARRAY") return { values: concatNumbers(parts as Float64Array[]), rows };
  const texts = (parts as string[][]).flat();
  return { values: sequence(texts.length), texts, rows };
}

/** Most columns have one value in all rows of a group, and their statistics say so. */
function constantColumn(group: RowGroup, chunk: ColumnMetaData, rows: Uint16Array): ReadColumn | undefined {
  const nulls = chunk.statistics?.null_count;
  if (nulls === chunk.num_values) return { values: Float64Array.of(Number.NaN), rows, isConstant: true };
  const [min, max] = minMaxOf<unknown>(group, chunk.path_in_schema[0] as string) ?? [];
  if (nulls !== 0n || min !== max) return undefined;
  if (typeof min === "string") return { values: Uint8Array.of(0), texts: [min], rows, isConstant: true };
  return typeof min === "boolean" ? { values: Uint8Array.of(Number(min)), rows, isConstant: true } : undefined;
}

export interface GroupReader<Name extends string = string> {
  readonly metadata: RowGroup;
  decode(): Record<Name, ReadColumn>;
}

/** Returns undefined if the file lacks one of the columns, or has them in another encoding. */
export function openParquet<Name extends string>(
  file: Uint8Array,
  names: readonly Name[],
): GroupReader<Name>[] | undefined {
  const { row_groups: groups } = parseMetadata(file.subarray(parquetFooterAt(file)));
  const chunksOf = ({ columns }: RowGroup): ColumnMetaData[] =>
    columns.flatMap(({ meta_data: chunk }) => (chunk && names.includes(chunk.path_in_schema[0] as Name) ? chunk : []));
  const isReadable = ({ codec, encodings }: ColumnMetaData): boolean =>
    codec in DECOMPRESS && encodings.every((encoding) => ENCODINGS.includes(encoding));
  if (groups.some((group) => group.num_rows >= NULL || chunksOf(group).filter(isReadable).length < names.length))
    return undefined;
  return groups.map((metadata) => ({
    metadata,
    decode() {
      const zeros = ZEROS.subarray(0, Number(metadata.num_rows));
      return Object.fromEntries(
        chunksOf(metadata).map((chunk) => [
          chunk.path_in_schema[0],
          constantColumn(metadata, chunk, zeros) ?? decodeColumn(file, chunk),
        ]),
      ) as Record<Name, ReadColumn>;
    },
  }));
}
