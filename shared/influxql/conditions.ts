// A WHERE clause gives a period, and a condition on tags and fields.
import { Zone } from "../codec/time/zone.ts";
import { pick } from "../query/arrays/samples.ts";
import type { Period } from "../query/filter.ts";
import { quote } from "../text/strings.ts";
import { MILLISECOND, type Micros } from "../text/time.ts";
import { evaluate, isList, isMath, type Resolve } from "./evaluate.ts";
import { type Frame, type Input, type TagSet, valuesAt } from "./frames.ts";
import {
  type Expression,
  isTime,
  notSupported,
  partsOf,
  QueryError,
  type Reference,
  referencesIn,
} from "./syntax/ast.ts";

/** In nanoseconds. `to` is exclusive. */
export interface TimeRange {
  readonly from?: bigint | undefined;
  readonly to?: bigint | undefined;
}

export interface Clock {
  readonly now: Micros;
  /** The zone of times that are written without one. */
  readonly timezone: string | undefined;
}

export const toNanos = (time: Micros): bigint => BigInt(time) * 1000n;

/** The first microsecond that is not before a time. */
export const toMicros = (nanos: bigint): Micros => Number(nanos / 1000n + (nanos % 1000n > 0n ? 1n : 0n));

export const toPeriod = ({ from, to }: TimeRange): Period => ({
  from: from === undefined ? undefined : toMicros(from),
  to: to === undefined ? undefined : toMicros(to),
});

const DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?(Z|[+-]\d\d:\d\d)?)?$/;

function parseDate(text: string, timezone: string | undefined): bigint {
  const [, day = "", clock = "00:00:00", fraction = "", offset] = DATE.exec(text) ?? [];
  const asWritten = Date.parse(`${day}T${clock}${offset ?? "Z"}`) * MILLISECOND;
  if (Number.isNaN(asWritten) || !new Date(day).toISOString().startsWith(day))
    throw new QueryError(`${quote(text)} is no time. Write it like '2026-03-14T09:30:00Z'`);
  const zone = offset === undefined && timezone !== undefined ? Zone.named(timezone) : undefined;
  const time = zone ? (zone.instantsOf(asWritten).at(-1) ?? asWritten - zone.offsetOn(asWritten)) : asWritten;
  return toNanos(time) + BigInt(fraction.padEnd(9, "0"));
}

/** A time or a duration, such as `now() - 1h`. */
export function nanosIn(expression: Expression, clock: Clock): bigint {
  if (expression.kind === "duration") return expression.nanos;
  if (expression.kind === "call" && expression.name === "now" && expression.args.length === 0)
    return toNanos(clock.now);
  if (expression.kind === "literal" && typeof expression.value === "string")
    return parseDate(expression.value, clock.timezone);
  if (expression.kind === "literal" && Number.isFinite(expression.value))
    return expression.integer ?? BigInt(Math.trunc(Number(expression.value)));
  if (expression.kind === "binary") {
    const [a, b] = [nanosIn(expression.left, clock), nanosIn(expression.right, clock)];
    const { operator, left, right } = expression;
    const hasFraction = [left, right].some(
      (side) => side.kind === "literal" && !Number.isInteger(side.value) && typeof side.value === "number",
    );
    if (operator === "+" || operator === "-") return operator === "+" ? a + b : a - b;
    if (operator === "*" && !hasFraction) return a * b;
    if (operator === "/" && !hasFraction && b !== 0n) return a / b;
  }
  throw new QueryError(
    "time can only be compared with a time such as '2026-03-14T09:30:00Z', 1741944600000ms or now() - 1h",
  );
}

export function intersect(a: TimeRange, b: TimeRange): TimeRange {
  const from = a.from !== undefined && a.from > (b.from ?? a.from - 1n) ? a.from : b.from;
  return { from, to: a.to !== undefined && a.to < (b.to ?? a.to + 1n) ? a.to : b.to };
}

const mentionsTime = (expression: Expression): boolean => referencesIn(expression).some(isTime);

/** The parts of a condition that are joined with AND. */
export const termsOf = (condition: Expression | undefined): Expression[] =>
  condition?.kind === "binary" && condition.operator === "AND"
    ? [condition.left, condition.right].flatMap(termsOf)
    : condition
      ? [condition]
      : [];

