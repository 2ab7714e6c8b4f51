import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { formatCount } from "../../shared/text/strings.ts";
import { type Address, setQuery } from "../address.ts";
import { type SqlResult, saveCsv, send } from "../api.ts";
import { useLoad } from "../hooks.ts";
import { DataTable, Failure, PageHeading, submitting } from "../parts/basics.tsx";

const EXAMPLE = `SELECT device, metric, count(*) AS readings, round(avg(value), 2) AS mean
FROM readings
GROUP BY ALL
ORDER BY ALL`;

const ROWS_SHOWN = 500;

const flat = (cell: SqlResult["rows"][number][number]): string | number | boolean | null =>
  typeof cell === "object" && cell !== null ? JSON.stringify(cell) : cell;

function Result({ columns, rows, truncated }: SqlResult): JSX.Element {
  return (
    <section class="card flush" aria-label="Result">
      <div class="footer row spread">
        <span class="quiet" role="status">
          {formatCount(rows.length, "row")}
          {truncated && ", which is not all: add a LIMIT or a GROUP BY"}
          {rows.length > ROWS_SHOWN && `. The first ${ROWS_SHOWN} are shown`}
        </span>
        <button
          type="button"
          class="small"
          onClick={() => saveCsv("result", [columns, ...rows.map((row) => row.map(flat))])}
        >
          Download CSV
        </button>
      </div>
      <DataTable head={columns} isGrid>
        {rows.slice(0, ROWS_SHOWN).map((row, index) => (
          <tr key={index}>
            {row.map((cell, column) => (
              <td key={column} class={cell === null ? "quiet" : ""}>
                {String(flat(cell))}
              </td>
            ))}
          </tr>
        ))}
      </DataTable>
    </section>
  );
}

export function SqlPage({ query }: Address): JSX.Element {
  const asked = { sql: query.sql, from: query.from, to: query.to };
  const [draft, setDraft] = useState({ sql: EXAMPLE, from: "", to: "" });
  useEffect(
    () => setDraft({ sql: query.sql ?? EXAMPLE, from: query.from ?? "", to: query.to ?? "" }),
    [query.sql, query.from, query.to],
  );
  const result = useLoad(asked, async () => (asked.sql ? send<SqlResult>("POST", "/v1/sql", asked) : undefined));
  const run = (): void => {
    setQuery(draft);
    result.reload();
  };
  const bind = (name: keyof typeof draft) => ({
    value: draft[name],
    onInput: (event: Event) => setDraft({ ...draft, [name]: (event.currentTarget as HTMLInputElement).value }),
  });
  return (
    <>
      <PageHeading title="SQL" about="Read-only DuckDB SQL over all readings and payloads" />
      <form class="card" onSubmit={submitting(run)}>
        <textarea
          aria-label="Query"
          rows={7}
          spellcheck={false}
          {...bind("sql")}
          onKeyDown={(event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && run()}
        />
        <div class="row">
          <button type="submit" class="primary" title="Ctrl+Enter">
            Run
          </button>
          <input aria-label="From" placeholder="From, such as -7d" {...bind("from")} />
          <input aria-label="To" placeholder="To" {...bind("to")} />
          {result.stale && asked.sql && <span class="waiting quiet">Running…</span>}
        </div>
        <p class="quiet small">
          <code>readings</code>: device, metric, time, value, text, type, unit, source, payload, by_arrival
          <br />
          <code>payloads</code>: id, source, arrival, size, status, readings, problems, key, location
          <br />
          <code>devices</code>: device, label, tags, source, last_seen
        </p>
      </form>
      <Failure message={result.error} />
      {result.data && !result.error && <Result {...result.data} />}
    </>
  );
}
