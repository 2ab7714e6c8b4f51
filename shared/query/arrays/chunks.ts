import { groupBy } from "../../runtime/group-by.ts";
import { type ReadColumn, textAt } from "../../table/batch/columns.ts";
import { concat, type Samples } from "./samples.ts";
import { type Chunk, type SeriesId, seriesKey } from "./series.ts";

export const numberAt = ({ values, rows }: ReadColumn, row: number): number => values[rows[row] as number] as number;

const DESCRIBING = ["source", "unit", "type", "by_arrival"] as const;
export const CHUNK_COLUMNS = ["device", "metric", ...DESCRIBING, "time", "value", "text"] as const;
export type ChunkColumns = Readonly<Record<(typeof CHUNK_COLUMNS)[number], ReadColumn>>;

function endOfRun({ values, rows, isConstant }: ReadColumn, start: number): number {
  if (isConstant) return rows.length;
  const index = rows[start] as number;
  const value = values[index];
  let end = start + 1;
  while (end < rows.length && (rows[end] === index || values[rows[end] as number] === value)) end++;
  return end;
}

/**
 * Returns a function that finds the first row after `start` in which one of the columns has another value. It must be asked
 * in the order of the rows. Each column's run is only searched once, however many shorter runs the others have.
 */
function runFinder(columns: readonly ReadColumn[]): (start: number) => number {
  const ends = columns.map(() => 0);
  return (start) => {
    for (const [at, column] of columns.entries()) if ((ends[at] as number) <= start) ends[at] = endOfRun(column, start);
    return Math.min(...ends);
  };
}

/** The first row after `start` of another series. Rows are in the order of their series, so a binary search finds it. */
function endOfSeries({ device, metric }: ChunkColumns, start: number): number {
  const [ownDevice, ownMetric] = [textAt(device, start), textAt(metric, start)];
  let [low, high] = [start + 1, device.rows.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (textAt(metric, middle) === ownMetric && textAt(device, middle) === ownDevice) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Consecutive rows that differ only in time and value. */
interface Run {
  readonly common: Omit<Chunk, "times" | "values">;
  readonly start: number;
  readonly end: number;
  /** The values, if they are text. */
  readonly texts: readonly string[] | undefined;
}

function runAt(columns: ChunkColumns, start: number, end: number): Run {
  const common = {
    device: textAt(columns.device, start),
    metric: textAt(columns.metric, start),
    source: textAt(columns.source, start),
    unit: textAt(columns.unit, start),
    type: textAt(columns.type, start),
    byArrival: numberAt(columns.by_arrival, start) === 1,
  } as Run["common"];
  const texts =
    common.type === "text"
      ? Array.from({ length: end - start }, (_, at) => textAt(columns.text, start + at) as string)
      : undefined;
  return { common, start, end, texts };
}

const UNPACKED = new Uint16Array(2 ** 16);

/** Copies a run of a column of numbers. */
function copyNumbers(column: ReadColumn, start: number, numbers: Float64Array): Float64Array {
  const { values } = column;
  const rows = column.unpack?.(start, UNPACKED.subarray(0, numbers.length)) ?? column.rows.subarray(start);
  for (let at = 0; at < numbers.length; at++) numbers[at] = values[rows[at] as number] as number;
  return numbers;
}

function samplesOf({ start, end, texts }: Run, time: ReadColumn, value: ReadColumn): Samples {
  const length = end - start;
  // Allocating takes longer than filling, so times and values share their memory.
  const memory = new Float64Array(texts ? length : 2 * length);
  const times = copyNumbers(time, start, memory.subarray(0, length));
  return { times, values: texts ?? copyNumbers(value, start, memory.subarray(length)) };
}

/** The rows of one series in a row group. Most are never asked for, so their arrays are only filled when they are. */
export class SeriesPart {
  readonly key: string;
  /** Its memory once it is filled, in numeric readings. */
  readonly weight: number;
  #unfilled: { readonly runs: readonly Run[]; readonly time: ReadColumn; readonly value: ReadColumn } | undefined;
  #chunks: readonly Chunk[] = [];

  constructor(runs: readonly Run[], { time, value }: ChunkColumns) {
    this.key = seriesKey(runs[0]?.common as SeriesId);
    this.weight = runs.reduce(
      (sum, { start, end, texts = [] }) =>
        texts.reduce((all, text) => all + 2 + text.length / 8, sum + 32 + end - start),
      0,
    );
    this.#unfilled = { runs, time, value };
  }

  /** Fills the arrays, and lets go of the row group. */
  fill(): readonly Chunk[] {
    if (!this.#unfilled) return this.#chunks;
    const { runs, time, value } = this.#unfilled;
    const alike = runs.length > 1 ? [...groupBy(runs, ({ common }) => JSON.stringify(common)).values()] : [runs];
    this.#chunks = alike.map((own) => ({
      ...(own[0] as Run).common,
      ...concat(own.map((run) => samplesOf(run, time, value))),
    }));
    this.#unfilled = undefined;
    return this.#chunks;
  }
}

/** Splits rows that are in the order of series and time. */
export function partsIn(columns: ChunkColumns): SeriesPart[] {
  const endOfLikeRows = runFinder(DESCRIBING.map((name) => columns[name]));
  const parts: SeriesPart[] = [];
  for (let start = 0; start < columns.device.rows.length; ) {
    const runs: Run[] = [];
    for (const last = endOfSeries(columns, start); start < last; start = (runs.at(-1) as Run).end)
      runs.push(runAt(columns, start, Math.min(endOfLikeRows(start), last)));
    parts.push(new SeriesPart(runs, columns));
  }
  return parts;
}
