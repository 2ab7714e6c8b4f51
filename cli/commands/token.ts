import { Command, Option } from "commander";
import { ROLES, type Role } from "../../shared/sources/token.ts";
import { type ConnectionFlags, connecting, withClient } from "../connection.ts";
import { print, printItems } from "../terminal.ts";

interface TokenItem {
  readonly id: string;
  readonly role: Role;
  readonly source?: string;
  readonly createdAt: string;
}

export const token = new Command("token").description("create, list and revoke tokens");

connecting(
  token.command("create"),
  "sensorlake token create --role admin --stack SensorLake",
  "sensorlake token create --role ingest --source shed",
)
  .description("create a token, and print it once")
  .addOption(new Option("--role <role>", "what it may do").choices(ROLES).makeOptionMandatory())
  .option("--source <name>", "the source that an ingest token writes to")
  .option("--json", "print JSON")
  .action((flags: ConnectionFlags & { role: Role; source?: string }) =>
    withClient(flags, async (client) => {
      const created = await client.send<{ token: string }>("POST", "/v1/tokens", {
        role: flags.role,
        source: flags.source,
      });
      print(flags, created, () => created.token);
    }),
  );

connecting(token.command("list"), "sensorlake token list --source shed")
  .description("list the tokens that work")
  .option("--source <name>", "only this source's")
  .option("--json", "print JSON")
  .action((flags: ConnectionFlags & { source?: string }) =>
    withClient(flags, async (client) => {
      const tokens = await client.all<TokenItem>("/v1/tokens", "tokens", { source: flags.source });
      printItems(flags, tokens, {
        id: (t) => t.id,
        role: (t) => t.role,
        source: (t) => t.source,
        created: (t) => t.createdAt,
      });
    }),
  );

connecting(token.command("revoke"), "sensorlake token revoke 3f9a1c2b7d4e5f60")
  .description("revoke a token; it stops working within 30 seconds")
  .argument("<id>", "as `token list` shows it")
  .option("--json", "print JSON")
  .action((id: string, flags: ConnectionFlags) =>
    withClient(flags, async (client) => {
      await client.send("DELETE", `/v1/tokens/${encodeURIComponent(id)}`);
      print(flags, { revoked: id }, () => `Revoked ${id}.`);
    }),
  );
