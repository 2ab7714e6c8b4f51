import { Command, Option } from "commander";
import { parseTagSelector } from "../../shared/model/device.ts";
import { describeRole, describeTokenScope, ROLES, type TokenItem } from "../../shared/model/token.ts";
import { splitList } from "../../shared/text/user-input.ts";
import { type ConnectionFlags, withClient, withConnectionFlags } from "../connection.ts";
import { collectTag } from "../filter-flags.ts";
import { print, printItems } from "../terminal.ts";
import { createFactoryTokens, type FactoryFlags } from "./factory-tokens.ts";

type CreateFlags = ConnectionFlags & Partial<TokenItem & FactoryFlags> & { readonly tag?: string[] };

export const token = new Command("token").description("create, list, label and revoke tokens");

withConnectionFlags(
  token.command("create"),
  "sensorlake token create --role admin --stack SensorLake",
  "sensorlake token create --role ingest --source shed",
  "sensorlake token create --role read --sources barn,shed --label 'Miller farm'",
  "sensorlake token create --role read --tag shop:north --label 'North shop'",
  "sensorlake token create --source probes --devices serials.txt",
)
  .description("create a token, and print it once")
  .addOption(new Option("--role <role>", "what it may do (default with --device or --devices: ingest)").choices(ROLES))
  .option("--source <name>", "the source that an ingest token writes to")
  .option("--device <name>", "bind an ingest token to this device")
  .addOption(
    new Option("--devices <file>", "make a bound token for each device in this file, one name a line").conflicts([
      "device",
      "sources",
      "tag",
      "acknowledge",
    ]),
  )
  .option(
    "-o, --output <file>",
    "with --devices, the CSV file to write; - for standard output (default: SOURCE-tokens.csv)",
  )
  .option("--tag <name:value>", "limit a read token to the devices with this tag; may repeat", collectTag)
  .option(
    "--sources <names>",
    "limit a read token to these sources, with commas; may repeat",
    (text, earlier: string[] = []) => [...earlier, ...splitList(text)],
  )
  .option("--acknowledge", "let a read token acknowledge the alerts that it sees")
  .option("--label <text>", "whose it is, or what it is for")
  .option("--json", "print JSON")
  .action((flags: CreateFlags) =>
    withClient(flags, async (client) => {
      const { source, device, devices, role = (device ?? devices) === undefined ? undefined : "ingest" } = flags;
      if (role === undefined) throw new Error(`Say what the token may do, with --role ${ROLES.join(" or ")}.`);
      if (devices !== undefined) {
        if (role !== "ingest" || source === undefined)
          throw new Error("--devices makes ingest tokens. Name their source with --source.");
        return createFactoryTokens(client, { ...flags, source, devices });
      }
      if (flags.output !== undefined) throw new Error("--output goes with --devices. A single token is printed.");
      const created = await client.send<{ token: string }>("POST", "/v1/tokens", {
        role,
        source,
        device,
        sources: flags.sources,
        tags: flags.tag && parseTagSelector(flags.tag),
        acknowledge: flags.acknowledge,
        label: flags.label,
      });
      print(flags, created, () => created.token);
    }),
  );

withConnectionFlags(token.command("list"), "sensorlake token list --source shed")
  .description("list the tokens that work")
  .option("--source <name>", "only this source's")
  .option("--device <name>", "only those that are bound to this device")
  .option("--json", "print JSON")
  .action((flags: ConnectionFlags & { source?: string; device?: string }) =>
    withClient(flags, async (client) => {
      const tokens = await client.all<TokenItem>("/v1/tokens", "tokens", {
        source: flags.source,
        device: flags.device,
      });
      printItems(flags, tokens, {
        id: (t) => t.id,
        role: describeRole,
        source: describeTokenScope,
        created: (t) => t.createdAt,
        label: (t) => t.label,
      });
    }),
  );

withConnectionFlags(token.command("label"), "sensorlake token label 3f9a1c2b7d4e5f60 Grafana")
  .description("say whose a token is")
  .argument("<id>", "as `token list` shows it")
  .argument("<text>")
  .option("--json", "print JSON")
  .action((id: string, label: string, flags: ConnectionFlags) =>
    withClient(flags, async (client) =>
      print(
        flags,
        await client.send("PATCH", `/v1/tokens/${encodeURIComponent(id)}`, { label }),
        () => `Labelled ${id}.`,
      ),
    ),
  );

withConnectionFlags(token.command("revoke"), "sensorlake token revoke 3f9a1c2b7d4e5f60")
  .description("revoke a token; it stops working within 30 seconds")
  .argument("<id>", "as `token list` shows it")
  .option("--json", "print JSON")
  .action((id: string, flags: ConnectionFlags) =>
    withClient(flags, async (client) => {
      await client.send("DELETE", `/v1/tokens/${encodeURIComponent(id)}`);
      print(flags, { revoked: id }, () => `Revoked ${id}.`);
    }),
  );
