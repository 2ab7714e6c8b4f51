// Finds the row of a table that names its columns, and interprets the rows around it.

import { normalize } from "../../infer/names.ts";
import { timeNameOf } from "../../infer/time/time-names.ts";
import { decimalMarkOf } from "../../infer/types/number-text.ts";
import { isTimeOfDay, parseDate } from "../../time/dates.ts";
import { withoutHash } from "../column-names.ts";
import { type CsvRow, widthOf } from "./rows.ts";

export const isDateOrClock = (cell: string): boolean =>
  /\d/.test(cell) && (isTimeOfDay(cell) || parseDate(cell) !== undefined);

export const isTime = (cell: string): boolean => /^\d{8,19}(?:\.\d+)?$/.test(cell) || isDateOrClock(cell);

export const isData = (cell: string): boolean =>
  /^[+-]?\d+(?:e[+-]?\d+)?$/i.test(cell) ||
  decimalMarkOf(cell) !== undefined ||
  (/\d/.test(cell) && parseDate(cell) !== undefined);

/** Whether a cell looks like a value. A header can have such a cell too: Na is sodium. */
export const isValue = (cell: string): boolean => isData(cell) || /^(?:nan?|n\/a|null|-?inf|true|false)$/i.test(cell);

export const hasValue = ({ cells }: CsvRow): boolean => cells.some(isValue);

/** Returns a test for whether a header cell is the name of a time column. */
export const timeNameTest =
  (timeFields: ReadonlySet<string>) =>
  (cell: string): boolean => {
    if (timeFields.has(normalize(withoutHash(cell)))) return true;
    const { grade, parts } = timeNameOf(withoutHash(cell));
    return (grade === "plain" || parts.includes("year")) && !isData(cell);
  };

type NamesTime = ReturnType<typeof timeNameTest>;

/** The most rows of units, types and the like between a header and its data. */
const MAX_EXTRA_ROWS = 5;

const countFilled = (row: CsvRow): number => row.cells.filter(Boolean).length;

export const areDistinct = (names: readonly string[]): boolean =>
  new Set(names.filter(Boolean)).size === names.filter(Boolean).length;

/**
 * Finds the header: the row that names a time column, or else the fullest row of names above the data. Titles and notes
 * may come before it.
 */
export function findHeader(rows: readonly CsvRow[], namesTime: NamesTime, fewest: number): CsvRow | undefined {
  // pandas leaves the first column without a name.
  const names = (row: CsvRow): number => countFilled(row) + (row.cells[0] === "" && row === rows[0] ? 1 : 0);
  const isNames = (row: CsvRow): boolean => !row.badQuotes && names(row) >= fewest && !row.cells.some(isData);
  // Channels may be named with short numbers, but "Date: 2025-03-14" in a title block is not a header.
  const allNames = (row: CsvRow): boolean =>
    isNames(row) || (names(row) > 2 && !row.cells.some((cell) => cell.length > 6 && isData(cell)));
  const timed = rows.filter((row) => row.cells.some(namesTime) && allNames(row));
  const dataBelow = (row: CsvRow): CsvRow | undefined =>
    rows.slice(rows.indexOf(row) + 1, rows.indexOf(row) + 2 + MAX_EXTRA_ROWS).find(({ cells }) => cells.some(isData));
  const holdsTimes = (row: CsvRow): boolean => {
    const below = dataBelow(row);
    if (!below || widthOf(below) > row.cells.length + 1 || 2 * widthOf(row) < widthOf(below)) return false;
    const shift = Math.max(widthOf(below) - row.cells.length, 0);
    return row.cells.some(
      (cell, at) =>
        namesTime(cell) &&
        [at, at + shift].some(
          (column) => /^\d{4}$/.test(below.cells[column] ?? "") || isTime(below.cells[column] ?? ""),
        ),
    );
  };
  const proven = timed.filter(holdsTimes);
  const [first] = proven;
  // If several such rows are above the same data, one may be a note about the format, and units come after the names.
  // So take the first that is wide enough.
  const header = first
    ? (proven.find(
        (row) =>
          dataBelow(row) === dataBelow(first) &&
          widthOf(row) >= Math.min(widthOf(dataBelow(row) ?? row), Math.max(...proven.map(widthOf))),
      ) ?? first)
    : timed.find((row) => widthOf(rows[rows.indexOf(row) + 1] ?? row) <= row.cells.length);
  if (header) {
    // A logger writes its header again when it restarts. The rows before that are data, also if its clock was not set.
    const isEarlierHeader = (row: CsvRow): boolean =>
      isNewHeader(header, row.cells) && (dataBelow(row) ?? header).start < header.start;
    return timed.find(isEarlierHeader) ?? header;
  }

  const widest = Math.max(...rows.map(names));
  const firstNames = rows.findIndex(isNames);
  const firstData = rows.findIndex((row, at) => at > firstNames && row.cells.some(isValue) && 2 * names(row) > widest);
  const above = rows.slice(0, firstNames < 0 || firstData < 0 ? 1 : firstData).filter(isNames);
  const fuller = (best: CsvRow | undefined, row: CsvRow): CsvRow =>
    !best || (names(row) >= names(best) + (areDistinct(row.cells) ? 0 : 1) && !looksLikeUnits(row)) ? row : best;
  return above.reduce(fuller, undefined);
}

