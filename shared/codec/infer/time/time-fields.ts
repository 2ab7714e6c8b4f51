import { quote } from "../../../text/strings.ts";
import { HOUR } from "../../../text/time.ts";
import { type Field, type Fields, isFields, textOf } from "../../frame/field.ts";
import { chooseField, type InferenceWarning } from "../../report.ts";
import { parseDate } from "../../time/dates.ts";
import type { TimeStyle } from "../../time/times.ts";
import { type FieldGroup, fieldAt } from "../field-group.ts";
import type { TimeFields } from "../inferred-schema.ts";
import { memoizeByName, normalize, ROW_TIME } from "../names.ts";
import type { SampleRecord } from "../sample-record.ts";
import { findPlainTime, namesEvent } from "./nested-times.ts";
import { findTimeCandidates, type TimeCandidate, timeKindOf } from "./time-columns.ts";
import { timeNameOf } from "./time-names.ts";
import { timeIn } from "./time-text.ts";

/** The fields that may hold a record's time, in order of priority. */
export function findTimeFields(sample: SampleRecord): TimeFields[] {
  const { scope, inputs } = sample;
  const named = scope.time === "none" ? [] : namedTimes(sample);
  if (named.length > 0) {
    const times = [...combineWithOtherParts(sample, named), ...named];
    return scope.time === "usable" ? times.filter((time) => isUsable(sample, time)) : times;
  }
  const mayGuess = sample.isRecord && inputs.options.timeField === undefined;
  return mayGuess ? guessTimeFields(sample) : [];
}

/** The fields that the option names, or else those with the usual names. */
function namedTimes(sample: SampleRecord): TimeFields[] {
  const { names, inputs, guessable } = sample;
  const reshaped = names.findIndex((name) => name.startsWith(ROW_TIME));
  const groups = reshaped < 0 ? [] : [sample.groupAt(reshaped)];
  if (inputs.options.timeField === undefined)
    return [...groups, ...sample.indexesOf(inputs.vocabulary.time).map((fieldIndex) => sample.groupAt(fieldIndex))].map(
      wholeTime,
    );
  for (const word of inputs.vocabulary.time) {
    // A logger changes the zone in its header with the season, so the option may omit that part of the name.
    const byStem = (): FieldGroup | undefined => {
      const fieldIndex = guessable.find((at) => timeNameOf(sample.nameAt(at)).stem === word);
      return fieldIndex === undefined ? undefined : sample.groupAt(fieldIndex);
    };
    const group = sample.groupNamed([word]) ?? byStem();
    if (group) groups.push(group);
  }
  return groups.map(wholeTime);
}

const styleOf = memoizeByName((given): TimeStyle => {
  const name = given.replace(`${ROW_TIME} `, "");
  const word = normalize(name);
  const { zone, order } = timeNameOf(name);
  // An uptime in `ts` passes through numbers that look like dates, such as 20250314. A field that the option names is
  // no uptime.
  const digitsAreDate = !["time", "timestamp", "ts", "tst"].includes(word);
  return { zone: word === "dateutc" ? "UTC" : zone, order, digitsAreDate, field: name };
});

const wholeTime = ({ paths, fieldIndexes }: FieldGroup): TimeFields => ({
  paths,
  fieldIndexes,
  parts: ["whole"],
  style: styleOf(paths[0]?.at(-1) ?? ""),
});

/**
 * If a named field holds only a date or only a time of day, returns it combined with the other parts. That takes
 * priority over the field alone.
 */
