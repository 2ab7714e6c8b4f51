import type { SourceOptions } from "../../model/source.ts";
import { quote } from "../../model/text.ts";
import { DAY, formatTime, MINUTE, type Micros, SECOND } from "../../model/time.ts";
import { type Field, isScalar, Numeral } from "../frame/field.ts";
import { Report } from "../report.ts";
import { type DateOrder, isTimeOfDay, parseDate, parseUtc, type WrittenDate } from "./dates.ts";
import { fromEpoch, fromEpochText } from "./epoch.ts";
import { Zone } from "./zone.ts";

/** A record's time; or `arrival` if it has none to go by; or `unreadable`, which leaves the record out. */
export type RecordTime = Micros | "arrival" | "unreadable";

/** What a payload says about how a time is to be read, other than in the time itself. */
export interface TimeStyle {
  /** The zone of a time without an offset. It overrules the source's. */
  readonly zone?: string | undefined;
  /** `20250314` is a date, and no uptime in seconds. */
  readonly digitsAreDate?: boolean | undefined;
}

const PLAIN: TimeStyle = {};

const DEFAULT_EARLIEST: Micros = Date.UTC(2001, 0, 1) * 1000;

/** The time of an ISO date as the option `earliest` and query parameters give it: in UTC unless it says otherwise. */
export function parseIsoTime(text: string): Micros | undefined {
  const written = /^\d{4}-\d\d-\d\d/.test(text) ? parseDate(text) : undefined;
  return typeof written?.local === "number" ? written.local - (written.offset ?? 0) : undefined;
}

/** The same, or that of an epoch number. */
export function parseMoment(moment: string | number | undefined): Micros | undefined {
  const text = String(moment);
  // A small number is sooner a year or a day than a moment of 1970.
  return /^\d{9,}(?:\.\d+)?$/.test(text) ? fromEpochText(text) : parseIsoTime(text);
}

/** Reads the times of one payload. */
export class Times {
  readonly #options: SourceOptions;
  readonly #arrival: Micros;
  readonly #earliest: Micros;
  readonly #zone: Zone | undefined;
  readonly #order: DateOrder | undefined;
  readonly #report: Report;
  /** The orders in which every date so far can be read. */
  #fitting: readonly DateOrder[] = ["dmy", "mdy", "ymd"];
  #sawAmbiguous = false;

  constructor(options: SourceOptions, arrival: Micros, report: Report) {
    this.#options = options;
    this.#arrival = arrival;
    this.#earliest = (options.earliest ? parseIsoTime(options.earliest) : undefined) ?? DEFAULT_EARLIEST;
    this.#zone = options.timezone && options.timezone !== "UTC" ? Zone.named(options.timezone) : undefined;
    this.#order = options.dateOrder;
    this.#report = report;
  }

  /** Set if some dates read two ways and the payload's others showed which is meant: it is then read again. */
  get settledOrder(): DateOrder | undefined {
    return this.#sawAmbiguous && this.#fitting.length === 1 ? this.#fitting[0] : undefined;
  }

  read(field: Field | undefined, style = PLAIN): RecordTime {
    const time = this.#parse(field, style);
    return typeof time === "number" ? this.plausible(time) : time;
  }

