import type { Value } from "../shared/model/reading.ts";

const NUMBER = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 7, useGrouping: false });
const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });

export function formatValue(value: Value, unit?: string): string {
  const isOrdinary =
    typeof value === "number" && !Number.isInteger(value) && Math.abs(value) > 1e-6 && Math.abs(value) < 1e7;
  return `${isOrdinary ? NUMBER.format(value) : value}${unit ? ` ${unit}` : ""}`;
}

/** In the browser's zone. */
export const formatMoment = (time: string | number): string => MOMENT.format(new Date(time));

const AGES = [
  [365 * 86_400, "y"],
  [86_400, "d"],
  [3600, "h"],
  [60, "min"],
  [5, "s"],
] as const;

export function formatAge(time: string): string {
  const seconds = (Date.now() - Date.parse(time)) / 1000;
  const [length, unit] = AGES.find(([least]) => seconds >= least) ?? [];
  return length ? `${Math.floor(unit === "s" ? seconds : seconds / length)} ${unit} ago` : "just now";
}

export const formatSize = (bytes: number): string =>
  bytes < 10_000 ? `${bytes} B` : `${Math.round(bytes / 1024)} KiB`;
