import type { SeriesPart } from "./chunks.ts";
import type { IndexEntry } from "./series.ts";

/** What has been decoded of one file. */
export interface DecodedFile {
  /** For a file of readings, by `seriesKey`. An empty list says that the file does not have the series. */
  readonly parts: Map<string, readonly SeriesPart[]>;
  /** A series that is not in `parts` is not in the file. */
  isWhole: boolean;
  /** For a file of the series index. */
  entries?: readonly IndexEntry[];
  /** In numeric readings. */
  weight: number;
}

const BYTES_PER_READING = 16;

/**
 * Keeps series as arrays, so that a small query need not go through DuckDB, which takes some milliseconds however little it
 * is asked. Files never change, so nothing here goes stale. The files that were used least recently are dropped.
 */
export class ArrayCache {
  /** The most readings that one query may hold in memory at once. */
  readonly maxReadings: number;
  readonly #files = new Map<string, DecodedFile>();
  /** The tail's newest file is replaced with each payload, and what was decoded of it goes with it. */
  readonly #ofTail = new WeakMap<object, DecodedFile>();
  readonly #capacity: number;
  #weight = 0;

  constructor(bytes: number) {
    this.#capacity = bytes / BYTES_PER_READING;
    this.maxReadings = Math.floor(this.#capacity / 2);
  }

  open(file: { readonly key: string; readonly columns?: object }): DecodedFile {
    const { key, columns } = file;
    const known = columns ? this.#ofTail.get(columns) : this.#files.get(key);
    const decoded = known ?? { parts: new Map(), isWhole: false, weight: 0 };
    if (columns) this.#ofTail.set(columns, decoded);
    else {
      this.#files.delete(key);
      this.#files.set(key, decoded);
    }
    return decoded;
  }

  /** Notes that more of a file has been decoded. A query that holds a dropped file can still use it. */
  grow(key: string, decoded: DecodedFile, weight: number): void {
    decoded.weight += weight;
    if (this.#files.get(key) === decoded) this.#weight += weight;
    for (const [oldest, { weight: freed }] of this.#files) {
      if (this.#weight + this.#files.size <= this.#capacity) return;
      this.#files.delete(oldest);
      this.#weight -= freed;
    }
  }
}
