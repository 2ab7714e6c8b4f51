// How a chart divides its span into intervals. Times are in milliseconds, as in a browser.
import { parseDuration } from "../text/time.ts";

/** A span of time, in epoch milliseconds. */
export interface Span {
  readonly from: number;
  readonly to: number;
}

const ROUND_SECONDS = [
  0.01, 0.1, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 43_200, 86_400, 172_800, 604_800, 2_419_200,
];

/** The shortest round interval that divides the span into at most `points`. */
export const intervalFor = ({ from, to }: Span, points: number): number =>
  1000 * (ROUND_SECONDS.find((seconds) => (to - from) / 1000 / seconds <= points) ?? 14_515_200);

const DAY = 86_400_000;

/** The length of an interval such as `10m` or `1mo`. A month counts as its shortest. */
export const lengthOf = (every: string): number =>
  /mo$|y$/.test(every)
    ? Number.parseInt(every, 10) * (every.endsWith("y") ? 365 : 28) * DAY
    : (parseDuration(every) ?? 0) / 1000;

const BAR_INTERVALS = ["1m", "10m", "1h", "1d", "1w", "1mo", "1y"];
const MAX_BARS = 70;

/** Bars stand for intervals that people count in, such as hours or days. */
export const barIntervalFor = ({ from, to }: Span): string =>
  BAR_INTERVALS.find((every) => to - from <= MAX_BARS * lengthOf(every)) ?? "1y";
