import * as v from "valibot";
import { ApiError } from "../model/api-error.ts";
import type { Correction, SourceOptions } from "../model/source.ts";
import { parseInput } from "../model/validate.ts";
import { messageOf } from "../text/errors.ts";
import { quote } from "../text/strings.ts";
import { loadBinaryFormat, SENDERS } from "./formats/formats.ts";
import { FRAMINGS } from "./frame/framings.ts";
import { LIMITS, MAX_FIELD_NAMES } from "./limits.ts";
import { charsetNamed } from "./text.ts";
import { parseIsoTime, parseMoment } from "./time/times.ts";
import { Zone } from "./time/zone.ts";
import { faultOfPattern, patternNamesDevice } from "./topics.ts";
import { WRAPPINGS } from "./unwrap/wrappings.ts";

const namesOf = (items: readonly { name: string }[]): string[] => [...new Set(items.map(({ name }) => name))];
const text = (longest: number) => v.pipe(v.string(), v.minLength(1), v.maxLength(longest));
const fieldNames = v.pipe(v.array(text(256)), v.maxLength(MAX_FIELD_NAMES));
const checked = (test: (value: string) => boolean, wanted: string) => v.pipe(text(64), v.check(test, wanted));

export const TimezoneSchema = checked((name) => Zone.named(name) !== undefined, "must be a zone such as Europe/Berlin");

const finite = v.pipe(v.number(), v.finite());
const storedName = v.pipe(
  text(LIMITS.nameBytes),
  v.check((name) => Buffer.byteLength(name) <= LIMITS.nameBytes, `must have at most ${LIMITS.nameBytes} bytes`),
  v.check((name) => name.isWellFormed() && name === name.trim(), "must be valid text with no white space around it"),
);
const moment = v.pipe(
  v.union([v.string(), v.number()]),
  v.check((time) => parseMoment(time) !== undefined, "must be an ISO time or an epoch number"),
);

const CorrectionSchema = v.partial(
  v.strictObject({
    device: text(256),
    metric: text(256),
    from: moment,
    to: moment,
    value: v.union([finite, v.boolean(), v.pipe(v.string(), v.maxLength(256))]),
    drop: v.boolean(),
    scale: finite,
    offset: finite,
    unit: storedName,
    renameMetric: storedName,
    renameDevice: storedName,
  }),
);

const OPTION_SCHEMAS = {
  gateway: v.boolean(),
  devices: text(256),
  topics: v.pipe(v.array(text(256)), v.maxLength(64)),
  format: v.picklist(["auto", "struct", "protobuf", "script", ...namesOf(FRAMINGS), ...namesOf(SENDERS)]),
  wrapping: v.pipe(v.array(v.picklist(namesOf(WRAPPINGS))), v.maxLength(LIMITS.layers)),
  columns: v.pipe(
    v.array(v.pipe(v.string(), v.maxLength(256))),
    v.maxLength(1024),
    v.check((names) => names.some(Boolean), "must name at least one column"),
    v.check(
      (names) => new Set(names.filter(Boolean)).size === names.filter(Boolean).length,
      "must not have a name twice",
    ),
  ),
  deviceFields: fieldNames,
  timeField: v.union([text(256), fieldNames]),
  metricFields: fieldNames,
  valueField: text(256),
  textFields: fieldNames,
  numberFields: fieldNames,
  timezone: TimezoneSchema,
  dateOrder: v.picklist(["dmy", "mdy", "ymd"]),
  decimal: v.picklist([".", ","]),
  earliest: checked((date) => date >= "1700" && parseIsoTime(date) !== undefined, "must be an ISO date from 1700 on"),
  charset: checked((label) => charsetNamed(label) !== undefined, "must be a character set such as windows-1250"),
  struct: text(65_536),
  structBy: text(256),
  endian: v.picklist(["little", "big"]),
  scale: v.record(text(256), finite),
  proto: text(65_536),
  protoMessage: text(256),
  script: text(262_144),
  frameEncoding: v.picklist(["hex", "base64"]),
  corrections: v.pipe(v.array(CorrectionSchema), v.maxLength(1000)),
};

export const OptionsSchema = v.partial(v.strictObject(OPTION_SCHEMAS));

/** Returns the options if they are valid. Otherwise throws an error that names what is wrong. */
export async function checkOptions(input: unknown): Promise<SourceOptions> {
  const options: SourceOptions = parseInput(OptionsSchema, input, "option");
  const fault =
    contradictionIn(options) ?? faultOfTopics(options) ?? options.corrections?.map(faultOfCorrection).find(Boolean);
  if (fault) throw new ApiError("invalid_request", fault);
  await loadBinaryFormat(options).catch((error) => Promise.reject(new ApiError("invalid_request", messageOf(error))));
  return options;
}

/** The option that describes each binary format, and the options that only apply to it. */
const BINARY_OPTIONS = [
  { format: "struct", option: "struct", noun: "a struct", details: ["endian", "scale", "structBy"] },
  { format: "protobuf", option: "proto", noun: "a protobuf schema", details: ["protoMessage"] },
  { format: "script", option: "script", noun: "a script", details: [] },
] as const;

function contradictionIn(options: SourceOptions): string | undefined {
  const { gateway, devices } = options;
  for (const { format, option, noun, details } of BINARY_OPTIONS.filter((one) => !options[one.option])) {
    if (options.format === format) return `The format ${format} needs the option ${option}.`;
    const detail = details.find((name) => options[name]);
    if (detail) return `The option ${detail} applies to ${noun}. Give one, or leave it out.`;
  }
  const [one, other] = BINARY_OPTIONS.filter(({ option }) => options[option]);
  if (one && other) return `The options ${one.option} and ${other.option} exclude each other. Leave one out.`;
  if (devices && !gateway) return "The option devices limits a gateway. Set gateway to true, or leave devices out.";
  return undefined;
}

function faultOfTopics({ topics = [], gateway }: SourceOptions): string | undefined {
  for (const pattern of topics) {
    const fault =
      faultOfPattern(pattern) ??
      (patternNamesDevice(pattern) && !gateway ? "names a device. Set gateway to true" : undefined);
    if (fault) return `The pattern ${quote(pattern)} of the option topics ${fault}.`;
  }
  return undefined;
}

function faultOfCorrection(correction: Correction, index: number): string | undefined {
  const { from, to, drop, scale, offset, unit, renameMetric, renameDevice } = correction;
  const entry = `The option "corrections.${index}"`;
  if (!drop && (scale ?? offset ?? unit ?? renameMetric ?? renameDevice) === undefined)
    return `${entry} does nothing. Give it drop, scale, offset, unit, renameMetric or renameDevice.`;
  const isEmpty = (parseMoment(from) ?? -Infinity) >= (parseMoment(to) ?? Infinity);
  return isEmpty ? `${entry} selects no reading, since its from is not before its to.` : undefined;
}
