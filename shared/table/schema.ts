import { literals } from "../engine/sql.ts";

export type ColumnType = "VARCHAR" | "TIMESTAMP" | "DOUBLE" | "INTEGER" | "BOOLEAN";
export type Columns = Readonly<Record<string, ColumnType>>;

/** What the two tables differ in. All that stores, folds and reads them is written once, against this. */
export interface Schema {
  readonly name: "readings" | "payloads";
  readonly columns: Columns;
  /** The two columns whose ranges the manifest holds for each file. */
  readonly owner: string;
  readonly time: string;
  /** Rows that agree in these expressions are the same row. Files are sorted by them. */
  identity(table: string): readonly string[];
  /** Of two such rows, the one with the greater value in this column wins. */
  readonly rank: string;
  /** The column that can make a row large. */
  readonly bulk: string;
}

/** Sets a reading that is timed by arrival apart from all others at its time. */
export const slotOf = (table: string): string => `CASE WHEN ${table}.by_arrival THEN ${table}.payload ELSE '' END`;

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
  owner: "device",
  time: "time",
  identity: (table) => [`${table}.device`, `${table}.metric`, `${table}.time`, slotOf(table)],
  rank: "payload",
  bulk: "text",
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
  owner: "source",
  time: "arrival",
  identity: (table) => [`${table}.source`, `${table}.id`],
  rank: "revision",
  bulk: "problems",
} as const satisfies Schema;

export const SCHEMAS: readonly Schema[] = [READINGS, PAYLOADS];

/** A query for the rows of Parquet files on the local disk. There may be none. */
export function scan(columns: Columns, paths: readonly string[], where = "true"): string {
  if (paths.length > 0) {
    return `SELECT * FROM read_parquet([${literals(paths)}], hive_partitioning = false) WHERE ${where}`;
  }
  const nulls = Object.entries(columns).map(([name, type]) => `NULL::${type} AS "${name}"`);
  return `SELECT ${nulls.join(", ")} WHERE false`;
}

/** The place of a row of table `t` among those that are the same row: 1 for the one that wins. */
export const placeOf = (schema: Schema, ...within: readonly string[]): string =>
  `row_number() OVER (PARTITION BY ${[...schema.identity("t"), ...within].join(", ")} ORDER BY t.${schema.rank} DESC)`;

/** The rows of a query, less those that another replaces. */
export const winnersOf = (schema: Schema, rows: string): string =>
  `SELECT * FROM (${rows}) t QUALIFY ${placeOf(schema)} = 1`;
