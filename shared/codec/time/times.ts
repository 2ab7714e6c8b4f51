import type { SourceOptions } from "../../model/source.ts";
import { quote } from "../../text/strings.ts";
import { DAY, formatTime, MILLISECOND, MINUTE, type Micros, SECOND } from "../../text/time.ts";
import { type Field, isScalar, Numeral } from "../frame/field.ts";
import { findPath } from "../frame/find-path.ts";
import { DecodeReport } from "../report.ts";
import { DateOrders } from "./date-order.ts";
import { type DateOrder, hasClock, isTimeOfDay, parseDate, parseUtc, type WrittenDate } from "./dates.ts";
import { fromEpoch, fromEpochText } from "./epoch.ts";
import { NamedZones } from "./named-zones.ts";
import { type RepeatedHourChoices, RepeatedHours } from "./repeated-hour.ts";
import { Zone } from "./zone.ts";

/** A record's time; or `arrival` if it has no usable time; or `unreadable`, which leaves the record out. */
export type RecordTime = Micros | "arrival" | "unreadable";

/** What the payload says about how to read a time, apart from the time itself. */
export interface TimeStyle {
  /** The zone for a time without an offset. It takes priority over the source's. */
  readonly zone?: string | undefined;
  /** The date order from a header. The source's option takes priority over it. */
  readonly order?: DateOrder | undefined;
  /** `20250314` is a date, and not an uptime in seconds. */
  readonly digitsAreDate?: boolean | undefined;
  /** The name of the time's field, for advice. */
  readonly field?: string | undefined;
}

const PLAIN: TimeStyle = {};

const DEFAULT_EARLIEST: Micros = Date.UTC(2001, 0, 1) * 1000;

/** Parses an ISO date from the option `earliest` or a query parameter. It is in UTC unless it has an offset. */
export function parseIsoTime(text: string): Micros | undefined {
  const written = /^\d{4}-\d\d-\d\d/.test(text) ? parseDate(text) : undefined;
  return typeof written?.local === "number" && !written.zone ? written.local - (written.offset ?? 0) : undefined;
}

/** Like `parseIsoTime`, but also accepts an epoch number. */
export function parseMoment(moment: string | number | undefined): Micros | undefined {
  const text = String(moment);
  // A small number is more likely a year or a day than a moment in 1970.
  return /^\d{9,}(?:\.\d+)?$/.test(text) ? fromEpochText(text) : parseIsoTime(text);
}

/** What to do about a time that is too early. Some dates look like small epoch numbers. */
function adviceOnEarly(time: Micros): string {
  // Spreadsheets count days from 1900, so a date of this century looks like an uptime of some hours.
  if (time > 36_526 * SECOND && time < 55_000 * SECOND) return "If it is a spreadsheet's day number, save it as a date";
  // Smart meters write a date without its century, which looks like milliseconds in the 1970s.
  const digits = String(time / MILLISECOND);
  if (/^[1-3]\d{11}$/.test(digits) && typeof parseDate(`20${digits}`)?.local === "number")
    return `If ${digits} means YYMMDDhhmmss, send the year in four digits`;
  return "Set the clock, or the option earliest";
}

/** Reads the times of one payload. */
export class TimeReader {
  readonly #options: SourceOptions;
  readonly #arrival: Micros;
  readonly #earliest: Micros;
  readonly #zone: Zone | undefined;
  readonly #order: DateOrder | undefined;
  readonly #report: DecodeReport;
  readonly #choices: RepeatedHourChoices | undefined;
  /** The latest time that was read as UTC only because nothing names a zone. */
  latestWithoutZone: Micros | undefined;
  #repeatedHours: RepeatedHours | undefined;
  #orders: DateOrders | undefined;
  #zones: NamedZones | undefined;

  constructor(options: SourceOptions, arrival: Micros, report: DecodeReport, choices?: RepeatedHourChoices) {
    this.#choices = choices;
    this.#options = options;
    this.#arrival = arrival;
    this.#earliest = (options.earliest ? parseIsoTime(options.earliest) : undefined) ?? DEFAULT_EARLIEST;
    this.#zone = options.timezone && options.timezone !== "UTC" ? Zone.named(options.timezone) : undefined;
    this.#order = options.dateOrder;
    this.#report = report;
  }

