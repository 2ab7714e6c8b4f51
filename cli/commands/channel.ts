import { Argument, Command } from "commander";
import { CHANNEL_KINDS, type ChannelItem, type ChannelKind } from "../../shared/model/alert.ts";
import { type ConnectionFlags, withClient, withConnectionFlags } from "../connection.ts";
import { print, printItems } from "../terminal.ts";

const pathOf = (name: string): string => `/v1/channels/${encodeURIComponent(name)}`;

export const channel = new Command("channel").description("manage where alerts are sent");

const subcommand = (name: string, description: string, ...examples: readonly string[]): Command =>
  withConnectionFlags(channel.command(name), ...examples)
    .description(description)
    .option("--json", "print JSON");

subcommand(
  "create",
  "create a channel; a webhook's secret is printed once",
  "sensorlake channel create phone ntfy https://ntfy.sh/a-topic-that-nobody-guesses",
  "sensorlake channel create ops email ops@example.com --stack SensorLake",
)
  .argument("<name>")
  .addArgument(new Argument("<kind>").choices(CHANNEL_KINDS))
  .argument("<destination>", "its URL, or an e-mail address")
  .action((name: string, kind: ChannelKind, url: string, flags: ConnectionFlags) =>
    withClient(flags, async (client) => {
      const created = await client.send<{ secret?: string }>("POST", "/v1/channels", { name, kind, url });
      // Only the secret goes to standard output, so that a script can capture it.
      if (created.secret && !flags.json) console.error(`Created ${name}. Its secret is shown only now:`);
      const first = kind === "email" ? "Confirm the message from AWS, then try" : "Try";
      print(
        flags,
        created,
        () => created.secret ?? `Created ${name}. ${first} it with: sensorlake channel test ${name}`,
      );
    }),
  );

subcommand("list", "list the channels, and how their deliveries are doing", "sensorlake channel list").action(
  (flags: ConnectionFlags) =>
    withClient(flags, async (client) =>
      printItems(flags, (await client.get<{ channels: ChannelItem[] }>("/v1/channels")).channels, {
        name: (one) => one.name,
        kind: (one) => one.kind,
        delivered: (one) => one.deliveredAt,
        waiting: (one) => one.waiting,
        dropped: (one) => one.dropped,
        error: (one) => one.error,
      }),
    ),
);

subcommand("test", "send a test message", "sensorlake channel test phone")
  .argument("<name>")
  .action((name: string, flags: ConnectionFlags) =>
    withClient(flags, async (client) =>
      print(flags, await client.send("POST", `${pathOf(name)}/test`), () => `${name} took the message.`),
    ),
  );

subcommand("update", "give a channel another URL", "sensorlake channel update phone https://ntfy.sh/another-topic")
  .argument("<name>")
  .argument("<destination>")
  .action((name: string, url: string, flags: ConnectionFlags) =>
    withClient(flags, async (client) =>
      print(flags, await client.send("PATCH", pathOf(name), { url }), () => `Changed ${name}.`),
    ),
  );

subcommand("delete", "delete a channel that no rule notifies", "sensorlake channel delete phone")
  .argument("<name>")
  .action((name: string, flags: ConnectionFlags) =>
    withClient(flags, async (client) => {
      await client.send("DELETE", pathOf(name));
      print(flags, { deleted: name }, () => `Deleted ${name}.`);
    }),
  );
