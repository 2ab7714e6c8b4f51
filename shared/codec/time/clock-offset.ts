import { HOUR, MINUTE, type Micros } from "../../text/time.ts";
import type { InferenceWarning } from "../report.ts";

/** How far a clock may be wrong, together with the time that a record takes to arrive. */
const TOLERANCE = 3 * MINUTE;
const STEP = 30 * MINUTE;

/** A warning if a time that was read as UTC looks like the local time at which its record was sent. */
export function clockOffsetWarning(time: Micros | undefined, arrival: Micros): InferenceWarning | undefined {
  if (time === undefined) return undefined;
  const offset = Math.round((time - arrival) / STEP) * STEP;
  const isZone = offset !== 0 && offset >= -12 * HOUR && offset <= 14 * HOUR;
  if (!isZone || Math.abs(time - arrival - offset) > TOLERANCE) return undefined;
  const difference = `${Math.abs(offset / HOUR)} h ${offset > 0 ? "after" : "before"}`;
  const message = `The time has no zone. Read as UTC, it is ${difference} its arrival. Set the option timezone to the device's zone, or to UTC.`;
  return { code: "clock_offset", message };
}
