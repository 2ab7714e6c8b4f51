import Papa from "papaparse";

export interface CsvRow {
  readonly cells: readonly string[];
  /** Where it starts and ends in the text. */
  readonly start: number;
  readonly end: number;
  readonly badQuotes: boolean;
}

/** Visits each row that is not empty, until `visit` returns false. */
export function readRows(
  text: string,
  separator: string,
  visit: (row: CsvRow) => boolean,
  from = 0,
  restarts = 16,
): void {
  let start = from;
  let resume = 0;
  Papa.parse<string[]>(text.slice(from), {
    delimiter: separator,
    newline: /^[^\n]*\r[^\n]/.test(text.slice(0, 65_536)) ? "\r" : "\n",
    // The fast mode would split the whole text before it returns the first row.
    fastMode: false,
    step({ data, errors, meta }, parser) {
      // Columns that are aligned with spaces have any number of spaces between them.
      const cells = data.map(cleanCell).filter((cell) => cell !== "" || separator !== " ");
      const row = { cells, start, end: from + meta.cursor, badQuotes: errors.length > 0 };
      start = row.end;
      if (row.cells.some(Boolean) && !visit(row)) return parser.abort();
      // A stray quote swallows the rows after it, so parsing restarts at the next line. The restarts are limited to
      // keep the time linear.
      resume = row.badQuotes && restarts > 0 ? text.indexOf("\n", row.start) + 1 : 0;
      if (resume > 0) parser.abort();
    },
  });
  if (resume > 0) readRows(text, separator, visit, resume, restarts - 1);
}

/** Trims a cell. The parser does not remove quotes that follow a comma and a space, so that is done here. */
const cleanCell = (cell: string): string => (/^ +".*"\s*$/.test(cell) ? cell.trim().slice(1, -1) : cell).trim();

export const widthOf = ({ cells }: CsvRow): number => cells.findLastIndex(Boolean) + 1;

/** Whether a row has at least `fewest` cells, and no more than the header. */
export const fits = (row: CsvRow, header: CsvRow, fewest = widthOf(header)): boolean =>
  !row.badQuotes && row.cells.length >= fewest && widthOf(row) <= header.cells.length;
