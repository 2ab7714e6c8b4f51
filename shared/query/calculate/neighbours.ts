import { queryTooLarge } from "../../engine/engine.ts";
import { DAY } from "../../text/time.ts";
import { loadSeries } from "../arrays/load.ts";
import { isNumeric, within } from "../arrays/samples.ts";
import type { Chunk, IndexEntry } from "../arrays/series.ts";
import type { Period } from "../filter.ts";
import type { TableView } from "../view.ts";

export type SeriesSpan = Pick<IndexEntry, "device" | "metric" | "key" | "oldest" | "newest">;

/**
 * The readings of this long before the period are always loaded, since a counter's dip may last. On each side the search
 * goes on until it has two readings: one for the step into the period, and one to tell if that is a gap or a stray reading.
 */
const FIRST_MARGIN = { before: 7 * DAY, after: DAY };
const NEIGHBOURS = 2;
const GROWTH = 16;

const SERIES_AT_ONCE = 500;

/** Loads series in parts that fit in memory, and yields them in their order. */
async function* loadInParts(
  view: TableView,
  series: readonly SeriesSpan[],
  period: Period,
): AsyncIterable<[SeriesSpan, readonly Chunk[]]> {
  for (let start = 0, size = SERIES_AT_ONCE; start < series.length; ) {
    const part = series.slice(start, start + size);
    const loaded = await loadSeries(view, part, period);
    if (!loaded && part.length === 1)
      throw queryTooLarge(`needs more than ${view.arrays.maxReadings.toLocaleString("en-US")} readings of one series`);
    if (!loaded) size = Math.ceil(part.length / 4);
    else start += part.length;
    for (const one of loaded ? part : []) yield [one, loaded?.get(one.key) ?? []];
  }
}

/** Yields the numbers and booleans of each series in a period, and if `withNeighbours` is set also those around it. */
export async function* loadNumbers(
  view: TableView,
  series: readonly SeriesSpan[],
  { from = -Infinity, to = Infinity, source }: Period & { readonly source?: string | undefined },
  withNeighbours: boolean,
): AsyncIterable<[SeriesSpan, Chunk[]]> {
  const usable = (chunks: readonly Chunk[]): Chunk[] =>
    chunks.filter((chunk) => isNumeric(chunk) && chunk.source === (source ?? chunk.source));
  const bounded = (start: number, end: number): Period => ({
    from: start > -Infinity ? start : undefined,
    to: end < Infinity ? end : undefined,
  });
  const { before, after } = withNeighbours ? FIRST_MARGIN : { before: 0, after: 0 };
  for await (const [one, loaded] of loadInParts(view, series, bounded(from - before, to + after))) {
    const chunks = usable(loaded);
    const isShort = (side: Period): boolean =>
      withNeighbours && chunks.reduce((sum, chunk) => sum + within(chunk, side).times.length, 0) < NEIGHBOURS;
    const add = async (period: Period): Promise<void> => {
      for await (const [, more] of loadInParts(view, [one], period)) chunks.push(...usable(more));
    };
    for (let margin = before; one.oldest < from - margin && isShort({ to: from }); margin *= GROWTH)
      await add({ from: from - GROWTH * margin, to: from - margin });
    for (let margin = after; one.newest >= to + margin && isShort({ from: to }); margin *= GROWTH)
      await add({ from: to + margin, to: to + GROWTH * margin });
    yield [one, chunks];
    await view.pause();
  }
}
