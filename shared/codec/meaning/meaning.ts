import type { Problem } from "../../model/problem.ts";
import type { TimeStyle } from "../time/times.ts";
import type { Column } from "./record-set.ts";

/** What each field of a record is for. It holds for all records of a set that have the same names. */
export interface Meaning {
  readonly names: readonly string[];
  readonly columns: readonly Column[];
  readonly licence: Licence;
  /** In each of these lists, the first entry counts for which a record has a value. The others are then readings. */
  readonly times: readonly TimeFields[];
  readonly devices: readonly Heading[];
  /** In any list, it is a device of a gateway and not the list's nth part, as an access point with a `mac` is. */
  readonly isDeviceOfItsOwn: boolean;
  readonly zone: ZoneField | undefined;
  /** What names the reading in `value`. */
  readonly metrics: readonly Heading[];
  /** Places in `names`; -1 is none. */
  readonly value: number;
  readonly unit: number;
  /** The record is nothing but a value with its unit or its time, so the field that holds it names the reading. */
  readonly isReading: boolean;
  /** Fields that hold more of the same record, or a whole payload. They are read before the others. */
  readonly inner: readonly Inner[];
  /** The places of all fields but those of the first time, device and metric. */
  readonly plain: readonly number[];
  readonly doubts: readonly Doubt[];
  /** A doubt that counts only if nothing in the whole payload names a device. */
  readonly deviceHint: Doubt | undefined;
  /** The field that would tell apart records which share a time. It is worked out only once two readings conflict. */
  keyOfRepeats(): string | undefined;
}

/** Fields that together say one thing about their record, such as its device. They give no readings. */
export interface Heading {
  /** The name of each, or the names on the way to it if it lies deeper. */
  readonly paths: readonly Path[];
  /** The places of those that stand in the record itself. */
  readonly places: readonly number[];
}

export type Path = readonly string[];

export interface TimeFields extends Heading {
  /** What each path holds. */
  readonly parts: readonly TimePart[];
  readonly style: TimeStyle;
}

export type TimePart =
  | ("whole" | "date" | "clock")
  | ("year" | "month" | "day" | "dayOfYear")
  | ("hour" | "minute" | "second" | "milli" | "micro" | "half");

export interface ZoneField {
  readonly place: number;
  /** The record's own time needs it, so it gives no reading. */
  readonly isUsedUp: boolean;
}

export interface Inner {
  readonly place: number;
}

/** How much an object may say of its own time and device. That depends on what is said around it. */
export interface Licence {
  /**
   * `hinted`: in a list inside a timed record, dates need a name that speaks of time. `usual`: only the usual names
   * count. `usable`: and among the values of a timed record, an uptime in `time` or a calibration's `date` does not.
   */
  readonly time: "any" | "hinted" | "usual" | "usable" | "none";
  /** `notId`: under a named device, `id` is that of a sensor or a row. `sure`: only what can be nothing else. */
  readonly device: "any" | "notId" | "sure" | "none";
}

/** A warning about a decision that may be wrong. */
export type Doubt = Pick<Problem, "code" | "message" | "fix">;
