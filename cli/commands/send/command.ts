import { statSync } from "node:fs";
import { Command } from "commander";
import type { Receipt } from "../../../shared/model/payload.ts";
import { messageOf } from "../../../shared/text/errors.ts";
import { formatQueryString } from "../../../shared/text/query-string.ts";
import { formatCount } from "../../../shared/text/strings.ts";
import type { Client } from "../../client.ts";
import {
  type ConnectionFlags,
  httpClient,
  urlOf,
  withClient,
  withConnectionFlags,
  withNewToken,
} from "../../connection.ts";
import { ASSUMED_UTC, formatProblem } from "../../explanation.ts";
import { openInput } from "../../files.ts";
import { parseWholeNumber } from "../../filter-flags.ts";
import { formatAsFlags } from "../../option-flags.ts";
import { showProgress } from "../../terminal.ts";
import { splitIntoPayloads } from "./parts.ts";

interface Flags extends ConnectionFlags {
  readonly source?: string;
  readonly device?: string;
  readonly fport?: string;
  readonly retries: number;
}

/** Each receipt is added to `all` immediately, so that it is known even if a later part fails. */
async function sendFile(client: Client, file: string, flags: Flags, all: Receipt[]): Promise<void> {
  const input = openInput(file);
  const receipts: Receipt[] = [];
  const size = file === "-" ? 0 : statSync(file).size;
  const path = `/v1/ingest${formatQueryString({ device: flags.device, fport: flags.fport })}`;
  const headers = { "content-type": "application/octet-stream" };
  const summary = (): string =>
    `${formatCount(receipts.length, "payload")}, ${formatCount(
      receipts.reduce((sum, { readings }) => sum + readings, 0),
      "reading",
    )}`;
  try {
    for await (const body of splitIntoPayloads(input)) {
      const receipt = (await (
        await client.request({ method: "POST", path, body, headers, retries: flags.retries })
      ).json()) as Receipt;
      receipts.push(receipt);
      all.push(receipt);
      if (flags.json) console.log(JSON.stringify({ file, ...receipt }));
      const share = size > 0 && "bytesRead" in input ? `${Math.floor((100 * Number(input.bytesRead)) / size)}%, ` : "";
      showProgress(`${file}: ${share}${summary()}`);
    }
  } catch (error) {
    throw new Error(`${file}: ${messageOf(error)}${receipts.length > 0 ? ` Stored before that: ${summary()}.` : ""}`);
  } finally {
    showProgress("");
  }
  if (!flags.json) console.log([`${file}: ${summary()}`, ...adviceOn(receipts, flags.source ?? "SOURCE")].join("\n  "));
}

/** The first problem of each kind, and the commands that would settle them. */
function adviceOn(receipts: readonly Receipt[], source: string): string[] {
  const all = receipts.flatMap((receipt) => receipt.problems);
  const problems = all.filter(({ code }, at) => all.findIndex((one) => one.code === code) === at);
  const commands = (optionFlags: string): string[] => [
    `  sensorlake source update ${source} ${optionFlags}`,
    `  sensorlake replay --source ${source}`,
  ];
  const lines = problems.map(formatProblem);
  const fix = Object.assign({}, ...problems.map((problem) => problem.fix));
  if (Object.keys(fix).length > 0)
    lines.push("To settle this, do not send again, but check and run:", ...commands(formatAsFlags(fix)));
  if (receipts.some(({ assumedUtc }) => assumedUtc))
    lines.push(`${ASSUMED_UTC} If they are local times, name their zone:`, ...commands("--timezone Europe/Berlin"));
  return lines;
}

/** Runs `work` with the given token, or with a temporary one for the source. */
function asSender(flags: Flags, work: (client: Client) => Promise<void>): Promise<void> {
  if (flags.data || flags.bucket) throw new Error("Payloads go through a server. Name it with --url or --stack.");
  if (flags.stack && !flags.token && !flags.source) throw new Error("Say whose payloads these are with --source.");
  return withClient(flags, async (client) => {
    if (!flags.source) return work(client);
    const url = await urlOf(flags);
    const wanted = { role: "ingest", source: flags.source, label: "sensorlake send" } as const;
    await withNewToken(client, wanted, (token) => work(httpClient(url, token)));
  });
}

export const sendCommand = withConnectionFlags(
  new Command("send"),
  "sensorlake send history.csv --source shed",
  `echo '{"temp":21.5}' | sensorlake send --token "$DEVICE_TOKEN"`,
)
  .description("post files as a device would; large files of CSV, JSON, line protocol or NMEA are split")
  .argument("[files...]", "(default: standard input)")
  .option("--source <name>", "send as this source, with an admin's rights instead of its token")
  .option("--device <name>", "a gateway's device, where the file names none")
  .option("--fport <port>", "the port that a script sees")
  .option("--retries <count>", "how often a part is sent again", parseWholeNumber, 6)
  .option("--json", "print each receipt as a line of JSON")
  .action((files: string[], flags: Flags) =>
    asSender(flags, async (client) => {
      const receipts: Receipt[] = [];
      try {
        for (const file of files.length > 0 ? files : ["-"]) await sendFile(client, file, flags, receipts);
      } finally {
        const ids = receipts.map(({ id }) => id).join(" ");
        const where = flags.stack ? `--stack ${flags.stack} ` : flags.url ? `--url ${flags.url} ` : "";
        // This goes to standard error, because scripts read standard output.
        if (ids && !flags.json)
          console.error(`An admin can take this back: sensorlake remove ${where}--payload ${ids}`);
      }
      const incomplete = receipts.filter(({ status }) => status !== "decoded");
      if (incomplete.length > 0) {
        throw new Error(
          `All is stored, but ${formatCount(incomplete.length, "payload")} could not be read in full. Fix the source's options and replay; do not send again.`,
        );
      }
    }),
  );
