import { count } from "../../model/text.ts";
import type { Input } from "../input.ts";
import { vocabularyOf } from "../meaning/names.ts";
import { Problems } from "../report.ts";
import { findLayout, fits, isNewHeader, type Layout, type Row, readRows } from "./csv-layout.ts";
import { decimalMarks } from "./decimal-marks.ts";
import { type Field, type Fields, setField } from "./field.ts";
import type { Framed, Framing } from "./framing.ts";

/** CSV and TSV as spreadsheets and loggers write them. */
export const csv: Framing = {
  name: "csv",
  loose: true,
  split(input, chosen) {
    const { string } = input.text;
    // The last row before a cut may lack digits. NULs, as a power cut leaves them, end a row that is no better.
    const whole = input.cut ? string.slice(0, Math.max(string.lastIndexOf("\n"), 0)) : string;
    const text = whole.slice(0, whole.search(/(?<![\0\x1a])[\0\x1a]*$/));
    if (!/[\r\n]/.test(text) || /[\x01-\b\x0e-\x1f]/.test(text.slice(0, 4096))) return undefined;
    const layout = findLayout(text, vocabularyOf(input.setting.options).time, chosen);
    return layout && readTable(text, layout, input);
  },
};

function readTable(text: string, { separator, header, units }: Layout, input: Input): Framed {
  const { budget, options } = input.setting;
  let [current, names] = [header, columnNames(header)];
  const allNames = new Set(names);
  // The parser keeps a note on each stray quote until its row ends, and such a row may never end.
  for (let at = text.indexOf('"'); at >= 0; at = text.indexOf('"', at + 1)) budget.spend("fields", 1);
  const [records, starts, problems] = [[] as Fields[], [] as number[], new Problems()];
  const broken = (row: Row): void =>
    problems.add("broken_record", () => {
      const offset = input.text.offsetOf(row.start);
      const shape = `has ${count(row.cells.length, "cell")} where the header has ${names.length}`;
      const fault = row.badQuotes
        ? "has a quote that is not closed"
        : row.cells.join().includes("\0")
          ? "is torn"
          : shape;
      return { message: `Byte ${offset}: this row ${fault}, and is left out.`, offset };
    });

  readRows(text, separator, (row) => {
    budget.spend("containers", 1);
    budget.spend("fields", Math.max(row.cells.length, names.length));
    const cells = row.cells.with(0, row.cells[0]?.replace(/^\0+/, "") ?? "");
    if (row.start <= (units ?? header).start) return true;
    // A logger writes its header again each time that it starts, and not always the same one.
    if (!/^[\d+-]/.test(cells[0] ?? "") && names.length <= 1024 && isNewHeader(row, names)) {
      [current, names] = [row, columnNames(row)];
      for (const name of names) allNames.add(name);
      return true;
    }
    if (cells[0]?.startsWith("#") && !fits(row, current)) return true;
    if (!fits(row, current) || cells.some((cell) => cell.includes("\0"))) broken(row);
    else {
      const record: Record<string, Field> = {};
      for (const [index, name] of names.entries()) setField(record, name, cells[index] ?? "");
      records.push(record);
      starts.push(row.start);
    }
    return true;
  });

  return {
    name: separator === "\t" ? "TSV" : "CSV",
    records,
    problems: [...problems.list(), ...(input.text.problem ? [input.text.problem] : [])],
    cells: {
      isFile: true,
      decimalMark: options.decimal ? () => options.decimal : decimalMarks(records, allNames, separator),
      units: new Map(
        columnNames(header).map((name, index) => [
          name,
          units?.cells[index]?.replace(/^[[(](.*)[\])]$/, "$1").replace(/^-$/, "") || undefined,
        ]),
      ),
    },
    offsetOf: (record) => input.text.offsetOf(starts[record] ?? 0),
  };
}

/** A column without a name, or with that of an earlier one, is named by its place. */
function columnNames({ cells }: Row): string[] {
  const seen = new Set<string>();
  return cells.map((cell, index) => {
    const given = index === 0 ? cell.replace(/^#\s*(?=\S)/, "") : cell;
    const name = given === "" ? `column${index + 1}` : seen.has(given) ? `${given}.${index + 1}` : given;
    seen.add(given);
    return name;
  });
}