const LATEST = 2n ** 63n;

function rangeOf(term: Expression, clock: Clock): TimeRange {
  if (term.kind !== "binary" || !/^[<>]=?$|^=$/.test(term.operator) || !(isTime(term.left) || isTime(term.right)))
    throw notSupported("this condition on time. Use =, <, <=, > or >=, and join it to the others with AND, not OR");
  const isFlipped = !isTime(term.left);
  const time = nanosIn(isFlipped ? term.left : term.right, clock);
  if (time >= LATEST || time <= -LATEST) throw new QueryError("a time must be between the years 1678 and 2262");
  const isInclusive = term.operator.endsWith("=");
  if (term.operator === "=") return { from: time, to: time + 1n };
  return term.operator.startsWith(">") !== isFlipped
    ? { from: isInclusive ? time : time + 1n }
    : { to: isInclusive ? time + 1n : time };
}

/** Takes the conditions on time out of a WHERE clause. */
export function splitWhere(where: Expression | undefined, clock: Clock): { range: TimeRange; terms: Expression[] } {
  const terms = termsOf(where);
  const range = terms.filter(mentionsTime).reduce((all: TimeRange, term) => intersect(all, rangeOf(term, clock)), {});
  return { range, terms: terms.filter((term) => !mentionsTime(term)) };
}

type Names = Pick<Input, "fieldTypes">;

/** If a field and a tag have the same name, it means the field. A name that is neither is a tag that no series has. */
export const isField = ({ name, cast }: Reference, { fieldTypes }: Names): boolean =>
  cast === undefined ? fieldTypes.has(name) : cast !== "tag";

function checkCondition(term: Expression): void {
  if (term.kind === "binary" && /^(?:AND|OR)$/.test(term.operator))
    for (const side of [term.left, term.right]) checkCondition(side);
  else if (
    term.kind === "binary"
      ? !/[=<>~]/.test(term.operator)
      : !(term.kind === "literal" && typeof term.value === "boolean")
  )
    throw new QueryError("invalid condition. Compare a tag or a field with a value, as in \"shop\" = 'north'");
  else {
    const call = partsOf(term).find((part) => part.kind === "call" && !isMath(part));
    if (call?.kind === "call") throw new QueryError(`invalid function call in condition: ${call.name}()`);
    evaluate(term, () => null);
  }
}

/** The conditions on tags and fields, all of which must be met. */
export class Condition {
  /** The fields that it looks at. */
  readonly fields: readonly string[];
  readonly #names: Names;
  readonly #onTags: readonly Expression[];
  readonly #onFields: readonly Expression[];

  constructor(terms: readonly Expression[], names: Names) {
    const fieldsIn = (term: Expression): string[] =>
      referencesIn(term).flatMap((one) => (isField(one, names) ? one.name : []));
    for (const term of terms) checkCondition(term);
    this.#names = names;
    this.#onTags = terms.filter((term) => fieldsIn(term).length === 0);
    this.#onFields = terms.filter((term) => fieldsIn(term).length > 0);
    this.fields = [...new Set(terms.flatMap(fieldsIn))];
  }

  /** False if no point of a series with these tags can meet it. */
  allows(tags: TagSet): boolean {
    return this.#onTags.every((term) => evaluate(term, ({ name }) => tags.get(name) ?? "") === true);
  }

  /** The points of a frame that meet it. */
  filter(frame: Frame): Frame {
    if (this.#onFields.length === 0) return frame;
    const filtered = [...frame.fields].map(([field, samples]) => {
      const resolve: Resolve = (leaf) =>
        isField(leaf as Reference, this.#names)
          ? valuesAt(frame.fields.get(leaf.name), samples.times)
          : (frame.tags.get(leaf.name) ?? "");
      const results = this.#onFields.map((term) => evaluate(term, resolve));
      const rows: number[] = [];
      for (let row = 0; row < samples.times.length; row++)
        if (results.every((result) => (isList(result) ? result[row] : result) === true)) rows.push(row);
      return [field, pick(samples, rows)] as const;
    });
    return { ...frame, fields: new Map(filtered) };
  }
}
