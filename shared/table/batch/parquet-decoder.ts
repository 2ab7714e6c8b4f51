// Decodes the table's Parquet files into columns. Our encoder and DuckDB both write flat columns in version 1 pages, plain or
// with a dictionary, and only that is read here. A general reader would make a JavaScript value of every cell, and a query to
// DuckDB costs several times as much as this.

import zlib from "node:zlib";
import { decompress as decompressZstd } from "fzstd";
import type { ColumnMetaData, DataReader, RowGroup } from "hyparquet";
import { parquetHeader } from "hyparquet/src/column.js";
import { minMaxOf, parquetFooterAt, parseMetadata } from "../../engine/row-groups.ts";
import { concatNumbers, type Numbers, type ReadColumn, sequence } from "./columns.ts";
import { readHybrid } from "./hybrid-decoder.ts";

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

/** A data page that has been decompressed. */
interface DataPage {
  readonly count: number;
  /** For each row, 1 if it has a value. Undefined if all have. */
  readonly present: Uint16Array | undefined;
  /** The indexes into the dictionary, after a byte with their width. Or for plain values, the index of the first. */
  readonly indexes: Uint8Array | number;
}

/** Decompresses a column's pages. The entries are its dictionary, followed by its plain values. */
function readPages(file: Uint8Array, chunk: ColumnMetaData): { pages: DataPage[]; entries: Entries[] } {
  const pages: DataPage[] = [];
  const entries: Entries[] = [];
  const reader = readerOf(file);
  reader.offset = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
  for (let rowsLeft = Number(chunk.num_values); rowsLeft > 0; ) {
    const header = parquetHeader(reader);
    const compressed = file.subarray(reader.offset, reader.offset + header.compressed_page_size);
    reader.offset += compressed.length;
    const bytes = DECOMPRESS[chunk.codec]?.(compressed, header.uncompressed_page_size) as Uint8Array;
    const { dictionary_page_header: dictionary, data_page_header: data } = header;
    if (dictionary) {
      entries.push(readPlain(readerOf(bytes), chunk.type, dictionary.num_values));
      continue;
    }
    if (!data) throw new Error(`A Parquet page of the type ${header.type} cannot be read.`);
    const count = data.num_values;
    const present = chunk.statistics?.null_count === 0n ? undefined : new Uint16Array(count);
    if (present) readHybrid(bytes.subarray(4), 1, present);
    const values = bytes.subarray(4 + readerOf(bytes).view.getUint32(0, true));
    const isPlain = data.encoding === "PLAIN";
    pages.push({ count, present, indexes: isPlain ? entries.reduce((sum, { length }) => sum + length, 0) : values });
    if (isPlain) entries.push(readPlain(readerOf(values), chunk.type, present ? countPresent(present) : count));
    rowsLeft -= count;
  }
  return { pages, entries };
}

function countPresent(present: Uint16Array): number {
  let count = 0;
  for (let row = 0; row < present.length; row++) count += present[row] as number;
  return count;
}

/** Fills `rows` with the indexes of a page's rows, from the row `skip` on. */
function readIndexes({ present, indexes }: DataPage, rows: Uint16Array, skip: number): void {
  const own = present?.subarray(skip, skip + rows.length);
  const valuesBefore = present ? countPresent(present.subarray(0, skip)) : skip;
  const found = own ? rows.subarray(0, countPresent(own)) : rows;
  if (typeof indexes === "number") for (let at = 0; at < found.length; at++) found[at] = indexes + valuesBefore + at;
  else if (found.length > 0) readHybrid(indexes.subarray(1), indexes[0] as number, found, valuesBefore);
  // A null gets an index beyond the column's values. The others move from the end, so that none is overwritten too early.
  for (let row = rows.length - 1, at = found.length - 1; own && row > at; row--)
    rows[row] = own[row] ? (found[at--] as number) : NULL;
}

/** Each part is searched from the start of its page. So after this many parts, a column is unpacked whole. */
const MOST_PARTS = 64;

/** A query seldom needs all series of a row group, so a column's rows are only unpacked when they are asked for. */
class PackedColumn implements ReadColumn {
  readonly values: Numbers;
  readonly texts: readonly string[] | undefined;
  readonly #pages: readonly DataPage[];
  readonly #length: number;
  #rows: Uint16Array | undefined;
  #parts = 0;

  constructor(file: Uint8Array, chunk: ColumnMetaData) {
    const { pages, entries } = readPages(file, chunk);
    this.texts = chunk.type === "BYTE_ARRAY" ? (entries as string[][]).flat() : undefined;
    this.values = this.texts ? sequence(this.texts.length) : concatNumbers(entries as Float64Array[]);
    this.#pages = pages;
    this.#length = Number(chunk.num_values);
  }

  get rows(): Uint16Array {
    this.#rows ??= this.#read(0, new Uint16Array(this.#length));
    return this.#rows;
  }

  unpack(start: number, space: Uint16Array): Uint16Array {
    return ++this.#parts > MOST_PARTS ? this.rows.subarray(start, start + space.length) : this.#read(start, space);
  }

  #read(start: number, rows: Uint16Array): Uint16Array {
    let first = -start;
    for (const page of this.#pages) {
      const part = rows.subarray(Math.max(first, 0), Math.max(first + page.count, 0));
      if (part.length > 0) readIndexes(page, part, Math.max(-first, 0));
      first += page.count;
    }
    return rows;
  }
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
          constantColumn(metadata, chunk, zeros) ?? new PackedColumn(file, chunk),
        ]),
      ) as Record<Name, ReadColumn>;
    },
  }));
}
