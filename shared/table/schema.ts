import { literals } from "../engine/sql.ts";

export type SqlType = "VARCHAR" | "TIMESTAMP" | "DOUBLE" | "INTEGER" | "BOOLEAN";
export type ColumnTypes = Readonly<Record<string, SqlType>>;

export type DatasetName = "readings" | "payloads" | "latest" | "hidden";

/**
 * Describes one dataset of the table. The code that writes, merges and reads datasets is generic, and takes all that
 * differs between them from here.
 */
export interface Schema {
  readonly name: DatasetName;
  readonly columns: ColumnTypes;
  /** The files of earlier releases lack some of the columns, which are then read as null. */
  readonly mayLackColumns?: true;
  /** The manifest stores each file's minimum and maximum of this column and of `time`. */
  readonly firstSortColumn: string;
  readonly time: string;
  /** SQL expressions that identify a row: rows that agree in all of them are duplicates. Files are sorted by them. */
  identity(table: string): readonly string[];
  /** The plain columns with which the sort order begins. Files are split only where these differ. */
  readonly sortColumns: readonly string[];
  /** Of two duplicates, the one with the greater value in this column wins. */
  readonly versionColumn: string;
  /**
   * The weight of a row without long texts. Weight estimates the memory and time that rows take, in units of one
   * numeric reading.
   */
  readonly rowWeight: number;
  /** The text columns that can be long, with the number of bytes that adds 1 to a row's weight. */
  readonly bytesPerWeight: Readonly<Record<string, number>>;
}

/** This many bytes of text weigh as much as one reading. */
export const BYTES_PER_READING = 32;

/** Names shorter than this add no weight. */
const NAME_BYTES = 64;

/**
 * The last part of a reading's identity. A reading that is timed by arrival gets its payload's id here, so that it is
 * never a duplicate of another payload's reading.
 */
export const arrivalSlotSql = (table: string): string =>
  `CASE WHEN ${table}.by_arrival THEN ${table}.payload ELSE '' END`;

export const READINGS = {
  name: "readings",
  columns: {
    device: "VARCHAR",
    metric: "VARCHAR",
    time: "TIMESTAMP",
    value: "DOUBLE",
    text: "VARCHAR",
    type: "VARCHAR",
    unit: "VARCHAR",
    source: "VARCHAR",
    payload: "VARCHAR",
    by_arrival: "BOOLEAN",
  },
  firstSortColumn: "device",
  time: "time",
  identity: (table) => [`${table}.device`, `${table}.metric`, `${table}.time`, arrivalSlotSql(table)],
  sortColumns: ["device", "metric", "time"],
  versionColumn: "payload",
  rowWeight: 1,
  bytesPerWeight: { text: BYTES_PER_READING, device: NAME_BYTES, metric: NAME_BYTES, unit: NAME_BYTES },
} as const satisfies Schema;

export const PAYLOADS = {
  name: "payloads",
  columns: {
    id: "VARCHAR",
    source: "VARCHAR",
    arrival: "TIMESTAMP",
    size: "INTEGER",
    status: "VARCHAR",
    readings: "INTEGER",
    problems: "VARCHAR",
    key: "VARCHAR",
    pack: "VARCHAR",
    revision: "INTEGER",
  },
  firstSortColumn: "source",
  time: "arrival",
  identity: (table) => [`${table}.source`, `${table}.id`],
  sortColumns: ["source", "id"],
  versionColumn: "revision",
  rowWeight: 4,
  bytesPerWeight: { problems: BYTES_PER_READING, key: 2 * NAME_BYTES },
} as const satisfies Schema;

/**
 * The series index. For each device, metric and source it has the newest reading, the time of the oldest (`oldest`),
 * and the id of the last payload that had one (`heard`). Each batch adds its own rows, so a series has several until
 * they are merged. `layout` is that of the newest reading (see shared/model/point-layout.ts), or null if it is not known.
 */
export const LATEST = {
  ...READINGS,
  name: "latest",
  columns: { ...READINGS.columns, oldest: "TIMESTAMP", heard: "VARCHAR", layout: "VARCHAR" },
  mayLackColumns: true,
  identity: (table) => [`${table}.device`, `${table}.metric`, `${table}.source`],
  sortColumns: ["device", "metric"],
  rowWeight: 3,
  bytesPerWeight: { ...READINGS.bytesPerWeight, layout: 2 * NAME_BYTES },
} as const satisfies Schema;

/**
 * Readings that lost to a duplicate from another source. They are kept because a replay of that source may bring them
 * back.
 */
export const HIDDEN = { ...READINGS, name: "hidden" } as const satisfies Schema;

export const SCHEMAS: readonly Schema[] = [READINGS, PAYLOADS, LATEST, HIDDEN];

export const schemaNamed = (dataset: DatasetName): Schema => SCHEMAS.find(({ name }) => name === dataset) as Schema;

/** SQL that reads Parquet files on the local disk. With no files it gives no rows, but the right columns. */
export function scanSql({ columns, mayLackColumns }: Schema, paths: readonly string[], where = "true"): string {
  const files = `[${literals(paths)}], hive_partitioning = false`;
  if (paths.length > 0 && !mayLackColumns) return `SELECT * FROM read_parquet(${files}) WHERE ${where}`;
  const nulls = Object.entries(columns).map(([name, type]) => `NULL::${type} AS "${name}"`);
  const noRows = `SELECT ${nulls.join(", ")} WHERE false`;
  if (paths.length === 0) return noRows;
  return `SELECT * FROM (${noRows} UNION ALL BY NAME FROM read_parquet(${files}, union_by_name = true)) WHERE ${where}`;
}

/** The SQL expression for a row's weight. */
export function weightSql({ rowWeight, bytesPerWeight }: Schema): string {
  const extras = Object.entries(bytesPerWeight).map(([column, bytes]) => `coalesce(strlen(${column}), 0) // ${bytes}`);
  return `(${[rowWeight, ...extras].join(" + ")})`;
}

/** The SQL condition that a row of table `a` and a row of table `b` are duplicates. */
export function sameRowCondition(schema: Schema, a: string, b: string): string {
  const others = schema.identity(b);
  return schema
    .identity(a)
    .map((column, index) => `${column} = ${others[index]}`)
    .join(" AND ");
}

export interface RankOptions {
  /** Rows are only ranked against those that agree in these expressions too. */
  readonly within?: readonly string[];
  /** Among rows of the same version, the one with the greater values in these expressions wins. */
  readonly tieBreakers?: readonly string[];
}

/** The SQL expression that ranks a row of table `t` among its duplicates. The winner has rank 1. */
export function duplicateRankSql(schema: Schema, { within = [], tieBreakers = [] }: RankOptions = {}): string {
  const order = [`t.${schema.versionColumn}`, ...tieBreakers].map((term) => `${term} DESC`);
  return `row_number() OVER (PARTITION BY ${[...schema.identity("t"), ...within].join(", ")} ORDER BY ${order.join(", ")})`;
}

/** The SQL condition that a row is its source's best, and loses to that of another source. */
export const isHiddenSql = (schema: Schema, tieBreakers?: readonly string[]): string =>
  `${duplicateRankSql(schema, { tieBreakers })} > 1 AND ${duplicateRankSql(schema, { within: ["t.source"], tieBreakers })} = 1`;

/** SQL that keeps only the winner of each set of duplicates. */
export const deduplicateSql = (schema: Schema, rows: string): string =>
  `SELECT * FROM (${rows}) t QUALIFY ${duplicateRankSql(schema)} = 1`;
