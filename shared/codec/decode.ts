import type { FieldSummary } from "../model/explanation.ts";
import type { Origin, Status } from "../model/payload.ts";
import type { Problem } from "../model/problem.ts";
import type { SourceOptions } from "../model/source.ts";
import { canAffordTimeLimit, runWithTimeLimit, TimeLimitExceeded } from "../runtime/time-limit.ts";
import { messageOf } from "../text/errors.ts";
import { shorten } from "../text/strings.ts";
import { hasAdvice, tryAdvice } from "./advice.ts";
import { NotLoaded } from "./frame/framing.ts";
import { BudgetMeter, DECODE_BUDGETS, type DecodeBudget, LIMITS, LimitExceeded, unwrapsTooLarge } from "./limits.ts";
import { DecodePass } from "./pass.ts";
import { optionsFor, optionsWithFix, planFor, planForTopic } from "./plan.ts";
import { Readings } from "./readings/list.ts";
import { isLoss, type Step } from "./report.ts";
import { matchTopic } from "./topics.ts";

export interface Decoded {
  readonly status: Status;
  readonly readings: Readings;
  readonly problems: readonly Problem[];
  readonly steps: readonly Step[];
  /** What each field was taken to mean. Only `explain` fills this in. */
  readonly fields: readonly FieldSummary[];
  /** Some times have no zone, and neither has the source, so they were read as UTC. */
  readonly assumedUtc?: true;
  /**
   * The result may depend on this machine and not only on the payload, because a script timed out or the decoder itself
   * failed.
   */
  readonly isProvisional?: true;
  /** Decoding was stopped because it took too long. Such a result is provisional, and has no readings. */
  readonly wasStopped?: true;
}

const NO_OPTIONS: SourceOptions = {};

/**
 * Turns a payload into readings. It is a pure function of its arguments, and never rejects: whatever goes wrong is a
 * problem in the result. Pass the same options object each time, and what is prepared from it is reused.
 *
 * @example
 * const origin = { source: "shed", arrival: Date.now() * 1000, hints: {} };
 * const { readings, problems } = await decode(bytes, origin, { timezone: "Europe/Berlin" });
 */
export const decode = (bytes: Uint8Array, origin: Origin, options = NO_OPTIONS): Promise<Decoded> =>
  decodeWith(bytes, origin, options, {});

/** Like `decode`, but slower. It also describes the fields, and gives each problem the byte offset of its record. */
export const explain = (bytes: Uint8Array, origin: Origin, options = NO_OPTIONS): Promise<Decoded> =>
  decodeWith(bytes, origin, options, { explains: true });

export interface DecodeSettings {
  /** Whether to do what `explain` does. */
  readonly explains?: boolean;
  /** Replaces the timeout of the full budget. */
  readonly timeoutMs?: number;
}

/** Tries the light budget first, because a timeout is optional with that one. */
export async function decodeWith(
  bytes: Uint8Array,
  origin: Origin,
  options: SourceOptions,
  { explains = false, timeoutMs = DECODE_BUDGETS.full.timeoutMs }: DecodeSettings,
): Promise<Decoded> {
  const light = await decodeOnce(DECODE_BUDGETS.light, bytes, origin, options, explains);
  if (!light.isProvisional) return light;
  return decodeOnce({ ...DECODE_BUDGETS.full, timeoutMs }, bytes, origin, options, explains);
}

/**
 * Like `decode`, but returns undefined if the payload needs more than this budget, or if the result would be
 * provisional.
 */
export async function decodeWithin(
  limit: DecodeBudget,
  bytes: Uint8Array,
  origin: Origin,
  options: SourceOptions,
): Promise<Decoded | undefined> {
  const decoded = await decodeOnce(limit, bytes, origin, options);
  return decoded.isProvisional ? undefined : decoded;
}

export function undecoded(problem: Problem, steps: readonly Step[] = []): Decoded {
  return { status: "undecoded", readings: new Readings(), problems: [problem], steps, fields: [] };
}

const provisional = (decoded: Decoded): Decoded => ({ ...decoded, isProvisional: true });

