// A TIMESTAMP has no zone. Ours are in UTC, but one that AT TIME ZONE has made shows a local clock, and must not be
// printed with a Z. Both have the same type, so we tell them apart by following each column through the query.

/** The parts of DuckDB's syntax tree that this file reads. */
export interface SyntaxNode {
  readonly class?: string;
  readonly alias?: string;
  readonly function_name?: string;
  readonly column_names?: readonly string[];
  readonly value?: { readonly value?: unknown };
  readonly children?: readonly SyntaxNode[];
  readonly child?: SyntaxNode;
  readonly case_checks?: readonly { readonly then_expr: SyntaxNode }[];
  readonly else_expr?: SyntaxNode;
  readonly subquery?: { readonly node: SyntaxNode };
  readonly select_list?: readonly SyntaxNode[];
  /** The first query of a UNION. */
  readonly left?: SyntaxNode;
  /** A WITH's query, and the names that it gives to its columns. */
  readonly query?: { readonly node: SyntaxNode };
  readonly aliases?: readonly string[];
  /** The names that FROM gives to a subquery's columns. */
  readonly column_name_alias?: readonly string[];
  readonly replace_list?: readonly { readonly key: string; readonly value: SyntaxNode }[];
}

const selectListOf = (query: SyntaxNode): readonly SyntaxNode[] =>
  query.select_list ?? (query.left ? selectListOf(query.left) : []);

/** The expressions that get their name from a list, as in `WITH t(a, b)`, `FROM (…) t(a, b)` and `* REPLACE (… AS a)`. */
function namedByLists(node: SyntaxNode): SyntaxNode[] {
  const { query, subquery, aliases, column_name_alias: names = aliases ?? [], replace_list: replaced = [] } = node;
  const selected = selectListOf((query ?? subquery)?.node ?? {});
  const star = selected.findIndex((one) => one.class === "STAR");
  return [
    ...selected
      .slice(0, star < 0 ? undefined : star)
      .flatMap((one, at) => (names[at] ? { ...one, alias: names[at] } : [])),
    ...replaced.map(({ key, value }) => ({ ...value, alias: key })),
    ...Object.values(node).flatMap((part) => (part && typeof part === "object" ? namedByLists(part) : [])),
  ];
}

/** The expressions that a result is made of, without those that only choose among them, such as a CASE's conditions. */
function operandsOf(node: SyntaxNode): readonly SyntaxNode[] {
  const { children = [], child, case_checks: checks = [], else_expr: otherwise, subquery } = node;
  if (subquery) return selectListOf(subquery.node);
  if (/^arg_?m(?:in|ax)|^m(?:in|ax)_by$/.test(node.function_name ?? "")) return children.slice(0, 1);
  return [...children, child ?? [], checks.map((check) => check.then_expr), otherwise ?? []].flat();
}

function isLocal(node: SyntaxNode, localNames: ReadonlySet<string>): boolean {
  if (node.function_name === "timezone") return !/^(?:etc\/)?utc$/i.test(String(node.children?.[0]?.value?.value));
  if (node.column_names) return localNames.has(node.column_names.at(-1)?.toLowerCase() ?? "");
  return operandsOf(node).some((operand) => isLocal(operand, localNames));
}

/**
 * Says for each column of a query's result whether its timestamps are local times. `aliased` has all expressions of the
 * query that are given a name.
 *
 * @example In `SELECT min(time), min(time AT TIME ZONE 'UTC' AT TIME ZONE 'Asia/Tokyo') FROM readings`, the second is.
 */
export function findLocalColumns(
  query: SyntaxNode,
  aliased: readonly SyntaxNode[],
  columns: readonly string[],
): boolean[] {
  const localNames = new Set<string>();
  const named = [...aliased, ...namedByLists(query)];
  // A name may be used before the place at which it is given.
  for (let known = -1; known < localNames.size; ) {
    known = localNames.size;
    for (const node of named) if (isLocal(node, localNames)) localNames.add(String(node.alias).toLowerCase());
  }
  const selected = selectListOf(query);
  // A star stands for any number of columns, so only the expressions before the first and after the last have a known place.
  const stars = selected.flatMap((node, at) => (node.class === "STAR" ? at : []));
  const fromEnd = selected.length - columns.length;
  return columns.map((name, at) => {
    const isBefore = at < (stars[0] ?? Infinity);
    const isAfter = at + fromEnd > (stars.at(-1) ?? Infinity);
    const node = isBefore ? selected[at] : isAfter ? selected[at + fromEnd] : undefined;
    return node ? isLocal(node, localNames) : localNames.has(name.toLowerCase());
  });
}
