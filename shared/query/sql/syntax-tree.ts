// The parts of DuckDB's syntax tree that we read, as `json_serialize_sql` gives them.

export interface Expression {
  readonly class: string;
  readonly alias?: string;
  readonly function_name?: string;
  /** A column's name, after that of its table if it is qualified. The fields of a struct may follow. */
  readonly column_names?: readonly string[];
  readonly value?: { readonly value?: unknown };
  readonly children?: readonly Expression[];
  readonly child?: Expression;
  readonly case_checks?: readonly { readonly then_expr: Expression }[];
  readonly else_expr?: Expression;
  readonly subquery?: { readonly node: Query };
  /** The rest is for `t.* EXCLUDE (…) REPLACE (…) RENAME (…)`. */
  readonly relation_name?: string;
  readonly exclude_list?: readonly string[];
  readonly replace_list?: readonly { readonly key: string; readonly value: Expression }[];
  readonly rename_list?: readonly { readonly key: { readonly column: string }; readonly value: string }[];
}

/** What stands after FROM. */
export interface TableReference {
  readonly alias?: string;
  /** The names in `t(a, b)`. */
  readonly column_name_alias?: readonly string[];
  readonly table_name?: string;
  readonly subquery?: { readonly node: Query };
  /** The rows of VALUES. */
  readonly values?: readonly (readonly Expression[])[];
  /** The call of a table function. */
  readonly function?: Expression;
  /** What a PIVOT reads. */
  readonly source?: TableReference;
  /** The sides of a JOIN. */
  readonly left?: TableReference;
  readonly right?: TableReference;
  readonly using_columns?: readonly string[];
}

/** A query in a WITH clause. */
interface CommonTable {
  readonly query: { readonly node: Query };
  readonly aliases?: readonly string[];
}

export interface Query {
  readonly cte_map?: { readonly map: readonly { readonly key: string; readonly value: CommonTable }[] };
  readonly select_list?: readonly Expression[];
  readonly from_table?: TableReference;
  /** The first query of a UNION. */
  readonly left?: Query;
}
