// Turns what stands after SELECT into columns: it expands wildcards, gives names, and checks what may go together.
import { compareText } from "../text/strings.ts";
import { isField } from "./conditions.ts";
import { evaluate, isMath } from "./evaluate.ts";
import type { FieldType, Input } from "./frames.ts";
import { type CallPlan, isSelector, isTop, planCall, takes } from "./functions/calls.ts";
import { testFor } from "./regex.ts";
import {
  type Call,
  type Column,
  type Expression,
  isTime,
  notSupported,
  partsOf,
  QueryError,
  type Reference,
  type Regex,
  type Wildcard,
} from "./syntax/ast.ts";
import type { TimeGrouping } from "./windows.ts";

type Names = Pick<Input, "fieldTypes" | "tagKeys">;

export interface Projection {
  readonly timeName: string;
  readonly columns: readonly {
    readonly name: string;
    readonly expression: Expression;
    readonly type: FieldType | undefined;
  }[];
  /** The calls that are not mathematics, without those inside them. Equal calls have the same plan. */
  readonly calls: ReadonlyMap<Call, CallPlan>;
  /** The fields and tags outside such calls. */
  readonly references: readonly Reference[];
}

const MAX_COLUMNS = 2000;

export const isPattern = (expression: Expression | undefined): expression is Wildcard | Regex =>
  expression?.kind === "wildcard" || expression?.kind === "regex";

export const namesFitting = (pattern: Wildcard | Regex, names: Iterable<string>): string[] =>
  [...names].filter(pattern.kind === "regex" ? testFor(pattern) : () => true).sort(compareText);

const innermostOf = (call: Call): Call => (call.args[0]?.kind === "call" ? innermostOf(call.args[0]) : call);

const withField = ({ args: [first, ...rest], ...call }: Call, name: string): Call => ({
  ...call,
  args: [first?.kind === "call" ? withField(first, name) : { kind: "reference", name }, ...rest],
});

function expand(column: Column, { fieldTypes, tagKeys }: Names, groupTags: readonly string[]): Column[] {
  const { expression, alias } = column;
  if (isPattern(expression)) {
    const cast = expression.kind === "wildcard" ? expression.cast : undefined;
    const of = (kind: string, names: Iterable<string>): Reference[] =>
      (cast ?? kind) === kind
        ? namesFitting(expression, names).map((name) => ({ kind: "reference", name, cast: kind }))
        : [];
    return [
      ...of("field", fieldTypes.keys()),
      ...of(
        "tag",
        [...tagKeys].filter((key) => !groupTags.includes(key)),
      ),
    ]
      .sort((a, b) => compareText(a.name, b.name))
      .map((reference) => ({ expression: reference }));
  }
  const inner = expression.kind === "call" ? innermostOf(expression) : undefined;
  const pattern = inner?.args[0];
  if (expression.kind !== "call" || !inner || !isPattern(pattern)) return [column];
  return namesFitting(pattern, fieldTypes.keys())
    .filter((field) => takes(inner.name, fieldTypes.get(field)))
    .map((field) => ({ expression: withField(expression, field), alias: `${alias ?? expression.name}_${field}` }));
}

function defaultName(expression: Expression): string {
  if (expression.kind === "binary")
    return [expression.left, expression.right].map(defaultName).filter(Boolean).join("_");
  return expression.kind === "call" || expression.kind === "reference" ? expression.name : "";
}

/** A name that is taken gets a number: `mean`, `mean_1`. Aliases come first. */
function nameColumns(columns: readonly Column[]): string[] {
  const taken = new Set(columns.map(({ alias }) => alias));
  return columns.map(({ expression, alias }) => {
    if (alias !== undefined) return alias;
    let name = defaultName(expression);
    for (let number = 1; taken.has(name); number++) name = `${defaultName(expression)}_${number}`;
    taken.add(name);
    return name;
  });
}

function leavesOf(expression: Expression): (Reference | Call)[] {
  const leaves: (Reference | Call)[] = [];
  evaluate(expression, (leaf) => leaves.push(leaf));
  if (leaves.length === 0) throw new QueryError("field must contain at least one variable");
  return leaves;
}

function checkTogether(
  calls: readonly CallPlan[],
  references: readonly Reference[],
  grouping: TimeGrouping | undefined,
): void {
  const alone = calls.find(({ name }) => isTop(name) || name === "distinct");
  if (alone && calls.length > 1) throw new QueryError(`${alone.name}() cannot be combined with other functions`);
  if (grouping && calls.length === 0) throw new QueryError("GROUP BY requires at least one aggregate function");
  if (references.length > 0 && calls.length > 0 && !(calls.length === 1 && isSelector(calls[0]?.name ?? "")))
    throw new QueryError("mixing aggregate and non-aggregate queries is not supported");
}

export function planProjection(
  given: readonly Column[],
  names: Names,
  groupTags: readonly string[],
  grouping: TimeGrouping | undefined,
): Projection {
  const time = given.find(({ expression }) => isTime(expression));
  if (time && given.every(({ expression }) => isTime(expression)))
    throw new QueryError("at least 1 non-time field must be queried");
  const columns = given
    .flatMap((column) => (isTime(column.expression) ? [] : expand(column, names, groupTags)))
    .flatMap((column): Column[] => {
      const { expression } = column;
      const tags = expression.kind === "call" && isTop(expression.name) ? expression.args.slice(1, -1) : [];
      return [column, ...tags.map((tag) => ({ expression: tag }))];
    });
  if (columns.length > MAX_COLUMNS) throw notSupported(`more than ${MAX_COLUMNS} columns`);
  for (const part of columns.flatMap(({ expression }) => partsOf(expression))) {
    if (part.kind === "binary" && /[=<>~]|AND|OR/.test(part.operator))
      throw new QueryError(`invalid operator ${part.operator} in SELECT clause; it is intended for WHERE`);
    if (
      part.kind === "reference" &&
      !/^(?:field|tag|float)$/.test(part.cast ?? "tag") &&
      part.cast !== names.fieldTypes.get(part.name)
    )
      throw notSupported(`the cast ::${part.cast}`);
  }
  const leaves = columns.flatMap(({ expression }) => leavesOf(expression));
  const references = leaves.filter((leaf) => leaf.kind === "reference");
  if (references.some(isTime)) throw notSupported("arithmetic with time");
  const plans = new Map<string, CallPlan>();
  const calls = new Map<Call, CallPlan>();
  for (const call of leaves.filter((leaf) => leaf.kind === "call")) {
    const plan = planCall(call, names, grouping);
    const key = JSON.stringify(plan);
    calls.set(call, plans.get(key) ?? plan);
    if (!plans.has(key)) plans.set(key, plan);
  }
  checkTogether([...plans.values()], references, grouping);

  const typeOf = (expression: Expression): FieldType | undefined => {
    if (expression.kind === "reference")
      return isField(expression, names) ? names.fieldTypes.get(expression.name) : "string";
    return expression.kind === "call" && !isMath(expression) ? calls.get(expression)?.type : "float";
  };
  const columnNames = nameColumns(columns);
  return {
    timeName: time?.alias ?? "time",
    columns: columns.map(({ expression }, at) => ({
      name: columnNames[at] as string,
      expression,
      type: typeOf(expression),
    })),
    calls,
    references,
  };
}
