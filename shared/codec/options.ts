import * as v from "valibot";
import { messageOf, Refusal } from "../model/refusal.ts";
import type { SourceOptions } from "../model/source.ts";
import { parseInput } from "../model/validate.ts";
import { binaryFormatOf, SENDERS } from "./formats/formats.ts";
import { FRAMINGS } from "./frame/framings.ts";
import { LIMITS } from "./limits.ts";
import { charsetNamed } from "./text.ts";
import { parseIsoTime } from "./time/times.ts";
import { Zone } from "./time/zone.ts";
import { WRAPPINGS } from "./unwrap/wrappings.ts";

const namesOf = (items: readonly { name: string }[]): string[] => [...new Set(items.map(({ name }) => name))];
const text = (longest: number) => v.pipe(v.string(), v.minLength(1), v.maxLength(longest));
const fieldNames = v.pipe(v.array(text(256)), v.maxLength(64));
const checked = (test: (value: string) => boolean, wanted: string) => v.pipe(text(64), v.check(test, wanted));

export const TimezoneSchema = checked((name) => Zone.named(name) !== undefined, "must be a zone such as Europe/Berlin");

export const OPTION_SCHEMAS = {
  gateway: v.boolean(),
  devices: text(256),
  format: v.picklist(["auto", "struct", "script", ...namesOf(FRAMINGS), ...namesOf(SENDERS)]),
  wrapping: v.pipe(v.array(v.picklist(namesOf(WRAPPINGS))), v.maxLength(LIMITS.layers)),
  deviceFields: v.pipe(fieldNames, v.minLength(1)),
  timeField: text(256),
  textFields: fieldNames,
  timezone: TimezoneSchema,
  dateOrder: v.picklist(["dmy", "mdy", "ymd"]),
  decimal: v.picklist([".", ","]),
  earliest: checked((date) => date >= "1700" && parseIsoTime(date) !== undefined, "must be an ISO date from 1700 on"),
  charset: checked((label) => charsetNamed(label) !== undefined, "must be a character set such as windows-1250"),
  struct: text(65_536),
  endian: v.picklist(["little", "big"]),
  scale: v.record(text(256), v.pipe(v.number(), v.finite())),
  script: text(262_144),
};

export const OptionsSchema = v.partial(v.strictObject(OPTION_SCHEMAS));

/** Returns the options if they make sense, and otherwise throws a refusal that names what does not. */
export async function checkOptions(input: unknown): Promise<SourceOptions> {
  const options: SourceOptions = parseInput(OptionsSchema, input, "option");
  const fault = contradictionIn(options);
  if (fault) throw new Refusal("invalid_request", fault);
  await binaryFormatOf(options).catch((error) => Promise.reject(new Refusal("invalid_request", messageOf(error))));
  return options;
}

function contradictionIn({
  gateway,
  devices,
  format,
  struct,
  script,
  endian,
  scale,
}: SourceOptions): string | undefined {
  if ((format === "struct" && !struct) || (format === "script" && !script))
    return `The format ${format} needs the option ${format}.`;
  if (struct && script) return "The options struct and script exclude each other. Leave one out.";
  if ((endian || scale) && !struct)
    return `The option ${endian ? "endian" : "scale"} applies to a struct. Give one, or leave it out.`;
  if (devices && !gateway) return "The option devices limits a gateway. Set gateway to true, or leave devices out.";
  return undefined;
}
