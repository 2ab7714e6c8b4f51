import { type Field, type Fields, isFields, isList, isScalar, textOf } from "../frame/field.ts";
import { isMissingCell } from "../meaning/cells.ts";
import { normalize, type Vocabulary } from "../meaning/names.ts";
import { isTimeOfDay } from "../time/dates.ts";
import type { Shape } from "./slot.ts";

/** Something that a record says about itself, and the places of the fields that say it, which give no readings. */
export interface Found<T> {
  readonly value: T;
  readonly from: readonly number[];
}

export interface Row {
  readonly fields: Fields;
  readonly shape: Shape;
  readonly values: readonly Field[];
}

const isAbsent = (field: Field | undefined): boolean =>
  field === undefined || field === null || (typeof field === "string" && field.length < 8 && isMissingCell(field));

/** Beside a date, `13.05.10` and `130510` are times of day. */
const withColons = (field: Field, besideDate: boolean): Field =>
  besideDate && typeof field === "string" ? field.replace(/^([0-2]\d)\.?([0-5]\d)\.?([0-5]\d)$/, "$1:$2:$3") : field;

/** An id as text. One that is a list of bytes, as in a struct, is spelled in hex. */
function idOf(field: Field | undefined): string | undefined {
  const isBytes =
    isList(field) && field.length > 1 && field.length <= 16 && field.every((byte) => byte === (Number(byte) & 0xff));
  return isBytes ? Buffer.from(field as number[]).toString("hex") : textOf(field);
}

/** The field that holds a record's time, with its date in front if that stands apart. */
export function findTime({ fields, shape, values }: Row, vocabulary: Vocabulary): Found<Field> | undefined {
  let undated: Found<Field> | undefined;
  for (const place of shape.time) {
    const value = withColons(values[place] ?? null, place !== shape.date && shape.date >= 0);
    if (isAbsent(value)) continue;
    if (typeof value !== "string" || !isTimeOfDay(value)) {
      // 20250314 would otherwise pass for an uptime in seconds.
      const isDay = place === shape.date && typeof value === "number";
      return { value: isDay ? String(value) : value, from: [place] };
    }
    const date = place === shape.date ? undefined : textOf(values[shape.date]);
    if (date) return { value: `${date.trim()} ${value.trim()}`, from: [place, shape.date] };
    undated ??= { value, from: [place] };
  }
  const [path = ""] = vocabulary.time;
  const nested = path.includes(".") ? follow(fields, path) : undefined;
  return nested === undefined || isAbsent(nested) ? undated : { value: nested, from: [] };
}

export function findDevice({ fields, shape, values }: Row, vocabulary: Vocabulary): Found<string> | undefined {
  if (!vocabulary.joinsDevice) {
    for (const place of shape.device) {
      const value = idOf(values[place]);
      if (value !== undefined) return { value, from: [place] };
    }
    return undefined;
  }
  const parts = vocabulary.device.flatMap((path) => idOf(follow(fields, path)) ?? []);
  return parts.length > 0 ? { value: parts.join("/"), from: shape.device } : undefined;
}

/** The name of the reading in `value`, as in `{"sensor": "temp", "value": 21.5}`. */
export function findMetric({ shape, values }: Row, taken: readonly number[]): Found<string> | undefined {
  for (const place of shape.metric) {
    const value = taken.includes(place) ? undefined : textOf(values[place]);
    if (value !== undefined) return { value, from: [place] };
  }
  return undefined;
}

/** Whether an object in a list is a record of its own, and not just the list's nth part. */
export function isRecord(row: Row, vocabulary: Vocabulary): boolean {
  return findMetric(row, []) !== undefined || findTime(row, vocabulary) !== undefined;
}

/** Whether an object is one reading: a value with at most a unit and a time. */
export function isReading({ shape, values }: Row): boolean {
  if (shape.value < 0 || !isScalar(values[shape.value])) return false;
  return shape.unit >= 0 || values.length === 1 + Math.min(shape.time.length, 1);
}

/** The field at a normalized path such as `meta.id`. A name may itself hold dots. */
function follow(field: Field | undefined, path: string): Field | undefined {
  if (!isFields(field) && !isList(field)) return undefined;
  for (const [name, value] of Object.entries(field)) {
    const word = normalize(name);
    if (word === path) return value;
    const found = path.startsWith(`${word}.`) ? follow(value, path.slice(word.length + 1)) : undefined;
    if (found !== undefined) return found;
  }
  return undefined;
}
