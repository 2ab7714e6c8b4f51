// Says which series there are. A small series index is kept in memory, and a large one is left to DuckDB.

import { readFileSync } from "node:fs";
import { allOf, literal, micros } from "../../engine/sql.ts";
import { sumOf } from "../../engine/table-file.ts";
import { ApiError } from "../../model/api-error.ts";
import type { ReadableFile } from "../../table/batch/batch.ts";
import { type ReadColumn, textAt } from "../../table/batch/columns.ts";
import { openParquet } from "../../table/batch/parquet-decoder.ts";
import { LATEST } from "../../table/schema.ts";
import { IS_SERIES, KNOWN_LAYOUT_LAST, NO_READING } from "../../table/series-index.ts";
import { compareText, formatCount } from "../../text/strings.ts";
import type { TableView } from "../view.ts";
import { numberAt } from "./chunks.ts";
import { type IndexEntry, seriesKey } from "./series.ts";

export interface CatalogFilter {
  readonly devices?: readonly string[] | undefined;
  readonly metrics?: readonly string[] | undefined;
  readonly metricPrefix?: string | undefined;
  /** The caller only needs the metrics with a dot. */
  readonly metricHasDot?: boolean;
  /**
   * The caller only needs each device, each metric of a source, or each field of a measurement with the keys of its tags. So
   * in a large fleet it may get one example of each.
   */
  readonly onlyEach?: keyof typeof ALIKE | undefined;
}

const MAX = { rowsInMemory: 50_000, series: 250_000 };
const ENTRY_WEIGHT = 24;

const COLUMNS = ["device", "metric", "source", "type", "payload", "oldest", "time"];

/** For `onlyEach`: what series must have in common for one of them to stand for all. */
const ALIKE = {
  device: "device, source",
  metric: "metric, source, type",
  field: "metric, source, type, device = source, coalesce(layout, payload)",
};

const withKey = <Row extends Omit<IndexEntry, "key">>(row: Row): Row & IndexEntry => ({ ...row, key: seriesKey(row) });

function entriesIn(columns: Readonly<Record<string, ReadColumn>>): IndexEntry[] {
  const column = (name: string): ReadColumn => columns[name] as ReadColumn;
  const entries = Array.from(column("time").rows, (_, row) => {
    const [device, metric, source, type, payload] = ["device", "metric", "source", "type", "payload"].map((name) =>
      textAt(column(name), row),
    );
    const [oldest, newest] = [numberAt(column("oldest"), row), numberAt(column("time"), row)];
    const layout = columns.layout ? textAt(columns.layout, row) : null;
    return withKey({ device, metric, source, oldest, newest, type, payload, layout } as IndexEntry);
  });
  return entries.filter(({ metric }) => metric !== NO_READING);
}

/** Returns undefined if only DuckDB can read one of the files. */
async function readWhole(view: TableView, files: readonly ReadableFile[]): Promise<IndexEntry[] | undefined> {
  const opened = files.map((file) => ({ file, decoded: view.arrays.open(file) }));
  for (const { file, decoded } of opened) if (file.columns) decoded.entries ??= entriesIn(file.columns);
  const missing = opened.filter(({ decoded }) => !decoded.entries);
  const paths = await view.fetchFiles(missing.map(({ file }) => file));
  for (const [at, { file, decoded }] of missing.entries()) {
    // Another query may have been faster.
    if (decoded.entries) continue;
    const bytes = readFileSync(paths[at]?.[0] as string);
    // The files of earlier releases have no layouts.
    const groups = openParquet(bytes, [...COLUMNS, "layout"]) ?? openParquet(bytes, COLUMNS);
    if (!groups) return undefined;
    decoded.entries = groups.flatMap((group) => entriesIn(group.decode()));
    view.arrays.grow(file.key, decoded, ENTRY_WEIGHT * decoded.entries.length);
  }
  return opened.flatMap(({ decoded }) => decoded.entries ?? []);
}

async function queryLarge(
  view: TableView,
  { devices, metrics, metricPrefix, metricHasDot, onlyEach }: CatalogFilter,
): Promise<IndexEntry[]> {
  const hasPrefix = metricPrefix !== undefined && `starts_with(metric, ${literal(metricPrefix)})`;
  const index = await view.index(
    { owners: devices, metrics },
    allOf(IS_SERIES, hasPrefix, metricHasDot && "contains(metric, '.')"),
  );
  const series = `
    SELECT device, metric, source, min(oldest) AS oldest, unnest(max(struct_pack(time, payload, type, ${KNOWN_LAYOUT_LAST})))
    FROM (${index}) GROUP BY device, metric, source`;
  const distinct = onlyEach ? `DISTINCT ON (${ALIKE[onlyEach]})` : "";
  const rows = await view.rows<IndexEntry>(`
    SELECT ${distinct} device, metric, source, ${micros("oldest")} AS oldest, ${micros("time")} AS newest, type, payload, layout
    FROM (${series}) LIMIT ${MAX.series + 1}`);
  if (rows.length > MAX.series) throw tooManySeries();
  return rows.map(withKey);
}

/** Two rows of the index for the same series and source. */
function joined(one: IndexEntry, other: IndexEntry): IndexEntry {
  const order = one.newest - other.newest || compareText(one.payload, other.payload);
  const isNewer = order === 0 ? one.layout !== null : order > 0;
  const { device, metric, source, newest, type, payload, layout, key } = isNewer ? one : other;
  return { device, metric, source, oldest: Math.min(one.oldest, other.oldest), newest, type, payload, layout, key };
}

/** The series that the view shows, in no particular order. */
export async function findSeries(view: TableView, filter: CatalogFilter): Promise<IndexEntry[]> {
  const files = Object.values(await view.files(LATEST, { owners: filter.devices })).flat();
  const entries = sumOf(files, "rows") > MAX.rowsInMemory ? undefined : await readWhole(view, files);
  if (!entries) return queryLarge(view, filter);
  const [devices, metrics] = [filter.devices, filter.metrics].map((names) => names && new Set(names));
  const bySource = new Map<string, Map<string, IndexEntry>>();
  for (const entry of entries) {
    const { device, metric, source, key } = entry;
    const isWanted =
      (metrics?.has(metric) ?? true) && (devices?.has(device) ?? true) && metric.startsWith(filter.metricPrefix ?? "");
    if (!isWanted || !view.shows(entry)) continue;
    const ofSource = bySource.get(source) ?? new Map<string, IndexEntry>();
    const known = ofSource.get(key);
    if (ofSource.size === 0) bySource.set(source, ofSource);
    ofSource.set(key, known ? joined(known, entry) : entry);
  }
  return [...bySource.values()].flatMap((ofSource) => [...ofSource.values()]);
}

const tooManySeries = (): ApiError =>
  new ApiError(
    "query_too_large",
    `The query covers more than ${formatCount(MAX.series, "pair")} of device and metric. Name its metrics or devices.`,
  );
