import { DAY, MILLISECOND, type Micros, SECOND } from "../../text/time.ts";

/** An offset from UTC, and the instant from which it applies. */
export interface Offset {
  readonly from: Micros;
  readonly offset: Micros;
}

/**
 * The step for finding offset changes. No zone has changed its clocks and changed them back within this time, and none
 * changed them before 1800.
 */
const STEP = 4 * DAY;
const FIRST_CHANGE = -170 * 365 * DAY;
const STEPS_PER_SPAN = 100;

/** A time zone of the IANA database, as the runtime knows it. */
export class Zone {
  static readonly #known = new Map<string, Zone>();
  readonly name: string;
  readonly #format: Intl.DateTimeFormat;
  /** Asking Intl takes microseconds, and most days have only one offset, so offsets are cached by day. */
  readonly #offsetAtMidnight = new Map<number, Micros>();
  readonly #changesInSpan = new Map<number, Offset[]>();

  private constructor(name: string) {
    this.#format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
    this.name = this.#format.resolvedOptions().timeZone;
  }

  static named(name: string): Zone | undefined {
    // Later releases of Node also accept offsets such as +01:00. Decoding must not depend on the release.
    if (!/^[A-Za-z]/.test(name)) return undefined;
    try {
      const zone = Zone.#known.get(name.toLowerCase()) ?? new Zone(name);
      Zone.#known.set(name.toLowerCase(), zone);
      return zone;
    } catch {
      return undefined;
    }
  }

  /**
   * The instants at which clocks in this zone showed `local`: none if they skipped it, and two if they went back over
   * it.
   */
  instantsOf(local: Micros): Micros[] {
    const day = Math.floor(local / DAY);
    const before = this.#midnightOffset(day - 1);
    const after = this.#midnightOffset(day + 2);
    if (before === after) return [local - before];
    return [before, after]
      .filter((offset) => this.#offsetAt(local - offset) === offset)
      .map((offset) => local - offset);
  }

  /** The offset at the start of the UTC day that a time is in. */
  offsetOn(time: Micros): Micros {
    return this.#midnightOffset(Math.floor(time / DAY));
  }

  offsetAt(time: Micros): Micros {
    const atMidnight = this.offsetOn(time);
    return atMidnight === this.offsetOn(time + DAY) ? atMidnight : this.#offsetAt(time);
  }

  /** The offsets that apply during a period, in order. The first has no start. */
  offsetsDuring(from: Micros, to: Micros): Offset[] {
    const spanOf = (time: Micros): number => Math.floor(Math.max(time, FIRST_CHANGE) / (STEP * STEPS_PER_SPAN));
    const offsets = [{ from: -Infinity, offset: this.#offsetAt(from) }];
    for (let span = spanOf(from); span <= spanOf(to); span++) {
      const changes = this.#changesInSpan.get(span) ?? this.#findChanges(span);
      this.#changesInSpan.set(span, changes);
      offsets.push(...changes.filter((change) => change.from > from && change.from <= to));
    }
    return offsets;
  }

  #findChanges(span: number): Offset[] {
    const changes: Offset[] = [];
    for (let step = span * STEPS_PER_SPAN; step < (span + 1) * STEPS_PER_SPAN; step++) {
      let before = step * STEP;
      let after = (step + 1) * STEP;
      const offset = this.#offsetAt(after);
      if (offset === this.#offsetAt(before)) continue;
      while (after - before > SECOND) {
        const middle = before + Math.floor((after - before) / SECOND / 2) * SECOND;
        if (this.#offsetAt(middle) === offset) after = middle;
        else before = middle;
      }
      changes.push({ from: after, offset });
    }
    return changes;
  }

  #midnightOffset(day: number): Micros {
    const offset = this.#offsetAtMidnight.get(day) ?? this.#offsetAt(day * DAY);
    this.#offsetAtMidnight.set(day, offset);
    return offset;
  }

  #offsetAt(time: Micros): Micros {
    const text = this.#format.format(Math.floor(time / MILLISECOND));
    const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(text) ?? [];
    return (sign === "-" ? -1 : 1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * SECOND;
  }
}
