import type { DuckDBConnection } from "@duckdb/node-api";
import { ApiError } from "../../model/api-error.ts";
import { quote } from "../../text/strings.ts";
import type { Query } from "./syntax-tree.ts";

/**
 * The table functions that are allowed. Others can read files, run SQL from a string, or write logs to a path that is
 * open for reading.
 */
const TABLE_FUNCTIONS = new Set(["range", "generate_series", "unnest", "json_each", "json_tree", "pg_timezone_names"]);

interface Parsed {
  readonly error: boolean;
  readonly error_type?: string;
  readonly error_message?: string;
  readonly statements?: readonly { readonly node: Query }[];
}

export interface Statement {
  readonly query: Query;
  /** The names of the tables in it, in lower case. */
  readonly tables: readonly string[];
  /** Whether it has AT TIME ZONE, or the function that does the same. */
  readonly convertsZones: boolean;
}

/** Throws unless the text is exactly one read-only query. This uses DuckDB's own parser, not a pattern. */
export async function parseStatement(connection: DuckDBConnection, sql: string): Promise<Statement> {
  const tables = new Set<string>();
  let convertsZones = false;
  const refuse = (detail: string): ApiError => new ApiError("invalid_sql", detail);
  if (sql.includes("\0")) throw refuse("The SQL holds a NUL character. Write chr(0) instead.");
  const [[tree] = []] = (await connection.runAndReadAll("SELECT json_serialize_sql($1::VARCHAR)", [sql])).getRows();

  const parsed: Parsed = JSON.parse(String(tree).replace(/"value":-?(?:Infinity|NaN)/g, '"value":null'), (_, node) => {
    if (node?.class === "PARAMETER")
      throw refuse("Parameters such as $1 have no value here. Write the value into the query.");
    if (typeof node?.table_name === "string") tables.add(node.table_name.toLowerCase());
    if (node?.function_name === "timezone") convertsZones = true;
    const name = node?.type === "TABLE_FUNCTION" ? String(node.function?.function_name).toLowerCase() : undefined;
    if (name === undefined || TABLE_FUNCTIONS.has(name)) return node;
    throw refuse(`The table function ${quote(name)} is not available. Select from readings, payloads or devices.`);
  });
  if (parsed.error_type === "parser") throw refuse(`Parser Error: ${parsed.error_message}`);
  if (parsed.error)
    throw refuse("Only a SELECT can be run, since the data is read-only. A PIVOT must list its values with IN.");
  const [first, second] = parsed.statements ?? [];
  if (!first || second) throw refuse(`Send exactly one statement, not ${parsed.statements?.length ?? 0}.`);
  return { query: first.node, tables: [...tables], convertsZones };
}