  /** The time that `read` would give, without a word if there is none. */
  peek(field: Field | undefined, style = PLAIN): Micros | undefined {
    const time = new Times(this.#options, this.#arrival, new Report()).read(field, style);
    return typeof time === "number" ? time : undefined;
  }

  /** Whether `read` would give a time, without a word if not. */
  isUsable(field: Field | undefined): boolean {
    if (typeof field === "number") return this.#inRange(fromEpoch(field));
    const text = field instanceof Numeral ? field.text : field;
    if (typeof text !== "string") return false;
    return parseDate(text) !== undefined || this.#inRange(fromEpochText(text) ?? Number.NaN);
  }

  /** The time if a working clock could have shown it, and otherwise `arrival`. */
  plausible(time: Micros): RecordTime {
    if (this.#inRange(time)) return time;
    const shown = (): string => (Math.abs(time) < 2.5e17 ? formatTime(time) : "far out of range");
    if (time > this.#arrival) {
      this.#report.problem("clock_ahead", () => `The time ${shown()} is over a day ahead, so arrival is used instead.`);
    } else {
      // Spreadsheets count days from 1900, so a date of this century looks like an uptime of some hours.
      const mayBeDays = time > 36_526 * SECOND && time < 55_000 * SECOND;
      const mend = mayBeDays
        ? "If it is a spreadsheet's day number, save it as a date"
        : "Set the clock, or the option earliest";
      this.#report.problem(
        "clock_unset",
        () => `The time ${shown()} is too early, so arrival is used instead. ${mend}.`,
      );
    }
    return "arrival";
  }

  #inRange(time: Micros): boolean {
    return time >= this.#earliest && time <= this.#arrival + DAY;
  }

  #parse(field: Field | undefined, style: TimeStyle): RecordTime {
    if (typeof field === "number" && !style.digitsAreDate && !(field >= 1.9e13 && field < 2.1e13))
      return fromEpoch(field);
    const plain = typeof field === "string" ? parseUtc(field) : undefined;
    if (plain !== undefined) return plain;
    if (field === undefined || field === null) return "arrival";
    if (!isScalar(field)) return this.#bad("The time is an object or a list. Name its part in the option timeField.");
    const text = (field instanceof Numeral ? field.text : String(field)).trim();
    if (text === "" || text === "now") return "arrival";
    // 20250314093000 is a date: as milliseconds it would lie in the year 2611.
    const epoch = fromEpochText(text);
    const written = epoch === undefined || /^(19|20)(\d{6}|\d{10}|\d{12})$/.test(text) ? parseDate(text) : undefined;
    if (written) return this.#resolve(written, text, style.zone === "UTC");
    if (epoch !== undefined) return epoch;
    if (isTimeOfDay(text)) return this.#bad(`The time ${quote(text)} has no date. Send one in a field named date.`);
    return this.#bad(`The time ${quote(text)} is no date that can be. Send ISO 8601 or an epoch number.`);
  }

  #resolve(written: WrittenDate, text: string, utc: boolean): RecordTime {
    const local = typeof written.local === "number" ? written.local : this.#chooseOrder(written.local, text);
    if (typeof local !== "number") return local;
    if (written.offset !== undefined || utc || !this.#zone) return local - (written.offset ?? 0);
    // The zone's rules are not asked about a clock that is off by years.
    if (local < this.#earliest - DAY || local > this.#arrival + 2 * DAY) return local;

    const { name } = this.#zone;
    const instants = this.#zone.instantsOf(local);
    if (instants.length === 0)
      return this.#bad(`The time ${quote(text)} does not exist in ${name}: clocks skipped it.`);
    // In the hour that repeats, a device that posts as it measures means the one that is now.
    const live = instants.filter((time) => instants.length === 1 || Math.abs(time - this.#arrival) < 20 * MINUTE);
    return live[0] ?? this.#ambiguous(`The time ${quote(text)} came twice in ${name}. Send UTC or an offset.`);
  }

  #chooseOrder(readings: ReadonlyMap<DateOrder, Micros>, text: string): RecordTime {
    if (this.#order) {
      return readings.get(this.#order) ?? this.#bad(`The time ${quote(text)} is no date in the order ${this.#order}.`);
    }
    this.#fitting = this.#fitting.filter((order) => readings.has(order));
    const [first, ...others] = new Set(readings.values());
    if (first !== undefined && others.length === 0) return first;
    this.#sawAmbiguous = true;
    const orders = [...readings.keys()].join(" or ");
    return this.#ambiguous(`The date ${quote(text)} reads more than one way. Set the option dateOrder to ${orders}.`);
  }

  #bad(message: string): RecordTime {
    this.#report.problem("bad_time", () => message);
    return "unreadable";
  }

  #ambiguous(message: string): RecordTime {
    this.#report.problem("ambiguous_time", () => message);
    return "unreadable";
  }
}
