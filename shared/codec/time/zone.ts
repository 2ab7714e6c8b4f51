import { DAY, MILLISECOND, type Micros, SECOND } from "../../model/time.ts";

/** A time zone of the IANA database, as the runtime knows it. */
export class Zone {
  static readonly #known = new Map<string, Zone>();
  readonly name: string;
  readonly #format: Intl.DateTimeFormat;
  /** Asking Intl takes microseconds, and most days have one offset. */
  readonly #offsetAtMidnight = new Map<number, Micros>();

  private constructor(name: string) {
    this.#format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
    this.name = this.#format.resolvedOptions().timeZone;
  }

  static named(name: string): Zone | undefined {
    // Later releases of Node also take offsets such as +01:00. Decoding must not depend on the release.
    if (!/^[A-Za-z]/.test(name)) return undefined;
    try {
      const zone = Zone.#known.get(name.toLowerCase()) ?? new Zone(name);
      Zone.#known.set(name.toLowerCase(), zone);
      return zone;
    } catch {
      return undefined;
    }
  }

  /** The instants at which clocks here showed `local`: none when they skipped it, two when they went back over it. */
  instantsOf(local: Micros): Micros[] {
    const day = Math.floor(local / DAY);
    const [before, after] = [this.#midnightOffset(day - 1), this.#midnightOffset(day + 2)];
    if (before === after) return [local - before];
    return [before, after]
      .filter((offset) => this.#offsetAt(local - offset) === offset)
      .map((offset) => local - offset);
  }

  /** The offset at the start of a time's day in UTC. */
  offsetOn(time: Micros): Micros {
    return this.#midnightOffset(Math.floor(time / DAY));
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
