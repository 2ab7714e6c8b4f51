import { Zone } from "../codec/time/zone.ts";
import type { Period } from "../query/filter.ts";
import { groupBy } from "../runtime/group-by.ts";
import { compareText, quote } from "../text/strings.ts";
import type { Micros } from "../text/time.ts";
import { isPattern, namesFitting, type Projection, planProjection } from "./columns.ts";
import { Condition, intersect, isField, splitWhere, type TimeRange, toNanos, toPeriod } from "./conditions.ts";
import { isMath } from "./evaluate.ts";
import type { Frame, Input, SeriesHead, Table } from "./frames.ts";
import { applyCall, type CallSettings, type GroupValues, innermostOf, periodFor } from "./functions/apply.ts";
import { type CallPlan, fieldOf, isSelector } from "./functions/calls.ts";
import type { Points } from "./functions/points.ts";
import { callRows, pageOf, type RowSettings, rawRows } from "./rows.ts";
import { type Expression, isTime, partsOf, QueryError, type Select } from "./syntax/ast.ts";
import { parseTimeGrouping, type TimeGrouping, Windows } from "./windows.ts";

/** What a subquery takes over from the query around it. */
export interface Inherited {
  readonly grouping?: TimeGrouping | undefined;
  readonly timezone?: string | undefined;
  readonly isDescending?: boolean | undefined;
  /** The tags, without the interval. */
  readonly groupBy: readonly Expression[];
  readonly isSubquery?: boolean;
}

export interface QueryContext {
  readonly now: Micros;
  pause(): Promise<void>;
  /** Throws once a query has made too many cells. */
  spend(cells: number): void;
}

/** The parts of a statement that its subqueries take over. They are known before its input is. */
export function settingsOf(statement: Select, outer: Inherited, now: Micros): Inherited {
  const { timezone = outer.timezone, isDescending = outer.isDescending ?? false } = statement;
  if (timezone !== undefined && !Zone.named(timezone))
    throw new QueryError(`unable to find time zone ${quote(timezone)}`);
  const [time, other] = statement.groupBy.filter((one) => one.kind === "call");
  const tags = statement.groupBy.filter((one) => one.kind !== "call");
  if (
    other ||
    (time && time.name !== "time") ||
    tags.some((one) => (one.kind !== "reference" && !isPattern(one)) || isTime(one))
  )
    throw new QueryError("GROUP BY takes tags, and one interval such as time(1h)");
  const grouping = time
    ? parseTimeGrouping(time, { now, timezone })
    : outer.grouping && { ...outer.grouping, isInherited: true };
  return {
    grouping,
    timezone,
    isDescending,
    groupBy: [...tags, ...outer.groupBy],
    isSubquery: outer.isSubquery ?? false,
  };
}

const THINNABLE = ["count", "sum", "mean", "min", "max", "first", "last"];

const greatestCommonDivisor = (a: number, b: number): number => (b === 0 ? a : greatestCommonDivisor(b, a % b));

const tooMany = (): QueryError =>
  new QueryError(
    `the query reads too many values. Shorten its period, or use only ${THINNABLE.join(", ")} of numbers, with no condition on fields`,
  );

/** A SELECT statement that is ready to run. A subquery may run several times, over different periods. */
export class Selection {
  readonly projection: Projection;
  readonly groupTags: readonly string[];
  readonly timezone: string | undefined;
  readonly #statement: Select;
  readonly #input: Input;
  readonly #context: QueryContext;
  readonly #range: TimeRange;
  readonly #condition: Condition;
  readonly #grouping: TimeGrouping | undefined;
  readonly #rowSettings: RowSettings;

