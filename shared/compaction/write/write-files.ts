import { readFile, rm } from "node:fs/promises";
import { addRowGroupIndex, SMALL_FILE_BYTES } from "../../engine/row-groups.ts";
import { literal } from "../../engine/sql.ts";
import { type StatsRow, statsAggregates, statsFromRow } from "../../engine/stats-query.ts";
import { fileHash } from "../../engine/table-file.ts";
import { ApiError } from "../../model/api-error.ts";
import { ROW_GROUP_SIZE } from "../../table/batch/column-encoder.ts";
import { ZSTD_LEVEL } from "../../table/batch/parquet-encoder.ts";
import type { FilePart } from "../../table/batch/split.ts";
import { type DatasetFile, monthOf } from "../../table/dataset.ts";
import { TABLE_PREFIX, uniqueName } from "../../table/keys.ts";
import { type Schema, scanSql, weightSql } from "../../table/schema.ts";
import { sortKeyColumns, sortKeyOf } from "../../table/sort-key.ts";
import type { Micros } from "../../text/time.ts";
import type { RunContext } from "../run-context.ts";
import { findSplitConditions } from "./split-points.ts";

/**
 * Other engines read these files, and not all of them support Parquet version 2. A row group is the smallest part that
 * a query fetches.
 */
const PARQUET = `FORMAT parquet, PARQUET_VERSION V1, COMPRESSION zstd, ROW_GROUP_SIZE ${ROW_GROUP_SIZE}, WRITE_BLOOM_FILTER false`;

/** A file may be this much heavier than intended before it is split. */
const MAX_WEIGHT_RATIO = 1.25;

/** The dataset and the sorted run that new files belong to. */
export interface Destination {
  readonly schema: Schema;
  readonly sortedRun: string;
}

type FileSummary = Omit<FilePart, "encode" | "columns">;
type EncodedFile = FileSummary & { readonly parquet: Uint8Array };

export const newSortedRunId = (run: RunContext, month: string): string => `${month}_${uniqueName(run.now())}`;

/** Writes rows that are already sorted. */
export const writePart = (run: RunContext, to: Destination, part: FilePart): Promise<DatasetFile[]> =>
  writeFile(run, to, async () => ({ ...part, parquet: part.encode("table") }));

export interface RowQuery {
  readonly sql: string;
  /** An upper bound on their weight. */
  readonly weight: number;
  /** Wraps the query for one file's rows, for example to aggregate them. */
  readonly wrapSql?: ((rows: string) => string) | undefined;
  /** The files will soon be merged again, so they are compressed less. */
  readonly isTemporary?: boolean;
}

/**
 * Writes the rows of a query, sorted, to as many files as they need. Each file is sorted separately, which bounds the
 * memory.
 */
export async function writeRows(
  run: RunContext,
  to: Destination,
  { sql, weight, wrapSql, isTemporary }: RowQuery,
): Promise<DatasetFile[]> {
  const { schema } = to;
  const conditions =
    weight > MAX_WEIGHT_RATIO * run.tuning.fileWeight ? await findSplitConditions(run, schema, sql) : ["true"];
  const files: DatasetFile[] = [];
  for (const condition of conditions) {
    const ownRows = `SELECT * FROM (${sql}) WHERE ${condition}`;
    const sorted = `SELECT * FROM (${wrapSql?.(ownRows) ?? ownRows}) t ORDER BY ${schema.identity("t").join(", ")}`;
    const copyTo = (path: string): string =>
      `COPY (${sorted}) TO ${literal(path)} (${PARQUET}, COMPRESSION_LEVEL ${isTemporary ? 1 : ZSTD_LEVEL})`;
    files.push(...(await writeFile(run, to, (key) => encodeWithDuckDb(run, schema, copyTo, key))));
  }
  return files;
}

async function encodeWithDuckDb(
  run: RunContext,
  schema: Schema,
  copyTo: (path: string) => string,
  key: string,
): Promise<EncodedFile> {
  const path = await run.workspace.cache.disk.preparePath(`${key}.new`);
  try {
    await run.workspace.engine.rows(copyTo(path));
    return { ...(await summarizeFile(run, schema, path)), parquet: await readFile(path) };
  } finally {
    await rm(path, { force: true });
  }
}

async function summarizeFile({ workspace }: RunContext, schema: Schema, path: string): Promise<FileSummary> {
  const { rows, weight, ...bounds } = await workspace.engine.row<Pick<FileSummary, "rows" | "weight"> & StatsRow>(`
    SELECT count(*)::DOUBLE AS rows, sum(${weightSql(schema)})::DOUBLE AS weight, ${statsAggregates(schema.firstSortColumn, schema.time)}
    FROM (${scanSql(schema, [path])})`);
  const [row = {}] = await workspace.engine.rows<Record<string, string | Micros>>(
    `SELECT ${sortKeyColumns(schema)} FROM (${scanSql(schema, [path])}) LIMIT 1`,
  );
  return { rows, weight, start: sortKeyOf(schema, row), ...statsFromRow(bounds) };
}

/**
 * Writes one file, or none if there are no rows. It is not part of the table until a manifest lists it, so a crash here
 * does no harm.
 */
async function writeFile(
  { workspace, now }: RunContext,
  { schema, sortedRun }: Destination,
  encode: (key: string) => Promise<EncodedFile>,
): Promise<DatasetFile[]> {
  const { cache, store } = workspace;
  const space = store.diskSpace?.();
  if (space?.level === "exhausted")
    throw new Error(`The disk has only ${space.left} left, which is no room for the table.`);
  const key = `${TABLE_PREFIX}${schema.name}/${monthOf(sortedRun)}_${uniqueName(now())}.parquet`;
  try {
    const { parquet, rows, weight, owners, times, start } = await encode(key);
    if (rows === 0) return [];
    const { content, footer } =
      parquet.length > SMALL_FILE_BYTES
        ? addRowGroupIndex(parquet, { owners, times }, schema)
        : { content: parquet, footer: undefined };
    await store.put(key, content);
    await cache.withLease((lease) => lease.add(key, content));
    return [
      {
        key,
        bytes: content.length,
        hash: fileHash(content),
        rows,
        weight,
        owners,
        times,
        start,
        generation: sortedRun,
        footer,
      },
    ];
  } catch (error) {
    // An ApiError comes from the store. Any other error is local, and the cache's disk may be full. Evict down to zero
    // bytes, so that the next run does not fail in the same way.
    if (!(error instanceof ApiError)) cache.disk.evict(0);
    throw error;
  }
}
