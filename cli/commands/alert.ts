import { Command } from "commander";
import type { Preview } from "../../shared/alerts/preview.ts";
import {
  describeCondition,
  describePreview,
  describeScope,
  describeSkipped,
  type RuleItem,
} from "../../shared/model/alert.ts";
import { formatTags } from "../../shared/model/device.ts";
import { formatTypedValue } from "../../shared/text/user-input.ts";
import { type ConnectionFlags, withClient, withConnectionFlags } from "../connection.ts";
import { collect } from "../filter-flags.ts";
import { ruleFieldsOf, withRuleFlags } from "../rule-flags.ts";
import { formatTable, print, printItems } from "../terminal.ts";
import { acknowledge, firing, history, printEvents } from "./alert-events.ts";

type Flags = ConnectionFlags & Record<string, unknown>;

const pathOf = (name: string): string => `/v1/alerts/${encodeURIComponent(name)}`;

function describe({ name, schedule, tags, skipped = [], ...fields }: RuleItem): string {
  const textOf = (field: string, value: unknown): string =>
    /^(equals|notEquals)$/.test(field) ? formatTypedValue(value as string) : [value].flat().join(", ");
  return formatTable(
    ["name", name],
    [
      ...Object.entries({ ...(tags && { tags: formatTags(tags) }), ...fields, ...schedule }).map(([field, value]) => [
        field,
        textOf(field, value),
      ]),
      ...skipped.map((series) => ["skipped", describeSkipped(series)]),
    ],
  );
}

export const alert = new Command("alert").description("manage alert rules, and see what is firing");

withRuleFlags(
  withConnectionFlags(
    alert.command("create"),
    "sensorlake alert create warm --device 'freezer-*' --metric temp --above -15 --for 10m --notify phone",
    "sensorlake alert create door --metric door --equals OPEN --for 5m --except 06:00-07:00 --timezone Europe/Berlin",
    "sensorlake alert create silent --silent-for 1h --notify phone",
  ),
)
  .description("create a rule")
  .argument("<name>")
  .action((name: string, flags: Flags) =>
    withClient(flags, async (client) => {
      const rule = await client.send<RuleItem>("POST", "/v1/alerts", { name, notify: [], ...ruleFieldsOf(flags) });
      const told =
        rule.notify.length > 0 ? `It notifies ${rule.notify.join(", ")}.` : "It notifies nobody: add --notify.";
      print(flags, rule, () => `Created ${name}: ${describeScope(rule)}, ${describeCondition(rule)}. ${told}`);
    }),
  );

withRuleFlags(
  withConnectionFlags(alert.command("preview"), "sensorlake alert preview --metric temp --above 8 --for 10m"),
)
  .description("show when a rule would have fired in the last week")
  .action((flags: Flags) =>
    withClient(flags, async (client) => {
      const answer = await client.send<Preview>("POST", "/v1/alerts/preview", ruleFieldsOf(flags));
      if (flags.json) return console.log(JSON.stringify(answer));
      if (answer.events.length > 0) printEvents(flags, answer.events);
      console.log(describePreview(ruleFieldsOf(flags), answer));
    }),
  );

withConnectionFlags(alert.command("list"), "sensorlake alert list")
  .description("list the rules")
  .option("--json", "print JSON")
  .action((flags: ConnectionFlags) =>
    withClient(flags, async (client) =>
      printItems(flags, (await client.get<{ alerts: RuleItem[] }>("/v1/alerts")).alerts, {
        name: (rule) => rule.name,
        watches: describeScope,
        condition: describeCondition,
        notify: (rule) => rule.notify.join(", "),
        firing: (rule) => rule.firing,
        skipped: (rule) => rule.skippedCount,
        "muted until": ({ mutedUntil = "" }) => (Date.parse(mutedUntil) > Date.now() ? mutedUntil : ""),
      }),
    ),
  );

withConnectionFlags(alert.command("show"), "sensorlake alert show warm")
  .description("show a rule")
  .argument("<name>")
  .option("--json", "print JSON")
  .action((name: string, flags: ConnectionFlags) =>
    withClient(flags, async (client) => {
      const rule = await client.get<RuleItem>(pathOf(name));
      print(flags, rule, () => describe(rule));
    }),
  );

withRuleFlags(
  withConnectionFlags(
    alert.command("update"),
    "sensorlake alert update warm --muted-until +2h",
    "sensorlake alert update warm --unset muted-until",
  ),
)
  .description("change or mute a rule")
  .argument("<name>")
  .option("--unset <field>", "take a field away; may repeat", collect)
  .action((name: string, flags: Flags & { unset?: string[] }) =>
    withClient(flags, async (client) => {
      const { schedule } = await client.get<RuleItem>(pathOf(name));
      const rule = await client.send<RuleItem>("PATCH", pathOf(name), ruleFieldsOf(flags, schedule));
      print(flags, rule, () => describe(rule));
    }),
  );

withConnectionFlags(alert.command("delete"), "sensorlake alert delete warm")
  .description("delete a rule")
  .argument("<name>")
  .option("--json", "print JSON")
  .action((name: string, flags: ConnectionFlags) =>
    withClient(flags, async (client) => {
      await client.send("DELETE", pathOf(name));
      print(flags, { deleted: name }, () => `Deleted ${name}.`);
    }),
  );

alert.addCommand(firing).addCommand(history).addCommand(acknowledge);