export const looksLikeUnits = ({ cells }: CsvRow): boolean =>
  cells.every((cell) => /^(?:[[(].*[\])]|-?)$/.test(cell)) ||
  cells.some((cell) => /^(?:°[CF]?|%|hPa|m\/s)$/.test(cell));

/**
 * The index of the first row of data, or -1. That is the first row with a value, unless it starts with a caption and more
 * rows of text follow. So `S/N,712345` above `Property,Temperature` is still part of the header.
 */
function firstDataIn(rows: readonly CsvRow[], header: CsvRow): number {
  const hasCaption = ({ cells }: CsvRow): boolean => /^\p{L}/u.test(cells[0] ?? "") && !cells.some(isDateOrClock);
  const top = rows.findIndex((row) => hasValue(row) && !hasCaption(row));
  const lastText = rows
    .slice(0, Math.max(top, 0))
    .findLastIndex((row) => !hasValue(row) && widthOf(row) === widthOf(header) && !isNewHeader(row, header.cells));
  return rows.findIndex((row, at) => at > lastText && hasValue(row));
}

/** The rows between the header and the data. They have no time where the data has one, or they look like units. */
export function findExtraRows(header: CsvRow, below: readonly CsvRow[], namesTime: NamesTime): readonly CsvRow[] {
  const count = firstDataIn(below.slice(0, MAX_EXTRA_ROWS + 1), header);
  const data = below[count];
  if (!data?.cells.some(isData)) return [];
  const lacksTime = ({ cells }: CsvRow): boolean =>
    data.cells.some((cell, at) => {
      const own = cells[at] ?? "";
      return (
        (namesTime(header.cells[at] ?? "") || isTime(cell)) &&
        (!/\d.*\d.*\d|^now$/.test(own) || /^(?:utc|gmt)/i.test(own))
      );
    });
  const isExtra = (row: CsvRow): boolean =>
    widthOf(row) <= header.cells.length && (lacksTime(row) || looksLikeUnits(row));
  const end = below.slice(0, count).findIndex((row) => !isExtra(row));
  return below.slice(0, end < 0 ? count : end);
}

/** Whether a later row is a new header, as after a firmware update. */
export function isNewHeader({ cells }: CsvRow, names: readonly string[]): boolean {
  const known = cells.filter((cell) => names.includes(withoutHash(cell)));
  return 2 * known.length >= cells.filter(Boolean).length && known.length > 0 && !cells.some(isData);
}

/**
 * Whether each row starts with a name that has no column in the header, as R writes it. This needs care, because a
 * decimal comma also gives each row one cell too many.
 */
export function hasRowNames(header: CsvRow, body: readonly CsvRow[], text: string): boolean {
  const width = header.cells.length;
  if (
    body.length === 0 ||
    body.some((row) => row.cells.length !== width + 1) ||
    body.every((row) => widthOf(row) <= width)
  )
    return false;
  const labels = body.map(({ cells }) => cells[0]);
  const isQuoted = (row: CsvRow): boolean => text.slice(row.start, row.end).trimStart().startsWith('"');
  const first = timeNameOf(header.cells[0] ?? "");
  const isShifted =
    first.grade === "plain" && body.every(({ cells }) => !isTime(cells[0] ?? "") && isTime(cells[1] ?? ""));
  if (isShifted) return true;
  return first.grade !== "plain" && new Set(labels).size === labels.length && isQuoted(header) && body.every(isQuoted);
}
