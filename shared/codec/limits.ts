import { formatCount } from "../text/strings.ts";

export const LIMITS = {
  unwrappedBytes: 32 * 1024 * 1024,
  readings: 1_000_000,
  layers: 8,
  nesting: 64,
  nameBytes: 256,
  textBytes: 16 * 1024,
  /** Separately wrapped pieces, such as gzip members. Each has a fixed cost, however small it is. */
  pieces: 100_000,
  /**
   * `containers` are objects, lists and rows, and `fields` are values of any kind. They take memory even if they give
   * no reading.
   */
  containers: 2_100_000,
  fields: 5_000_000,
  /** Enough for a payload with the most readings, each with its own name. */
  names: 1_100_000,
} as const;

/** How many fields an option such as `textFields` may name. */
export const MAX_FIELD_NAMES = 64;

/** Thrown to stop decoding a payload, which then gives no readings. */
export class LimitExceeded extends Error {
  override readonly name = "LimitExceeded";
  readonly code: "too_large" | "too_deep";

  constructor(code: "too_large" | "too_deep", message: string) {
    super(message);
    this.code = code;
  }
}

export const tooLarge = (what: string): LimitExceeded =>
  new LimitExceeded("too_large", `The payload holds more than ${what}. Send it in smaller parts.`);

export const tooManyNames = (): LimitExceeded => tooLarge("1,100,000 different field names");

export const unwrapsTooLarge = (): LimitExceeded => tooLarge("32 MiB once unwrapped");

/** How much decoding one payload may cost. */
export interface DecodeBudget {
  /** The fraction of `LIMITS` that the payload may use. */
  readonly share: number;
  /**
   * How long a script may run on one frame. This stops code that takes few steps but much time, such as filling huge
   * arrays.
   */
  readonly scriptTimeoutMs: number;
  /**
   * How long decoding may take in all. The limits count what a payload holds, so this is the only protection against
   * input that a parser is unexpectedly slow on.
   */
  readonly timeoutMs: number;
}

/** Far more than the heaviest payload within the limits needs, even on a small machine. */
const LONGEST_DECODE_MS = 180_000;

export const DECODE_BUDGETS = {
  /** Up to 64 KiB unwrapped. That takes a few milliseconds, and at worst a tenth of a second. */
  light: { share: 1 / 512, scriptTimeoutMs: 250, timeoutMs: 1000 },
  /** Up to 512 KiB unwrapped, which cannot exhaust the memory of any function. */
  moderate: { share: 1 / 64, scriptTimeoutMs: 1000, timeoutMs: 2000 },
  full: { share: 1, scriptTimeoutMs: 1000, timeoutMs: LONGEST_DECODE_MS },
  patient: { share: 1, scriptTimeoutMs: 5000, timeoutMs: LONGEST_DECODE_MS },
} as const satisfies Record<string, DecodeBudget>;

/** Counts what one payload has used of its budget, over all its pieces and envelopes. */
export class BudgetMeter {
  readonly limit: DecodeBudget;
  /** A script hit its timeout, which might not have happened on a faster machine. */
  ranOutOfTime = false;
  readonly #bytesAtDepth: number[] = [];
  readonly #used = { pieces: 0, containers: 0, fields: 0 };
  #steps = 0;

  constructor(limit: DecodeBudget) {
    this.limit = limit;
  }

  /** How many more bytes the layer at this depth may produce. */
  room(depth: number, { share }: DecodeBudget = this.limit): number {
    return share * LIMITS.unwrappedBytes - (this.#bytesAtDepth[depth] ?? 0);
  }

  spendBytes(depth: number, bytes: number): void {
    if (depth >= LIMITS.layers) {
      throw new LimitExceeded("too_deep", `The payload has more than ${LIMITS.layers} layers of wrapping.`);
    }
    if (bytes > this.room(depth)) throw unwrapsTooLarge();
    this.#bytesAtDepth[depth] = (this.#bytesAtDepth[depth] ?? 0) + bytes;
  }

  /** Returns the bytes that were spent on a wrapping that turned out to be a wrong guess. */
  refundBytes(depth: number, bytes: number): void {
    this.#bytesAtDepth[depth] = (this.#bytesAtDepth[depth] ?? 0) - bytes;
  }

  /**
   * Counts work that grows with the options and not only with the payload, such as applying a correction. It has no
   * limit of its own, but a payload that needs much of it does not count as light.
   */
  spendSteps(steps: number): void {
    this.#steps += steps;
    if (this.limit.share <= DECODE_BUDGETS.light.share && this.#steps > LIGHT_STEPS) throw tooLarge("a little work");
  }

  spend(kind: "pieces" | "containers" | "fields", amount: number): void {
    this.#used[kind] += amount;
    if (this.#used[kind] > this.limit.share * LIMITS[kind]) throw tooLarge(formatCount(LIMITS[kind], NOUNS[kind]));
  }
}

const LIGHT_STEPS = 100_000;

const NOUNS = { pieces: "separately wrapped piece", containers: "object", fields: "field" };
