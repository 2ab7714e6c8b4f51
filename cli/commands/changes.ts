import { Command, Option } from "commander";
import { CHANGE_KINDS, type ChangeItem, describeActor, describeFields } from "../../shared/model/change.ts";
import { type ConnectionFlags, withClient, withConnectionFlags } from "../connection.ts";
import { parseWholeNumber } from "../filter-flags.ts";
import { printItems } from "../terminal.ts";

export const changes = withConnectionFlags(
  new Command("changes"),
  "sensorlake changes",
  "sensorlake changes --kind rule --name warm",
)
  .description("list who changed sources, tokens, devices, rules, channels, dashboards and removals, the newest first")
  .addOption(new Option("--kind <kind>", "only this kind of thing").choices(CHANGE_KINDS))
  .option("--name <name>", "with --kind, only this one; for a token or a removal, its id")
  .option("--limit <count>", "the most to list", parseWholeNumber, 100)
  .option("--json", "print JSON")
  .action((flags: ConnectionFlags & { kind?: string; name?: string; limit: number }) =>
    withClient(flags, async (client) => {
      const { kind, name, limit } = flags;
      printItems(flags, await client.all<ChangeItem>("/v1/changes", "changes", { kind, name }, limit), {
        time: (change) => change.time,
        by: (change) => describeActor(change.by),
        change: (change) =>
          `${change.action} ${change.kind} ${change.name}${change.unconfirmed ? " (unconfirmed)" : ""}`,
        fields: describeFields,
      });
    }),
  );
