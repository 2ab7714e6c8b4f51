// Tries the options that a problem advises, so that no advice is given which would not help or would lose rows.
import type { Problem, ProblemCode } from "../model/problem.ts";
import type { SourceOptions } from "../model/source.ts";
import type { Readings } from "./readings/list.ts";
import { isLoss, type Step, type UntriedProblem } from "./report.ts";

/** The parts of a result that show whether advice works. */
interface Outcome {
  readonly readings: Readings;
  readonly problems: readonly UntriedProblem[];
  readonly steps: readonly Step[];
}

/** Each trial decodes the payload again. Together they may cost about as much as one payload at the limits. */
const TRIALS = { most: 6, readings: 1_000_000, bytesPerReading: 16 };
/** The first result stays in memory during a trial. With more series than this, there may be no room for both. */
const MAX_SERIES = 100_000;

/** A fix that brings one of these about has only moved the problem. */
const SIDE_EFFECTS: readonly ProblemCode[] = [
  "conflicting_values",
  "field_missing",
  "no_time",
  "clock_unset",
  "clock_ahead",
];

export const hasAdvice = ({ problems }: Outcome): boolean => problems.some(({ fix }) => fix);

function solves(problem: Problem, fix: SourceOptions, before: Outcome, after: Outcome): boolean {
  const countIn = ({ problems }: Outcome, code: ProblemCode): number => {
    const found = problems.find((one) => one.code === code);
    return found ? (found.count ?? 1) : 0;
  };
  const isWorse = (one: Problem): boolean =>
    (isLoss(one) || SIDE_EFFECTS.includes(one.code)) && countIn(after, one.code) > countIn(before, one.code);
  // Fields that are to tell the series apart must do that for every row.
  const losesRows = Boolean(fix.deviceFields ?? fix.metricFields) && countIn(after, "conflicting_values") > 0;
  // A correction may drop every reading, if the payload holds nothing but a sentinel value.
  const losesAll = after.readings.length === 0 && !fix.corrections;
  const hasTimes = ({ readings }: Outcome): boolean => readings.packed.labels.some(({ byArrival }) => !byArrival);
  const losesTimes = fix.timeField !== undefined && hasTimes(before) && !hasTimes(after);
  return countIn(after, problem.code) === 0 && !after.problems.some(isWorse) && !(losesRows || losesAll || losesTimes);
}

/**
 * Returns the problems with only those fixes that have been tried and work. `decodeWith` decodes the same payload with
 * further options. It returns undefined if that took too long.
 */
export async function tryAdvice(
  decoded: Outcome,
  options: SourceOptions,
  decodeWith: (fix: SourceOptions) => Promise<Outcome | undefined>,
): Promise<Problem[]> {
  const { readings, steps } = decoded;
  const cost = Math.max(readings.length, ...steps.map(({ input }) => input.length / TRIALS.bytesPerReading));
  const affordable = Math.min(Math.max(Math.floor(TRIALS.readings / cost), 1), TRIALS.most);
  let trialsLeft = readings.packed.labels.length > MAX_SERIES ? 0 : affordable;
  const problems: Problem[] = [];
  for (const problem of decoded.problems) {
    const { fix: advised = {}, messageIfFixFails = problem.message, ...withoutFix } = problem;
    const fix: SourceOptions = Object.fromEntries(
      Object.entries(advised).filter(([name, value]) => value !== options[name as keyof SourceOptions]),
    );
    const after = Object.keys(fix).length > 0 && trialsLeft-- > 0 ? await decodeWith(fix) : undefined;
    if (!after) problems.push(withoutFix);
    else if (solves(problem, fix, decoded, after)) problems.push({ ...withoutFix, fix });
    else problems.push({ ...withoutFix, message: messageIfFixFails });
  }
  return problems;
}
