import type { Value } from "../shared/model/reading.ts";

const NUMBER = new Intl.NumberFormat(undefined, { maximumSignificantDigits: 7, useGrouping: false });
const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });
const MINUTE = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

export function formatValue(value: Value, unit?: string): string {
  const isOrdinary =
    typeof value === "number" && !Number.isInteger(value) && Math.abs(value) > 1e-6 && Math.abs(value) < 1e7;
  return `${isOrdinary ? NUMBER.format(value) : value}${unit ? ` ${unit}` : ""}`;
}

/** A calculated value, such as a mean. Its later digits mean nothing. */
export const formatResult = (value: number, unit?: string): string =>
  formatValue(Number(Math.abs(value) < 100 ? value.toPrecision(3) : value.toFixed(0)), unit);

/** `45 s`, `12 min`, `1 h 30 min` or `2 d 4 h 5 min`. */
export function formatSeconds(seconds: number): string {
  if (seconds < 60) return `${Math.ceil(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  const parts = { d: Math.floor(minutes / 1440), h: Math.floor(minutes / 60) % 24, min: minutes % 60 };
  return Object.entries(parts)
    .flatMap(([unit, amount]) => (amount > 0 ? `${amount} ${unit}` : []))
    .join(" ");
}

export const TIMEZONE = MOMENT.resolvedOptions().timeZone;

export const formatMinute = (time: string): string => MINUTE.format(new Date(time));

/** Formats a time in the browser's zone. */
export const formatMoment = (time: string | number): string => MOMENT.format(new Date(time));

export const formatPosition = (latitude: number, longitude: number): string =>
  `${formatValue(Math.abs(latitude))}° ${latitude < 0 ? "S" : "N"} ${formatValue(Math.abs(longitude))}° ${longitude < 0 ? "W" : "E"}`;

const DATE = { day: "numeric", month: "short", year: "numeric" } as const;

/** For each minimum step in seconds: the format of a tick, and of a second line that is shown whenever it changes. */
const TICKS: readonly (readonly [number, Intl.DateTimeFormatOptions, Intl.DateTimeFormatOptions?])[] = [
  [360 * 86_400, { year: "numeric" }],
  [28 * 86_400, { month: "short" }, { year: "numeric" }],
  [86_400, { day: "numeric", month: "short" }, { year: "numeric" }],
  [60, { timeStyle: "short" }, DATE],
  [1, { timeStyle: "medium" }, DATE],
  [0, { minute: "numeric", second: "numeric", fractionalSecondDigits: 3 }, { ...DATE, hour: "numeric" }],
];

/** The labels of a time axis, in the browser's language. */
export function formatTicks(times: readonly number[], stepMs: number): string[] {
  const [, fine, coarse] = TICKS.find(([least]) => stepMs >= 1000 * least) ?? [];
  const below = times.map((time) => coarse && new Date(time).toLocaleString(undefined, coarse));
  return times.map(
    (time, at) =>
      new Date(time).toLocaleString(undefined, fine) + (below[at] === below[at - 1] ? "" : `\n${below[at]}`),
  );
}

export const formatSize = (bytes: number): string =>
  bytes < 10_000 ? `${bytes} B` : `${Math.round(bytes / 1024)} KiB`;
