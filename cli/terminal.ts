import { createInterface } from "node:readline";
import { type Log, withoutTokens } from "../functions/log.ts";
import type { CsvCell } from "../shared/text/csv.ts";
import { messageOf } from "../shared/text/errors.ts";
import { escapeControls } from "../shared/text/strings.ts";

/** Formats rows in aligned columns, with numbers aligned to the right. */
export function formatTable(head: readonly string[], rows: readonly (readonly CsvCell[])[]): string {
  const texts = [head, ...rows].map((row) => row.map((cell) => escapeControls(String(cell ?? ""))));
  const columns = head.map((_, index) => ({
    width: texts.reduce((widest, row) => Math.max(widest, Math.min(row[index]?.length ?? 0, 60)), 0),
    numeric: rows.length > 0 && rows.every((row) => typeof (row[index] ?? 0) === "number"),
  }));
  const pad = (text: string, index: number): string => {
    const { width = 0, numeric } = columns[index] ?? {};
    return numeric ? text.padStart(width) : text.padEnd(width);
  };
  return texts.map((row) => row.map(pad).join("  ").trimEnd()).join("\n");
}

/** Prints a result as JSON if `--json` was given, and otherwise as the text from `forPeople`. */
export function print(flags: { readonly json?: boolean }, result: unknown, forPeople: () => string): void {
  console.log(flags.json ? JSON.stringify(result) : forPeople());
}

/** Prints items as a JSON array, or as a table with the given columns. */
export function printItems<Item>(
  flags: { readonly json?: boolean },
  items: readonly Item[],
  columns: Record<string, (item: Item) => CsvCell>,
): void {
  const rows = (): CsvCell[][] => items.map((item) => Object.values(columns).map((cell) => cell(item)));
  print(flags, items, () => formatTable(Object.keys(columns), rows()));
}

/** Shows a line on standard error, which each call overwrites. It is only shown on a terminal. */
export function showProgress(text: string): void {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${escapeControls(text)}`);
}

export function progressBar(share: number): string {
  const percent = Math.floor(100 * Math.min(Math.max(share, 0), 1));
  return `[${"#".repeat(percent / 5).padEnd(20, "-")}] ${String(percent).padStart(3)}%`;
}

export function showProgressBar(activity: string, share: number): void {
  showProgress(`${progressBar(share)} ${activity}`);
}

/** A log that only prints errors. */
export const terminalLog: Log = (level, message, { error } = {}) => {
  if (level === "error") console.error(withoutTokens(`${new Date().toISOString()} ${message}: ${messageOf(error)}`));
};

/** Throws unless the answer on standard input is yes. */
export async function confirm(question: string): Promise<void> {
  process.stderr.write(`${escapeControls(question)} [y/N] `);
  const lines = createInterface({ input: process.stdin, terminal: false });
  const { value: answer = "" } = await lines[Symbol.asyncIterator]().next();
  lines.close();
  if (!process.stdin.isTTY) process.stderr.write("\n");
  if (!/^\s*y(es)?\s*$/i.test(answer)) throw new Error("Nothing was changed. Answer y, or give --yes.");
}
