// Calculations over the steps from one reading to the next. A step that crosses the end of an interval is split there, so
// the days of a month add up to the month.
import { HOUR, MINUTE, type Micros, SECOND } from "../../text/time.ts";
import { indexAt, type NumericSamples } from "../arrays/samples.ts";

/** A sensor may report seldom. So a longer step is only a gap if it is also this many times as long as a step beside it. */
const GAP = { longerThan: 90 * MINUTE, timesNeighbour: 2.5 };

export class Steps {
  readonly #times: Float64Array;
  readonly #values: Float64Array;
  readonly #isState: boolean;
  readonly #maxGap: Micros | undefined;

  /** A state, such as a door's, is only reported when it changes. So it holds until the next reading, however late that is. */
  constructor({ times, values }: NumericSamples, isState: boolean, maxGap: Micros | undefined) {
    this.#times = times;
    this.#values = values;
    this.#isState = isState;
    this.#maxGap = maxGap ?? (isState ? Infinity : undefined);
  }

  /** Whether the values are taken to be known between a reading and the next. */
  isBridged(step: number): boolean {
    const length = this.#lengthOf(step);
    if (this.#maxGap !== undefined || length <= GAP.longerThan) return length <= (this.#maxGap ?? length);
    const neighbours = [this.#lengthOf(step - 1), this.#lengthOf(step + 1)].filter((one) => one > 0);
    return neighbours.length > 0 && length <= GAP.timesNeighbour * Math.min(...neighbours);
  }

  /** Value times hours, along straight lines between the readings. */
  integral(from: Micros, to: Micros): number {
    let area = 0;
    this.#visit(from, to, (step, start, end) => {
      const [before, after] = [this.#values[step] as number, this.#values[step + 1] as number];
      const share = this.#isState ? 0 : ((start + end) / 2 - (this.#times[step] as number)) / this.#lengthOf(step);
      if (this.isBridged(step)) area += (before + (after - before) * share) * (end - start);
    });
    return area / HOUR;
  }

  /** Each reading counts until the next one. */
  secondsWhile(test: (value: number) => boolean, from: Micros, to: Micros): number {
    let time = 0;
    this.#visit(from, to, (step, start, end) => {
      if (test(this.#values[step] as number) && this.isBridged(step)) time += end - start;
    });
    return time / SECOND;
  }

  /** The longest step in the interval, with its part outside the interval but not that outside the period. */
  longestGap(from: Micros, to: Micros, period: { from: Micros; to: Micros }, gapBeforeFirst = false): number {
    const times = this.#times;
    const [first, last] = [times[0] as number, times.at(-1) as number];
    // A sensor that has died leaves a gap too.
    let longest = last < to && period.to < Infinity ? Math.max(period.to - last, 0) : 0;
    if (gapBeforeFirst && first >= from) longest = Math.max(longest, first - period.from);
    this.#visit(from, to, (step) => {
      longest = Math.max(
        longest,
        Math.min(times[step + 1] as number, period.to) - Math.max(times[step] as number, period.from),
      );
    });
    return longest / SECOND;
  }

  /** NaN if there is no such step. */
  #lengthOf(step: number): Micros {
    return (this.#times[step + 1] as number) - (this.#times[step] as number);
  }

  /** Visits each step that has a part in the period, with the start and the end of that part. */
  #visit(from: Micros, to: Micros, visit: (step: number, start: Micros, end: Micros) => void): void {
    const times = this.#times;
    for (
      let step = Math.max(indexAt(times, from) - 1, 0);
      step + 1 < times.length && (times[step] as number) < to;
      step++
    ) {
      const start = Math.max(times[step] as number, from);
      const end = Math.min(times[step + 1] as number, to);
      if (start < end) visit(step, start, end);
    }
  }
}
