import type { Period } from "../query/filter.ts";
import { Intervals } from "../query/intervals.ts";
import { DAY, type Micros } from "../text/time.ts";
import { type Clock, nanosIn } from "./conditions.ts";
import { type Call, notSupported, QueryError } from "./syntax/ast.ts";

/** What GROUP BY time() says. */
export interface TimeGrouping {
  readonly length: Micros;
  readonly offset: Micros;
  /** It is that of the query around a subquery. */
  readonly isInherited?: boolean;
}

export function parseTimeGrouping({ args: [every, shift, surplus] }: Call, clock: Clock): TimeGrouping {
  if (every?.kind !== "duration" || surplus)
    throw new QueryError("time() takes a duration and may take an offset, as in time(1d, 6h)");
  const offset = shift && every.nanos > 0n ? nanosIn(shift, clock) % every.nanos : 0n;
  if (
    every.nanos <= 0n ||
    every.nanos % 1000n !== 0n ||
    offset % 1000n !== 0n ||
    every.nanos > 1000n * BigInt(36_500 * DAY)
  )
    throw notSupported("this interval. It must be a whole number of microseconds, and at most a hundred years");
  return { length: Number(every.nanos / 1000n), offset: Number(offset / 1000n) };
}

/** No zone changed its clocks before this. */
const EARLIEST = -170 * 365 * DAY;

/** The intervals of GROUP BY time(). They are counted from 1970, so weeks start on a Thursday unless there is an offset. */
export class Windows extends Intervals {
  readonly length: Micros;

  constructor({ length, offset }: TimeGrouping, timezone: string | undefined, { from = EARLIEST, to = from }: Period) {
    super({ length, origin: offset }, timezone ?? "UTC", [from - 8 * length, to + 8 * length]);
    this.length = length;
  }

  /** The starts of all windows that have a part in a period. */
  startsIn(from: Micros, to: Micros): Micros[] {
    if ((to - from) / this.length > MAX_WINDOWS)
      throw new QueryError(
        `the query has more than ${MAX_WINDOWS} intervals. Choose a longer one, a shorter period, or fill(none)`,
      );
    const starts: Micros[] = [];
    for (let start = this.startAt(from); start < to; start = this.endAt(start)) starts.push(start);
    return starts;
  }
}

const MAX_WINDOWS = 500_000;
