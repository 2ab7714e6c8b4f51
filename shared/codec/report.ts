import { PROBLEM_CODES, type Problem, type ProblemCode } from "../model/problem.ts";

/** One step of decoding: a wrapping that yielded bytes, or a framing that yielded records. */
export interface Step {
  readonly name: string;
  /** The bytes that the step was given. */
  readonly input: Uint8Array;
  readonly bytes?: number;
  readonly records?: number;
}

export const isLoss = (problem: Problem): boolean => PROBLEM_CODES[problem.code] === "loss";

/** A list of problems in which each code stands once, with a count. */
export class Problems {
  readonly #byCode = new Map<ProblemCode, { first: Problem; count: number }>();

  /** `describe` is called for the first occurrence only, so that a million of them stay cheap. */
  add(code: ProblemCode, describe: () => Omit<Problem, "code" | "count">, count = 1): void {
    const entry = this.#byCode.get(code);
    if (entry) entry.count += count;
    else this.#byCode.set(code, { first: { code, ...describe() }, count });
  }

  has(code: ProblemCode): boolean {
    return this.#byCode.has(code);
  }

  /** Losses come first, as they matter most where there is room for only a few. */
  list(): Problem[] {
    return [...this.#byCode.values()]
      .map(({ first, count }) => (count > 1 ? { ...first, count } : first))
      .sort((a, b) => Number(isLoss(b)) - Number(isLoss(a)));
  }
}

/** Past this many steps, as with a thousand envelopes, only those with a new problem are listed. */
const STEPS_LISTED = 24;
const DOUBTS_COUNTED = 1000;

/** The steps and problems of one payload. */
export class Report {
  readonly steps: Step[] = [];
  readonly problems = new Problems();
  readonly #doubts = new Set<string>();
  /** Where the record that is being read lies. */
  place: () => Pick<Problem, "step" | "offset"> = () => ({});

  /** Lists a step with the problems in its input, and returns its number. */
  step(step: Step, problems: readonly Problem[]): number | undefined {
    const listed = this.steps.length < STEPS_LISTED || problems.some(({ code }) => !this.problems.has(code));
    const index = listed ? this.steps.push(step) - 1 : undefined;
    for (const { code, count, ...rest } of problems) this.problems.add(code, () => ({ ...rest, step: index }), count);
    return index;
  }

  /** Notes a problem in the record that is being read. */
  problem(code: ProblemCode, message: () => string): void {
    this.problems.add(code, () => ({ message: message(), ...this.place() }));
  }

  /** Notes a warning about a decision. That has no one place, and counts once however many records it affects. */
  doubt({ code, ...rest }: Pick<Problem, "code" | "message" | "fix">): void {
    if (this.#doubts.has(rest.message)) return;
    if (this.#doubts.size < DOUBTS_COUNTED) this.#doubts.add(rest.message);
    this.problems.add(code, () => rest);
  }
}

/** The advice that ends a warning about which field was taken for something. */
export const chooseField = (option: "timeField" | "deviceFields" | "metricFields"): string =>
  `Set the option ${option} to the right field, or to [] for none.`;
