type Cell = string | number | boolean | null | undefined;

/** Devices choose their own names and text, so control characters are shown and never sent to the terminal. */
export const printable = (text: string): string =>
  text.replace(
    /[\0-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g,
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );

/** Rows in aligned columns, with numbers to the right. */
export function formatTable(head: readonly string[], rows: readonly (readonly Cell[])[]): string {
  const texts = [head, ...rows].map((row) => row.map((cell) => printable(String(cell ?? ""))));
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
