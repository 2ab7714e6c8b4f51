import { quote } from "../../model/text.ts";
import { type Field, type Fields, isFields, isList, isScalar, setField } from "../frame/field.ts";
import type { Report } from "../report.ts";
import { METRIC_FIELDS, UNIT_FIELDS } from "./metric-fields.ts";
import { ROWS, wordOf } from "./names.ts";
import type { Givens } from "./specimen.ts";

type Draft = Record<string, Field>;

/** Rewrites the shapes that hold records in another way as plain lists of records, so that one set of rules reads all. */
export class Unfolder {
  readonly #givens: Givens;
  readonly #report: Report;

  constructor(givens: Givens, report: Report) {
    this.#givens = givens;
    this.#report = report;
  }

  /** The record with everything in it unfolded. The one given may be changed. */
  record(fields: Fields): Fields {
    if (!holdsMore(fields)) return fields;
    const record = (this.#columns(fields) ?? fields) as Draft;
    for (const name in record) {
      const field = record[name] as Field;
      if (!isScalar(field)) setField(record, name, this.#field(field));
    }
    return record;
  }

  #field(field: Field): Field {
    if (isFields(field)) return this.record(field);
    return isList(field) && !field.every(isScalar) ? field.map((item) => this.#field(item)) : field;
  }

  /** `{"ts": [1, 2], "temp": [3, 4]}`: a list of times beside lists of the same length. */
  #columns(fields: Fields): Fields | undefined {
    const { time: timeWords } = this.#givens.vocabulary;
    const names = Object.keys(fields);
    const [time] = timeWords.flatMap((word) => names.filter((name) => wordOf(name) === word && fields[name] !== null));
    const times = time === undefined ? undefined : fields[time];
    if (!isList(times)) return undefined;

    const { rest, rowAt } = this.#split(fields, times.length, "");
    // A name and a unit beside a list of values are those of each value.
    const hasValues = names.some((name) => wordOf(name) === "value" && isList(fields[name]));
    const shared: Draft = {};
    for (const name of hasValues ? Object.keys(rest) : []) {
      if (!METRIC_FIELDS.has(wordOf(name)) && !UNIT_FIELDS.has(wordOf(name))) continue;
      setField(shared, name, rest[name] as Field);
      delete rest[name];
    }
    return { ...rest, [ROWS]: times.map((_, index) => ({ ...rowAt?.(index), ...shared })) };
  }

  /** Takes the lists of one length out of an object, at any depth. `rowAt` gives their items at one place. */
  #split(fields: Fields, length: number, path: string): { rest: Draft; rowAt?: (index: number) => Fields } {
    const rest: Draft = {};
    const columns: [name: string, itemAt: (index: number) => Field][] = [];
    for (const [name, field] of Object.entries(fields)) {
      if (isFields(field)) {
        const inner = this.#split(field, length, `${path}${name}.`.slice(0, 100));
        if (inner.rowAt) columns.push([name, inner.rowAt]);
        setField(rest, name, inner.rest);
      } else if (!isList(field)) setField(rest, name, field);
      else if (field.length === length) columns.push([name, (index) => field[index] ?? null]);
      else if (field.length > 0) {
        const message = (): string =>
          `${quote(path + name)} has ${field.length} values for ${length} times, and is left out.`;
        this.#report.problem("broken_record", message);
      }
    }
    const rowAt = (index: number): Fields => {
      const row: Draft = {};
      for (const [name, itemAt] of columns) setField(row, name, itemAt(index));
      return row;
    };
    return columns.length > 0 ? { rest, rowAt } : { rest };
  }
}

function holdsMore(fields: Fields): boolean {
  for (const name in fields) if (typeof fields[name] === "object" && !isScalar(fields[name])) return true;
  return false;
}
