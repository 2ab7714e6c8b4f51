import { PAYLOADS, READINGS } from "../../table/schema.ts";
import { couldMatch, type Period } from "../filter.ts";
import type { QueryResult } from "../page.ts";
import type { Reader } from "../reader.ts";
import { devicesTable } from "./devices-table.ts";
import type { SqlResult } from "./messages.ts";

const SCHEMAS = [READINGS, PAYLOADS];

/** The columns that users see. `location` is the object that holds a payload's bytes. */
const COLUMNS = {
  readings: "*",
  payloads:
    "id, source, arrival, size, status, readings, problems::JSON AS problems, key, coalesce(pack, key) AS location",
};

/** Runs a user's query over `readings`, `payloads` and `devices`. The period limits readings by time, and payloads by arrival. */
export async function runSql(reader: Reader, sql: string, period: Period): Promise<SqlResult & QueryResult> {
  // Only the files of the tables that the query reads are fetched.
  const { sandbox, workspace } = reader;
  const tables = await reader.withTimeout((caller) => sandbox.findTables({ sql, limits: workspace.limits }, caller));
  const named = SCHEMAS.filter(({ name }) => tables.includes(name));
  const readsDevices = tables.includes("devices");
  return reader.view(
    {
      keyFilter: (registrySnapshot) =>
        named.length > 0 || readsDevices ? couldMatch(readsDevices ? {} : period, registrySnapshot) : () => false,
    },
    async (view) => {
      const views: Record<string, string> = {};
      const paths: string[] = [];
      for (const schema of SCHEMAS) {
        const relation = await view.relation(schema, named.includes(schema) ? period : { owners: [] });
        views[schema.name] = `SELECT ${COLUMNS[schema.name]} FROM (${relation.sql})`;
        paths.push(...relation.paths);
      }
      if (readsDevices) {
        const table = await devicesTable(view, await reader.devices.read());
        views.devices = table.sql;
        paths.push(...table.paths);
      }
      const result = await sandbox.run({ sql, views, paths, limits: workspace.limits }, view.caller);
      return { ...result, asOf: view.asOf };
    },
  );
}
