// When clocks go back in autumn, each local time of one hour comes twice. In rows that are in order, the neighbours show
// which of the two is meant: in 01:30, 02:00, 02:30, 02:00, 02:30, 03:00 the clock went back after the third row.
import { groupBy } from "../../runtime/group-by.ts";
import { HOUR, MINUTE, type Micros } from "../../text/time.ts";

/** For each time that came twice, in the order of the rows: 0 for its first instant, 1 for its second, or undefined. */
export type RepeatedHourChoices = readonly (0 | 1 | undefined)[];

interface Repeated {
  /** Its place among all such times of the payload. */
  readonly index: number;
  readonly series: string;
  /** The first of its two instants. */
  readonly early: Micros;
}

/** Consecutive rows in one repeated hour, and the times of the rows around them. */
interface Stretch {
  readonly rows: Repeated[];
  readonly before: Micros | undefined;
  after?: Micros;
}

/** A row counts as a neighbour if it is this close. Anything further may belong to another series. */
const NEAR = 4 * HOUR;

/** Is told of all local times of a payload, in their order. */
export class RepeatedHours {
  readonly #stretches: Stretch[] = [];
  #open: Stretch | undefined;
  #previous: Micros | undefined;
  #count = 0;

  noteSure(time: Micros): void {
    if (this.#open) this.#open.after = time;
    this.#open = undefined;
    this.#previous = time;
  }

  /** Returns the time's index in `choices`. */
  noteRepeated(early: Micros, series: string): number {
    if (!this.#open || Math.abs(early - (this.#open.rows[0] as Repeated).early) > NEAR) {
      this.#open = { rows: [], before: this.#previous };
      this.#stretches.push(this.#open);
    }
    this.#open.rows.push({ index: this.#count, series, early });
    return this.#count++;
  }

  /** Undefined if the order settles no time. */
  get choices(): RepeatedHourChoices | undefined {
    const choices: (0 | 1 | undefined)[] = [];
    for (const stretch of this.#stretches) {
      for (const rows of groupBy(stretch.rows, ({ series }) => series).values()) {
        const settled = settle(rows, stretch);
        for (const [at, { index }] of settled?.inOrder.entries() ?? [])
          choices[index] = at < (settled?.turn ?? 0) ? 0 : 1;
      }
    }
    return choices.length > 0 ? choices : undefined;
  }
}

/** Puts the rows of one series in the order of time, and finds the first that came after the clocks went back. */
function settle(
  rows: readonly Repeated[],
  stretch: Stretch,
): { inOrder: readonly Repeated[]; turn: number } | undefined {
  const { early } = rows[0] as Repeated;
  const [before, after] = [stretch.before, stretch.after].map((time) =>
    time !== undefined && Math.abs(time - early) <= NEAR ? time : undefined,
  );
  const rises = (before ?? -Infinity) < early && (after ?? Infinity) > early;
  const falls = (before ?? Infinity) > early && (after ?? -Infinity) < early;
  const attempts = [
    rises && { inOrder: rows, turn: findTurn(rows, before, after) },
    falls && { inOrder: rows.toReversed(), turn: findTurn(rows.toReversed(), after, before) },
  ].flatMap((one) => (one && one.turn !== undefined ? { inOrder: one.inOrder, turn: one.turn } : []));
  return attempts.length === 1 ? attempts[0] : undefined;
}

function findTurn(
  rows: readonly Repeated[],
  before: Micros | undefined,
  after: Micros | undefined,
): number | undefined {
  const times = rows.map(({ early }) => early);
  const turns = [...times.keys()].filter((at) => (times[at] as number) <= (times[at - 1] ?? -Infinity));
  const [turn] = turns;
  if (turns.length > 1) return undefined;
  // Unless the rows are an hour apart, the same time twice is more likely one row that was written twice.
  if (turn !== undefined) return times[turn] !== times[turn - 1] || times.length === 2 ? turn : undefined;
  // A file may end in the first pass, or start in the second. If it has only one pass in its middle, either may be missing.
  if (before !== undefined && after === undefined && (times[0] as number) - before <= 30 * MINUTE) return times.length;
  const startsInSecond = before === undefined && after !== undefined && after - (times.at(-1) as number) <= 90 * MINUTE;
  return startsInSecond ? 0 : undefined;
}
