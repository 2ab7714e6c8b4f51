import { Command, Option } from "commander";
import { describeRole, describeTokenScope, ROLES, type TokenItem } from "../../shared/model/token.ts";
import { splitList } from "../../shared/text/user-input.ts";
import { type ConnectionFlags, withClient, withConnectionFlags } from "../connection.ts";
import { print, printItems } from "../terminal.ts";

export const token = new Command("token").description("create, list, label and revoke tokens");

withConnectionFlags(
  token.command("create"),
  "sensorlake token create --role admin --stack SensorLake",
  "sensorlake token create --role ingest --source shed",
  "sensorlake token create --role read --sources barn,shed --label 'Miller farm'",
)
  .description("create a token, and print it once")
  .addOption(new Option("--role <role>", "what it may do").choices(ROLES).makeOptionMandatory())
  .option("--source <name>", "the source that an ingest token writes to")
  .option(
    "--sources <names>",
    "limit a read token to these sources, with commas; may repeat",
    (text, earlier: string[] = []) => [...earlier, ...splitList(text)],
  )
  .option("--acknowledge", "let a read token acknowledge the alerts that it sees")
  .option("--label <text>", "whose it is, or what it is for")
  .option("--json", "print JSON")
  .action((flags: ConnectionFlags & Omit<TokenItem, "id">) =>
    withClient(flags, async (client) => {
      const created = await client.send<{ token: string }>("POST", "/v1/tokens", {
        role: flags.role,
        source: flags.source,
        sources: flags.sources,
        acknowledge: flags.acknowledge,
        label: flags.label,
      });
      print(flags, created, () => created.token);
    }),
  );

withConnectionFlags(token.command("list"), "sensorlake token list --source shed")
  .description("list the tokens that work")
  .option("--source <name>", "only this source's")
  .option("--json", "print JSON")
  .action((flags: ConnectionFlags & { source?: string }) =>
    withClient(flags, async (client) => {
      const tokens = await client.all<TokenItem>("/v1/tokens", "tokens", { source: flags.source });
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
