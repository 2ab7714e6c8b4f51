// Decodes table files into the cache of arrays.

import { readFileSync } from "node:fs";
import { minMaxOf, SMALL_FILE_BYTES } from "../../engine/row-groups.ts";
import { intersectsRange, type ScanRange } from "../../engine/table-file.ts";
import { groupBy } from "../../runtime/group-by.ts";
import type { ReadableFile } from "../../table/batch/batch.ts";
import { type GroupReader, openParquet } from "../../table/batch/parquet-decoder.ts";
import { compareText } from "../../text/strings.ts";
import type { TableView } from "../view.ts";
import type { DecodedFile } from "./cache.ts";
import { CHUNK_COLUMNS, type ChunkColumns, partsIn, type SeriesPart } from "./chunks.ts";
import { rangeOf, type SeriesRef } from "./series.ts";

export interface OpenFile {
  readonly file: ReadableFile;
  readonly decoded: DecodedFile;
}

const mayHold = ({ owners: [low, high] }: ReadableFile, { device }: SeriesRef): boolean =>
  compareText(low, device) <= 0 && compareText(device, high) <= 0;

const lackingIn = ({ file, decoded }: OpenFile, series: readonly SeriesRef[]): SeriesRef[] =>
  decoded.isWhole ? [] : series.filter((one) => !decoded.parts.has(one.key) && mayHold(file, one));

function mayMatch({ metadata }: GroupReader, file: ReadableFile, range: ScanRange): boolean {
  const [owners = file.owners, metrics] = [minMaxOf<string>(metadata, "device"), minMaxOf<string>(metadata, "metric")];
  return intersectsRange({ owners, metrics, times: file.times }, range);
}

/** The series of some row groups. */
interface Found {
  readonly parts: readonly SeriesPart[];
  /** The series next to a row group that was left out. They may go on in it. */
  readonly cut: ReadonlySet<string | undefined>;
  readonly isWholeFile: boolean;
}

/** Decodes the row groups that may hold these series. Returns undefined if only DuckDB can read the file. */
function decodeFile(file: ReadableFile, paths: readonly string[], series: readonly SeriesRef[]): Found | undefined {
  if (file.columns) return { parts: partsIn(file.columns as ChunkColumns), cut: new Set(), isWholeFile: true };
  // A dashboard's panels would otherwise decode most groups of a small file several times, once for each series cut in two.
  const range = file.bytes <= SMALL_FILE_BYTES ? {} : rangeOf(series);
  // Each run holds consecutive row groups that were decoded.
  const groupRuns: SeriesPart[][][] = [];
  let rows = 0;
  for (const path of paths) {
    const groups = openParquet(readFileSync(path), CHUNK_COLUMNS);
    if (!groups) return undefined;
    groupRuns.push([]);
    for (const group of groups) {
      if (mayMatch(group, file, range)) {
        groupRuns.at(-1)?.push(partsIn(group.decode()));
        rows += Number(group.metadata.num_rows);
      } else groupRuns.push([]);
    }
  }
  const isWholeFile = rows === file.rows;
  const ends = isWholeFile ? [] : groupRuns.flatMap((groups) => [groups[0]?.[0]?.key, groups.at(-1)?.at(-1)?.key]);
  return { parts: groupRuns.flat(2), cut: new Set(ends), isWholeFile };
}

/** Adds series to the cache, and returns their weight. */
function remember(
  view: TableView,
  { file, decoded }: OpenFile,
  series: readonly (readonly [string, SeriesPart[]])[],
): number {
  let weight = 0;
  for (const [key, parts] of series) {
    if (decoded.parts.has(key)) continue;
    decoded.parts.set(key, parts);
    weight += parts.reduce((sum, part) => sum + part.weight, 4);
  }
  view.arrays.grow(file.key, decoded, weight);
  return weight;
}

/** Decodes what the cache lacks of these series. Returns false if that is too much, or if only DuckDB can read a file. */
export async function fillCache(
  view: TableView,
  opened: readonly OpenFile[],
  series: readonly SeriesRef[],
): Promise<boolean> {
  const missing = opened.filter((open) => lackingIn(open, series).length > 0);
  if (missing.length === 0) return true;
  const stored = missing.flatMap(({ file }) => (file.columns ? [] : file));
  const paths = await view.fetchFiles(stored, rangeOf(series));
  const room = { asked: view.arrays.maxReadings, others: view.arrays.maxReadings };
  for (const open of missing) {
    await view.pause();
    // From here on nothing waits, so that no two queries decode the same row groups.
    const { file } = open;
    const asked = lackingIn(open, series);
    if (asked.length === 0) continue;
    const found = decodeFile(file, paths[stored.indexOf(file)] ?? [], asked);
    if (!found) return false;
    const bySeries = groupBy(found.parts, ({ key }) => key);
    room.asked -= remember(
      view,
      open,
      asked.map(({ key }) => [key, bySeries.get(key) ?? []]),
    );
    // The other series of these row groups are kept too, because a dashboard's next panel is about to ask for them.
    if (room.others > 0) {
      room.others -= remember(
        view,
        open,
        [...bySeries].filter(([key]) => !found.cut.has(key)),
      );
      open.decoded.isWhole = found.isWholeFile;
    } else for (const { key } of asked) for (const part of bySeries.get(key) ?? []) part.fill();
    if (room.asked < 0) return false;
  }
  return true;
}
