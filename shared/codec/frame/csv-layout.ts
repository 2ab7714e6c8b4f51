import Papa from "papaparse";
import { markOf } from "../meaning/cells.ts";
import { normalize } from "../meaning/names.ts";
import { parseDate } from "../time/dates.ts";

export interface Row {
  readonly cells: readonly string[];
  /** Where it starts and ends in the text. */
  readonly start: number;
  readonly end: number;
  readonly badQuotes: boolean;
}

/** How a table is laid out: what separates its cells, and which row names its columns. */
export interface Layout {
  readonly separator: string;
  readonly header: Row;
  /** A row of units below it. */
  readonly units: Row | undefined;
}

/** A comma may be part of a number or a name, so it is believed last. */
const SEPARATORS = ["\t", ";", "|", ","];

/** Stands for the separator of a table that has one column. */
const NO_SEPARATOR = "\x1d";

const SAMPLE = { characters: 1 << 18, rows: 60 };

/** Visits the rows that are not empty, until `visit` returns false. */
export function readRows(text: string, separator: string, visit: (row: Row) => boolean, from = 0, restarts = 16): void {
  let [start, resume] = [from, 0];
  Papa.parse<string[]>(text.slice(from), {
    delimiter: separator,
    newline: /^[^\n]*\r[^\n]/.test(text.slice(0, 65_536)) ? "\r" : "\n",
    // The fast mode splits the whole text before the first row is seen.
    fastMode: false,
    step({ data, errors, meta }, parser) {
      const row = { cells: data.map(cleanCell), start, end: from + meta.cursor, badQuotes: errors.length > 0 };
      start = row.end;
      if (row.cells.some(Boolean) && !visit(row)) return parser.abort();
      // A stray quote swallows the rows after it. Going back for them is linear only if it happens seldom.
      resume = row.badQuotes && restarts > 0 ? text.indexOf("\n", row.start) + 1 : 0;
      if (resume > 0) parser.abort();
    },
  });
  if (resume > 0) readRows(text, separator, visit, resume, restarts - 1);
}

/** After a comma and a space, a parser no longer takes a quote for the start of a cell. */
const cleanCell = (cell: string): string => (/^ +".*"\s*$/.test(cell) ? cell.trim().slice(1, -1) : cell).trim();

const isData = (cell: string): boolean =>
  /^[+-]?\d+(?:e[+-]?\d+)?$/i.test(cell) ||
  markOf(cell) !== undefined ||
  (/\d/.test(cell) && parseDate(cell) !== undefined);

/** What only a row of data holds. A header may, too: Na is sodium. */
const isValue = (cell: string): boolean => isData(cell) || /^(?:nan?|n\/a|null|-?inf|true|false)$/i.test(cell);

/** Whether a row below the header names the columns anew, as after a change of firmware. */
export function isNewHeader({ cells }: Row, names: readonly string[]): boolean {
  const known = cells.filter((cell) => names.includes(cell.replace(/^#\s*/, "")));
  return 2 * known.length >= cells.filter(Boolean).length && known.length > 0 && !cells.some(isData);
}

const namesTime = (cell: string, timeFields: readonly string[]): boolean =>
  timeFields.includes(normalize(cell.replace(/^#/, "")));

export const widthOf = ({ cells }: Row): number => cells.findLastIndex(Boolean) + 1;

export const fits = (row: Row, header: Row): boolean =>
  !row.badQuotes && row.cells.length >= widthOf(header) && widthOf(row) <= header.cells.length;

/** Finds the layout, if the text is a table. `chosen` waives the evidence that sets a table apart from prose. */
export function findLayout(text: string, timeFields: readonly string[], chosen: boolean): Layout | undefined {
  const sample = text.slice(0, SAMPLE.characters);
  const declared = /^"?sep=(.)"?\r?\n/i.exec(sample)?.[1];
  let best: (Layout & { share: number }) | undefined;
  for (const separator of declared ? [declared] : [...SEPARATORS.filter((one) => sample.includes(one)), NO_SEPARATOR]) {
    const rows: Row[] = [];
    readRows(sample, separator, (row) => rows.push(row) < SAMPLE.rows);
    const header = findHeader(rows, timeFields, separator === NO_SEPARATOR ? 1 : 2);
    const body = header ? rows.filter(({ start, cells }) => start > header.start && !cells[0]?.startsWith("#")) : [];
    const good = body.filter((row) => header && fits(row, header) && (chosen || row.cells.some(isValue)));
    // Any word above a number would be a table of one column, so there the whole text must be just that.
    const lone =
      separator === NO_SEPARATOR &&
      (header !== rows[0] || good.length < body.length || !/^\p{L}[\p{L}\w.-]+$/u.test(header?.cells[0] ?? ""));
    const named = header?.cells.some((cell) => namesTime(cell, timeFields));
    const share = body.length > 0 ? good.length / body.length : 0;
    if (!header || (lone && !chosen) || (share < 0.5 && !named && !chosen)) continue;
    if (!best || (share > best.share && separator !== NO_SEPARATOR))
      best = { separator, header, units: findUnits(header, body, timeFields), share };
  }
  return best;
}

/** A row of text between the header and the data holds units, if it has no time or all of it stands in brackets. */
function findUnits(header: Row, [row, next]: readonly Row[], timeFields: readonly string[]): Row | undefined {
  if (!row || !next?.cells.some(isData) || row.cells.some(isValue) || !fits(row, header)) return undefined;
  const lacksTime = header.cells.some(
    (cell, index) => namesTime(cell, timeFields) && !/\d|^now$/.test(row.cells[index] ?? ""),
  );
  return lacksTime || row.cells.every((cell) => /^(?:[[(].*[\])]|-?)$/.test(cell)) ? row : undefined;
}

/** The row that names the time, or else the fullest row of names above the data. Titles and notes may come before it. */
function findHeader(rows: readonly Row[], timeFields: readonly string[], fewest: number): Row | undefined {
  const names = (row: Row): number => row.cells.filter(Boolean).length;
  const isNames = (row: Row): boolean => !row.badQuotes && names(row) >= fewest && !row.cells.some(isData);
  const timed = rows.find((row, index) => {
    const next = rows[index + 1];
    const hasTime = row.cells.some((cell) => namesTime(cell, timeFields));
    // Channels may be named by numbers, but "Date: 2025-03-14" in a title block is no header.
    const allNames = isNames(row) || (names(row) > 2 && !row.cells.some((cell) => cell.length > 6 && isData(cell)));
    return hasTime && allNames && (!next || widthOf(next) <= row.cells.length);
  });
  if (timed) return timed;

  const widest = Math.max(...rows.map(names));
  const firstData = rows.findIndex(
    (row) =>
      row.cells.some(isValue) &&
      2 * names(row) > widest &&
      rows.some((above) => above.start < row.start && isNames(above)),
  );
  const above = rows.slice(0, firstData < 0 ? 1 : firstData).filter(isNames);
  return above.reduce<Row | undefined>((best, row) => (!best || names(row) >= names(best) ? row : best), undefined);
}
