import { PROBLEM_CODES, type Problem, type ProblemCode } from "../model/problem.ts";
import { MAX_FIELD_NAMES } from "./limits.ts";

/** One step of decoding: a wrapping that produced bytes, or a framing that produced records. */
export interface Step {
  readonly name: string;
  /** The bytes that the step received. */
  readonly input: Uint8Array;
  readonly bytes?: number;
  readonly records?: number;
}

export const isLoss = (problem: Problem): boolean => PROBLEM_CODES[problem.code] === "loss";

/** A problem whose fix has not been tried yet. */
export interface UntriedProblem extends Problem {
  /** Replaces a message that spells out the fix, if that fails. */
  readonly messageIfFixFails?: string;
}

/** A list of problems in which each code appears once, with a count. */
export class ProblemList {
  readonly #byCode = new Map<ProblemCode, { first: UntriedProblem; count: number }>();

  /** `describe` is only called for the first occurrence, so that a million occurrences stay cheap. */
  add(code: ProblemCode, describe: () => Omit<UntriedProblem, "code" | "count">, count = 1): void {
    const entry = this.#byCode.get(code);
    if (entry) entry.count += count;
    else this.#byCode.set(code, { first: { code, ...describe() }, count });
  }

  /** Adds the fields that another occurrence would declare to the first one's fix, so that one fix solves both. */
  extendFix(code: ProblemCode, more: Problem["fix"]): void {
    const entry = this.#byCode.get(code);
    for (const option of ["textFields", "numberFields"] as const) {
      if (!entry?.first.fix || !more?.[option]) continue;
      const names = [...new Set([...(entry.first.fix[option] ?? []), ...more[option]])];
      if (names.length <= MAX_FIELD_NAMES)
        entry.first = { ...entry.first, fix: { ...entry.first.fix, [option]: names } };
    }
  }

  has(code: ProblemCode): boolean {
    return this.#byCode.has(code);
  }

  /** Losses come before warnings, because a receipt has room for only a few problems. */
  list(): Problem[] {
    return [...this.#byCode.values()]
      .map(({ first, count }) => (count > 1 ? { ...first, count } : first))
      .sort((a, b) => Number(isLoss(b)) - Number(isLoss(a)));
  }
}

/** After this many steps, as with a thousand envelopes, only steps with a new kind of problem are listed. */
const STEPS_LISTED = 24;
const WARNINGS_REMEMBERED = 1000;

/** A warning about a guess that may be wrong. */
export type InferenceWarning = Pick<Problem, "code" | "message" | "fix">;

/** Collects the steps and problems of one payload. */
export class DecodeReport {
  readonly steps: Step[] = [];
  readonly problems = new ProblemList();
  readonly #warnings = new Set<string>();
  /** Returns the location of the record that is being read. */
  location: () => Pick<Problem, "step" | "offset"> = () => ({});

  /** Adds a step and the problems in its input. Returns the step's index, or undefined if it is not listed. */
  addStep(step: Step, problems: readonly Problem[]): number | undefined {
    const listed = this.steps.length < STEPS_LISTED || problems.some(({ code }) => !this.problems.has(code));
    const index = listed ? this.steps.push(step) - 1 : undefined;
    for (const { code, count, ...rest } of problems) this.problems.add(code, () => ({ ...rest, step: index }), count);
    return index;
  }

  /** Adds a problem in the record that is being read. */
  addProblem(code: ProblemCode, message: () => string, fix?: Problem["fix"]): void {
    this.problems.add(code, () => ({ message: message(), ...this.location(), ...(fix && { fix }) }));
  }

  /** Adds a warning about a guess. It has no location, and counts once however many records it affects. */
  warn({ code, ...rest }: InferenceWarning): void {
    if (this.#warnings.has(rest.message)) return;
    if (this.#warnings.size < WARNINGS_REMEMBERED) this.#warnings.add(rest.message);
    this.problems.add(code, () => rest);
    this.problems.extendFix(code, rest.fix);
  }
}

/** The advice at the end of a warning about which field was chosen for something. */
export const chooseField = (option: "timeField" | "deviceFields" | "metricFields"): string =>
  `Set the option ${option} to the right field, or to [] for none.`;
