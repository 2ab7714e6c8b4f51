// Looks through a payload's readings for times that the rules did not use, so that an unknown shape is not misread in
// silence.
import { quote } from "../../text/strings.ts";
import { DAY, formatTime, type Micros } from "../../text/time.ts";
import { normalize, splitName } from "../infer/names.ts";
import type { InferenceInputs } from "../infer/sample-record.ts";
import { isInstant, namesEvent } from "../infer/time/nested-times.ts";
import { saysRecordWasMade, timeNameOf } from "../infer/time/time-names.ts";
import { chooseField, type InferenceWarning } from "../report.ts";
import type { Label, Readings } from "./list.ts";

const SERIES_EXAMINED = 2000;

/** The path of a field whose name says that it holds a record's time, and not that of a past event. */
function timePathOf(metric: string): string[] | undefined {
  if (!/time|date|stamp|epoch|zeit|ts$|dt$|at$|[^e]ed(?:.?on)?$|taken$/i.test(metric)) return undefined;
  const path = metric.split(".").filter((part) => !/^\d+$/.test(part));
  const name = path.at(-1) ?? "";
  const isTime =
    timeNameOf(name).grade === "plain" || saysRecordWasMade(name) || /^time(?:stamp)?$/.test(splitName(name)[0] ?? "");
  return isTime && !path.some(namesEvent) ? path : undefined;
}

/** A warning if readings are timed by their arrival, while one of them is a time under a name that says so. */
export function findUnusedTime(
  readings: Readings,
  { options, vocabulary, times }: InferenceInputs,
): InferenceWarning | undefined {
  const { labels } = readings.packed;
  if (options.timeField !== undefined || !labels.some(({ byArrival }) => byArrival)) return undefined;
  const isDeclared = (name: string): boolean =>
    vocabulary.text.has(normalize(name)) || vocabulary.number.has(normalize(name));
  const suspects = new Map<Label, string>();
  for (const label of labels.slice(0, SERIES_EXAMINED)) {
    const path = label.byArrival ? timePathOf(label.metric) : undefined;
    if (path && ![label.metric, ...path].some(isDeclared)) suspects.set(label, path.join("."));
  }
  let timeField: string | undefined;
  if (suspects.size > 0) {
    readings.visit((label, _, value) => {
      const path = timeField === undefined ? suspects.get(label) : undefined;
      if (path === undefined) return;
      suspects.delete(label);
      if (isInstant(value, times)) timeField = path;
    });
  }
  if (timeField === undefined) return undefined;
  const message = `${quote(timeField)} holds a time, but the readings are dated by their arrival. ${chooseField("timeField")}`;
  return { code: "no_time", message, fix: { timeField } };
}

/**
 * A warning if a document of old records also has values without a time, such as the name of the program that wrote it.
 * Those would seem to be fresh readings. Beside recent records they are more likely the device's present state.
 */
export function findUndatedFields(
  readings: Readings,
  { options }: InferenceInputs,
  received: Micros,
): InferenceWarning | undefined {
  if (options.timeField !== undefined) return undefined;
  let newest: Micros | undefined;
  let example: string | undefined;
  readings.visit(({ byArrival, metric }, time) => {
    if (byArrival) example ??= metric;
    else newest = Math.max(newest ?? time, time);
  });
  if (example === undefined || newest === undefined || received - newest <= DAY) return undefined;
  const message = `Fields such as ${quote(example)} have no time and are dated as if just measured, while the records end at ${formatTime(newest)}. Drop them with the option corrections, or set timeField to keep them.`;
  return { code: "no_time", message };
}

/** A warning if several metrics are named like times of day. Each is then a reading of one series, at that time. */
export function findTimesInNames(readings: Readings): InferenceWarning | undefined {
  const [example, , third] = readings.packed.labels
    .slice(0, SERIES_EXAMINED)
    .filter(
      ({ metric }) => metric.includes(":") && /(?:^|[^\d:])[0-2]?\d:[0-5]\d(?::00)?(?:[^\d:]{0,12})$/.test(metric),
    );
  if (!example || !third) return undefined;
  const message = `Names such as ${quote(example.metric)} are times of day, but are read as metrics. In CSV they must rise, and the option timeField must name the dates. Otherwise use the option script.`;
  return { code: "guessed_metric", message };
}
