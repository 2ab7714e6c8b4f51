/** Microseconds since 1970 in UTC. A double holds them exactly from the year 1685 to 2255. */
export type Micros = number;

export const MILLISECOND = 1000;
export const SECOND = 1000 * MILLISECOND;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const now = (): Micros => Date.now() * MILLISECOND;

/**
 * The month of the last time that was formatted. Calendar arithmetic is the slow part of formatting, and consecutive
 * times are usually in the same month.
 */
let lastMonth = { firstDay: 0, days: 0, text: "" };

/**
 * The month that contains a day (counted from 1970). `days` is a lower bound: later days miss the cache and refresh it.
 */
function monthOfDay(day: number): typeof lastMonth {
  const date = new Date(day * (DAY / MILLISECOND));
  const ofMonth = date.getUTCDate();
  return { firstDay: day - ofMonth + 1, days: Math.max(ofMonth, 28), text: date.toISOString().slice(0, -16) };
}

const digits = (amount: number, length: number): string => String(Math.floor(amount)).padStart(length, "0");

/** Formats a time as ISO 8601 in UTC, with three decimals, or six if it has microseconds. */
export function formatTime(time: Micros): string {
  const inDay = ((time % DAY) + DAY) % DAY;
  const day = Math.round((time - inDay) / DAY);
  if (!(day >= lastMonth.firstDay && day < lastMonth.firstDay + lastMonth.days)) lastMonth = monthOfDay(day);
  const clock = `${digits(inDay / HOUR, 2)}:${digits((inDay % HOUR) / MINUTE, 2)}:${digits((inDay % MINUTE) / SECOND, 2)}`;
  const fraction = inDay % MILLISECOND === 0 ? digits((inDay % SECOND) / MILLISECOND, 3) : digits(inDay % SECOND, 6);
  return `${lastMonth.text}${digits(day - lastMonth.firstDay + 1, 2)}T${clock}.${fraction}Z`;
}

/** Formats a time as twenty digits, which sort in time order: `20261220131502123456`. */
export function formatSortableTime(time: Micros): string {
  return formatTime(time).replace(/\D/g, "").padEnd(20, "0");
}

/** The reverse of `formatSortableTime`. Returns undefined if the digits are not a valid time. */
export function parseSortableTime(stamp: string): Micros | undefined {
  const part = (from: number, to: number): number => Number(stamp.slice(from, to));
  const whole = Date.UTC(part(0, 4), part(4, 6) - 1, part(6, 8), part(8, 10), part(10, 12), part(12, 14));
  const time = whole * MILLISECOND + part(14, 20);
  return Number.isSafeInteger(time) && formatSortableTime(time) === stamp ? time : undefined;
}

const UNITS: Record<string, Micros> = { ms: MILLISECOND, s: SECOND, m: MINUTE, h: HOUR, d: DAY, w: 7 * DAY };

/** Parses a duration such as `500ms`, `10s`, `5m`, `24h`, `7d` or `2w`. */
export function parseDuration(text: string): Micros | undefined {
  const [, amount, unit = ""] = /^(\d{1,9}(?:\.\d{1,3})?)(ms|s|m|h|d|w)$/.exec(text) ?? [];
  const length = UNITS[unit];
  return length && Math.round(Number(amount) * length);
}

const AGES = [
  [365 * 86_400, "y"],
  [86_400, "d"],
  [3600, "h"],
  [60, "min"],
  [5, "s"],
] as const;

/** How long ago an ISO time was: `3 d ago`. */
export function formatAge(time: string, presentMs = Date.now()): string {
  const seconds = (presentMs - Date.parse(time)) / 1000;
  const distance = Math.abs(seconds);
  const [length, unit] = AGES.find(([least]) => distance >= least) ?? [];
  // A device's clock may be slightly ahead, so a time less than a minute in the future also counts as now.
  if (!length || (seconds < 0 && unit === "s")) return "just now";
  const amount = `${Math.floor(unit === "s" ? distance : distance / length)} ${unit}`;
  return seconds < 0 ? `in ${amount}` : `${amount} ago`;
}

/** A rough length for people: `40 seconds`, `12 minutes`, `3 hours`. */
export function formatDuration(seconds: number): string {
  const units = [
    ["day", 86_400],
    ["hour", 3600],
    ["minute", 60],
  ] as const;
  const [unit, size] = units.find(([, length]) => seconds >= 1.5 * length) ?? ["second", 1];
  const count = Math.max(Math.round(seconds / size), 1);
  return `${count} ${unit}${count === 1 ? "" : "s"}`;
}