  constructor(statement: Select, settings: Inherited, input: Input, context: QueryContext) {
    const { timezone, groupBy: tags, isDescending = false, isSubquery } = settings;
    const { range, terms } = splitWhere(statement.where, { now: context.now, timezone });
    const names = tags.flatMap((one) =>
      isPattern(one) ? namesFitting(one, input.tagKeys) : one.kind === "reference" ? one.name : [],
    );
    this.groupTags = [...new Set(names)].sort(compareText);
    this.#grouping = groupingOf(statement, settings);
    this.projection = planProjection(
      statement.columns,
      input,
      tags.some(isPattern) ? [...input.tagKeys] : this.groupTags,
      this.#grouping,
    );
    this.timezone = timezone;
    this.#statement = statement;
    this.#input = input;
    this.#context = context;
    this.#range = range;
    this.#condition = new Condition(terms, input);
    // Empty windows would be nothing but nulls to the query around it.
    const { fill: asked = "null" } = statement;
    const fill = isSubquery && asked === "null" ? "none" : asked;
    this.#rowSettings = { projection: this.projection, names: input, fill, isDescending, paging: statement };
  }

  /** The exact start of the period, if that is the time of the rows. They only hold microseconds. */
  get exactTime(): bigint | undefined {
    const calls = [...new Set(this.projection.calls.values())];
    const isWhole = !this.#grouping && calls.length > 0 && !this.#hasLoneSelector;
    return isWhole ? this.#range.from : undefined;
  }

