import { buffer } from "node:stream/consumers";
import { Command, Option } from "commander";
import { explain } from "../../shared/codec/decode.ts";
import { explainReadings, explainSteps } from "../../shared/codec/explained.ts";
import { checkOptions } from "../../shared/codec/options.ts";
import { parseIsoTime } from "../../shared/codec/time/times.ts";
import { RADIXES, type Radix } from "../../shared/text/hex-dump.ts";
import { now } from "../../shared/text/time.ts";
import { withExamples } from "../connection.ts";
import { formatExplanation, formatProblem } from "../explanation.ts";
import { openInput } from "../files.ts";
import { type OptionFlags, readOptions, withOptionFlags } from "../option-flags.ts";

interface Flags extends OptionFlags {
  readonly dump: Radix;
  readonly all?: boolean;
  readonly json?: boolean;
  readonly strict?: boolean;
  readonly source: string;
  readonly device?: string;
  readonly topic?: string;
  readonly time?: string;
  readonly fport?: string;
  readonly encoding?: string;
  readonly arrival?: string;
}

export const inspect = withOptionFlags(
  withExamples(
    new Command("inspect"),
    "sensorlake inspect payload.bin",
    "sensorlake inspect log.csv --timezone Europe/Berlin --date-order dmy",
    "sensorlake inspect frame.bin --format struct --struct sample.h --dump binary",
  )
    .description("show how a file would be decoded, with no server")
    .argument("<file>", "the bytes of one payload; - for standard input")
    .addOption(new Option("--dump <radix>", "how bytes are shown").choices(Object.keys(RADIXES)).default("hex"))
    .option("--all", "show all readings and all bytes")
    .option("--json", "print JSON")
    .option("--strict", "exit with 1 unless all was read")
    .option("--source <name>", "the source that sends it", "source")
    .option("--device <name>", "as ?device= would")
    .option("--topic <topic>", "as ?topic= would")
    .option("--time <time>", "as ?time= would")
    .option("--fport <port>", "as ?fport= would")
    .option("--encoding <name>", "as Content-Encoding would")
    .option("--arrival <time>", "when it arrived (default: now)"),
).action(async (file: string, flags: Flags) => {
  const options = await checkOptions(await readOptions(flags));
  const arrival = flags.arrival ? parseIsoTime(flags.arrival) : now();
  if (arrival === undefined) throw new Error("--arrival takes an ISO time, such as 2025-03-14T09:30:00Z.");
  if (flags.fport && !/^\d+$/.test(flags.fport)) throw new Error("--fport takes a whole number.");
  const hints = {
    device: flags.device,
    topic: flags.topic,
    time: flags.time,
    port: flags.fport ? Number(flags.fport) : undefined,
    coding: flags.encoding,
  };
  const decoded = await explain(await buffer(openInput(file)), { source: flags.source, arrival, hints }, options);

  const { status, problems, fields } = decoded;
  if (flags.json)
    console.log(
      JSON.stringify({
        status,
        readings: explainReadings(decoded, Infinity),
        problems,
        steps: explainSteps(decoded),
        fields,
        assumedUtc: decoded.assumedUtc,
      }),
    );
  else console.log(formatExplanation(decoded, flags.dump, Boolean(flags.all)));
  if (flags.strict && status !== "decoded" && problems[0]) throw new Error(formatProblem(problems[0]));
});
