import { formatCount } from "../../../text/strings.ts";
import { SHEET, vocabularyOf } from "../../infer/names.ts";
import type { Input } from "../../input.ts";
import { ProblemList } from "../../report.ts";
import { columnNames } from "../column-names.ts";
import { inferDecimalMarks } from "../decimal-marks.ts";
import { type Field, type Fields, setField } from "../field.ts";
import type { Framed } from "../framing.ts";
import { daySplitter } from "./days.ts";
import { isData, isNewHeader } from "./header.ts";
import { type CsvLayout, findLayout, layoutWithColumns } from "./layout.ts";
import { type CsvRow, fits, readRows, widthOf } from "./rows.ts";

/** Returns undefined if the text is no table. */
export function splitCsv(text: string, input: Input, chosen: boolean): Framed | undefined {
  const { options } = input.settings;
  const own = findLayout(text, vocabularyOf(options).time, chosen);
  const layout = options.columns ? layoutWithColumns(text, options.columns, own) : own;
  return layout && readTable(text, layout, input);
}

function readTable(text: string, layout: CsvLayout, input: Input): Framed {
  const { separator, header, dataStart, units, zone } = layout;
  const { budget, options } = input.settings;
  let current = header;
  const firstNames = options.columns ?? columnNames(header.cells);
  let names = firstNames;
  let fewestCells = layout.fewestCells;
  const allNames = new Set(names);
  /** The title and unit rows. If files were concatenated, these appear again with the header. */
  const preamble = new Set<string>();
  const hasNuls = text.includes("\0");
  // The parser records an error for each stray quote until its row ends, and such a row may never end. So quotes are
  // charged to the budget.
  for (let at = text.indexOf('"'); at >= 0; at = text.indexOf('"', at + 1)) budget.spend("fields", 1);
  const sheet = options.deviceFields?.includes(SHEET) ? input.sheet : undefined;
  let records: Fields[] = [];
  let starts: number[] = [];
  const problems = new ProblemList();
  const broken = (row: CsvRow): void =>
    problems.add("broken_record", () => {
      const offset = input.text.offsetOf(row.start);
      const shape = `has ${formatCount(row.cells.length, "cell")} where ${options.columns ? "the option columns" : "the header"} has ${names.length}`;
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
    if (row.start < dataStart && row.start !== header.start) preamble.add(row.cells.join());
    if (row.start < dataStart) return true;
    const cells = hasNuls ? row.cells.map(withoutPadding) : row.cells;
    // A logger writes its header again each time that it starts, and it is not always the same header.
    if (!options.columns && !/^[\d+-]/.test(cells[0] ?? "") && names.length <= 1024 && isNewHeader(row, names)) {
      if (row.cells.join() !== current.cells.join()) {
        current = row;
        names = columnNames(row.cells);
        fewestCells = widthOf(row);
      }
      for (const name of names) allNames.add(name);
      return true;
    }
    // A short row at the very end may have been truncated.
    const isWhole = fits(row, current, "\r\n".includes(text.charAt(row.end - 1)) ? fewestCells : undefined);
    if (cells[0]?.startsWith("#") && (!isWhole || (/^#[a-z]+$/.test(cells[0]) && !cells.some(isData)))) return true;
    if (preamble.size > 0 && preamble.has(cells.join())) return true;
    if (!isWhole || cells.some((cell) => cell.includes("\0"))) broken(row);
    else {
      const record: Record<string, Field> = {};
      for (const [index, name] of names.entries()) if (name !== "") setField(record, name, cells[index] ?? "");
      if (sheet !== undefined) record[SHEET] = sheet;
      records.push(record);
      starts.push(row.start);
    }
    return true;
  });

  const splitDay = current === header ? daySplitter(records[0], options, budget) : undefined;
  if (splitDay) {
    const days = records.map(splitDay);
    starts = days.flatMap((day, index) => day.map(() => starts[index] as number));
    records = days.flat();
    allNames.add("value");
  }

  return {
    name: separator === "\t" ? "TSV" : "CSV",
    records,
    problems: [...problems.list(), ...[input.text.problem, layout.warning].filter((problem) => problem !== undefined)],
    cells: {
      isFile: true,
      decimalMark: options.decimal ? () => options.decimal : inferDecimalMarks(records, allNames, separator),
      units: new Map(firstNames.map((name, index) => [name, units[index]])),
      sheet: input.sheet,
      zone,
    },
    offsetOf: (record) => input.text.offsetOf(starts[record] ?? 0),
  };
}

/**
 * Removes NUL padding from a cell. NULs before a row were left by a power cut. NULs after letters end a C string. After
 * digits only a single NUL does, since more may have overwritten further digits.
 */
function withoutPadding(cell: string, index: number): string {
  const start = index === 0 ? cell.search(/[^\0]|$/) : 0;
  const end = cell.indexOf("\0", start);
  const isEnded =
    end === cell.length - 1 || (end >= 0 && /\p{L}/u.test(cell.charAt(end - 1)) && !/[^\0]/.test(cell.slice(end)));
  return isEnded ? cell.slice(start, end) : cell.slice(start);
}
