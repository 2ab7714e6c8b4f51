// Combines the fields of a time into one text.
import { type Field, type Fields, isFields, textOf } from "../../frame/field.ts";
import { isTimeOfDay } from "../../time/dates.ts";
import { fieldAt, isAbsent, type Path } from "../field-group.ts";
import type { InferredSchema, TimeFields, TimePart } from "../inferred-schema.ts";
import { timeNameOf } from "./time-names.ts";

type Parts = Partial<Record<TimePart, string>>;

/**
 * The first of a schema's times for which this record has a value. A time of day without a date is the last resort, and
 * is then reported.
 */
export function chooseTimeFields(fields: Fields, { times }: InferredSchema): TimeFields | undefined {
  let undated: TimeFields | undefined;
  for (const time of times) {
    const written = timeIn(fields, time);
    if (typeof written === "string" && isTimeOfDay(written)) undated ??= time;
    else if (written !== undefined) return time;
  }
  return undated;
}

/** The record's time as one value. Undefined if one of its parts is missing. */
export function timeIn(fields: Fields, { paths, parts }: TimeFields): Field | undefined {
  if (parts.length === 1) {
    const field = fieldAt(fields, paths[0] as Path);
    if (isFields(field)) return timeOfObject(field) ?? field;
    return isAbsent(field) ? undefined : field;
  }
  const given: Parts = {};
  for (const [index, part] of parts.entries()) {
    const field = fieldAt(fields, paths[index] as Path);
    const text = isAbsent(field) ? undefined : textOf(field)?.trim();
    if (text === undefined) return undefined;
    given[part] = text;
  }
  return joinParts(given);
}

const IN_OBJECT: readonly TimePart[] = ["year", "month", "day", "hour", "minute", "second", "milli", "micro"];

/**
 * The time in an object such as `{"year": 2025, "month": 3, "day": 14, "hour": 9}`, or `{"seconds": 1741944600, "nanos": 0}`.
 * Undefined if it has a field that is not understood, because that might be a zone.
 */
function timeOfObject(fields: Fields): string | undefined {
  const given: Parts & { nano?: string } = {};
  for (const name in fields) {
    if (/^(?:week_?day|day_?of_?week|wday|dow)$/i.test(name)) continue;
    const { parts } = timeNameOf(name.length > 3 ? name.replace(/s$/, "") : name);
    const part = /^_?nano(?:second)?s?$/.test(name)
      ? "nano"
      : IN_OBJECT.find((one) => parts.includes(one) && given[one] === undefined);
    const text = textOf(fields[name]);
    if (part === undefined || text === undefined) return undefined;
    given[part] = text;
  }
  const { year, month, day, hour, minute, second, nano } = given;
  const micro = nano === undefined ? given.micro : nano.padStart(9, "0").slice(0, 6);
  if (year && month && day) return joinParts({ ...given, ...(micro && { micro }) });
  const isEpoch = second && !(year ?? month ?? day ?? hour ?? minute ?? given.milli);
  return isEpoch ? `${second}.${(micro ?? "").padStart(6, "0")}` : undefined;
}

function joinParts(given: Parts): string | undefined {
  const { whole, clock, hour, minute = "0", second = "0", half } = given;
  const ofDay = clock === undefined ? hour && `${hour}:${minute}:${second}` : normalizeClock(clock);
  if (clock !== undefined && ofDay === undefined) return undefined;
  return withFraction([whole ?? dateOf(given), ofDay, half].filter(Boolean).join(" "), given);
}

/**
 * Normalizes a time of day. Next to a date, `13.05.10`, `130510`, `1305` and `13h05` are all times. A number may have
 * lost its leading zeros.
 */
export function normalizeClock(text: string): string | undefined {
  const clock = text
    .replace(/^\d{1,5}$/, (digits) => digits.padStart(digits.length > 4 ? 6 : 4, "0"))
    .replace(/^([0-2]?\d)\.([0-5]\d)\.([0-5]\d)$|^([0-2]\d)([0-5]\d)([0-5]\d)$/, "$1$4:$2$5:$3$6")
    .replace(/^([0-2]\d)([0-5]\d)(?= [A-Z]+$|Z$|$)|^([0-2]?\d)h([0-5]\d)$/, "$1$3:$2$4");
  return isTimeOfDay(clock) ? clock : undefined;
}

/** Spreadsheets, pandas and .NET write a plain date with a time of midnight. */
export const withoutMidnight = (text: string): string =>
  text.replace(/[T ](?:0?0:00(?::00(?:\.0+)?)?Z?|12:00(?::00)? AM)$/, "");

function dateOf({ date, year = "", month, day, dayOfYear }: Parts): string {
  if (date !== undefined) return withoutMidnight(date);
  const fullYear = year.length > 2 ? Number(year) : Number(year) + (Number(year) < 69 ? 2000 : 1900);
  if (dayOfYear === undefined) return `${fullYear}-${month}-${day}`;
  const start = new Date(Date.UTC(fullYear, 0, Number(dayOfYear)));
  return start.getUTCFullYear() === fullYear ? start.toISOString().slice(0, 10) : `day ${dayOfYear} of ${year}`;
}

function withFraction(text: string, { milli, micro }: Parts): string {
  const digits = milli?.padStart(3, "0") ?? micro?.padStart(6, "0");
  return digits === undefined ? text : text.replace(/\d:\d\d?:\d\d?/, (clock) => `${clock}.${digits}`);
}
