// The process in which users' SQL runs. It has none of its parent's credentials, and its parent kills it when time is up.

import { type DuckDBConnection, DuckDBInstance, type DuckDBType } from "@duckdb/node-api";
import { duckDbSettings, type EngineLimits, queryTooLarge } from "../../engine/engine.ts";
import { literal, literals } from "../../engine/sql.ts";
import { ApiError } from "../../model/api-error.ts";
import { endOnlyWithParent, killSelf } from "../../runtime/child-process.ts";
import { connectToParent } from "../../runtime/rpc.ts";
import { messageOf } from "../../text/errors.ts";
import { shorten } from "../../text/strings.ts";
import { MAX_ITEM_BYTES } from "../page.ts";
import { findLocalColumns } from "./local-times.ts";
import type { Json, SqlFunctions, SqlJob, SqlReply, SqlResult } from "./messages.ts";
import { parseStatement, type Statement } from "./statement.ts";
import { parseJsonCell, toJson, toLocalJson } from "./values.ts";

const MAX_ROWS = 10_000;

/** Each query gets its own database, so nothing that it does can affect the next one. */
async function withDatabase<T>(limits: EngineLimits, work: (connection: DuckDBConnection) => Promise<T>): Promise<T> {
  const instance = await DuckDBInstance.create(":memory:", { ...duckDbSettings(limits), temp_directory: "" });
  const connection = await instance.connect();
  try {
    return await work(connection);
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

async function run(connection: DuckDBConnection, { sql, views, paths }: SqlJob): Promise<SqlResult> {
  const statement = await parseStatement(connection, sql);
  await connection.run(`
    SET TimeZone = 'UTC';
    SET allowed_paths = [${literals(paths)}]::VARCHAR[];
    SET enable_external_access = false;
    SET lock_configuration = true;
    ${Object.entries(views)
      .map(([name, query]) => `CREATE VIEW ${name} AS ${query};`)
      .join("")}`);
  return collect(connection, sql, statement);
}

/** Each table with the names of its columns. */
async function describeTables(connection: DuckDBConnection): Promise<[string, string[]][]> {
  const result = await connection.runAndReadAll(
    "SELECT table_name, list(column_name ORDER BY column_index) FROM duckdb_columns() WHERE NOT internal GROUP BY ALL",
  );
  return result.getRowsJS() as [string, string[]][];
}

async function collect(
  connection: DuckDBConnection,
  sql: string,
  { query, convertsZones }: Statement,
): Promise<SqlResult> {
  // A streamed result that fails midway simply ends, without an error. So the rows are limited first and then fetched
  // whole.
  const result = await connection.run(`SELECT * FROM query(${literal(sql)}) LIMIT ${MAX_ROWS + 1}`);
  const columns = result.columnNames();
  const types = result.columnTypes();
  const isLocal = convertsZones ? findLocalColumns(query, await describeTables(connection), columns) : [];
  const rows: Json[][] = [];
  let bytes = Buffer.byteLength(JSON.stringify(columns));
  for (let index = 0; index < result.chunkCount; index++) {
    const chunk = result.getChunk(index);
    for (let at = 0; at < chunk.rowCount; at++) {
      const row = chunk.getRowValues(at).map((value, column) => {
        const [type, convert] = [types[column] as DuckDBType, isLocal[column] ? toLocalJson : toJson];
        const cell = convert(value, type, convert);
        return type.alias === "JSON" ? parseJsonCell(cell) : cell;
      });
      bytes += Buffer.byteLength(JSON.stringify(row)) + 1;
      if (rows.length === MAX_ROWS || bytes > MAX_ITEM_BYTES) return { columns, rows, truncated: true };
      rows.push(row);
    }
  }
  return { columns, rows, truncated: false };
}

function toErrorReply(error: unknown): SqlReply<never> {
  const message = messageOf(error);
  const apiError = /^Out of Memory/.test(message) ? queryTooLarge("needs too much memory") : error;
  if (apiError instanceof ApiError) return { code: apiError.code, detail: apiError.message };
  // The line that DuckDB quotes is from our wrapper query, and would confuse the user.
  return { code: "invalid_sql", detail: shorten(message.replace(/\s*LINE \d+:[\s\S]*/, ""), 2000) };
}

async function answer<T>(
  limits: EngineLimits,
  work: (connection: DuckDBConnection) => Promise<T>,
): Promise<SqlReply<T>> {
  // DuckDB's memory limit does not cover every function, such as one that builds a huge text or list.
  const watch = setInterval(() => {
    if (process.memoryUsage.rss() > 1.25 * limits.memoryBytes + 2 ** 28) killSelf();
  }, 5);
  const reply = await withDatabase(limits, work).then((result) => ({ result }), toErrorReply);
  clearInterval(watch);
  return reply;
}

endOnlyWithParent();
connectToParent({
  findTables: ({ sql, limits }) => answer(limits, async (connection) => (await parseStatement(connection, sql)).tables),
  run: (job) => answer(job.limits, (connection) => run(connection, job)),
} satisfies SqlFunctions);
