import type { Origin } from "../../model/payload.ts";
import type { SourceOptions } from "../../model/source.ts";
import type { Field } from "../frame/field.ts";
import type { Vocabulary } from "../infer/names.ts";
import type { InferenceInputs } from "../infer/sample-record.ts";
import { SchemaInference } from "../infer/schema-inference.ts";
import type { BudgetMeter } from "../limits.ts";
import type { DecodeReport } from "../report.ts";
import { clockOffsetWarning } from "../time/clock-offset.ts";
import type { RepeatedHourChoices } from "../time/repeated-hour.ts";
import { TimeReader } from "../time/times.ts";
import { ReadingCollector } from "./collector.ts";
import type { CorrectionSet } from "./corrections.ts";
import type { Readings } from "./list.ts";
import { type RecordContext, RecordContexts } from "./record-context.ts";
import { ScalarReader } from "./scalars.ts";
import { findSentinel } from "./sentinels.ts";
import { untimedWarning } from "./untimed.ts";
import { findTimesInNames, findUndatedFields, findUnusedTime } from "./unused-times.ts";

/** What has been prepared from a source's options for reading records. */
export interface PreparedOptions {
  readonly options: SourceOptions;
  readonly vocabulary: Vocabulary;
  readonly corrections: CorrectionSet | undefined;
  /** The metric that the payload's topic names. */
  readonly metric?: string;
  /** What an earlier pass has learnt from the order of the rows. */
  readonly repeatedHours?: RepeatedHourChoices;
}

/** The objects that turn the records of one payload into readings. */
export interface RecordPipeline {
  readonly inputs: InferenceInputs;
  readonly inference: SchemaInference;
  readonly contexts: RecordContexts;
  readonly scalars: ScalarReader;
  readonly collector: ReadingCollector;
}

/** Opens payloads that are nested in a record's fields. */
export interface Envelopes {
  /**
   * Reads a field as a nested payload, and returns the context of its first record. Returns undefined if it is only a
   * value. An `envelope` may hold a binary frame or something broken, while a `message` is only opened if it is intact.
   */
  open(field: Field, context: RecordContext, kind: "envelope" | "message"): RecordContext | undefined;
  /** Parses a text as JSON and passes the value to `read`. Returns false if it is not valid JSON. */
  parse(text: string, read: (field: Field) => void): boolean;
}

export function createPipeline(
  { options, vocabulary, corrections, metric: topicMetric, repeatedHours }: PreparedOptions,
  origin: Origin,
  report: DecodeReport,
  explains: boolean,
): RecordPipeline {
  const times = new TimeReader(options, origin.arrival, report, repeatedHours);
  const isDropped = (metric: string): boolean => Boolean(corrections?.dropsAllOf(metric));
  const inputs = { options, vocabulary, times, hasUrlDevice: origin.hints.device !== undefined, isDropped };
  const inference = new SchemaInference(inputs, report, explains);
  const collector = new ReadingCollector(origin, options, corrections, report, topicMetric);
  const scalars = new ScalarReader(inference, collector, report);
  return { inputs, inference, contexts: new RecordContexts(origin, times, report), scalars, collector };
}

/** Problems that already explain why records have no time. */
const EXPLAIN_ARRIVAL = ["clock_unset", "clock_ahead", "no_time"] as const;

/** Returns the readings, and reports the warnings that depend on the whole payload. */
export function finishReadings(
  { inputs, inference, collector, contexts }: RecordPipeline,
  report: DecodeReport,
  budget: BudgetMeter,
): Readings {
  const readings = collector.finish(budget, () => inference.adviceOnConflict());
  if (readings.length === 0) return readings;
  inference.finish(collector.sawDevice);
  const isExplained =
    inputs.options.timeField?.length === 0 ||
    inference.missesTimeField ||
    EXPLAIN_ARRIVAL.some((code) => report.problems.has(code));
  const untimed = isExplained ? undefined : untimedWarning(collector.untimedCounts(), inference.sawOnlyBareValues);
  const offset = clockOffsetWarning(inputs.times.latestWithoutZone, contexts.received);
  const unusedTime = isExplained ? undefined : findUnusedTime(readings, inputs);
  const undated =
    isExplained || !inference.sawOnlyFiles ? undefined : findUndatedFields(readings, inputs, contexts.received);
  for (const warning of [
    unusedTime ?? untimed ?? undated,
    offset,
    findTimesInNames(readings),
    findSentinel(readings, inputs),
  ])
    if (warning) report.warn(warning);
  return readings;
}
