// A large table file can be read a few row groups at a time. For that we insert a JSON index of its row groups, with
// the statistics and the hash of each, between the last row group and Parquet's footer. Other Parquet readers ignore
// those bytes.
import { type ColumnChunk, type FileMetaData, parquetMetadata, type RowGroup } from "hyparquet";
import { ByteWriter } from "hyparquet-writer";
import { writeMetadata } from "hyparquet-writer/src/metadata.js";
import type { ByteRange, Store } from "../store/store.ts";
import {
  damagedFileError,
  fileHash,
  type MinMaxStats,
  type PruningPredicate,
  readChecked,
  type TableFile,
} from "./table-file.ts";

interface IndexedRowGroup extends MinMaxStats, ByteRange {
  readonly hash: string;
}

/** The end of a file: our index of its row groups, and Parquet's own footer. */
export interface Footer {
  readonly groups: readonly IndexedRowGroup[];
  readonly parquet: Uint8Array;
}

/** Consecutive row groups, from `first` up to but not including `end`. They are fetched with one range request. */
export interface RowGroupSpan {
  readonly first: number;
  readonly end: number;
}

/** Up to this size a file gets no index and is fetched whole, because one request costs less than two. */
export const SMALL_FILE_BYTES = 256 * 1024;

/** A Parquet file starts and ends with these bytes. */
export const MAGIC = Buffer.from("PAR1");

/** The offset of Parquet's footer. A file ends with the footer, its length (4 bytes) and the magic word (4 bytes). */
export const parquetFooterAt = (bytes: Uint8Array): number =>
  bytes.length - 8 - Buffer.from(bytes.subarray(-8, -4)).readUInt32LE();

/**
 * We ignore longer texts in Parquet's statistics, because a writer may have truncated them, even within a character.
 */
export const MAX_STATISTIC_BYTES = 200;

export const parseMetadata = (bytes: Uint8Array): FileMetaData =>
  parquetMetadata(new Uint8Array(bytes).buffer, {
    parsers: {
      stringFromBytes: (text) => (text.length <= MAX_STATISTIC_BYTES ? Buffer.from(text).toString() : undefined),
      timestampFromMicroseconds: Number,
    },
  });

function byteRangeOf({ columns }: RowGroup): ByteRange {
  const chunks = columns.flatMap((column) => column.meta_data ?? []);
  const startOf = (chunk: (typeof chunks)[number]): bigint => chunk.dictionary_page_offset ?? chunk.data_page_offset;
  return {
    start: Math.min(...chunks.map((chunk) => Number(startOf(chunk)))),
    end: Math.max(...chunks.map((chunk) => Number(startOf(chunk) + chunk.total_compressed_size))),
  };
}

/** The minimum and maximum of a column in a row group, if Parquet's statistics have both. Their type is not checked. */
export function minMaxOf<Bound>({ columns }: RowGroup, name: string): [Bound, Bound] | undefined {
  const statistics = columns.find(({ meta_data }) => meta_data?.path_in_schema[0] === name)?.meta_data?.statistics;
  const bounds = [statistics?.min_value, statistics?.max_value];
  return bounds.includes(undefined) ? undefined : (bounds as [Bound, Bound]);
}

/** Adds the row group index to a Parquet file. `fileStats` is used for a row group that lacks statistics of its own. */
export function addRowGroupIndex(
  file: Uint8Array,
  fileStats: MinMaxStats,
  columns: { readonly firstSortColumn: string; readonly time: string },
): { content: Uint8Array; footer: TableFile["footer"] } {
  const at = parquetFooterAt(file);
  const groups = parseMetadata(file.subarray(at)).row_groups.map((group): IndexedRowGroup => {
    const { start, end } = byteRangeOf(group);
    return {
      start,
      end,
      hash: fileHash(file.subarray(start, end)),
      owners: minMaxOf<string>(group, columns.firstSortColumn) ?? fileStats.owners,
      times: minMaxOf<number>(group, columns.time) ?? fileStats.times,
      metrics: minMaxOf<string>(group, "metric"),
    };
  });
  const content = Buffer.concat([file.subarray(0, at), Buffer.from(JSON.stringify(groups)), file.subarray(at)]);
  return { content, footer: { bytes: content.length - at, hash: fileHash(content.subarray(at)) } };
}

export async function readFooter(
  store: Store,
  { key, bytes }: TableFile,
  footer: NonNullable<TableFile["footer"]>,
): Promise<Footer> {
  const content = await readChecked(store, { key, hash: footer.hash }, { start: bytes - footer.bytes, end: bytes });
  const at = parquetFooterAt(content);
  return { groups: JSON.parse(Buffer.from(content.subarray(0, at)).toString()), parquet: content.subarray(at) };
}

/** The row groups that may hold matching rows, joined into spans. */
export function matchingSpans({ groups }: Footer, mayMatch: PruningPredicate): RowGroupSpan[] {
  const spans: { first: number; end: number }[] = [];
  for (const [index, group] of groups.entries()) {
    if (!mayMatch(group)) continue;
    const last = spans.at(-1);
    if (last?.end === index) last.end++;
    else spans.push({ first: index, end: index + 1 });
  }
  return spans;
}

export const byteRangeOfSpan = ({ groups }: Footer, { first, end }: RowGroupSpan): ByteRange => ({
  start: (groups[first] as IndexedRowGroup).start,
  end: (groups[end - 1] as IndexedRowGroup).end,
});

/** Fetches a span of row groups, checks their hashes, and wraps them in a Parquet file of their own. */
export async function readSpan(store: Store, key: string, footer: Footer, span: RowGroupSpan): Promise<Uint8Array> {
  const range = byteRangeOfSpan(footer, span);
  const bytes = (await store.get(key, { range }))?.bytes;
  if (!bytes) throw damagedFileError(key, "missing");
  for (const { start, end, hash } of footer.groups.slice(span.first, span.end)) {
    if (fileHash(bytes.subarray(start - range.start, end - range.start)) !== hash)
      throw damagedFileError(key, "damaged");
  }

  const metadata = parseMetadata(footer.parquet);
  const shift = BigInt(MAGIC.length - range.start);
  const groups = metadata.row_groups.slice(span.first, span.end).map(({ columns, num_rows, total_byte_size }) => ({
    columns: columns.map((column) => shiftChunk(column, shift)),
    num_rows,
    total_byte_size,
  }));
  const rows = groups.reduce((sum, group) => sum + group.num_rows, 0n);
  const writer = new ByteWriter();
  writeMetadata(writer, { ...metadata, num_rows: rows, row_groups: groups });
  return Buffer.concat([MAGIC, bytes, writer.getBytes(), MAGIC]);
}

/**
 * The metadata of a column chunk after it has moved by `shift` bytes. We drop its statistics, since pruning is already
 * done.
 */
const shiftChunk = ({ meta_data: chunk }: ColumnChunk, shift: bigint): ColumnChunk => ({
  file_offset: 0n,
  meta_data: chunk && {
    ...chunk,
    data_page_offset: chunk.data_page_offset + shift,
    dictionary_page_offset: chunk.dictionary_page_offset && chunk.dictionary_page_offset + shift,
    statistics: undefined,
  },
});
