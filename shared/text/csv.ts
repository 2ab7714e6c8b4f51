export type CsvCell = string | number | boolean | null | undefined;

/**
 * Matches text that a spreadsheet would run as a formula, even after white space. We escape it with a leading
 * apostrophe, so text that already starts with one is escaped too.
 */
const FORMULA = /^(?:\s*[=+\-@＝＋－＠]|['\t\r\n])/;

function formatCell(cell: CsvCell): string {
  if (typeof cell !== "string") return String(cell ?? "");
  const text = FORMULA.test(cell) ? `'${cell}` : cell;
  // In some locales a spreadsheet splits cells at semicolons and tabs. Quoting keeps the text after one from starting a
  // new cell, which could be a formula.
  return /[",;\t\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Removes the apostrophe that `formatCsvLine` puts before a formula. */
export const unescapeCell = (cell: string): string =>
  cell.startsWith("'") && FORMULA.test(cell.slice(1)) ? cell.slice(1) : cell;

/** Formats one line of RFC 4180 CSV. Text that looks like a formula is escaped, but a negative number is not. */
export const formatCsvLine = (cells: readonly CsvCell[]): string => `${cells.map(formatCell).join(",")}\r\n`;
