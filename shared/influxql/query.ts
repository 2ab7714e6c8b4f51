// Answers InfluxQL. This module and its parser are loaded with the first such query.

import { ApiError } from "../model/api-error.ts";
import type { QueryResult } from "../query/page.ts";
import type { Reader } from "../query/reader.ts";
import type { TableView } from "../query/view.ts";
import { shorten } from "../text/strings.ts";
import { formatTime, type Micros, now as wallClock } from "../text/time.ts";
import { isPattern } from "./columns.ts";
import { termsOf } from "./conditions.ts";
import { withNumericTypes } from "./inputs/mixed-types.ts";
import { findStoredSeries, type Needs } from "./inputs/schema.ts";
import { storedInput } from "./inputs/stored.ts";
import { joinInputs, subqueryInput } from "./inputs/subquery.ts";
import { formatTable } from "./response.ts";
import { type Inherited, type QueryContext, Selection, settingsOf } from "./select.ts";
import { show } from "./show.ts";
import {
  notSupported,
  type OtherStatement,
  partsOf,
  QueryError,
  referencesIn,
  type Select,
  type Statement,
} from "./syntax/ast.ts";
import { nanosOfUnit } from "./syntax/literals.ts";
import { parseQuery } from "./syntax/parser.ts";

export interface InfluxQuery {
  readonly text: string;
  readonly parameters?: Readonly<Record<string, unknown>> | undefined;
  /** The unit for times, such as `ms`. Without one they are written as dates. */
  readonly epoch?: string | undefined;
  readonly database?: string | undefined;
  readonly policy?: string | undefined;
}

/** Cells count when they are calculated, and again in the rows of a subquery or of the answer. */
const MAX = { statements: 200, cells: 12_000_000, characters: 48 * 1024 * 1024 };

/** The metrics and the device that a statement names. Only a large fleet's catalog makes use of them. */
function needsOf({ columns, where, groupBy, series }: Select): Needs {
  const parts = columns.flatMap(({ expression }) => partsOf(expression));
  const names = [...parts.filter((part) => part.kind === "reference"), ...referencesIn(where)].map(({ name }) => name);
  // Wildcards and SLIMIT go by all series.
  if ([...parts, ...groupBy].some(isPattern) || series.limit || series.offset) return {};
  const [device] = termsOf(where).flatMap((term) =>
    term.kind === "binary" &&
    term.operator === "=" &&
    term.left.kind === "reference" &&
    term.left.name === "device" &&
    term.right.kind === "literal"
      ? [String(term.right.value)]
      : [],
  );
  return { metrics: [...new Set(names)], devices: device === undefined ? undefined : [device] };
}

function unsupportedStatement({ words }: OtherStatement): QueryError {
  const start = shorten(words.slice(0, words[0] === "SHOW" ? 4 : 3).join(" "), 60);
  if (words.includes("CONTINUOUS"))
    return notSupported("continuous queries. Ask for the interval that you need with GROUP BY time()");
  return notSupported(
    `the statement ${start}. It answers SELECT, and SHOW DATABASES, RETENTION POLICIES, MEASUREMENTS, FIELD KEYS, TAG KEYS, TAG VALUES and SERIES`,
  );
}

class Execution implements QueryContext {
  readonly now: Micros = wallClock();
  readonly #reader: Reader;
  readonly #view: TableView;
  readonly #query: InfluxQuery;
  #cells = 0;
  #characters = 0;

  constructor(reader: Reader, view: TableView, query: InfluxQuery) {
    this.#reader = reader;
    this.#view = view;
    this.#query = query;
  }

  pause(): Promise<void> {
    return this.#view.pause();
  }

