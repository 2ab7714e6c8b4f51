import { quote } from "../../text/strings.ts";
import { type Expression, type Literal, QueryError } from "./ast.ts";

const SECOND = 1_000_000_000n;
const NANOS: Readonly<Record<string, bigint>> = {
  ns: 1n,
  u: 1000n,
  µ: 1000n,
  ms: 1_000_000n,
  s: SECOND,
  m: 60n * SECOND,
  h: 3600n * SECOND,
  d: 86_400n * SECOND,
  w: 604_800n * SECOND,
};

export const nanosOfUnit = (unit: string): bigint | undefined => (Object.hasOwn(NANOS, unit) ? NANOS[unit] : undefined);

/** A duration may have several parts, as in `1h30m`. */
export const nanosOf = (text: string): bigint =>
  [...text.matchAll(/(\d+)(\D+)/g)].reduce(
    (sum, [, amount = "", unit = ""]) => sum + BigInt(amount) * (nanosOfUnit(unit) ?? 0n),
    0n,
  );

export const numberLiteral = (text: string): Literal => ({
  kind: "literal",
  value: Number(text),
  integer: /^-?\d+$/.test(text) ? BigInt(text) : undefined,
});

export const unquote = (text: string): string =>
  text.slice(1, -1).replace(/\\(.)/g, (sequence, letter: string) => {
    if (!/[n\\"']/.test(letter)) throw new QueryError(`bad escape ${sequence} in ${quote(text)}`);
    return letter === "n" ? "\n" : letter;
  });

export function negated(expression: Expression): Expression {
  if (expression.kind === "duration") return { kind: "duration", nanos: -expression.nanos };
  if (expression.kind === "literal" && typeof expression.value === "number")
    return { kind: "literal", value: -expression.value, integer: expression.integer && -expression.integer };
  return { kind: "binary", operator: "*", left: numberLiteral("-1"), right: expression };
}

/** A client may send values apart from the query, which names them like `$shop`. */
export function boundLiteral(parameters: Readonly<Record<string, unknown>>, name: string): Literal {
  const value = Object.hasOwn(parameters, name) ? parameters[name] : undefined;
  if (typeof value === "number") return numberLiteral(String(value));
  if (typeof value === "string" || typeof value === "boolean") return { kind: "literal", value };
  throw new QueryError(`missing parameter: ${name}`);
}
