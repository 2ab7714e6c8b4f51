// Writes a cell's number as CSV would have it. A date in a workbook is a number of days with a format that shows it as one.
import { withoutBinaryNoise } from "../../infer/types/numbers.ts";

export type NumberStyle = "number" | "date" | "clock";

const DAY_MS = 86_400_000;

/** The formats that every workbook has, by their ids. Those from 27 on are for East Asia and Thailand. */
const BUILT_IN: readonly [from: number, to: number, style: NumberStyle][] = [
  [14, 17, "date"],
  [18, 21, "clock"],
  [22, 22, "date"],
  [27, 31, "date"],
  [32, 35, "clock"],
  [36, 36, "date"],
  [45, 47, "clock"],
  [50, 58, "date"],
  [71, 74, "date"],
  [75, 76, "clock"],
  [77, 77, "date"],
  [81, 81, "date"],
];

export function styleOf(id: number, code: string | undefined): NumberStyle {
  if (code === undefined) return BUILT_IN.find(([from, to]) => id >= from && id <= to)?.[2] ?? "number";
  // Quoted text, escaped letters and colours say nothing about the number. A unit such as `0.0 m` may also stand bare.
  const letters = code
    .slice(0, 256)
    .replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General|s\.0+/gi, (found) => (/^s/i.test(found) ? "s" : ""));
  if (/[0#?]/.test(letters)) return "number";
  return /[yd]|mmm/i.test(letters) ? "date" : /[hs]/i.test(letters) ? "clock" : "number";
}

/** `dayZero` is the date that the number 0 stands for, in milliseconds. */
export function formatNumber(stored: string, style: NumberStyle, dayZero: number): string {
  const number = stored.trim() === "" ? Number.NaN : Number(stored);
  if (!Number.isFinite(number) || /^\d{16,}$/.test(stored)) return stored;
  if (style === "number" || number < 0 || number > 2_900_000) {
    // 1.234 could be taken for a number with a thousands separator, and 1.2340 cannot.
    return String(withoutBinaryNoise(number)).replace(/\.\d{3}$/, "$&0");
  }
  // Times that a formula has added up are a few milliseconds off.
  const exact = Math.round(number * DAY_MS);
  const ms = Math.abs(exact - Math.round(exact / 60_000) * 60_000) <= 5 ? Math.round(exact / 60_000) * 60_000 : exact;
  const text = new Date(dayZero + ms)
    .toISOString()
    .replace(/(?:\.000)?Z$/, "")
    .replace("T", " ");
  if (ms < DAY_MS) return text.slice(11);
  // A duration of a day or more is written in hours.
  if (style === "clock" && number < 366) return `${Math.floor(ms / 3_600_000)}${text.slice(13)}`;
  return style === "date" && ms % DAY_MS === 0 ? text.slice(0, 10) : text;
}
