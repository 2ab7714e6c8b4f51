// Works out arithmetic and conditions for many rows at once.
import type { Cell } from "./frames.ts";
import { testFor } from "./regex.ts";
import {
  type Binary,
  type Call,
  type Expression,
  notSupported,
  type Operator,
  QueryError,
  type Reference,
} from "./syntax/ast.ts";

/** A value for each row, or one for all. */
export type Vector = ArrayLike<Cell> | Cell;

export const isList = (vector: Vector): vector is ArrayLike<Cell> => typeof vector === "object" && vector !== null;

const MATH = new Map<string, (...numbers: number[]) => number>([
  ...(
    [
      "abs",
      "acos",
      "asin",
      "atan",
      "atan2",
      "ceil",
      "cos",
      "exp",
      "floor",
      "log10",
      "log2",
      "pow",
      "sin",
      "sqrt",
      "tan",
    ] as const
  ).map((name) => [name, Math[name]] as const),
  ["ln", Math.log],
  ["log", (number, base) => Math.log(number) / Math.log(base)],
  ["round", (number) => Math.sign(number) * Math.round(Math.abs(number))],
]);

export const isMath = ({ name }: Call): boolean => MATH.has(name);

type Operation = (a: Cell, b: Cell) => Cell;

const arithmetic =
  (operation: (a: number, b: number) => number): Operation =>
  (a, b) =>
    typeof a === "number" && typeof b === "number" ? operation(a, b) : null;

const ordering =
  (test: (a: number, b: number) => boolean): Operation =>
  (a, b) =>
    typeof a === "number" && typeof b === "number" && test(a, b);

const bitwise =
  (operation: (a: bigint, b: bigint) => bigint): Operation =>
  (a, b) => {
    if (typeof a === "boolean" && typeof b === "boolean") return operation(BigInt(a), BigInt(b)) === 1n;
    return Number.isInteger(a) && Number.isInteger(b)
      ? Number(operation(BigInt(a as number), BigInt(b as number)))
      : null;
  };

/** As in InfluxDB, a missing value is neither equal nor unequal to anything, and dividing by zero gives zero. */
const OPERATIONS: Readonly<Record<Exclude<Operator, "=~" | "!~">, Operation>> = {
  OR: (a, b) => a === true || b === true,
  AND: (a, b) => a === true && b === true,
  "=": (a, b) => a !== null && a === b,
  "!=": (a, b) => a !== null && b !== null && typeof a === typeof b && a !== b,
  "<": ordering((a, b) => a < b),
  "<=": ordering((a, b) => a <= b),
  ">": ordering((a, b) => a > b),
  ">=": ordering((a, b) => a >= b),
  "+": arithmetic((a, b) => a + b),
  "-": arithmetic((a, b) => a - b),
  "*": arithmetic((a, b) => a * b),
  "/": arithmetic((a, b) => (b === 0 ? 0 : a / b)),
  "%": arithmetic((a, b) => a % b),
  "&": bitwise((a, b) => a & b),
  "|": bitwise((a, b) => a | b),
  "^": bitwise((a, b) => a ^ b),
};

function apply(operation: Operation, a: Vector, b: Vector = null): Vector {
  const rows = isList(a) ? a : b;
  if (!isList(rows)) return operation(a as Cell, b as Cell);
  const cells = new Array<Cell>(rows.length);
  for (let row = 0; row < cells.length; row++)
    cells[row] = operation(isList(a) ? (a[row] as Cell) : a, isList(b) ? (b[row] as Cell) : b);
  return cells;
}

/** Gives the values of fields, tags, and calls that are not mathematics. */
export type Resolve = (leaf: Reference | Call) => Vector;

function evaluateBinary({ operator, left, right }: Binary, resolve: Resolve): Vector {
  if (operator === "=~" || operator === "!~") {
    if (right.kind !== "regex")
      throw new QueryError(`${operator} must be followed by a regular expression, such as /^a/`);
    const test = testFor(right);
    return apply((text) => typeof text === "string" && test(text) === (operator === "=~"), evaluate(left, resolve));
  }
  const hasText = [left, right].some((side) => side.kind === "literal" && typeof side.value === "string");
  if (hasText && !/^!?=$/.test(operator))
    throw notSupported(`${operator} with a string. Write a number without quotes`);
  return apply(OPERATIONS[operator], evaluate(left, resolve), evaluate(right, resolve));
}

export function evaluate(expression: Expression, resolve: Resolve): Vector {
  switch (expression.kind) {
    case "literal":
      return expression.value;
    case "reference":
      return resolve(expression);
    case "binary":
      return evaluateBinary(expression, resolve);
    case "call": {
      const { name, args } = expression;
      const math = MATH.get(name);
      if (!math) return resolve(expression);
      if (args.length !== math.length)
        throw new QueryError(`invalid number of arguments for ${name}, expected ${math.length}, got ${args.length}`);
      const [a = null, b = 0] = args.map((argument) => evaluate(argument, resolve));
      return apply(arithmetic(math), a, b);
    }
    default:
      throw notSupported(`a ${expression.kind} inside arithmetic or a condition`);
  }
}
