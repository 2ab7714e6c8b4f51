import type { DeviceDirectory } from "../../devices/directory.ts";
import { literal } from "../../engine/sql.ts";
import { sha256 } from "../../store/store.ts";
import { LATEST } from "../../table/schema.ts";
import { IS_SERIES } from "../../table/series-index.ts";
import type { Relation, TableView } from "../view.ts";

/** The table `devices`: all that have readings, a label or a tag. */
export async function devicesTable(view: TableView, directory: DeviceDirectory): Promise<Omit<Relation, "files">> {
  const lines = directory
    .select()
    .names.map((device) => `${JSON.stringify({ device, ...directory.detailsOf(device) })}\n`);
  const content = Buffer.from(lines.join("") || "\n");
  const path = await view.addFile(`devices-${sha256(content).slice(0, 32)}.ndjson`, content);
  const index = await view.scan(LATEST, {});
  const sql = `
    SELECT device, label, coalesce(tags, MAP {}) AS tags, source, last_seen
    FROM read_json(${literal(path)}, format = 'newline_delimited', hive_partitioning = false,
      columns = {device: 'VARCHAR', label: 'VARCHAR', tags: 'MAP(VARCHAR, VARCHAR)'})
    FULL JOIN (
      SELECT device, arg_max(source, heard) AS source, strptime(left(max(heard), 20), '%Y%m%d%H%M%S%f') AS last_seen
      FROM (${index.sql}) GROUP BY device HAVING bool_or(${IS_SERIES})
    ) USING (device)`;
  return { sql, paths: [path, ...index.paths] };
}
