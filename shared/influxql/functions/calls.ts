// Checks a call, and says what it is made of. The messages follow InfluxDB's, which its users know.
import { type Micros, SECOND } from "../../text/time.ts";
import { isField } from "../conditions.ts";
import type { FieldType, Input } from "../frames.ts";
import { type Call, type Expression, notSupported, QueryError } from "../syntax/ast.ts";
import type { TimeGrouping } from "../windows.ts";
import { AGGREGATES } from "./aggregates.ts";
import { TRANSFORMATIONS } from "./transformations.ts";

export interface CallPlan {
  /** `count_distinct` stands for count(distinct()). */
  readonly name: string;
  /** A field's name, or for a transformation the call inside it. */
  readonly input: string | CallPlan;
  /** A percentile, a count, or a unit in microseconds. */
  readonly argument: number;
  /** For top() and bottom(), the tags of whose values each gives at most one point. */
  readonly tags: readonly string[];
  /** Undefined if there is no such field. */
  readonly type: FieldType | undefined;
  /** The call around it calculates, so it must choose among numbers: `last` in `difference(last(temp))` passes over "error". */
  readonly mustGiveNumbers?: boolean;
}

type Names = Pick<Input, "fieldTypes">;

export const isTop = (name: string): boolean => name === "top" || name === "bottom";
export const isSelector = (name: string): boolean => isTop(name) || "select" in (AGGREGATES.get(name) ?? {});
export const fieldOf = ({ input }: CallPlan): string => (typeof input === "string" ? input : fieldOf(input));

/** Whether a function can take the values of a field of this type. */
export function takes(name: string, type: FieldType | undefined): boolean {
  const taken = ["distinct", "count_distinct", "elapsed"].includes(name) ? "anything" : AGGREGATES.get(name)?.takes;
  return taken === "anything" || (type === "boolean" ? taken === "numbers and booleans" : type !== "string");
}

/** No field has this name, since a metric's is shorter. */
const NO_FIELD = " ".repeat(300);

function checkCount({ name, args }: Call, least: number, most = least): void {
  if (args.length < least || args.length > most)
    throw new QueryError(
      `invalid number of arguments for ${name}, expected ${least === most ? least : `at least ${least}`}, got ${args.length}`,
    );
}

function unitIn({ name, args: [, unit] }: Call, otherwise: Micros): Micros {
  if (unit && (unit.kind !== "duration" || unit.nanos <= 0n))
    throw new QueryError(`second argument to ${name} must be a positive duration`);
  return unit ? Number(unit.nanos) / 1000 : otherwise;
}

function numberIn(name: string, argument: Expression | undefined, leastWhole?: number): number {
  const value = argument?.kind === "literal" ? argument.value : undefined;
  if (typeof value === "number" && (leastWhole === undefined || (Number.isInteger(value) && value >= leastWhole)))
    return value;
  throw new QueryError(
    `the last argument to ${name} must be a ${leastWhole === undefined ? "number" : `whole number of at least ${leastWhole}`}`,
  );
}

function onField(name: string, argument: Expression | undefined, names: Names): CallPlan {
  if (argument?.kind !== "reference")
    throw new QueryError(`expected field argument in ${name}(). Put arithmetic outside it, or in a subquery`);
  const input = isField(argument, names) ? argument.name : NO_FIELD;
  return { name, input, argument: 0, tags: [], type: names.fieldTypes.get(input) };
}

function planTransformation(call: Call, names: Names, grouping: TimeGrouping | undefined): CallPlan {
  const { name, args } = call;
  const kind = TRANSFORMATIONS.get(name)?.argument;
  checkCount(call, kind === "count" ? 2 : 1, kind ? 2 : 1);
  const argument =
    kind === "count"
      ? numberIn(name, args[1], 2)
      : unitIn(call, name === "elapsed" ? 0.001 : (grouping?.length ?? SECOND));
  const [inner] = args;
  if (inner?.kind !== "call") {
    if (grouping && !grouping.isInherited)
      throw new QueryError(`aggregate function required inside the call to ${name}`);
    return { ...onField(name, inner, names), argument };
  }
  if (!grouping) throw new QueryError(`${name} aggregate requires a GROUP BY interval`);
  if (isTop(inner.name) || inner.name === "distinct") throw notSupported(`${inner.name}() inside ${name}()`);
  const mustGiveNumbers = !takes(name, "string") && inner.name !== "count";
  const input = { ...planCall(inner, names, grouping), mustGiveNumbers };
  return { name, input, argument, tags: [], type: input.type };
}

function planUntyped(call: Call, names: Names, grouping: TimeGrouping | undefined): CallPlan {
  const { name, args } = call;
  const [first] = args;
  if (TRANSFORMATIONS.has(name)) return planTransformation(call, names, grouping);
  if (isTop(name)) {
    checkCount(call, 2, Infinity);
    const tags = args.slice(1, -1).map((tag) => {
      if (tag.kind !== "reference" || isField(tag, names)) throw notSupported(`${name}() by anything but tags`);
      return tag.name;
    });
    return { ...onField(name, first, names), argument: numberIn(name, args.at(-1), 1), tags };
  }
  if (name === "integral") {
    checkCount(call, 1, 2);
    return { ...onField(name, first, names), argument: unitIn(call, SECOND) };
  }
  if (!AGGREGATES.has(name) && name !== "distinct") throw notSupported(`the function ${name}()`);
  checkCount(call, name === "percentile" ? 2 : 1);
  if (name === "count" && first?.kind === "call" && first.name === "distinct")
    return onField("count_distinct", first.args[0], names);
  return { ...onField(name, first, names), argument: name === "percentile" ? numberIn(name, args[1]) : 0 };
}

const OTHER_TYPES = new Map<string, FieldType>([
  ["integral", "float"],
  ["count_distinct", "integer"],
]);

export function planCall(call: Call, names: Names, grouping: TimeGrouping | undefined): CallPlan {
  const plan = planUntyped(call, names, grouping);
  const { name, type } = plan;
  if (!takes(name, type))
    throw new QueryError(
      `${name}() takes numbers, and the field ${JSON.stringify(fieldOf(plan))} has the type ${type}`,
    );
  return {
    ...plan,
    type: type && ((AGGREGATES.get(name) ?? TRANSFORMATIONS.get(name))?.type ?? OTHER_TYPES.get(name) ?? type),
  };
}
