import { Command, InvalidArgumentError, Option } from "commander";
import { type Log, withoutTokens } from "../../functions/log.ts";
import { messageOf } from "../../shared/model/refusal.ts";
import { DAY, type Micros, parseDuration, SECOND } from "../../shared/model/time.ts";

interface Flags {
  readonly port: number;
  readonly host: string;
  readonly data: string;
  readonly compactEvery: Micros;
}

function portOf(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new InvalidArgumentError("A port is a number from 0 to 65535.");
}

function intervalOf(text: string): Micros {
  const interval = parseDuration(text);
  if (interval && interval <= 24 * DAY) return interval;
  throw new InvalidArgumentError("Give a length of up to 24d, such as 500ms, 10s or 5m.");
}

/** A terminal shows what went wrong, and nothing while all is well. */
const terminalLog: Log = (level, message, { error } = {}) => {
  if (level === "error") console.error(withoutTokens(`${new Date().toISOString()} ${message}: ${messageOf(error)}`));
};

export const serve = new Command("serve")
  .description("run sensorlake on a folder")
  .option("--port <port>", "port to listen on; 0 picks a free one", portOf, 8080)
  .option("--host <address>", "address to listen on; 0.0.0.0 lets other devices in", "127.0.0.1")
  .option("--data <folder>", "where everything is kept", "./data")
  .addOption(
    new Option("--compact-every <length>", "how often new payloads go into the table")
      .argParser(intervalOf)
      .default(10 * SECOND, "10s"),
  )
  .action(async (flags: Flags) => {
    const [{ startServer }, { welcome }] = await Promise.all([
      import("../server/server.ts"),
      import("../server/welcome.ts"),
    ]);
    const adminToken = process.env.SENSORLAKE_ADMIN_TOKEN?.trim() || undefined;
    const server = await startServer({ ...flags, adminToken, log: terminalLog });
    const stopped = new Promise((stop) => process.once("SIGINT", stop).once("SIGTERM", stop));
    try {
      console.log(await welcome(server, adminToken !== undefined));
      await stopped;
    } finally {
      await server.close();
    }
  });
