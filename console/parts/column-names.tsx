import type { JSX } from "preact";
import type { Explanation, SourceOptions } from "../api.ts";
import { bytesOf } from "./dump.tsx";

const ROWS_SHOWN = 6;

/** The first rows of a table, split at the separator that gives most of them one width. This is only for showing them. */
function rowsIn(text: string): string[][] {
  const lines = text.split(/[\r\n]+/).filter((line) => line.trim() !== "" && !line.startsWith("sep="));
  const tables = ["\t", ";", "|", ",", " "].map((separator) => {
    const outsideQuotes = new RegExp(`[${separator}]${separator === " " ? "+" : ""}(?=(?:[^"]*"[^"]*")*[^"]*$)`);
    const rows = lines.map((line) => (separator === " " ? line.trim() : line).split(outsideQuotes));
    const width = rows.at(-1)?.length ?? 0;
    return width > 1 ? rows.filter(({ length }) => length === width) : [];
  });
  return (tables.find(({ length }) => 2 * length > lines.length) ?? []).slice(0, ROWS_SHOWN);
}

/** The rows to show, if the payload is a table whose columns need names or have them from the option. */
export function rowsToName({ steps, problems }: Explanation, { columns }: SourceOptions): string[][] {
  const problem = problems.find(({ message }) => message.includes("the option columns"));
  const step = steps[problem?.step ?? steps.length - 1];
  if (!step || !(problem || (columns && /^[CT]SV$/.test(step.name)))) return [];
  const { offset, size } = step.input;
  const bytes = bytesOf(step.input);
  // An excerpt may start and end in the middle of a row.
  const text = new TextDecoder().decode(bytes);
  const start = offset > 0 ? text.indexOf("\n") + 1 : 0;
  return rowsIn(text.slice(start, offset + bytes.length < size ? text.lastIndexOf("\n") : undefined));
}

interface ColumnNamesProps {
  readonly rows: readonly (readonly string[])[];
  readonly options: SourceOptions;
  onChange(options: SourceOptions): void;
}

/** A box for each column's name, above the first rows of the data. */
export function ColumnNames({ rows, options, onChange }: ColumnNamesProps): JSX.Element {
  const names = (rows[0] ?? []).map((_, column) => options.columns?.[column] ?? "");
  const rename = (column: number, name: string): void => {
    const columns = names.with(column, name);
    onChange({ ...options, columns: columns.some(Boolean) ? columns : undefined });
  };
  return (
    <section class="card" aria-label="Columns">
      <h2>Name the columns</h2>
      <p class="quiet">Call the column with the time "time". A column without a name is left out.</p>
      <div class="columns">
        <table>
          <thead>
            <tr>
              {names.map((name, column) => (
                <th key={column}>
                  <input
                    aria-label={`Name of column ${column + 1}`}
                    autocapitalize="off"
                    spellcheck={false}
                    value={name}
                    onInput={(event) => rename(column, event.currentTarget.value)}
                  />
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.map((cells, row) => (
              <tr key={row}>
                {cells.map((cell, column) => (
                  <td key={column} class={names[column] ? "" : "quiet"}>
                    {cell}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </section>
  );
}
