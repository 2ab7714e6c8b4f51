// Loads the readings of series as arrays, from the cache where it can.
import { micros } from "../../engine/sql.ts";
import { sumOf } from "../../engine/table-file.ts";
import { groupBy } from "../../runtime/group-by.ts";
import { HIDDEN, READINGS } from "../../table/schema.ts";
import type { Period } from "../filter.ts";
import type { TableView } from "../view.ts";
import { fillCache, type OpenFile } from "./fill-cache.ts";
import { indexAt, pick, sortedByTime, within } from "./samples.ts";
import { type Chunk, rangeOf, type SeriesRef, seriesKey } from "./series.ts";

/** By `seriesKey`. The chunks of a series have no reading in common. */
export type LoadedSeries = ReadonlyMap<string, readonly Chunk[]>;

/** More series than this would only push each other out of the cache. */
const MAX_CACHED_SERIES = 1000;

const countOf = (chunks: readonly Chunk[]): number => chunks.reduce((sum, { times }) => sum + times.length, 0);

interface ChunkRow extends Omit<Chunk, "values"> {
  readonly numbers: Float64Array;
  readonly texts: { readonly items: string[] } | null;
}

async function queryChunks(view: TableView, sql: string): Promise<Chunk[]> {
  const rows = await view.rows<ChunkRow>(`
    SELECT device, metric, source, unit, type, by_arrival AS "byArrival", list(${micros("time")}) AS times,
      list(coalesce(value, 0)) AS numbers, list(text) FILTER (type = 'text') AS texts
    FROM (${sql}) GROUP BY ALL`);
  return rows.map(({ numbers, texts, ...chunk }) => sortedByTime({ ...chunk, values: texts?.items ?? numbers }));
}

/** Returns undefined if the query has more readings than fit in memory. `mostRows` is an upper bound on their number. */
async function queryIfFits(view: TableView, sql: string, mostRows: number): Promise<Chunk[] | undefined> {
  const { maxReadings } = view.arrays;
  const chunks = await queryChunks(view, mostRows > maxReadings ? `FROM (${sql}) LIMIT ${maxReadings + 1}` : sql);
  return countOf(chunks) > maxReadings ? undefined : chunks;
}

/**
 * A delta without the readings that another chunk has too, as after a retry. Returns undefined if they differ at some time.
 * Which one counts then depends on their payloads, which the cache does not have.
 */
function withoutRepeats(delta: Chunk, other: Chunk): Chunk | undefined {
  const { times } = delta;
  const [first, last] = [other.times[0] as number, other.times.at(-1) as number];
  const repeated = new Set<number>();
  for (let at = indexAt(times, first); at < times.length && (times[at] as number) <= last; at++) {
    const twin = indexAt(other.times, times[at] as number);
    if (other.times[twin] !== times[at]) continue;
    const isAlike = delta.source === other.source && delta.unit === other.unit && delta.type === other.type;
    if (!isAlike || delta.byArrival || other.byArrival || delta.values[at] !== other.values[twin]) return undefined;
    repeated.add(at);
  }
  return repeated.size === 0
    ? delta
    : pick(
        delta,
        [...times.keys()].filter((at) => !repeated.has(at)),
      );
}

/** Returns undefined if only DuckDB can tell which of two readings counts. The base files must come first. */
function collect(
  view: TableView,
  opened: readonly (OpenFile & { isDelta: boolean })[],
  key: string,
  period: Period,
): Chunk[] | undefined {
  const chunks: Chunk[] = [];
  for (const { decoded, isDelta } of opened) {
    const earlier = isDelta ? [...chunks] : [];
    for (const whole of decoded.parts.get(key)?.flatMap((part) => part.fill()) ?? []) {
      if (!view.shows(whole)) continue;
      let chunk: Chunk | undefined = within(whole, period);
      for (const other of earlier) chunk &&= withoutRepeats(chunk, other);
      if (!chunk) return undefined;
      if (chunk.times.length > 0) chunks.push(chunk);
    }
  }
  return chunks;
}

/** Returns undefined if the readings do not fit in memory. */
export async function loadSeries(
  view: TableView,
  series: readonly SeriesRef[],
  period: Period,
): Promise<LoadedSeries | undefined> {
  const loaded = new Map<string, readonly Chunk[]>();
  if (series.length === 0) return loaded;
  if (series.length <= MAX_CACHED_SERIES) {
    const range = rangeOf(series, period);
    const { base, deltas } = await view.files(READINGS, range);
    // A caller who sees only some sources must still get the readings that another source has replaced.
    const hidden = view.caller.sources ? Object.values(await view.files(HIDDEN, range)).flat() : [];
    const opened = [...base, ...deltas, ...hidden].map((file, at) => ({
      file,
      decoded: view.arrays.open(file),
      isDelta: at >= base.length,
    }));
    for (const { key } of (await fillCache(view, opened, series)) ? series : []) {
      const chunks = collect(view, opened, key, period);
      if (chunks) loaded.set(key, chunks);
    }
  }

  const others = series.filter(({ key }) => !loaded.has(key));
  if (others.length > 0) {
    const { sql, files } = await view.relation(READINGS, rangeOf(others, period));
    const chunks = await queryIfFits(view, sql, sumOf(files, "rows"));
    if (!chunks) return undefined;
    const found = groupBy(chunks, seriesKey);
    for (const { key } of others) loaded.set(key, found.get(key) ?? []);
  }
  return countOf([...loaded.values()].flat()) > view.arrays.maxReadings ? undefined : loaded;
}
