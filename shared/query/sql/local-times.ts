// A TIMESTAMP has no zone. Ours are in UTC, but one that AT TIME ZONE has made shows a local clock, and must not be
// printed with a Z. Both have the same type, so we tell them apart by following each column through the query.
import type { Expression, Query, TableReference } from "./syntax-tree.ts";

interface Column {
  /** An expression without AS has no name. */
  readonly name?: string | undefined;
  readonly table?: string | undefined;
  readonly isLocal: boolean;
}

/** What names mean at one place in a query. If several columns have a name, the first counts. */
interface Scope {
  readonly tables: ReadonlyMap<string, readonly Column[]>;
  readonly columns: readonly Column[];
}

const isSame = (a: string | undefined, b: string | undefined): boolean =>
  a !== undefined && a.toLowerCase() === b?.toLowerCase();

const withColumns = (scope: Scope, columns: readonly Column[]): Scope => ({
  ...scope,
  columns: [...columns, ...scope.columns],
});

const renamed = (columns: readonly Column[], names: readonly string[] = []): Column[] =>
  columns.map((column, at) => ({ ...column, name: names[at] ?? column.name }));

/** The expressions that a result is made of, without those that only choose among them, such as a CASE's conditions. */
function operandsOf(expression: Expression): readonly Expression[] {
  const { children = [], child, case_checks: checks = [], else_expr: otherwise } = expression;
  if (/^arg_?m(?:in|ax)|^m(?:in|ax)_by$/.test(expression.function_name ?? "")) return children.slice(0, 1);
  return [...children, child ?? [], checks.map((check) => check.then_expr), otherwise ?? []].flat();
}

function isLocal(expression: Expression, scope: Scope): boolean {
  const { function_name: functionName, children, column_names: [first, second] = [], subquery } = expression;
  if (functionName === "timezone") return !/^(?:etc\/)?utc$/i.test(String(children?.[0]?.value?.value));
  if (subquery) return columnsOfQuery(subquery.node, scope).some((column) => column.isLocal);
  if (first === undefined) return operandsOf(expression).some((operand) => isLocal(operand, scope));
  const qualified = scope.columns.find(({ table, name }) => isSame(table, first) && isSame(name, second));
  return (qualified ?? scope.columns.find(({ name }) => isSame(name, first)))?.isLocal ?? false;
}

function columnsOfTable(reference: TableReference, scope: Scope): readonly Column[] {
  const { table_name: tableName, alias, subquery, values, source, left, right, using_columns: shared = [] } = reference;
  if (left && right) {
    const before = columnsOfTable(left, scope);
    const after = columnsOfTable(right, withColumns(scope, before));
    return [...before, ...after.filter(({ name }) => !shared.some((one) => isSame(one, name)))];
  }
  let columns = scope.tables.get(tableName?.toLowerCase() ?? "") ?? [];
  if (subquery) columns = columnsOfQuery(subquery.node, scope);
  else if (source) columns = columnsOfTable(source, scope);
  else if (values?.[0]) columns = values[0].map((value, at) => ({ name: `col${at}`, isLocal: isLocal(value, scope) }));
  else if (reference.function)
    columns = [{ name: reference.function.function_name, isLocal: isLocal(reference.function, scope) }];
  return renamed(columns, reference.column_name_alias).map((column) => ({ ...column, table: alias || tableName }));
}

function expandStar(star: Expression, inputs: readonly Column[], scope: Scope): Column[] {
  const { relation_name: table, exclude_list: excluded = [], replace_list = [], rename_list = [] } = star;
  return inputs
    .filter((column) => (!table || isSame(table, column.table)) && !excluded.some((one) => isSame(one, column.name)))
    .map((column) => {
      const replacement = replace_list.find(({ key }) => isSame(key, column.name))?.value;
      return {
        name: rename_list.find(({ key }) => isSame(key.column, column.name))?.value ?? column.name,
        isLocal: replacement ? isLocal(replacement, scope) : column.isLocal,
      };
    });
}

function columnsOfQuery(query: Query, outer: Scope): Column[] {
  const tables = new Map(outer.tables);
  const scope = { ...outer, tables };
  for (const { key, value } of query.cte_map?.map ?? [])
    tables.set(key.toLowerCase(), renamed(columnsOfQuery(value.query.node, scope), value.aliases));
  if (query.left) return columnsOfQuery(query.left, scope);

  const inputs = columnsOfTable(query.from_table ?? {}, scope);
  const columns: Column[] = [];
  for (const expression of query.select_list ?? []) {
    // An expression may use an earlier one by its name, unless a table has a column of that name.
    const visible = withColumns(scope, [...inputs, ...columns]);
    const name = expression.alias || expression.column_names?.at(-1);
    if (expression.class === "STAR") columns.push(...expandStar(expression, inputs, visible));
    else columns.push({ name, isLocal: isLocal(expression, visible) });
  }
  return columns;
}

/**
 * Says for each column of a query's result whether its timestamps are local times. `tables` has the names of each
 * table's columns, and `names` those of the result.
 *
 * @example In `SELECT min(time), min(time AT TIME ZONE 'UTC' AT TIME ZONE 'Asia/Tokyo') FROM readings`, the second is.
 */
export function findLocalColumns(
  query: Query,
  tables: readonly (readonly [table: string, columns: readonly string[]])[],
  names: readonly string[],
): boolean[] {
  const stored = tables.map(([table, columns]) => [table, columns.map((name) => ({ name, isLocal: false }))] as const);
  const columns = columnsOfQuery(query, { tables: new Map(stored), columns: [] });
  // DuckDB adds a number to a name that is repeated.
  const hasName = ({ name }: Column, at: number): boolean => !name || isSame(name, names[at]?.slice(0, name.length));
  if (columns.length === names.length && columns.every(hasName)) return columns.map((column) => column.isLocal);

  // We do not work out which columns a PIVOT or COLUMNS(…) gives. Then a column is found by its name, or else by its
  // distance from either end.
  return names.map((name, at) => {
    const unnamed = [columns[at], columns.at(at - names.length)].find((column) => column && !column.name);
    return (columns.find((column) => isSame(column.name, name)) ?? unnamed)?.isLocal ?? false;
  });
}
