// Loads the readings of series as arrays, from the cache where it can.
import { allOf } from "../../engine/sql.ts";
import { type ScanRange, sumOf } from "../../engine/table-file.ts";
import { groupBy } from "../../runtime/group-by.ts";
import type { ReadableFile } from "../../table/batch/batch.ts";
import { inListCondition } from "../../table/conditions.ts";
import { HIDDEN, READINGS } from "../../table/schema.ts";
import { compareText } from "../../text/strings.ts";
import type { Period } from "../filter.ts";
import type { TableView } from "../view.ts";
import { type DecodedFile, sharing } from "./cache.ts";
import { chunksIn, queryChunks, weightOf } from "./chunks.ts";
import { indexAt, pick, within } from "./samples.ts";
import type { IndexEntry } from "./series.ts";
import { type Chunk, seriesKey } from "./series.ts";

export type SeriesRef = Pick<IndexEntry, "device" | "metric" | "key">;

/** By `seriesKey`. The chunks of a series have no reading in common. */
export type LoadedSeries = ReadonlyMap<string, readonly Chunk[]>;

/** Files with no more rows than this in all are decoded whole, because a dashboard's other panels are about to ask. */
const DECODED_WHOLE = 250_000;

/** More series than this would only push each other out of the cache. */
const MAX_CACHED_SERIES = 1000;

interface OpenFile {
  readonly file: ReadableFile;
  readonly decoded: DecodedFile;
  readonly isDelta: boolean;
}

export const rangeOf = (series: readonly SeriesRef[], period: Period = {}): ScanRange => ({
  owners: [...new Set(series.map(({ device }) => device))],
  metrics: [...new Set(series.map(({ metric }) => metric))],
  from: period.from,
  to: period.to,
});

const countOf = (chunks: readonly Chunk[]): number => chunks.reduce((sum, { times }) => sum + times.length, 0);

/** Returns undefined if the query has more readings than fit in memory. `mostRows` is an upper bound on their number. */
async function queryIfFits(view: TableView, sql: string, mostRows: number, path?: string) {
  const { maxReadings } = view.arrays;
  const chunks = await queryChunks(view, mostRows > maxReadings ? `FROM (${sql}) LIMIT ${maxReadings + 1}` : sql, path);
  return countOf(chunks) > maxReadings ? undefined : chunks;
}

/** `asked` are the series that were looked for. Without it, the chunks are the whole file. */
function remember(
  view: TableView,
  { file, decoded }: OpenFile,
  chunks: readonly Chunk[],
  asked?: readonly SeriesRef[],
): void {
  const found = groupBy(chunks, seriesKey);
  let weight = 0;
  for (const key of asked?.map((series) => series.key) ?? found.keys()) {
    const own = found.get(key) ?? [];
    if (!decoded.chunks.has(key)) weight += own.reduce((sum, chunk) => sum + weightOf(chunk), 4);
    decoded.chunks.set(key, own);
  }
  decoded.isWhole ||= !asked;
  view.arrays.grow(file.key, decoded, weight);
}

const mayHold = ({ owners: [low, high] }: ReadableFile, { device }: SeriesRef): boolean =>
  compareText(low, device) <= 0 && compareText(device, high) <= 0;

/** Decodes what the cache lacks of these series. Returns false if that is too much. */
async function fillCache(view: TableView, opened: readonly OpenFile[], series: readonly SeriesRef[]): Promise<boolean> {
  await Promise.all(opened.flatMap(({ decoded }) => (decoded.isWhole ? [] : (decoded.loading ?? []))));
  for (const one of opened)
    if (one.file.columns && !one.decoded.isWhole) remember(view, one, chunksIn(one.file.columns));
  const lacks = ({ file, decoded }: OpenFile, one: SeriesRef): boolean =>
    !decoded.chunks.has(one.key) && mayHold(file, one);
  const missing = opened.filter((open) => !open.decoded.isWhole && series.some((one) => lacks(open, one)));
  if (missing.length === 0) return true;

  const files = missing.map(({ file }) => file);
  const rows = sumOf(files, "rows");
  const asked = rows <= DECODED_WHOLE ? undefined : series.filter((one) => missing.some((open) => lacks(open, one)));
  let fits = true;
  const load = async (): Promise<void> => {
    const range = asked && rangeOf(asked);
    const { sql, keyOf } = await view.scanFiles(files, range);
    const where = allOf(inListCondition("device", range?.owners), inListCondition("metric", range?.metrics));
    const chunks = await queryIfFits(view, `FROM (${sql}) WHERE ${where}`, rows, "filename");
    fits = chunks !== undefined;
    const byFile = groupBy(chunks ?? [], ({ path }) => keyOf(path));
    if (fits)
      for (const open of missing)
        remember(
          view,
          open,
          byFile.get(open.file.key) ?? [],
          asked?.filter((one) => mayHold(open.file, one)),
        );
  };
  await (asked
    ? load()
    : sharing(
        missing.map(({ decoded }) => decoded),
        load(),
      ));
  return fits;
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
function collect(view: TableView, opened: readonly OpenFile[], key: string, period: Period): Chunk[] | undefined {
  const chunks: Chunk[] = [];
  for (const { decoded, isDelta } of opened) {
    const earlier = isDelta ? [...chunks] : [];
    for (const whole of decoded.chunks.get(key) ?? []) {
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
