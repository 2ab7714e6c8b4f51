import { DAY, HOUR, MILLISECOND, MINUTE, type Micros, SECOND } from "../../text/time.ts";
import { offsetsOf } from "./zone-names.ts";

export type DateOrder = "dmy" | "mdy" | "ymd";

/** A date as it was written, before a zone or a date order is chosen. */
export interface WrittenDate {
  /**
   * The local time, counted as if it were UTC. If the digits make a date in several orders, the local time for each.
   */
  readonly local: Micros | ReadonlyMap<DateOrder, Micros>;
  /** Set if the text has its offset from UTC. */
  readonly offset: Micros | undefined;
  /** Set if it has an ambiguous zone abbreviation instead. */
  readonly zone?: string | undefined;
}

const ISO = /^(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d)(?:\.(\d+))?(Z|[+-]\d\d:\d\d)?$/;
const COMPACT = /^(\d{4})(\d\d)(\d\d)(?:[T _:-]?(\d\d)(\d\d)?(\d\d)?(?:[.,](\d+))?)?(Z|[+-]\d\d(?::?\d\d)?)?$/i;
/** The clock of a GSM modem: the year first, and the offset in quarters of an hour. */
const MODEM = /^(\d\d)\/(\d\d)\/(\d\d),(\d\d):(\d\d):(\d\d)([+-]\d\d)$/;
const CLOCK =
  /(?:^|[T\s,_-]+|(?<=\d{4}):)(?:at )?(\d{1,2}):(\d\d?)(?::(\d\d?)(?:[.,](\d+))?)?\s*(?:([ap])(?:\.? ?m)?\.?(?![a-z]))?\s*((?:gmt|utc)?\s?[+-]\d{1,2}(?::?\d\d)?(?: [a-z]{3,4})?|[a-z]{3,4}[+-]\d\d:?\d\d|[a-z]{1,4}\b)?/i;
/** A period, with the text of its start and its end. Without spaces, a hyphen would start an offset. */
const PERIOD = /^(.{6,}\d:\d\d\S*(?:\s[ap]m)?)(?:\s(?:to|bis|[-–~])\s|\/(?=\d{4}-))(.*\d:\d\d.*)$/i;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+/i;
/**
 * Month names in English, German, French, Spanish, Italian, Portuguese and Dutch. They may be shortened to three
 * letters.
 */
const MONTHS = [
  "january januar jänner janvier enero gennaio janeiro januari",
  "february februar février fevrier febrero febbraio fevereiro februari",
  "march märz mrz mars marzo março maart mrt",
  "april avril abril aprile",
  "may mai mayo maggio maio mei",
  "june juni juin junio giugno junho",
  "july juli juillet julio luglio julho",
  "august août aout agosto augustus",
  "september septembre septiembre settembre setembro",
  "october oktober octobre octubre ottobre outubro",
  "november novembre noviembre novembro",
  "december dezember décembre decembre diciembre dicembre dezembro",
].map((names) => names.split(" "));

type Parts = readonly (string | undefined)[];

/**
 * Parses the usual ways to write a date. Returns undefined if the text is no date, or has an impossible day or hour.
 * A period gives its start.
 */
export function parseDate(text: string): WrittenDate | undefined {
  if (text.length > 100) return undefined;
  const plain = ISO.exec(text) ?? COMPACT.exec(text);
  if (plain) return toWrittenDate(dayOf(plain[1], plain[2], plain[3]), clockOf(plain.slice(4, 8)), plain[8]);
  const modem = MODEM.exec(text);
  if (modem) {
    const written = toWrittenDate(dayOf(modem[1], modem[2], modem[3]), clockOf(modem.slice(4, 7)), undefined);
    return written && { ...written, offset: Number(modem[7]) * 15 * MINUTE };
  }
  const period = text.length > 20 ? PERIOD.exec(text) : null;
  if (period) return startOfPeriod(period[1] as string, period[2] as string);
  const bare = text
    .replace(WEEKDAY, "")
    .replace(
      /(上午|午前|오전|下午|午後|오후) ?([\d:]+)/,
      (_, half, clock) => `${clock}${/上|前|전/.test(half) ? "a" : "p"}`,
    )
    // A zone name after an offset is redundant. Alone in brackets, it is the zone. And form decoding turns an offset's
    // plus into a space.
    .replace(/(?<=[+-]\d\d:?\d\d|Z)\s*(\([\w ]+\)|\[[\w/+-]+\])$/, "")
    .replace(/\(([a-z]+)\)$/i, "$1")
    .replace(/(?<=T[\d:.]{5,}) (?=\d\d:?\d\d$)/, "+");
  const clock = CLOCK.exec(bare);
  if (!clock) return toWrittenDate(daysOf(bare), 0, undefined);
  const date = `${bare.slice(0, clock.index)} ${bare.slice(clock.index + clock[0].length)}`;
  return toWrittenDate(daysOf(date), clockOf(clock.slice(1, 6)), clock[6]);
}

/** A zone may be written only once, after the end. */
function startOfPeriod(from: string, to: string): WrittenDate | undefined {
  const start = parseDate(from);
  const end = start && parseDate(isTimeOfDay(to) ? `2001-01-01 ${to}` : to);
  // In `1:00 - 1:15 PM` the start may be in either half of the day, and `09:30:00 - 05:00` may end in an offset.
  if (!start || !end || clockFormOf(from) !== clockFormOf(to)) return undefined;
  return (start.offset ?? start.zone) === undefined ? { ...end, local: start.local } : start;
}

