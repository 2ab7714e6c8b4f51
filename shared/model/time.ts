/** Microseconds since 1970 in UTC. A double holds them exactly from the year 1685 to 2255. */
export type Micros = number;

export const MILLISECOND = 1000;
export const SECOND = 1000 * MILLISECOND;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const now = (): Micros => Date.now() * MILLISECOND;

/** ISO 8601 with three decimals, or six where needed. */
export function formatTime(time: Micros): string {
  const rest = ((time % MILLISECOND) + MILLISECOND) % MILLISECOND;
  const text = new Date((time - rest) / MILLISECOND).toISOString();
  return rest === 0 ? text : `${text.slice(0, -1)}${String(rest).padStart(3, "0")}Z`;
}

/** Twenty digits that sort as the time does: `20261220131502123456`. */
export function stampOf(time: Micros): string {
  return formatTime(time).replace(/\D/g, "").padEnd(20, "0");
}

/** The time of a stamp, or undefined if the digits name none. */
export function timeOfStamp(stamp: string): Micros | undefined {
  const part = (from: number, to: number): number => Number(stamp.slice(from, to));
  const whole = Date.UTC(part(0, 4), part(4, 6) - 1, part(6, 8), part(8, 10), part(10, 12), part(12, 14));
  const time = whole * MILLISECOND + part(14, 20);
  return Number.isSafeInteger(time) && stampOf(time) === stamp ? time : undefined;
}

const UNITS: Record<string, Micros> = { ms: MILLISECOND, s: SECOND, m: MINUTE, h: HOUR, d: DAY, w: 7 * DAY };

/** The length of `500ms`, `10s`, `5m`, `24h`, `7d` or `2w`. */
export function parseDuration(text: string): Micros | undefined {
  const [, amount, unit = ""] = /^(\d{1,9}(?:\.\d{1,3})?)(ms|s|m|h|d|w)$/.exec(text) ?? [];
  const length = UNITS[unit];
  return length && Math.round(Number(amount) * length);
}
