import type { Hints } from "../model/payload.ts";
import type { SourceOptions } from "../model/source.ts";
import type { BinaryFormat } from "./formats/format.ts";
import { loadBinaryFormat } from "./formats/formats.ts";
import { spellingPatternOf, vocabularyOf } from "./infer/names.ts";
import { CorrectionSet } from "./readings/corrections.ts";
import type { PreparedOptions } from "./readings/pipeline.ts";
import type { TopicMatch } from "./topics.ts";

/** A source's options, and what has been prepared from them. */
export interface DecodePlan extends PreparedOptions {
  readonly binary: BinaryFormat | undefined;
  /** Matches JSON in which the exact text of a number matters, as in an id. */
  readonly spellingPattern: RegExp | undefined;
  readonly keepSpelling: boolean;
  /** Text in ordinary fields is not opened as a payload, because doing so took an earlier pass over a limit. */
  readonly keepText?: true;
}

const plans = new WeakMap<SourceOptions, DecodePlan>();

function planWith(options: SourceOptions, binary: BinaryFormat | undefined): DecodePlan {
  const plan = {
    options,
    binary,
    vocabulary: vocabularyOf(options),
    spellingPattern: spellingPatternOf(options),
    corrections: options.corrections?.length ? new CorrectionSet(options.corrections) : undefined,
    keepSpelling: false,
  };
  plans.set(options, plan);
  return plan;
}

/** The plan for these options. It is prepared once for each options object. */
export const planFor = (options: SourceOptions): DecodePlan | Promise<DecodePlan> =>
  plans.get(options) ?? loadBinaryFormat(options).then((binary) => planWith(options, binary));

/** The options with a problem's fix. No fix changes a struct, a schema or a script, so that is not compiled again. */
export function optionsWithFix(options: SourceOptions, fix: SourceOptions): SourceOptions {
  return planWith({ ...options, ...fix }, plans.get(options)?.binary).options;
}

const asGateways = new WeakMap<SourceOptions, SourceOptions>();

/** A device's own token makes any source a gateway for that one device. */
export function optionsFor({ boundTo }: Hints, options: SourceOptions): SourceOptions {
  if (boundTo === undefined || options.gateway) return options;
  const known = asGateways.get(options) ?? { ...options, gateway: true };
  asGateways.set(options, known);
  return known;
}

/** If the topic names the device, a field such as `id` is a reading like any other. */
export function planForTopic(plan: DecodePlan, { device, metric }: TopicMatch): DecodePlan {
  const named = metric === undefined ? plan : { ...plan, metric };
  if (device === undefined || plan.options.deviceFields) return named;
  return {
    ...named,
    options: { ...plan.options, deviceFields: [] },
    vocabulary: { ...plan.vocabulary, device: new Set() },
  };
}
