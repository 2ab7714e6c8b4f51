// Reshapes records that are lists of values without names.
import { formatCount } from "../../text/strings.ts";
import { columnNames } from "../frame/column-names.ts";
import { type Field, type Fields, isFields, isList, setField, textOf } from "../frame/field.ts";
import { normalizedName, ROW_TIME, ROWS, wordSet } from "../infer/names.ts";
import { isTime, type MutableFields, type ReshapeContext, type Shape } from "./shape.ts";

type Rows = readonly (readonly Field[])[];

const NAME_LISTS = wordSet("columns cols fields header headers keys components labels names schema columnnames");

const areRows = (field: Field | undefined): field is Rows => isList(field) && field.length > 0 && field.every(isList);

/** Reshapes `{"columns": ["time", "temp"], "data": [[1741944600, 1.5]]}`. pandas puts the times in `index`. */
export const reshapeNamedRows: Shape = (fields, context) => {
  const keys = Object.keys(fields);
  const key = keys.find((name) => NAME_LISTS.has(normalizedName(name)) && isList(fields[name]));
  const names = key === undefined ? undefined : namesIn(fields[key] as readonly Field[]);
  const fits = (rows: Field | undefined): boolean => areRows(rows) && rows.some((row) => row.length === names?.length);
  const holder = names && keys.find((name) => fits(fields[name]));
  if (key === undefined || !names || holder === undefined) return undefined;

  const { [key]: _, [holder]: rows, ...rest } = fields;
  const { index, ...withoutIndex } = rest;
  const isIndexed = isList(index) && index.length === (rows as Rows).length;
  if (!isIndexed) return { ...rest, [ROWS]: recordsOf(rows as Rows, names, context) };
  const indexed = (rows as Rows).map((row, at) => [index[at] ?? null, ...row]);
  return {
    ...withoutIndex,
    [ROWS]: recordsOf(indexed, [isTime(index[0], context) ? ROW_TIME : "index", ...names], context),
  };
};

function namesIn(list: readonly Field[]): string[] | undefined {
  const names = list.map((item) => (isFields(item) ? (item.name ?? item.text ?? item.label) : item));
  return names.length > 0 && names.every((name) => typeof name === "string") ? columnNames(names) : undefined;
}

function recordsOf(rows: Rows, names: readonly string[], { report }: ReshapeContext): Fields[] {
  return rows.flatMap((row): Fields[] => {
    if (row.length !== names.length) {
      report.addProblem(
        "broken_record",
        () =>
          `A row has ${formatCount(row.length, "value")} for ${formatCount(names.length, "name")}, and is left out.`,
      );
      return [];
    }
    const record: MutableFields = {};
    for (const [column, name] of names.entries()) setField(record, name, row[column] ?? null);
    return [record];
  });
}

/**
 * Turns a list of rows into records, if its first row names the columns, or each row starts with its time, or each is a
 * value and a time.
 */
export function recordsOfRows(rows: readonly Field[], context: ReshapeContext): Fields[] | undefined {
  if (!areRows(rows)) return undefined;
  const [first = [], second = []] = rows;
  const isHeader = first.length > 1 && first.every((cell) => typeof cell === "string" && !/^[\d+-]/.test(cell));
  if (isHeader && second.length === first.length && second.some((cell) => /^-?\d/.test(textOf(cell) ?? "")))
    return recordsOf(rows.slice(1), columnNames(first as readonly string[]), context);

  const last = rows.at(-1) ?? [];
  const column = (last.length === 2 ? [0, 1] : [0]).find((at) => isTime(last[at], context));
  // Two times are a range, and not a reading.
  if (column === undefined || last.length < 2 || last.every((cell) => isTime(cell, context))) return undefined;
  if (rows.length > 1 && !isTime((rows.at(-2) ?? [])[column], context) && !isTime(first[column], context))
    return undefined;
  return rows.map((row) => {
    const { [column]: time = null, ...values } = { ...row } as Record<number, Field>;
    return { [ROW_TIME]: time, value: row.length === 2 ? (row[1 - column] ?? null) : values };
  });
}