/** Whether a time of day has seconds, and whether it has AM or PM. */
const clockFormOf = (text: string): string => [/\d:\d\d:\d\d/, /\d\s?[ap]m\b/i].map((form) => form.test(text)).join();

/** A fast parser for what most devices send: `2025-03-14T09:30:00Z`, with up to six decimals. */
export function parseUtc(text: string): Micros | undefined {
  if (!UTC.test(text)) return undefined;
  const date = twoDigits(text, 0) * 1e6 + twoDigits(text, 2) * 1e4 + twoDigits(text, 5) * 100 + twoDigits(text, 8);
  if (date !== lastDay.date) lastDay = { date, start: dayOfDigits(date) };
  const seconds = twoDigits(text, 11) * 3600 + twoDigits(text, 14) * 60 + twoDigits(text, 17);
  let fraction = 0;
  for (let at = 20; at < 26; at++) fraction = 10 * fraction + (at < text.length - 1 ? text.charCodeAt(at) - 48 : 0);
  return lastDay.start === undefined ? undefined : lastDay.start + seconds * SECOND + fraction;
}

const twoDigits = (text: string, at: number): number => 10 * (text.charCodeAt(at) - 48) + text.charCodeAt(at + 1) - 48;

const dayOfDigits = (date: number): Micros | undefined =>
  startOfDay(Math.max(Math.floor(date / 1e4), 100), Math.floor(date / 100) % 100, date % 100);

const UTC = /^\d{4}-\d\d-\d\dT(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?Z$/;
let lastDay: { date: number; start: Micros | undefined } = { date: -1, start: undefined };

/** Whether a written date includes a time of day. */
export const hasClock = (text: string): boolean => /\d:\d|^\d{8}[T _-]?\d\d/.test(text);

/** Whether the text is a time of day without a date. */
export const isTimeOfDay = (text: string): boolean =>
  text[4] !== "-" && /^\s*\d{1,2}:\d\d?(?![\d:.,]*\s+\d+[/.-])[^/]{0,24}$/.test(text);

function toWrittenDate(
  day: WrittenDate["local"] | undefined,
  clock: Micros | undefined,
  zone: string | undefined,
): WrittenDate | undefined {
  const offsets = zone === undefined ? undefined : offsetsOf(zone);
  if (day === undefined || clock === undefined || offsets?.length === 0) return undefined;
  const local =
    typeof day === "number" ? day + clock : new Map([...day].map(([order, start]) => [order, start + clock]));
  return offsets && offsets.length > 1 ? { local, offset: undefined, zone } : { local, offset: offsets?.[0] };
}

function daysOf(text: string): WrittenDate["local"] | undefined {
  const parts = text
    .toLowerCase()
    .replace(/(?<=\d)(st|nd|rd|th)\b| de(?= )/g, "")
    .split(/[\s,./年月日-]+|(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d)/)
    .filter(Boolean);
  const [a = "", b = "", c = ""] = parts;
  if (parts.length === 1 && /^\d{8}$/.test(a)) return dayOf(a.slice(0, 4), a.slice(4, 6), a.slice(6));
  if (parts.length !== 3) return undefined;
  if (/^\d{4}$/.test(a)) return dayOf(a, monthNamed(b) ?? b, c);
  if (monthNamed(a)) return dayOf(c, monthNamed(a), b);
  if (monthNamed(b)) return dayOf(c, monthNamed(b), a);

  const yearMayLead = a.length === 2 && b.length === 2 && c.length === 2;
  const interpretations: [DateOrder, Micros | undefined][] = [
    ["dmy", dayOf(c, b, a)],
    ["mdy", dayOf(c, a, b)],
    ["ymd", yearMayLead ? dayOf(a, b, c) : undefined],
  ];
  const days = new Map(interpretations.filter((entry): entry is [DateOrder, Micros] => entry[1] !== undefined));
  return days.size > 0 ? days : undefined;
}

function monthNamed(word: string): string | undefined {
  if (!/^\D{3}/.test(word)) return undefined;
  const fits = (names: readonly string[]): boolean => names.some((name) => name.startsWith(word));
  const index = MONTHS.findIndex(fits);
  return index < 0 || MONTHS.findLastIndex(fits) !== index ? undefined : String(index + 1);
}

function dayOf(yearText = "", monthText = "", dayText = ""): Micros | undefined {
  const written = Number(yearText);
  const month = Number(monthText);
  const day = Number(dayText);
  if (yearText.length !== 2 && yearText.length !== 4) return undefined;
  if (!(written >= 0 && dayText.length <= 2)) return undefined;
  return startOfDay(
    yearText.length === 4 ? Math.max(written, 100) : written + (written < 69 ? 2000 : 1900),
    month,
    day,
  );
}

function startOfDay(year: number, month: number, day: number): Micros | undefined {
  if (!(month >= 1 && month <= 12 && day >= 1)) return undefined;
  const start = Date.UTC(year, month - 1, day);
  return day <= 28 || start < Date.UTC(year, month, 1) ? start * MILLISECOND : undefined;
}

function clockOf([hourText = "0", minuteText = "0", secondText = "0", fraction = "", half]: Parts): Micros | undefined {
  const written = Number(hourText);
  const minute = Number(minuteText);
  const second = Number(secondText);
  if (minute > 59 || second > 60 || (half && written > 12)) return undefined;
  const hour = half ? (written % 12) + (half.toLowerCase() === "p" ? 12 : 0) : written;
  const clock = hour * HOUR + minute * MINUTE + second * SECOND + Number(fraction.slice(0, 6).padEnd(6, "0"));
  return clock <= DAY ? clock : undefined;
}
