import { buffer } from "node:stream/consumers";
import { Command, InvalidArgumentError, Option } from "commander";
import { type Micros, SECOND } from "../../shared/text/time.ts";
import { isTopicFilter } from "../../shared/text/topic.ts";
import { urlOf, withExamples } from "../connection.ts";
import { openInput } from "../files.ts";
import { parseLength, parsePort } from "../filter-flags.ts";
import type { Broker } from "../relay/mqtt.ts";

interface Flags {
  readonly url?: string;
  readonly token?: string;
  readonly spool: string;
  readonly spoolLimit: number;
  readonly every: Micros;
  readonly host: string;
  readonly httpPort?: number;
  readonly udpPort?: number;
  readonly mqtt?: string;
  readonly topic?: readonly string[];
  readonly clientId?: string;
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
}

function sizeOf(text: string): number {
  const [, amount, prefix = ""] = /^(\d+(?:\.\d+)?) ?([kMG]?)i?B?$/i.exec(text) ?? [];
  if (!(Number(amount) > 0)) throw new InvalidArgumentError("Give a size such as 500MB or 2GB.");
  return Math.ceil(
    Number(amount) * (/i/i.test(text) ? 1024 : 1000) ** ["", "k", "m", "g"].indexOf(prefix.toLowerCase()),
  );
}

async function brokerOf({ mqtt: url, topic: filters = [], clientId, ...files }: Flags): Promise<Broker | undefined> {
  if ((url === undefined) !== (filters.length === 0)) throw new Error("Give both --mqtt and --topic, or neither.");
  if (url === undefined) return undefined;
  if (!/^(mqtts?|wss?):\/\/./.test(url) || !URL.canParse(url))
    throw new Error("--mqtt takes a URL such as mqtt://127.0.0.1 or mqtts://broker:8883.");
  const wrong = filters.find((filter) => !isTopicFilter(filter));
  if (wrong !== undefined)
    throw new Error(`"${wrong}" is no topic filter. + stands for a whole level, and # for all that follow.`);
  const [ca, cert, key] = await Promise.all(
    [files.ca, files.cert, files.key].map((file) => (file === undefined ? undefined : buffer(openInput(file)))),
  );
  const address = new URL(url);
  const { SENSORLAKE_MQTT_USERNAME: user, SENSORLAKE_MQTT_PASSWORD: secret } = process.env;
  const username = decodeURIComponent(address.username) || user;
  const password = decodeURIComponent(address.password) || secret;
  address.username = "";
  address.password = "";
  return { url: address.href, filters, options: { clientId, username, password, ca, cert, key } };
}

export const relay = withExamples(
  new Command("relay"),
  "sensorlake relay --url https://sensors.example.com --spool ./spool --mqtt mqtt://127.0.0.1 --topic 'tele/#'",
  "sensorlake relay --spool ./spool --host 0.0.0.0 --http-port 8086 --udp-port 8089",
)
  .description("take MQTT, UDP and plain HTTP beside the devices, and forward it to a sensorlake")
  .option("--url <url>", "the sensorlake server to forward to (default: SENSORLAKE_URL)")
  .option("--token <token>", "the token of a source (default: SENSORLAKE_TOKEN)")
  .requiredOption("--spool <folder>", "where messages wait until the server has them")
  .addOption(
    new Option("--spool-limit <size>", "past this, no message is acknowledged").argParser(sizeOf).default(1e9, "1GB"),
  )
  .addOption(
    new Option("--every <length>", "how often a batch is sent").argParser(parseLength).default(5 * SECOND, "5s"),
  )
  .option("--host <address>", "address to listen on; 0.0.0.0 lets other devices in", "127.0.0.1")
  .option("--http-port <port>", "take the ingest routes in plain HTTP", parsePort)
  .option("--udp-port <port>", "take one payload a datagram", parsePort)
  .option("--mqtt <url>", "your broker; its login is in the URL, or in SENSORLAKE_MQTT_USERNAME and _PASSWORD")
  .option("--topic <filters...>", "what to subscribe to, such as 'tele/#'")
  .option("--client-id <id>", "by which the broker keeps the subscription (default: one that the spool keeps)")
  .option("--ca <file>", "the certificate that signed the broker's")
  .option("--cert <file>", "a client certificate for the broker")
  .option("--key <file>", "its key")
  .action(async (flags: Flags) => {
    const token = (flags.token ?? process.env.SENSORLAKE_TOKEN)?.trim();
    if (!token) throw new Error("No token. Set SENSORLAKE_TOKEN to that of a source, or give --token.");
    const url = await urlOf(flags);
    const broker = await brokerOf(flags);
    if ((broker ?? flags.httpPort ?? flags.udpPort) === undefined)
      throw new Error("Give --mqtt, --http-port or --udp-port.");
    const stopping = new AbortController();
    process.once("SIGINT", () => stopping.abort()).once("SIGTERM", () => stopping.abort());
    const { runRelay } = await import("../relay/relay.ts");
    await runRelay({ ...flags, lake: { url, token }, broker }, stopping.signal);
  });