/** Decodes with one budget. If that is less than the full one and does not suffice, the result is provisional. */
export async function decodeOnce(
  limit: DecodeBudget,
  bytes: Uint8Array,
  origin: Origin,
  ofSource: SourceOptions,
  explains = false,
): Promise<Decoded> {
  const options = optionsFor(origin.hints, ofSource);
  const deadline = performance.now() + limit.timeoutMs;
  const decoded = await runPasses(limit, bytes, origin, options, explains);
  if (!hasAdvice(decoded)) return decoded;
  let needsMore = false;
  const problems = await tryAdvice(decoded, options, async (fix) => {
    const timeoutMs = deadline - performance.now();
    const trial =
      timeoutMs >= 1 && !decoded.isProvisional
        ? await runPasses({ ...limit, timeoutMs }, bytes, origin, optionsWithFix(options, fix), false)
        : undefined;
    if (trial && !trial.isProvisional) return trial;
    // With the full budget, advice that could not be tried in time is left out. The readings must not depend on it.
    needsMore = limit.share < 1;
    return undefined;
  });
  return needsMore ? provisional(decoded) : { ...decoded, problems };
}

async function runPasses(
  limit: DecodeBudget,
  bytes: Uint8Array,
  given: Origin,
  options: SourceOptions,
  explains: boolean,
): Promise<Decoded> {
  // Under load, most light payloads go without a timeout. If one hangs the process, that is killed, and later runs find
  // the payload and quarantine it.
  const hasTimeout = limit.share > DECODE_BUDGETS.light.share || canAffordTimeLimit();
  const deadline = hasTimeout ? performance.now() + limit.timeoutMs : undefined;
  const isCapped = limit.share < 1;
  let pass: DecodePass | undefined;
  try {
    if (isCapped && bytes.length > limit.share * LIMITS.unwrappedBytes) throw unwrapsTooLarge();
    const topic = matchTopic(given.hints, options.topics);
    if ("code" in topic) return undecoded(topic);
    if (topic.isIgnored) return { status: "decoded", readings: new Readings(), problems: [], steps: [], fields: [] };
    const device = topic.device ?? (given.hints.device?.trim() ? undefined : given.hints.boundTo);
    const origin = device === undefined ? given : { ...given, hints: { ...given.hints, device } };
    let plan = planForTopic(await planFor(options), topic);
    // A pass is repeated if it needed code that was not loaded yet, or learnt something that changes what it has read.
    for (;;) {
      // Nothing is awaited between this loop and the pass, so no other payload can reset the sandbox in between.
      for (let wait = plan.binary?.pending?.(); wait; wait = plan.binary?.pending?.()) await wait;
      const budget = new BudgetMeter(limit);
      pass = new DecodePass(plan, origin, budget, explains);
      try {
        const readings = runPass(pass, bytes, deadline);
        const { revisedPlan } = pass;
        if (budget.ranOutOfTime) return provisional(toDecoded(pass, readings, origin));
        if (!revisedPlan) return toDecoded(pass, readings, origin);
        plan = revisedPlan;
      } catch (error) {
        if (error instanceof NotLoaded) await error.load();
        else if (!isCapped && error instanceof LimitExceeded && pass.openedText) plan = { ...plan, keepText: true };
        else throw error;
      }
    }
  } catch (error) {
    const steps = pass?.report.steps;
    if (error instanceof LimitExceeded) {
      const refused = undecoded({ code: error.code, message: error.message }, steps);
      return isCapped ? provisional(refused) : refused;
    }
    if (error instanceof TimeLimitExceeded) {
      const message = `Decoding was stopped after ${Math.ceil(limit.timeoutMs / 1000)} s. The bytes are stored.`;
      return { ...provisional(undecoded({ code: "decoder_fault", message }, steps)), wasStopped: true };
    }
    const message = `A fault in sensorlake stopped decoding (${shorten(messageOf(error), 100)}). The bytes are stored.`;
    return provisional(undecoded({ code: "decoder_fault", message }, steps));
  }
}

function runPass(pass: DecodePass, bytes: Uint8Array, deadline: number | undefined): Readings {
  if (deadline === undefined) return pass.run(bytes);
  return runWithTimeLimit(deadline - performance.now(), () => pass.run(bytes));
}

function toDecoded({ report, fields, times }: DecodePass, readings: Readings, { hints }: Origin): Decoded {
  if (hints.labelledText) {
    report.addProblem(
      "binary_as_text",
      () =>
        "The body is not UTF-8 but is labelled as text, which AWS would damage. Send Content-Type: application/octet-stream.",
    );
  }
  const problems = report.problems.list();
  const status = !problems.some(isLoss) ? "decoded" : readings.length > 0 ? "partial" : "undecoded";
  return {
    status,
    readings,
    problems,
    steps: report.steps,
    fields,
    ...(times.latestWithoutZone !== undefined && { assumedUtc: true }),
  };
}
