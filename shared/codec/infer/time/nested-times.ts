// Looks for times inside objects, where the rules for a record's time do not reach, so that they can be reported.
import { type Field, textOf } from "../../frame/field.ts";
import { findPath } from "../../frame/find-path.ts";
import type { TimeReader } from "../../time/times.ts";
import { fieldAt, type Path } from "../field-group.ts";
import { splitName, wordSet } from "../names.ts";
import { timeKindOf } from "./time-columns.ts";
import { timeNameOf } from "./time-names.ts";

const PERIOD_WORDS = wordSet("start begin from end period interval");
const PAST_WORDS = wordSet("last prev previous first");
const ITEMS_COMPARED = 8;

/** Whether a name is that of an event, such as `last_error` or `boot_time`, and not of the record's own time. */
export const namesEvent = (name: string): boolean =>
  timeNameOf(name).grade === "event" || splitName(name).some((word) => PAST_WORDS.has(word));

export function isInstant(value: Field | undefined, times: TimeReader): boolean {
  const kind = timeKindOf(value, times);
  return kind === "epoch" || kind === "moment";
}

/** The path to a time in an object, if its name says "time" and nothing else. */
export const findPlainTime = (object: Field | undefined, times: TimeReader): Path | undefined =>
  findPath(
    object,
    (value, path) => path.length === 1 && timeNameOf(path[0] ?? "").grade === "plain" && isInstant(value, times),
  );

/** The path at which each item of a list has a time of its own. Such items are samples, and not parts of one record. */
export function findTimeOfItems(items: readonly Field[], times: TimeReader): Path | undefined {
  const suggestsTime = (name: string): boolean =>
    timeNameOf(name).grade !== "silent" || splitName(name).some((word) => PERIOD_WORDS.has(word));
  return findPath(items[0], (value, path) => {
    if (!path.some(suggestsTime) || path.some(namesEvent) || !isInstant(value, times)) return false;
    const values = items.slice(0, ITEMS_COMPARED).map((item) => fieldAt({ item }, ["item", ...path]));
    return values.every((one) => isInstant(one, times)) && new Set(values.map(textOf)).size === values.length;
  });
}
