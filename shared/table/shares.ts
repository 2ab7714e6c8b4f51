import { setImmediate as nextTurn } from "node:timers/promises";
import type { Payload } from "../model/payload.ts";

/** A payload may cost this much. Sensor data takes a hundredth of it, however well it is compressed. */
const FREE_MS = { aPayload: 50, aByte: 0.02 };

/** What sorting and writing will take for each reading of a batch's weight. */
const MS_A_WEIGHT = 0.002;

/** A debt shrinks by this much in each millisecond, so this is the share of all time that one source can take. */
const REPAID = 0.25;

/** A longer wait is more likely a sleep of the machine than the work of one payload. */
const LONGEST_CHARGE_MS = 30_000;

/** Decoding gives way this often, so that replies of the store and other requests are not kept waiting. */
const TURN_MS = 20;

/** A source that is over its share gets only its light payloads decoded, and one that is far over gets none. */
export type Standing = "within" | "over" | "far over";

/** Keeps account of the time that each source's payloads take beyond what their size explains. */
export class Shares {
  readonly #creditMs: number;
  /** When each debt will have been repaid. */
  readonly #repaidAt = new Map<string, number>();
  #lastTurn = 0;

  constructor(creditMs: number) {
    this.#creditMs = creditMs;
  }

  standingOf(source: string): Standing {
    const repaidAt = this.#repaidAt.get(source);
    const debt = repaidAt === undefined ? 0 : (repaidAt - performance.now()) * REPAID;
    if (debt <= 0) this.#repaidAt.delete(source);
    return debt <= this.#creditMs ? "within" : debt <= this.#creditMs + 2 * LONGEST_CHARGE_MS ? "over" : "far over";
  }

  /** Runs the work on a payload, and charges its source. A number that comes of it is the weight that a batch gained. */
  async charge<T>({ source, bytes }: Payload, work: () => Promise<T>): Promise<T> {
    if (performance.now() - this.#lastTurn > TURN_MS) {
      await nextTurn();
      this.#lastTurn = performance.now();
    }
    const started = performance.now();
    const result = await work();
    const now = performance.now();
    const cost = Math.min(now - started + (typeof result === "number" ? result * MS_A_WEIGHT : 0), LONGEST_CHARGE_MS);
    const excess = cost - FREE_MS.aPayload - bytes.length * FREE_MS.aByte;
    if (excess > 0) this.#repaidAt.set(source, Math.max(this.#repaidAt.get(source) ?? 0, now) + excess / REPAID);
    return result;
  }
}
