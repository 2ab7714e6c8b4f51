import { text } from "node:stream/consumers";
import { Command } from "commander";
import type { Dashboard } from "../../shared/model/dashboard.ts";
import { messageOf } from "../../shared/text/errors.ts";
import { formatCount } from "../../shared/text/strings.ts";
import { type ConnectionFlags, withClient, withConnectionFlags } from "../connection.ts";
import { openInput } from "../files.ts";
import { print, printItems } from "../terminal.ts";

const pathOf = (name: string): string => `/v1/dashboards/${encodeURIComponent(name)}`;

export const dashboard = new Command("dashboard").description("keep dashboards in files");

const subcommand = (name: string, description: string, ...examples: readonly string[]): Command =>
  withConnectionFlags(dashboard.command(name), ...examples)
    .description(description)
    .option("--json", "print JSON");

async function readDashboard(file: string): Promise<Dashboard> {
  const content = await text(openInput(file));
  let parsed: Dashboard | null;
  try {
    parsed = JSON.parse(content);
  } catch (error) {
    throw new Error(`${file} is not valid JSON: ${messageOf(error)}`);
  }
  if (typeof parsed?.name !== "string") throw new Error(`${file} must hold an object with the dashboard's "name".`);
  return parsed;
}

subcommand("list", "list the dashboards", "sensorlake dashboard list").action((flags: ConnectionFlags) =>
  withClient(flags, async (client) =>
    printItems(flags, (await client.get<{ dashboards: Dashboard[] }>("/v1/dashboards")).dashboards, {
      name: (one) => one.name,
      title: (one) => one.title,
      panels: (one) => one.panels.length,
      "shared with": (one) => one.sharedWith?.join(", "),
    }),
  ),
);

subcommand("show", "print a dashboard, as put takes it", "sensorlake dashboard show shop > shop.json")
  .argument("<name>")
  .action((name: string, flags: ConnectionFlags) =>
    withClient(flags, async (client) => {
      const found = await client.get<Dashboard>(pathOf(name));
      print(flags, found, () => JSON.stringify(found, undefined, 2));
    }),
  );

subcommand(
  "put",
  "create a dashboard from a file, or replace the one of that name",
  "sensorlake dashboard put shop.json",
)
  .argument("<file>", "a JSON file, or - for standard input")
  .action((file: string, flags: ConnectionFlags) =>
    withClient(flags, async (client) => {
      const given = await readDashboard(file);
      const saved = await client.send<Dashboard>("PUT", pathOf(given.name), given);
      print(flags, saved, () => `Saved ${saved.name}, with ${formatCount(saved.panels.length, "panel")}.`);
    }),
  );

subcommand("delete", "delete a dashboard", "sensorlake dashboard delete shop")
  .argument("<name>")
  .action((name: string, flags: ConnectionFlags) =>
    withClient(flags, async (client) => {
      await client.send("DELETE", pathOf(name));
      print(flags, { deleted: name }, () => `Deleted ${name}.`);
    }),
  );
