import { ApiError } from "../model/api-error.ts";
import { type ByteRange, type Store, sha256 } from "../store/store.ts";
import { compareText } from "../text/strings.ts";
import type { Micros } from "../text/time.ts";

/** The smallest and the largest of some names, in byte order. */
export type NameRange = readonly [string, string];

/**
 * The min/max statistics of a file or row group. A reader uses them to skip data that cannot match its query. The field
 * names are stored in the manifest.
 */
export interface MinMaxStats {
  /** The range of the first sort column: devices, or sources if the rows are payloads. */
  readonly owners: NameRange;
  readonly times: readonly [Micros, Micros];
  readonly metrics?: NameRange | undefined;
}

/** Returns false if data with these statistics cannot hold a matching row, so that it need not be read. */
export type PruningPredicate = (stats: MinMaxStats) => boolean;

/** A Parquet file of the table. */
export interface TableFile extends MinMaxStats {
  readonly key: string;
  readonly bytes: number;
  /** The start of its SHA-256. */
  readonly hash: string;
  readonly rows: number;
  /**
   * The size and hash of the end of the file, which indexes its row groups. A file that has this can be read in parts.
   */
  readonly footer?: { readonly bytes: number; readonly hash: string } | undefined;
}

/**
 * The rows that a scan needs. A field that is left out does not limit the scan. As in `MinMaxStats`, "owner" is the
 * stored name of the first sort column.
 */
export interface ScanRange {
  readonly owners?: readonly string[] | undefined;
  /** A pattern, in which `*` matches any text. */
  readonly ownerPattern?: string | undefined;
  readonly fromOwner?: string | undefined;
  /** Inclusive. */
  readonly lastOwner?: string | undefined;
  readonly metrics?: readonly string[] | undefined;
  readonly from?: Micros | undefined;
  /** Exclusive. */
  readonly to?: Micros | undefined;
}

const sortedLists = new WeakMap<readonly string[], readonly string[]>();

/** A tag can select 100,000 devices, and this is asked for every row group. So it is a binary search. */
function holdsAny([low, high]: NameRange, names: readonly string[] | undefined): boolean {
  if (!names) return true;
  const sorted = sortedLists.get(names) ?? names.toSorted(compareText);
  sortedLists.set(names, sorted);
  let [start, end] = [0, sorted.length];
  while (start < end) {
    const middle = (start + end) >> 1;
    if (compareText(sorted[middle] as string, low) < 0) start = middle + 1;
    else end = middle;
  }
  return start < sorted.length && compareText(sorted[start] as string, high) <= 0;
}

function holdsPrefix([low, high]: NameRange, prefix = ""): boolean {
  return compareText(prefix, high) <= 0 && (compareText(low, prefix) <= 0 || low.startsWith(prefix));
}

/** Whether data with these statistics could hold a row of the range. */
export function intersectsRange({ owners, times, metrics }: MinMaxStats, range: ScanRange): boolean {
  const { fromOwner, lastOwner, from, to } = range;
  if ((from !== undefined && times[1] < from) || (to !== undefined && times[0] >= to)) return false;
  if (fromOwner !== undefined && compareText(owners[1], fromOwner) < 0) return false;
  if (lastOwner !== undefined && compareText(owners[0], lastOwner) > 0) return false;
  if (!holdsPrefix(owners, range.ownerPattern?.split("*")[0])) return false;
  return holdsAny(owners, range.owners) && (!metrics || holdsAny(metrics, range.metrics));
}

/** Whether data with these two statistics could have a row in common. */
export function statsOverlap(a: MinMaxStats, b: MinMaxStats): boolean {
  if (a.times[1] < b.times[0] || b.times[1] < a.times[0]) return false;
  return compareText(a.owners[0], b.owners[1]) <= 0 && compareText(b.owners[0], a.owners[1]) <= 0;
}

/** The statistics of several files together. There must be at least one. */
export function mergeStats(all: readonly MinMaxStats[]): MinMaxStats {
  const { owners, times } = all.reduce(({ owners: [low, high], times: [first, last] }, { owners, times }) => ({
    owners: [compareText(low, owners[0]) <= 0 ? low : owners[0], compareText(high, owners[1]) >= 0 ? high : owners[1]],
    times: [Math.min(first, times[0]), Math.max(last, times[1])],
  }));
  return { owners, times };
}

export const sumOf = <Measure extends string>(items: readonly Record<Measure, number>[], measure: Measure): number =>
  items.reduce((sum, item) => sum + item[measure], 0);

export const fileHash = (bytes: Uint8Array): string => sha256(bytes).slice(0, 16);

/** Reads a table file, or a range of it, and checks the bytes against the given hash. */
export async function readChecked(
  store: Store,
  { key, hash }: Pick<TableFile, "key" | "hash">,
  range?: ByteRange,
): Promise<Uint8Array> {
  const stored = await store.get(key, { range });
  if (stored && fileHash(stored.bytes) === hash) return stored.bytes;
  throw damagedFileError(key, stored ? "damaged" : "missing");
}

export const damagedFileError = (key: string, state: "damaged" | "missing"): ApiError =>
  new ApiError("damaged_object", `The table file ${key} is ${state}. A replay of all sources builds the table again.`);
