import { NO_LAYOUT } from "../../model/point-layout.ts";
import { MAX_INDEXED_TEXT, NO_READING } from "../series-index.ts";
import { type ColumnSet, type ColumnVector, sequence, sortByRank } from "./columns.ts";
import type { ReadingRows } from "./reading-rows.ts";

/** The readings of a batch as sorted rows of three datasets. */
export type SortedReadings = Readonly<Record<"readings" | "hidden" | "latest", ColumnSet>>;

/** A list of row numbers with a fixed capacity. */
class RowList {
  readonly #rows: Uint32Array;
  #length = 0;

  constructor(capacity: number) {
    this.#rows = new Uint32Array(capacity);
  }

  push(row: number): void {
    this.#rows[this.#length++] = row;
  }

  get rows(): Uint32Array {
    return this.#rows.subarray(0, this.#length);
  }
}

/**
 * Sorts readings by series and time, keeps the latest arrival of each duplicate, and builds the series index's rows.
 */
export function sortReadings(all: ReadingRows): SortedReadings {
  const { device, metric } = all.arrays;
  const byMetric = sortByRank(sequence(all.length), metric, all.metrics.ranks());
  const rows = sortByRank(byMetric, device, all.devices.ranks());
  const sorter = new SeriesSorter(all, rows);
  for (let start = 0, end = 1; start < rows.length; start = end++) {
    const first = rows[start] as number;
    const seriesDevice = device[first];
    const seriesMetric = metric[first];
    while (
      end < rows.length &&
      device[rows[end] as number] === seriesDevice &&
      metric[rows[end] as number] === seriesMetric
    )
      end++;
    sorter.addSeries(start, end);
  }
  return sorter.result();
}

/** Processes one series at a time. Each series is a contiguous slice of `rows`. */
class SeriesSorter {
  readonly #all: ReadingRows;
  readonly #rows: Uint32Array;
  readonly #lists: Record<"winners" | "hidden" | "newest" | "oldest" | "heard", RowList>;

  constructor(all: ReadingRows, rows: Uint32Array) {
    const list = (): RowList => new RowList(rows.length);
    this.#all = all;
    this.#rows = rows;
    this.#lists = { winners: list(), hidden: list(), newest: list(), oldest: list(), heard: list() };
  }

  addSeries(start: number, end: number): void {
    this.#sort(start, end);
    const { source, metric } = this.#all.arrays;
    if (this.#all.metrics.texts[metric[this.#rows[start] as number] as number] !== NO_READING)
      this.#deduplicate(start, end);
    const rows = this.#rows;
    const first = source[this.#rows[start] as number] as number;
    let others: Set<number> | undefined;
    for (let at = start + 1; at < end; at++) {
      const rowSource = source[rows[at] as number] as number;
      if (rowSource !== first) others = (others ?? new Set()).add(rowSource);
    }
    this.#addIndexRow(start, end, first);
    if (others) for (const other of others) this.#addIndexRow(start, end, other);
  }

  result(): SortedReadings {
    const all = this.#all;
    const { winners, hidden, newest, oldest, heard } = this.#lists;
    const latest = all.columns(newest.rows);
    const text = latest.text as ColumnVector;
    const shortTexts = text.texts?.map((one) =>
      one !== null && Buffer.byteLength(one) <= MAX_INDEXED_TEXT ? one : null,
    );
    return {
      readings: all.columns(winners.rows),
      hidden: all.columns(hidden.rows),
      latest: {
        ...latest,
        text: { ...text, texts: shortTexts },
        oldest: { values: all.arrays.time, rows: oldest.rows },
        heard: { values: all.arrays.payload, texts: all.payloads, rows: heard.rows },
        layout: { values: all.arrays.layout, texts: [NO_LAYOUT, ...all.layouts.texts.slice(1)], rows: newest.rows },
      },
    };
  }

  /** Orders the rows of one series as the schema does. Among duplicates, the winner comes last. */
  readonly #compare = (a: number, b: number): number => {
    const { time, by_arrival: byArrival } = this.#all.arrays;
    return (
      (time[a] as number) - (time[b] as number) ||
      (byArrival[a] as number) - (byArrival[b] as number) ||
      this.#compareArrivals(a, b) ||
      a - b
    );
  };

  #compareArrivals(a: number, b: number): number {
    const { payloads, arrays } = this.#all;
    const one = payloads[arrays.payload[a] as number] as string;
    const other = payloads[arrays.payload[b] as number] as string;
    return one === other ? 0 : one < other ? -1 : 1;
  }

  /** Sorts one series, unless it is in order already, as most are. */
  #sort(start: number, end: number): void {
    const rows = this.#rows;
    for (let at = start + 1; at < end; at++) {
      if (this.#compare(rows[at - 1] as number, rows[at] as number) < 0) continue;
      rows.set(Array.from(rows.subarray(start, end)).sort(this.#compare), start);
      return;
    }
  }

  #isSameReading(a: number, b: number): boolean {
    const { time, by_arrival: byArrival } = this.#all.arrays;
    return time[a] === time[b] && byArrival[a] === byArrival[b] && (!byArrival[a] || this.#compareArrivals(a, b) === 0);
  }

  #deduplicate(start: number, end: number): void {
    const { source } = this.#all.arrays;
    const rows = this.#rows;
    for (let first = start, last = start; first < end; first = ++last) {
      while (last + 1 < end && this.#isSameReading(rows[last] as number, rows[last + 1] as number)) last++;
      const winner = rows[last] as number;
      this.#lists.winners.push(winner);
      // We keep a loser from another source as hidden. A replay of the winner's source may drop the winner, and would
      // decode its own losers again, but not this one.
      for (let at = first; at < last; at++) {
        if (source[rows[at] as number] !== source[winner]) this.#lists.hidden.push(rows[at] as number);
      }
    }
  }

  /** Adds the series index's row for one source of a series. */
  #addIndexRow(start: number, end: number, ofSource: number): void {
    const { source, payload } = this.#all.arrays;
    let oldest = -1;
    let newest = -1;
    let heard = -1;
    for (let at = start; at < end; at++) {
      const row = this.#rows[at] as number;
      if (source[row] !== ofSource) continue;
      if (oldest < 0) oldest = heard = row;
      else if (payload[row] !== payload[newest] && this.#compareArrivals(row, heard) > 0) heard = row;
      newest = row;
    }
    this.#lists.oldest.push(oldest);
    this.#lists.newest.push(newest);
    this.#lists.heard.push(heard);
  }
}
