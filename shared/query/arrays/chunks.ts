import { micros } from "../../engine/sql.ts";
import { type ColumnSet, type ColumnVector, textAt } from "../../table/batch/columns.ts";
import type { TableView } from "../view.ts";
import { isNumeric, sortedByTime } from "./samples.ts";
import type { Chunk } from "./series.ts";

/** The memory of a chunk, in numeric readings. */
export const weightOf = (chunk: Chunk): number =>
  32 +
  (isNumeric(chunk)
    ? chunk.times.length
    : (chunk.values as string[]).reduce((sum, text) => sum + 3 + text.length / 8, 0));

interface ChunkRow extends Omit<Chunk, "values"> {
  readonly path: string;
  readonly numbers: Float64Array;
  readonly texts: { readonly items: string[] } | null;
}

/** Fetches the rows of a query as chunks. `path` is SQL for a text that keeps them apart, and comes back with each. */
export async function queryChunks(view: TableView, sql: string, path = "''"): Promise<(Chunk & { path: string })[]> {
  const rows = await view.rows<ChunkRow>(`
    SELECT ${path} AS path, device, metric, source, unit, type, by_arrival AS "byArrival", list(${micros("time")}) AS times,
      list(coalesce(value, 0)) AS numbers, list(text) FILTER (type = 'text') AS texts
    FROM (${sql}) GROUP BY ALL`);
  return rows.map(({ numbers, texts, ...chunk }) => sortedByTime({ ...chunk, values: texts?.items ?? numbers }));
}

export const numberAt = ({ values, rows }: ColumnVector, row: number): number => values[rows[row] as number] as number;

const SHARED = ["device", "metric", "source", "unit", "type", "by_arrival"];

/** The same for rows that are in memory, in the order of series and time. */
export function chunksIn(columns: ColumnSet): Chunk[] {
  const column = (name: string): ColumnVector => columns[name] as ColumnVector;
  const shared = SHARED.map(column);
  const [time, value, text] = ["time", "value", "text"].map(column) as [ColumnVector, ColumnVector, ColumnVector];
  const chunks: Chunk[] = [];
  for (let start = 0, end = 1; start < time.rows.length; start = end++) {
    while (end < time.rows.length && shared.every((one) => numberAt(one, end) === numberAt(one, start))) end++;
    const [device, metric, source, unit, type] = shared.map((one) => textAt(one, start));
    const numbersOf = (vector: ColumnVector): Float64Array =>
      new Float64Array(end - start).map((_, at) => numberAt(vector, start + at));
    const values =
      type === "text" ? Array.from({ length: end - start }, (_, at) => textAt(text, start + at)) : numbersOf(value);
    const byArrival = numberAt(column("by_arrival"), start) === 1;
    chunks.push({ device, metric, source, unit, type, byArrival, times: numbersOf(time), values } as Chunk);
  }
  return chunks;
}
