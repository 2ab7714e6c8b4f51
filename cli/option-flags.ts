import { existsSync } from "node:fs";
import { text as textOf } from "node:stream/consumers";
import { type Command, Option } from "commander";
import type { SourceOptions } from "../shared/model/source.ts";
import { escapeControls } from "../shared/text/strings.ts";
import { parseFactors, splitList } from "../shared/text/user-input.ts";
import { openInput } from "./files.ts";

/** Commander also passes the previous value, which `splitList` must not get. */
const list = (text: string): string[] => splitList(text);

/** The name of a time column often holds a comma, so a list is given by repeating the flag. */
function timeFields(name: string, earlier: unknown): unknown {
  if (name === "") return [];
  return earlier === undefined ? name : [earlier, name].flat();
}

const A_CORRECTION = '[{"value":-9999,"drop":true}]';

/** A flag for each option of a source. */
const FLAGS: Record<
  keyof SourceOptions,
  [flag: string, help: string, parse?: (text: string, earlier: unknown) => unknown]
> = {
  gateway: ["--gateway", "take device names from the payload"],
  devices: ["--devices <pattern>", "the only names that a gateway may write, such as 'barn-*'"],
  topics: [
    "--topics <patterns>",
    "what topics name, such as 'tele/{device}/SENSOR'; may repeat",
    (text, earlier) => [earlier ?? [], list(text)].flat(),
  ],
  format: ["--format <name>", "turn detection off: json, csv, xml, influx, struct, protobuf, script, or another"],
  columns: [
    "--columns <names>",
    "the names for CSV without a header; an empty one skips a column",
    (text) => text.split(",").map((name) => name.trim()),
  ],
  wrapping: ["--wrapping <layers>", "the layers, outermost first, such as base64,gzip", list],
  deviceFields: ["--device-fields <names>", `the fields that name the device; "" for none`, list],
  timeField: ["--time-field <name>", `the field that holds the time; may repeat; "" for none`, timeFields],
  metricFields: ["--metric-fields <names>", "in a table with one value a row, the fields that name it", list],
  valueField: ["--value-field <name>", "in such a table, the field that holds the value"],
  textFields: ["--text-fields <names>", "fields that stay text", list],
  numberFields: ["--number-fields <names>", "fields that hold numbers; other text there is no reading", list],
  timezone: ["--timezone <zone>", "the zone of local times, such as Europe/Berlin"],
  dateOrder: ["--date-order <order>", "dmy, mdy or ymd"],
  decimal: ["--decimal <mark>", "the decimal mark of CSV: . or ,"],
  earliest: ["--earliest <date>", "times before this mean that the clock is not set"],
  charset: ["--charset <name>", "the character set of text that is not UTF-8"],
  struct: ["--struct <file>", "a file with the C declaration"],
  structBy: ["--struct-by <field>", "the field whose value says which struct a record is"],
  endian: ["--endian <order>", "little or big"],
  scale: ["--scale <factors>", "such as temp=0.01,volts=0.001", parseFactors],
  proto: ["--proto <file>", "a .proto file"],
  protoMessage: ["--proto-message <name>", "the message that is sent (default: the last)"],
  script: ["--script <file>", "a file with decodeUplink(input)"],
  frameEncoding: ["--frame-encoding <name>", "hex or base64: how an envelope spells the bytes for a struct or script"],
  corrections: ["--corrections <json>", `a list such as '${A_CORRECTION}', or a file of it`],
};

export type OptionFlags = { readonly [Name in keyof SourceOptions]?: unknown } & { readonly options?: string };

export function withOptionFlags(command: Command): Command {
  command.addOption(
    new Option("--options <json>", "any of these as JSON, or a file of it").helpGroup("Source options:"),
  );
  for (const [flag, help, parse] of Object.values(FLAGS)) {
    const option = new Option(flag, help).helpGroup("Source options:");
    command.addOption(parse ? option.argParser(parse) : option);
  }
  return command;
}

/** Formats options as the flags that would be typed in a shell. Names come from payloads, so they are quoted. */
export function formatAsFlags(options: SourceOptions): string {
  const typed = (text: string): string => (/^\w[\w./:,-]*$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);
  const isPlain = (item: unknown): boolean => typeof item === "string" && /^[^,\s](?:[^,]*[^,\s])?$/.test(item);
  const flags: string[] = [];
  const others: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(options)) {
    const [flag = ""] = FLAGS[name as keyof SourceOptions]?.[0].split(" ") ?? [];
    if (value === true) flags.push(flag);
    else if (name === "corrections") flags.push(flag, typed(JSON.stringify(value)));
    else if (typeof value === "string") flags.push(flag, typed(value));
    else if (Array.isArray(value) && value.every(isPlain)) flags.push(flag, typed(value.join()));
    else others[name] = value;
  }
  if (Object.keys(others).length > 0) flags.push("--options", typed(JSON.stringify(others)));
  return escapeControls(flags.join(" "));
}

const fileOrText = (value: string): Promise<string> | string =>
  /[{[]/.test(value) && !existsSync(value) ? value : textOf(openInput(value));

async function jsonOf(flag: string, value: string, example: string): Promise<object> {
  const text = await fileOrText(value);
  try {
    return JSON.parse(text.trimStart());
  } catch {
    throw new Error(`${flag} is not valid JSON. Write it like '${example}'.`);
  }
}

/** Reads the source options from the flags, without validating them. */
export async function readOptions(flags: OptionFlags): Promise<Record<string, unknown>> {
  const options: Record<string, unknown> = {
    ...(await jsonOf("--options", flags.options ?? "{}", '{"timezone":"Europe/Berlin"}')),
  };
  for (const name of Object.keys(FLAGS) as (keyof SourceOptions)[]) {
    const value = flags[name];
    if (value === undefined) continue;
    if (name === "corrections") options[name] = await jsonOf("--corrections", String(value), A_CORRECTION);
    else options[name] = ["struct", "proto", "script"].includes(name) ? await fileOrText(String(value)) : value;
  }
  return options;
}