  spend(cells: number): void {
    this.#cells += cells;
    if (this.#cells > MAX.cells || this.#characters > MAX.characters)
      throw new QueryError("the answer is too large. Use a longer interval, a shorter period or LIMIT");
  }

  /** The statement's series, each as JSON. */
  async answer(statement: Statement): Promise<string[]> {
    const { epoch, database } = this.#query;
    if (statement.kind === "other") {
      if (statement.words.slice(0, 2).join(" ") === "CREATE DATABASE") return [];
      throw unsupportedStatement(statement);
    }
    if (statement.kind === "show") {
      const listings = await show(statement, {
        now: this.now,
        database,
        findSeries: (...wanted) => findStoredSeries(this.#reader, this.#view, ...wanted),
      });
      return listings.map((listing) => this.#counted(JSON.stringify(listing)));
    }
    const selection = await this.#prepare(statement, { groupBy: [] });
    const unit = epoch ? (nanosOfUnit(epoch === "us" ? "u" : epoch) ?? 1n) : undefined;
    const texts: string[] = [];
    for (const table of await selection.run()) {
      texts.push(this.#counted(formatTable(table, selection, unit)));
      await this.pause();
    }
    return texts;
  }

  #counted(text: string): string {
    this.#characters += text.length;
    this.spend(0);
    return text;
  }

  async #prepare(statement: Select, outer: Inherited): Promise<Selection> {
    const settings = settingsOf(statement, outer, this.now);
    const inputs = [];
    for (const source of statement.sources)
      if (source.kind === "select")
        inputs.push(subqueryInput(await this.#prepare(source, { ...settings, isSubquery: true })));
    const measurements = statement.sources
      .filter((source) => source.kind !== "select")
      .map((source) => ({ ...source, policy: source.policy ?? this.#query.policy }));
    if (measurements.length > 0) {
      const needs = needsOf({ ...statement, groupBy: settings.groupBy });
      inputs.push(storedInput(this.#view, await findStoredSeries(this.#reader, this.#view, measurements, needs)));
    }
    const input = await withNumericTypes(joinInputs(inputs), statement, { now: this.now, timezone: settings.timezone });
    return new Selection(statement, settings, input, this);
  }
}

/** A chain of thousands of operators is as deep as it is long. */
const asQueryError = (error: unknown): unknown =>
  error instanceof RangeError && /call stack/.test(error.message)
    ? new QueryError("the query has too many operators. Use a regular expression for a long list")
    : error;

function parse({ text, parameters }: InfluxQuery): Statement[] {
  try {
    const statements = parseQuery(text, parameters);
    if (statements.length > MAX.statements) throw notSupported(`more than ${MAX.statements} statements at once`);
    return statements;
  } catch (thrown) {
    const error = asQueryError(thrown);
    throw error instanceof QueryError
      ? new ApiError("invalid_request", `error parsing query: ${error.message}`)
      : error;
  }
}

/** Returns InfluxDB's JSON. As there, a statement that fails has its error in the answer, and those after it are not run. */
export async function runInfluxQuery(reader: Reader, query: InfluxQuery): Promise<QueryResult & { json: string }> {
  const statements = parse(query);
  return reader.view({}, (view) =>
    view.queueArrayWork(async () => {
      const execution = new Execution(reader, view, query);
      const warning =
        view.asOf === undefined
          ? ""
          : `,"messages":[{"level":"warning","text":"Compaction is behind, so payloads that came after ${formatTime(view.asOf)} may be left out."}]`;
      const results: string[] = [];
      let failure: string | undefined;
      for (const [id, statement] of statements.entries()) {
        let content = failure && ',"error":"not executed"';
        try {
          const series = content ? [] : await execution.answer(statement);
          content ??= `${series.length > 0 ? `,"series":[${series.join()}]` : ""}${warning}`;
        } catch (thrown) {
          const error = asQueryError(thrown);
          if (!(error instanceof QueryError)) throw error;
          failure = error.message;
          content = `,"error":${JSON.stringify(failure)}`;
        }
        results.push(`{"statement_id":${id}${content}}`);
      }
      return { json: `{"results":[${results.join()}]}\n`, asOf: view.asOf };
    }),
  );
}
