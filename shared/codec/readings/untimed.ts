import { formatCount, quote } from "../../text/strings.ts";
import { chooseField, type InferenceWarning } from "../report.ts";

/** For one device, how many untimed readings each of its metrics has. */
export interface UntimedCounts {
  readonly device: string;
  readonly counts: readonly number[];
}

/**
 * Up to this many records with a single field, as in `[{"v":1},{"v":2}]`, are a burst from a live device and need no
 * warning.
 */
const BURST = 4;

/**
 * A warning if several records of one device have no time. Records with one reading each may repeat a field such as
 * `battery`, so this takes most of a device's metrics repeating, or many repeats of one.
 */
export function untimedWarning(devices: Iterable<UntimedCounts>, areBare: boolean): InferenceWarning | undefined {
  for (const { device, counts } of devices) {
    const longest = counts.reduce((most, one) => Math.max(most, one), 0);
    const isMost = 2 * counts.filter((one) => one > 1).length > counts.length;
    if (longest <= BURST && (areBare || !isMost)) continue;
    const message = `${formatCount(longest, "record")} of ${quote(device)} have no time, and are dated as if just measured. ${chooseField("timeField")}`;
    return { code: "no_time", message };
  }
  return undefined;
}
