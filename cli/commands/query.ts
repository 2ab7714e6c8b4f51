import { text } from "node:stream/consumers";
import { Command } from "commander";
import type { ReadingItem } from "../../shared/query/reading-row.ts";
import type { SqlResult } from "../../shared/query/sql/messages.ts";
import { untilComplete } from "../client.ts";
import { withClient, withConnectionFlags } from "../connection.ts";
import { type FilterFlags, filterOf, parseWholeNumber, withFilter, withPeriod } from "../filter-flags.ts";
import { explainEmpty } from "../suggest.ts";
import { formatTable, print, printItems } from "../terminal.ts";

export const readings = withFilter(
  withConnectionFlags(new Command("readings"), "sensorlake readings --device shed --metric temp --from -24h"),
)
  .description("list readings by device, metric and time")
  .option("--limit <count>", "the most to list; `export` has no limit", parseWholeNumber, 1000)
  .option("--json", "print JSON")
  .action((flags: FilterFlags & { limit: number }) =>
    withClient(flags, async (client) => {
      const items = await client.all<ReadingItem>("/v1/readings", "readings", filterOf(flags), flags.limit);
      printItems(flags, items, {
        device: (r) => r.device,
        metric: (r) => r.metric,
        time: (r) => r.time,
        value: (r) => r.value,
        unit: (r) => r.unit,
      });
      if (items.length === 0) await explainEmpty(client, flags);
    }),
  );

export const sql = withPeriod(
  withConnectionFlags(
    new Command("sql"),
    `sensorlake sql "SELECT device, max(value) FROM readings GROUP BY ALL" --from -7d`,
  ),
)
  .description("run one read-only query over the tables readings, payloads and devices")
  .argument("<query>", "DuckDB SQL; - for standard input")
  .option("--json", "print JSON")
  .action((query: string, flags: FilterFlags) =>
    withClient(flags, async (client) => {
      const body = { sql: query === "-" ? await text(process.stdin) : query, from: flags.from, to: flags.to };
      const result = await untilComplete(() => client.send<SqlResult>("POST", "/v1/sql", body));
      const rows = result.rows.map((row) =>
        row.map((cell) => (cell && typeof cell === "object" ? JSON.stringify(cell) : cell)),
      );
      print(flags, result, () => formatTable(result.columns, rows));
      if (result.truncated)
        console.error(`There are more rows than these ${rows.length}. Add a LIMIT or a GROUP BY, or use export.`);
    }),
  );