  get #hasLoneSelector(): boolean {
    const [only, other] = new Set(this.projection.calls.values());
    return only !== undefined && !other && isSelector(only.name);
  }

  async run(outer: Period = {}): Promise<Table[]> {
    const [outerFrom, outerTo] = [outer.from, outer.to].map((time) => (time === undefined ? undefined : toNanos(time)));
    const range = intersect(this.#range, { from: outerFrom, to: outerTo });
    const { from, to: given } = toPeriod(range);
    const period = { from, to: given ?? (this.#grouping && this.#context.now + 1) };
    if ((period.from ?? -Infinity) >= (period.to ?? Infinity)) return [];
    const groups = this.projection.calls.size > 0 ? this.#runCalls(period, outer) : this.#runRaw(period);
    const tables: [string, Table][] = [];
    for await (const [key, rows] of groups) {
      this.#context.spend(rows.times.length * (rows.cells.length + 1));
      const [name = "", ...values] = JSON.parse(key) as string[];
      if (rows.times.length > 0)
        tables.push([
          [name, ...values].join("\0"),
          { name, tags: new Map(this.groupTags.map((tag, at) => [tag, values[at] ?? ""])), ...rows },
        ]);
      await this.#context.pause();
    }
    const sorted = tables.sort(([a], [b]) => compareText(a, b)).map(([, table]) => table);
    return this.#rowSettings.isDescending ? sorted.reverse() : sorted;
  }

  readonly #groupOf = ({ name, tags }: SeriesHead): string =>
    JSON.stringify([name, ...this.groupTags.map((tag) => tags.get(tag) ?? "")]);

  /** SLIMIT counts the groups of each measurement, whether or not they have points in the period. */
  #seriesFilter(known: readonly SeriesHead[]): (series: SeriesHead) => boolean {
    const allows = ({ tags }: SeriesHead): boolean => this.#condition.allows(tags);
    const paging = this.#statement.series;
    if (!paging.limit && !paging.offset) return allows;
    const inOrder = (a: string, b: string): number => compareText(JSON.parse(a).join("\0"), JSON.parse(b).join("\0"));
    const chosen = [...groupBy(known.filter(allows), ({ name }) => name).values()].flatMap((own) =>
      pageOf([...new Set(own.map(this.#groupOf))].sort(inOrder), paging),
    );
    const groups = new Set(chosen);
    return (series) => allows(series) && groups.has(this.#groupOf(series));
  }

  async #read(calls: readonly CallPlan[], period: Period): Promise<Map<string, Frame[]> | undefined> {
    const input = this.#input;
    const beside = this.projection.references.flatMap((one) => (isField(one, input) ? one.name : []));
    const fields = [...new Set([...calls.map(fieldOf), ...beside, ...this.#condition.fields])];
    const needsAll = this.#grouping !== undefined || this.#condition.fields.length > 0 || calls.length === 0;
    const frames = await input.read({
      fields,
      period,
      onlyLast: !needsAll && calls.every(({ name }) => name === "last"),
      isWanted: input.series ? this.#seriesFilter(input.series) : () => true,
    });
    if (!frames) return undefined;
    const filtered: Frame[] = [];
    for (const frame of input.series ? frames : frames.filter(this.#seriesFilter(frames))) {
      filtered.push(this.#condition.filter(frame));
      if (this.#condition.fields.length > 0) await this.#context.pause();
    }
    return groupBy(filtered, this.#groupOf);
  }

  async *#runRaw(period: Period): AsyncIterable<[string, Pick<Table, "times" | "cells">]> {
    const groups = await this.#read([], period);
    if (!groups) throw tooMany();
    for (const [key, frames] of groups) yield [key, rawRows(frames, this.#rowSettings)];
  }

  /** A transformation may read before its period, but not before that of the query around it. */
  async *#runCalls(
    period: Period,
    { from = -Infinity, to = Infinity }: Period,
  ): AsyncIterable<[string, Pick<Table, "times" | "cells">]> {
    const calls = [...new Set(this.projection.calls.values())];
    const { fill, isDescending } = this.#rowSettings;
    const windows = this.#grouping && new Windows(this.#grouping, this.timezone, period);
    const settings = { windows, fill, isDescending, wholeTime: this.#hasLoneSelector ? undefined : (period.from ?? 0) };
    const results = new Map<string, { frames: readonly Frame[]; points: Map<CallPlan, Points> }>();
    for (const sharing of groupBy(calls, (call) => JSON.stringify(periodFor(call, period, settings))).values()) {
      const own = periodFor(sharing[0] as CallPlan, period, settings);
      const readable = { from: own.from && Math.max(own.from, from), to: own.to && Math.min(own.to, to) };
      const read = await this.#read(sharing, readable);
      for (const call of sharing) {
        const groups: [string, GroupValues][] = read
          ? [...read].map(([key, frames]) => [key, { frames }])
          : await this.#thin(call, readable, settings);
        for (const [key, group] of groups) {
          const result = results.get(key) ?? {
            frames: read?.get(key) ?? [],
            points: new Map(calls.map((one) => [one, { times: [], values: [] } as Points])),
          };
          const points = applyCall(call, group, own, settings);
          results.set(key, result);
          result.points.set(call, points);
          this.#context.spend(points.times.length);
          await this.#context.pause();
        }
      }
    }
    for (const [key, { frames, points }] of results) yield [key, callRows(points, frames, this.#rowSettings)];
  }

  /** Has DuckDB reduce the values, in pieces of time of which every window is made. */
  async #thin(call: CallPlan, period: Period, { windows }: CallSettings): Promise<[string, GroupValues][]> {
    const { name } = innermostOf(call);
    const field = fieldOf(call);
    const input = this.#input;
    const isPlain =
      this.#condition.fields.length + this.projection.references.length === 0 &&
      /float|integer/.test(input.fieldTypes.get(field) ?? "float");
    if (!input.thin || !input.series || !THINNABLE.includes(name) || !isPlain || (windows && period.from === undefined))
      throw tooMany();
    const starts = windows?.startsIn(period.from as number, period.to as number);
    const origin = starts?.[0] ?? 0;
    const pieces = starts && {
      origin,
      length:
        starts.reduce((length, start) => greatestCommonDivisor(start - origin, length), 0) ||
        (period.to as number) - origin,
    };
    const thinned = await input.thin({
      field,
      function: name,
      period,
      pieces,
      groupOf: this.#groupOf,
      isWanted: this.#seriesFilter(input.series),
    });
    return [...thinned].map(([key, samples]) => [key, { thinned: samples }]);
  }
}

/** A subquery without an interval of its own takes that of the query around it, if it has aggregates. */
function groupingOf(statement: Select, { grouping }: Inherited): TimeGrouping | undefined {
  const hasOwn = statement.groupBy.some(({ kind }) => kind === "call");
  const hasCalls = statement.columns.some(({ expression }) =>
    partsOf(expression).some((part) => part.kind === "call" && !isMath(part)),
  );
  return hasOwn || hasCalls ? grouping : undefined;
}
