export const withoutHash = (cell: string): string => cell.replace(/^#\s*(?=\S)/, "");

/** A column without a name, or with the name of an earlier column, is named after its number. */
export function columnNames(cells: readonly string[]): string[] {
  const seen = new Set<string>();
  return cells.map((cell, index) => {
    const given = index === 0 ? withoutHash(cell) : cell;
    const name = given === "" ? `column${index + 1}` : seen.has(given) ? `${given}.${index + 1}` : given;
    seen.add(given);
    return name;
  });
}
