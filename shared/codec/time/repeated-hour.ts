// When clocks go back in autumn, each local time of one hour comes twice. In rows that are in order, the neighbours show
// which of the two is meant: in 01:30, 02:00, 02:30, 02:00, 02:30, 03:00 the clock went back after the third row.
import { groupBy } from "../../runtime/group-by.ts";
import { HOUR, MINUTE, type Micros } from "../../text/time.ts";

/** For each time that came twice, in the order of the rows: 0 for its first instant, 1 for its second, or undefined. */
export type RepeatedHourChoices = readonly (0 | 1 | undefined)[];

interface RepeatedTime {
  /** Its place among all such times of the payload. */
  readonly index: number;
  readonly series: string;
  /** The first of its two instants. */
  readonly early: Micros;
}

/** Consecutive rows in one repeated hour, and the times of the rows around them. */
interface RowRun {
  readonly rows: RepeatedTime[];
  readonly before: Micros | undefined;
  after?: Micros;
}

/** A row counts as a neighbour if it is this close. Anything further may belong to another series. */
const NEAR = 4 * HOUR;

/** Resolves the times in a repeated hour. It must be given all local times of a payload, in their order. */
export class RepeatedHours {
  readonly #runs: RowRun[] = [];
  #open: RowRun | undefined;
  #previous: Micros | undefined;
  #count = 0;

  noteUnambiguous(time: Micros): void {
    if (this.#open) this.#open.after = time;
    this.#open = undefined;
    this.#previous = time;
  }

  /** Returns the time's index in `choices`. */
  noteRepeated(early: Micros, series: string): number {
    if (!this.#open || Math.abs(early - (this.#open.rows[0] as RepeatedTime).early) > NEAR) {
      this.#open = { rows: [], before: this.#previous };
      this.#runs.push(this.#open);
    }
    this.#open.rows.push({ index: this.#count, series, early });
    return this.#count++;
  }

  /** Undefined if the order resolves no time. */
  get choices(): RepeatedHourChoices | undefined {
    const choices: (0 | 1 | undefined)[] = [];
    for (const run of this.#runs) {
      for (const rows of groupBy(run.rows, ({ series }) => series).values()) {
        const resolved = resolve(rows, run);
        for (const [at, { index }] of resolved?.inOrder.entries() ?? [])
          choices[index] = at < (resolved?.transition ?? 0) ? 0 : 1;
      }
    }
    return choices.length > 0 ? choices : undefined;
  }
}

/** Puts the rows of one series in the order of time, and finds the first that came after the clocks went back. */
function resolve(
  rows: readonly RepeatedTime[],
  run: RowRun,
): { inOrder: readonly RepeatedTime[]; transition: number } | undefined {
  const { early } = rows[0] as RepeatedTime;
  const [before, after] = [run.before, run.after].map((time) =>
    time !== undefined && Math.abs(time - early) <= NEAR ? time : undefined,
  );
  const rises = (before ?? -Infinity) < early && (after ?? Infinity) > early;
  const falls = (before ?? Infinity) > early && (after ?? -Infinity) < early;
  const attempts = [
    rises && { inOrder: rows, transition: findTransition(rows, before, after) },
    falls && { inOrder: rows.toReversed(), transition: findTransition(rows.toReversed(), after, before) },
  ].flatMap((one) => (one && one.transition !== undefined ? { inOrder: one.inOrder, transition: one.transition } : []));
  return attempts.length === 1 ? attempts[0] : undefined;
}

function findTransition(
  rows: readonly RepeatedTime[],
  before: Micros | undefined,
  after: Micros | undefined,
): number | undefined {
  const times = rows.map(({ early }) => early);
  const transitions = [...times.keys()].filter((at) => (times[at] as number) <= (times[at - 1] ?? -Infinity));
  const [transition] = transitions;
  if (transitions.length > 1) return undefined;
  // Unless the rows are an hour apart, the same time twice is more likely one row that was written twice.
  if (transition !== undefined)
    return times[transition] !== times[transition - 1] || times.length === 2 ? transition : undefined;
  // A file may end in the first pass, or start in the second. If it has only one pass in its middle, either may be missing.
  if (before !== undefined && after === undefined && (times[0] as number) - before <= 30 * MINUTE) return times.length;
  const startsInSecond = before === undefined && after !== undefined && after - (times.at(-1) as number) <= 90 * MINUTE;
  return startsInSecond ? 0 : undefined;
}