  /**
   * Set if some dates were ambiguous and the payload's other dates showed the order. The payload is then read again.
   */
  get inferredOrder(): DateOrder | undefined {
    return this.#orders?.resolved;
  }

  /** Set if the order of the rows has resolved times in the hour that repeats. The payload is then read again. */
  get inferredChoices(): RepeatedHourChoices | undefined {
    return this.#choices ? undefined : this.#repeatedHours?.choices;
  }

  /** `seriesOf` names the record's device and metric. It is only called for a time in the hour that repeats. */
  read(field: Field | undefined, style = PLAIN, seriesOf?: () => string): RecordTime {
    const time = this.#parse(field, style, seriesOf);
    return typeof time === "number" ? this.checkPlausible(time) : time;
  }

  /**
   * The fast path for a plausible epoch or ISO 8601 time in UTC. For anything else it returns undefined, and `read`
   * must be used.
   */
  plain(field: Field | undefined): Micros | undefined {
    const time = typeof field === "number" ? fromEpoch(field) : typeof field === "string" ? parseUtc(field) : undefined;
    return time !== undefined && this.isPlausible(time) ? time : undefined;
  }

  /** The time that `read` would return, without reporting any problem. */
  peek(field: Field | undefined, style = PLAIN): Micros | undefined {
    const time = new TimeReader(this.#options, this.#arrival, new DecodeReport()).read(field, style);
    return typeof time === "number" ? time : undefined;
  }

  /** Whether `read` would return a time, without reporting any problem. */
  isUsable(field: Field | undefined): boolean {
    if (typeof field === "number") return this.isPlausible(fromEpoch(field));
    const text = field instanceof Numeral ? field.text : field;
    if (typeof text !== "string") return false;
    return parseDate(text) !== undefined || this.isPlausible(fromEpochText(text) ?? Number.NaN);
  }

  /** Whether a working clock could have shown this time. */
  isPlausible(time: Micros): boolean {
    return time >= this.#earliest && time <= this.#arrival + DAY;
  }

  /** Whether a local time is too far ahead for any time zone to explain. */
  isFarAhead(local: Micros): boolean {
    return local > this.#arrival + 2 * DAY;
  }

  /** Returns the time if a working clock could have shown it. Otherwise reports that, and returns `arrival`. */
  checkPlausible(time: Micros): RecordTime {
    if (this.isPlausible(time)) return time;
    const shown = (): string => (Math.abs(time) < 2.5e17 ? formatTime(time) : "far out of range");
    if (time > this.#arrival) {
      this.#report.addProblem(
        "clock_ahead",
        () => `The time ${shown()} is over a day ahead, so arrival is used instead.`,
      );
    } else {
      this.#report.addProblem(
        "clock_unset",
        () => `The time ${shown()} is too early, so arrival is used instead. ${adviceOnEarly(time)}.`,
      );
    }
    return "arrival";
  }

  #parse(field: Field | undefined, style: TimeStyle, seriesOf: (() => string) | undefined): RecordTime {
    if (typeof field === "number" && !this.#mayBeDate(field, style)) return fromEpoch(field);
    const plain = typeof field === "string" ? parseUtc(field) : undefined;
    if (plain !== undefined) return plain;
    if (field === undefined || field === null) return "arrival";
    if (!isScalar(field)) return this.#nested(field, style);
    const text = (field instanceof Numeral ? field.text : String(field)).trim();
    if (text === "" || text === "now") return "arrival";
    // 20250314093000 is a date: as milliseconds it would lie in the year 2611.
    const epoch = fromEpochText(text);
    const isDigits =
      /^(?:19|20)\d{6}(?:\d\d){0,3}$/.test(text) && (text.length !== 10 || this.#mayBeDate(Number(text), style));
    const written = epoch === undefined || isDigits ? parseDate(text) : undefined;
    if (written) return this.#resolve(written, text, style, seriesOf);
    if (epoch !== undefined) return epoch;
    if (isTimeOfDay(text)) return this.#bad(`The time ${quote(text)} has no date. Send one in a field named date.`);
    if (/\d+\D+\d+\D+\d|\d{4}/.test(text))
      return this.#bad(`The time ${quote(text)} is not a valid date. Send ISO 8601 or an epoch number.`);
    const message = `${quote(text)} is no time. Send ISO 8601 or an epoch number, or set the option timeField.`;
    this.#report.addProblem("bad_time", () => message, { timeField: [] });
    return "unreadable";
  }

  #nested(field: Field, { field: name }: TimeStyle): RecordTime {
    const isFirst = name !== undefined && !this.#report.problems.has("bad_time");
    const path = isFirst ? findPath(field, (value) => this.isUsable(value)) : undefined;
    const timeField = path && [name, ...path].join(".");
    const advice =
      timeField === undefined
        ? "Send ISO 8601 or an epoch number, or name its parts year, month, day, hour, minute and second"
        : `Name its part in the option timeField, such as ${quote(timeField)}`;
    const message = `The time is an object or a list. ${advice}.`;
    this.#report.addProblem("bad_time", () => message, timeField === undefined ? undefined : { timeField });
    return "unreadable";
  }

  #mayBeDate(digits: number, { digitsAreDate }: TimeStyle): boolean {
    return digitsAreDate
      ? digits >= 1.9e7 && !this.isPlausible(fromEpoch(digits))
      : digits >= 1.9e13 && digits < 2.1e13;
  }

  #resolve(written: WrittenDate, text: string, style: TimeStyle, seriesOf?: () => string): RecordTime {
    const local = typeof written.local === "number" ? written.local : this.#chooseOrder(written.local, text, style);
    if (typeof local !== "number") return local;
    if (written.offset !== undefined) return local - written.offset;
    // A clock that is off by years is reported anyway, so the zone's rules are not looked up.
    if (local < this.#earliest - DAY || this.isFarAhead(local)) return local;

    this.#zones ??= new NamedZones(this.#options.timezone);
    const named = written.zone ?? style.zone;
    const zone = named === undefined ? (this.#zone ?? 0) : this.#zones.resolve(named, local);
    if (named === undefined && !this.#options.timezone && hasClock(text))
      this.latestWithoutZone = Math.max(this.latestWithoutZone ?? local, local);
    if (typeof zone === "number") return local - zone;
    if (zone) return this.#inZone(local, zone, text, seriesOf);
    const message = `The zone ${quote(named ?? "")} has several meanings, or none that is known. Set the option timezone to the place that is meant.`;
    return written.zone ? this.#bad(message) : this.#ambiguous(message);
  }

  #inZone(local: Micros, zone: Zone, text: string, seriesOf?: () => string): RecordTime {
    const { name } = zone;
    const instants = zone.instantsOf(local);
    if (instants.length === 0)
      return this.#bad(`The time ${quote(text)} does not exist in ${name}: clocks skipped it.`);
    this.#repeatedHours ??= new RepeatedHours();
    const [early] = instants as [Micros];
    if (instants.length === 1) {
      this.#repeatedHours.noteUnambiguous(early);
      return early;
    }
    const index = this.#repeatedHours.noteRepeated(early, seriesOf?.() ?? "");
    // Unless the order of the rows says otherwise, a device that posts as it measures means the instant closest to now.
    const live = instants.find((time) => Math.abs(time - this.#arrival) < 20 * MINUTE);
    const chosen = instants[this.#choices?.[index] ?? -1] ?? live;
    return chosen ?? this.#ambiguous(`The time ${quote(text)} came twice in ${name}. Send UTC or an offset.`);
  }

  #chooseOrder(all: ReadonlyMap<DateOrder, Micros>, text: string, style: TimeStyle): RecordTime {
    const order = this.#order ?? style.order;
    if (order) return all.get(order) ?? this.#bad(`The time ${quote(text)} is no date in the order ${order}.`);
    this.#orders ??= new DateOrders();
    const chosen = this.#orders.choose(all, text);
    if (typeof chosen === "number") return chosen;
    const orders = chosen.join(" or ");
    return this.#ambiguous(`The date ${quote(text)} reads more than one way. Set the option dateOrder to ${orders}.`);
  }

  #bad(message: string): RecordTime {
    this.#report.addProblem("bad_time", () => message);
    return "unreadable";
  }

  #ambiguous(message: string): RecordTime {
    this.#report.addProblem("ambiguous_time", () => message);
    return "unreadable";
  }
}
