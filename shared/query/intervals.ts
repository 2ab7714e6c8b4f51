import { type Offset, Zone } from "../codec/time/zone.ts";
import { timestamp } from "../engine/sql.ts";
import { DAY, HOUR, MILLISECOND, type Micros, parseDuration } from "../text/time.ts";

/** The length of an interval: a fixed duration in local time, or calendar months. */
export type Interval = FixedInterval | { readonly months: number };

interface FixedInterval {
  readonly length: Micros;
  /** A local time at which an interval starts. By default that is the start of 1970, or for whole weeks a Monday. */
  readonly origin?: Micros;
}

/** Parses `10s`, `15m`, `6h`, `1d`, `1w`, `1mo` or `1y`. */
export function parseInterval(text: string): Interval | undefined {
  const [, amount, unit] = /^([1-9]\d{0,2})(mo|y)$/.exec(text) ?? [];
  if (amount) return { months: Number(amount) * (unit === "y" ? 12 : 1) };
  const length = parseDuration(text);
  return length && length <= 36_500 * DAY ? { length } : undefined;
}

/** 5 January 1970. */
const A_MONDAY = 4 * DAY;

const originOf = ({ length, origin }: FixedInterval): Micros => origin ?? (length % (7 * DAY) === 0 ? A_MONDAY : 0);

/** The start of the interval after the one that starts at this time. */
function nextStart(every: Interval, start: Micros): Micros {
  if ("length" in every) return start + every.length;
  const date = new Date(start / MILLISECOND);
  return Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + every.months) * MILLISECOND;
}

/** Rounds a time down to the start of its interval. Months are counted from January 2000, as DuckDB does. */
function floor(every: Interval, time: Micros): Micros {
  const below = (amount: number, step: number): number => amount - (((amount % step) + step) % step);
  if ("length" in every) return originOf(every) + below(time - originOf(every), every.length);
  const date = new Date(Math.floor(time / MILLISECOND));
  const month = 12 * (date.getUTCFullYear() - 2000) + date.getUTCMonth();
  return Date.UTC(2000, below(month, every.months)) * MILLISECOND;
}

/**
 * Divides a period into intervals in a zone's local time. An interval starts whenever the local clock shows a multiple
 * of the length, or jumps over one. When the clock goes back in autumn, intervals of up to an hour start again, while
 * longer ones continue: that day has 25 hourly intervals, or one daily interval of 25 hours.
 *
 * An era is a period with one UTC offset. DuckDB groups readings by era and by the interval's local start, which only
 * takes arithmetic. An interval that spans two eras is then put together from its two pieces.
 */
export class Intervals {
  readonly #every: Interval;
  readonly #offsets: readonly Offset[];
  #lastEra = 0;

  constructor(every: Interval, timezone: string, [first, last]: readonly [Micros, Micros]) {
    this.#every = every;
    const from = floor(every, first - 2 * DAY) - 2 * DAY;
    const zone = timezone === "UTC" ? undefined : Zone.named(timezone);
    this.#offsets = zone?.offsetsDuring(from, nextStart(every, floor(every, last + DAY)) + DAY) ?? [
      { from: -Infinity, offset: 0 },
    ];
  }

  /** SQL for the index of the era that a reading's time falls in. It is a binary search. */
  get eraSql(): string {
    const among = (low: number, high: number): string => {
      if (low === high) return String(low);
      const middle = (low + high + 1) >> 1;
      const change = timestamp((this.#offsets[middle] as Offset).from);
      return `CASE WHEN time < ${change} THEN ${among(low, middle - 1)} ELSE ${among(middle, high)} END`;
    };
    return among(0, this.#offsets.length - 1);
  }

  /** SQL for the start of a reading's interval in local time. It needs a column `era`. */
  get localStartSql(): string {
    const every = this.#every;
    const offsets = this.#offsets.map(({ offset }) => offset);
    const shift = offsets.length === 1 ? offsets[0] : `([${offsets}]::BIGINT[])[era + 1]`;
    const local = shift === 0 ? "time" : `make_timestamp(epoch_us(time) + ${shift})`;
    return "length" in every
      ? `time_bucket(to_microseconds(${every.length}), ${local}, ${timestamp(originOf(every))})`
      : `time_bucket(to_months(${every.months}), ${local})`;
  }

  /** The start of the interval that a time is in. */
  startAt(time: Micros): Micros {
    const era = this.#eraAt(time);
    return this.startOf(era, floor(this.#every, time + (this.#offsets[era] as Offset).offset));
  }

  /** The end of the interval that a time is in. That is a multiple of the length, or else a change of the clocks. */
  endAt(time: Micros): Micros {
    const era = this.#eraAt(time);
    const { offset } = this.#offsets[era] as Offset;
    const end = nextStart(this.#every, floor(this.#every, time + offset)) - offset;
    const change = this.#offsets[era + 1]?.from ?? Infinity;
    if (end < change && (era === 0 || this.startAt(end) === end)) return end;
    const next = Math.min(end, change);
    return this.startAt(next) === next ? next : this.endAt(next);
  }

  #eraAt(time: Micros): number {
    const offsets = this.#offsets;
    // Times are mostly asked for in order.
    if (time < (offsets[this.#lastEra] as Offset).from) this.#lastEra = 0;
    while (time >= (offsets[this.#lastEra + 1]?.from ?? Infinity)) this.#lastEra++;
    return this.#lastEra;
  }

  /** The UTC start of the interval that a piece belongs to. `clock` is the piece's local start. */
  startOf(era: number, clock: Micros): Micros {
    const { from, offset } = this.#offsets[era] as Offset;
    const before = this.#offsets[era - 1];
    if (!before) return clock - offset;
    const reached = from + before.offset;
    if (clock >= reached) return Math.max(clock - offset, from);
    const startsAgain = "length" in this.#every && this.#every.length <= HOUR && clock - offset >= from;
    return startsAgain ? clock - offset : this.startOf(era - 1, floor(this.#every, reached - 1));
  }
}