function combineWithOtherParts(sample: SampleRecord, named: readonly TimeFields[]): TimeFields[] {
  const { inputs, set } = sample;
  const first = named[0]?.fieldIndexes[0] ?? -1;
  if (first < 0 || (!set.cells && inputs.times.plain(sample.exampleAt(first)) !== undefined)) return [];
  const kind = timeKindOf(sample.exampleAt(first), inputs.times);
  if (kind === "epoch" || (kind === "moment" && !set.cells)) return [];
  const fieldIndexes = named.flatMap((time) => time.fieldIndexes);

  const candidates = findTimeCandidates(sample, fieldIndexes);
  const joined = candidates.find((one) => one.parts.length > 1 && one.fieldIndexes.includes(first));
  // A field with only a date gives way to one that clearly has the whole time.
  const mayYield = kind === "date" && inputs.options.timeField === undefined;
  const better = joined ?? (mayYield ? candidates.find((one) => one.grade === "plain" && one.hasClock) : undefined);
  if (better?.isLoose) sample.warnings.push(timeWarning(better));
  if (better) return [better];
  // Six digits next to an unreadable `date` are a time of day, and must not be taken for an uptime.
  const date = sample.words.indexOf("date");
  const isClock =
    date >= 0 &&
    date !== first &&
    /^\d{6}$/.test(String(sample.exampleAt(first))) &&
    typeof sample.exampleAt(first) === "string";
  return isClock ? [{ ...sample.groupAt(date, first), parts: ["date", "clock"], style: {} }] : [];
}

function isUsable({ set, fields, words, inputs }: SampleRecord, time: TimeFields): boolean {
  if (time.parts.length === 1 && words[time.fieldIndexes[0] ?? -1] === "date") return false;
  const holdsTime = (record: Fields): boolean => inputs.times.isUsable(timeIn(record, time));
  return holdsTime(fields) || Boolean(set.analyze(["usable", time.paths], (records) => records.some(holdsTime)));
}

const GRADES = ["event", "silent", "hinted", "plain"];

/** Chooses among the columns that hold times, if none has one of the usual names. */
function guessTimeFields(sample: SampleRecord): TimeFields[] {
  // Nearly all records without a time are single live ones, and for those the field names are evidence enough.
  const isWorthALook = (fieldIndex: number): boolean => {
    const { grade, parts } = timeNameOf(sample.nameAt(fieldIndex));
    return grade === "plain" || parts.includes("year");
  };
  if (sample.isLive && !sample.guessable.some(isWorthALook)) return [];

  const rankOf = (one: TimeCandidate): number =>
    (sample.varies(one.fieldIndexes) && one.grade !== "silent" && one.hasClock ? 32 : 0) +
    (one.hasClock && one.grade !== "silent" ? 16 : 0) +
    4 * GRADES.indexOf(one.grade) +
    (isAbsolute(sample, one) ? 2 : 0) +
    Number(one.hasClock);
  const candidates = findTimeCandidates(sample, []).filter(({ grade }) => grade !== "event");
  // Of two equally likely columns, one whose times mostly repeat is that of an upload, and would lose records.
  const mostlyRepeats = (one: TimeCandidate): boolean => {
    const { distinct, records } = sample.cardinalityOf(one.fieldIndexes);
    return 2 * distinct <= records;
  };
  const [best, ...others] = candidates
    .filter((one) => isRecordTime(sample, one))
    .sort((a, b) => rankOf(b) - rankOf(a) || Number(mostlyRepeats(a)) - Number(mostlyRepeats(b)));
  if (!best) {
    const inParts = candidates.find((one) => one.parts[0] === "year" && one.hasClock);
    if (inParts) sample.warnings.push(timeWarning(inParts, "may be the time, but arrival is used"));
    return findDayNumbers(sample);
  }
  // The same clock time with its offset says more, whatever its column is called.
  const localOf = (one: TimeCandidate): unknown => parseDate(textOf(timeIn(sample.fields, one)) ?? "")?.local;
  const withOffset = isAbsolute(sample, best)
    ? undefined
    : others.find(
        (other) => isAbsolute(sample, other) && typeof localOf(other) === "number" && localOf(other) === localOf(best),
      );
  if (withOffset) return [withOffset];
  const instantOf = (one: TimeCandidate): number | undefined =>
    sample.inputs.times.peek(timeIn(sample.fields, one), one.style);
  const rival = others.find(
    (other) => rankOf(other) === rankOf(best) && other.parts[0] !== "year" && instantOf(other) !== instantOf(best),
  );
  const isWeak =
    (best.grade === "silent" && (best.isNumeric || !best.hasClock)) ||
    (best.grade !== "plain" && !sample.set.cells && !sample.varies(best.fieldIndexes));
  const nested = best.grade === "plain" ? undefined : findNestedRival(sample, instantOf(best));
  if (nested) {
    const warning = timeWarning(best, `is taken for the time, and not ${quote(nested)}`);
    sample.warnings.push({ ...warning, fix: { timeField: nested } });
  } else if (rival) sample.warnings.push(timeWarning(best, `is taken for the time, and not ${namesOf(rival)}`));
  else if (isWeak || best.isLoose) sample.warnings.push(timeWarning(best));
  return [best];
}

/** The name of another time that one of the record's objects has under a plain name, as in `latest.time`. */
function findNestedRival(sample: SampleRecord, chosen: number | undefined): string | undefined {
  const { times } = sample.inputs;
  for (const fieldIndex of sample.guessable) {
    const name = sample.nameAt(fieldIndex);
    const path = isFields(sample.fields[name]) && !namesEvent(name) && findPlainTime(sample.fields[name], times);
    if (path && times.peek(fieldAt(sample.fields, [name, ...path])) !== chosen) return [name, ...path].join(".");
  }
  return undefined;
}

/**
 * Finds a column of a spreadsheet's day numbers. They are not supported, but choosing the column gets that reported.
 */
function findDayNumbers(sample: SampleRecord): TimeFields[] {
  const isDayNumber = (value: Field): boolean => /^[345]\d{4}(?:[.,]\d+)?$/.test(String(textOf(value)));
  const holdsThem = (fieldIndex: number): boolean =>
    timeNameOf(sample.nameAt(fieldIndex)).grade === "plain" && sample.mostly(fieldIndex, isDayNumber);
  const fieldIndex = sample.set.cells?.isFile ? sample.guessable.find(holdsThem) : undefined;
  return fieldIndex === undefined ? [] : [wholeTime(sample.groupAt(fieldIndex))];
}

/** Whether a column holds the records' own times, and not those of something that they mention. */
function isRecordTime(sample: SampleRecord, candidate: TimeCandidate): boolean {
  const { grade, hasClock, fieldIndexes, isNumeric } = candidate;
  const isFile = Boolean(sample.set.cells?.isFile);
  const { records, series } = sample.cardinalityOf([]);
  if (grade === "plain") return hasClock || isFile || records > series;
  if (records === series && isSnapshot(sample, candidate)) return true;
  if (grade === "silent" && sample.scope.time === "hinted") return false;
  // With one record for each device, the values show nothing. But a file is not live data, and usually starts with its
  // time.
  if (records === series) return isFile && (grade === "hinted" || fieldIndexes.includes(0));
  if (!sample.varies(fieldIndexes)) return isFile && grade === "hinted" && fieldIndexes.includes(0);
  if (grade === "hinted") return true;
  const tellsApart = sample.cardinalityOf(fieldIndexes).distinct >= 0.9 * records;
  return (tellsApart || isFile) && (!isNumeric || sample.isOrdered(fieldIndexes[0] ?? -1));
}

/** Whether several devices have one record each, all from about the same moment. */
function isSnapshot({ set, names, inputs }: SampleRecord, candidate: TimeCandidate): boolean {
  // `last_seen` is the time of some event, but `lastReportDate` that of the values beside it.
  const isPastEvent = /^last(?![ _-]?(?:report|read|measure|sample))/i.test(
    names[candidate.fieldIndexes[0] ?? -1] ?? "",
  );
  if (!candidate.hasClock || set.records.length < 2 || isPastEvent) return false;
  const times = set.records
    .slice(0, 16)
    .map((record) => inputs.times.peek(timeIn(record, candidate), candidate.style) ?? Number.NaN);
  return Math.max(...times) - Math.min(...times) <= HOUR;
}

/** Whether the time has its own zone or offset, or needs none. */
function isAbsolute({ fields }: SampleRecord, candidate: TimeCandidate): boolean {
  const text = textOf(timeIn(fields, candidate)) ?? "";
  const written = parseDate(text);
  return (
    candidate.style.zone !== undefined || (written ? written.zone !== undefined || written.offset !== undefined : true)
  );
}

const namesOf = ({ paths }: FieldGroup): string => paths.map((path) => quote(path.join("."))).join(" with ");

function timeWarning(time: FieldGroup, what = "is taken for the time"): InferenceWarning {
  const message = `${namesOf(time)} ${what}. ${chooseField("timeField")}`;
  return { code: "guessed_time", message, fix: { timeField: time.paths[0]?.join(".") } };
}
