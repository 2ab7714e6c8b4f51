// Finds the ways in which the columns of a set could make up a time.
import { type Field, textOf } from "../../frame/field.ts";
import { hasClock, isTimeOfDay, parseDate } from "../../time/dates.ts";
import { fromEpochText } from "../../time/epoch.ts";
import type { TimeReader } from "../../time/times.ts";
import { isAbsent } from "../field-group.ts";
import type { TimeFields, TimePart } from "../inferred-schema.ts";
import type { SampleRecord } from "../sample-record.ts";
import { kindOfName } from "../types/column-type.ts";
import { type TimeName, timeNameOf } from "./time-names.ts";
import { normalizeClock, withoutMidnight } from "./time-text.ts";

export type TimeKind = "epoch" | "moment" | "date" | "clock";

export interface TimeCandidate extends TimeFields {
  readonly grade: TimeName["grade"];
  readonly hasClock: boolean;
  /** Its values are plain numbers, so it could also be a counter. */
  readonly isNumeric: boolean;
  /** Its time-of-day column was only chosen because it holds times of day, so it may not belong to the date. */
  readonly isLoose: boolean;
}

type Parts = readonly (readonly [part: TimePart, fieldIndex: number])[];

/** Classifies a value that could be a record's time or a part of it. */
export function timeKindOf(field: Field | undefined, times: TimeReader): TimeKind | undefined {
  const text = typeof field === "number" && field < 1e7 ? undefined : textOf(field)?.trim();
  if (text === undefined || text.length > 100 || !/\d/.test(text)) return undefined;
  const epoch = fromEpochText(text);
  if (epoch !== undefined && times.isPlausible(epoch)) return "epoch";
  if (epoch !== undefined && !/^(?:19|20)\d{6}(?:\d\d){0,3}$/.test(text)) return undefined;
  if (isTimeOfDay(text)) return parseDate(`2001-01-01 ${text}`) && "clock";
  const local = parseDate(text)?.local;
  if (local === undefined || (typeof local === "number" && times.isFarAhead(local))) return undefined;
  return hasClock(withoutMidnight(text)) ? "moment" : "date";
}

/** All times that a record's columns could give, judged by their names and values. */
export function findTimeCandidates(sample: SampleRecord, named: readonly number[]): TimeCandidate[] {
  const finder = new CandidateFinder(sample, named);
  const byPart = finder.dateInParts();
  const candidates = byPart ? [finder.candidateOf([...byPart, ...finder.clockAfter(byPart)])] : [];
  for (const fieldIndex of sample.guessable) {
    const kind = finder.kindAt(fieldIndex);
    if (kind === "epoch") candidates.push(finder.candidateOf([["whole", fieldIndex]]));
    else if (kind === "moment") candidates.push(finder.candidateOf(finder.withFraction([["whole", fieldIndex]])));
    else if (kind === "date") {
      const date: Parts = [["date", fieldIndex]];
      const clock = finder.clockAfter(date);
      candidates.push(
        finder.candidateOf(clock.length > 0 ? finder.withFraction([...date, ...clock]) : [["whole", fieldIndex]]),
      );
    }
  }
  return candidates;
}

const RANGES: Partial<Record<TimePart, readonly [number, number]>> = {
  year: [0, 2100],
  month: [1, 12],
  day: [1, 31],
  dayOfYear: [1, 366],
  hour: [0, 24],
  minute: [0, 59],
  second: [0, 60],
  milli: [0, 999],
  micro: [0, 999_999],
};

class CandidateFinder {
  readonly #sample: SampleRecord;
  /** The indexes of the fields that the options or the usual names mark as the time. */
  readonly #named: readonly number[];
  readonly #kinds = new Map<number, TimeKind | undefined>();

  constructor(sample: SampleRecord, named: readonly number[]) {
    this.#sample = sample;
    this.#named = named;
  }

  kindAt(fieldIndex: number): TimeKind | undefined {
    if (!this.#kinds.has(fieldIndex)) this.#kinds.set(fieldIndex, this.#inferKind(fieldIndex));
    return this.#kinds.get(fieldIndex);
  }

  candidateOf(parts: Parts): TimeCandidate {
    const fieldIndexes = parts.map(([, fieldIndex]) => fieldIndex);
    const [first = -1] = fieldIndexes;
    const names = fieldIndexes.map((fieldIndex) => this.#nameAt(fieldIndex));
    const grades = fieldIndexes.map((fieldIndex) => this.#gradeAt(fieldIndex));
    const clock = parts.find(([part]) => part === "clock")?.[1];
    const isInParts = parts[0]?.[0] === "year";
    const grade = grades[0] === "silent" && clock !== undefined ? (grades[1] ?? "silent") : (grades[0] ?? "silent");
    return {
      ...this.#sample.groupAt(...fieldIndexes),
      parts: parts.map(([part]) => part),
      style: { zone: names.findLast(({ zone }) => zone)?.zone, order: names[0]?.order, digitsAreDate: true },
      grade: isInParts ? "hinted" : grade,
      hasClock: isInParts
        ? parts.some(([part]) => part === "hour" || part === "clock")
        : parts.length > 1 || this.kindAt(first) !== "date" || hasClock(String(this.#sample.exampleAt(first))),
      isNumeric: parts.length === 1 && /^[\d.]+$/.test(textOf(this.#sample.exampleAt(first)) ?? ""),
      isLoose: clock !== undefined && this.#gradeAt(clock) !== "plain" && Math.abs(clock - first) > 1,
    };
  }

  /** Finds `year`, `month` and `day`, or `year` and the day of the year. */
  dateInParts(): Parts | undefined {
    const year = this.#find("year");
    if (!year) return undefined;
    const month = this.#find("month");
    const day = this.#find("day");
    const dayOfYear = this.#find("dayOfYear");
    if (month && day) return [year, month, day];
    return dayOfYear && !month ? [year, dayOfYear] : undefined;
  }

  /** Finds the time of day that belongs to a date: one column, or `hour` and the columns after it. */
  clockAfter(date: Parts): Parts {
    const taken = date.map(([, fieldIndex]) => fieldIndex);
    const last = Math.max(...taken);
    const repeats = (): boolean => this.#sample.repeats(taken);
    // A column after the date is preferred, as in `Date Local, Time Local, Date GMT, Time GMT`.
    const distance = (fieldIndex: number): number =>
      fieldIndex > last ? fieldIndex - last : 0.5 + 2 * (last - fieldIndex);
    const nearest = this.#sample.guessable
      .filter((fieldIndex) => !taken.includes(fieldIndex))
      .sort((a, b) => distance(a) - distance(b));
    const clock =
      nearest.find((fieldIndex) => this.#gradeAt(fieldIndex) === "plain" && this.#holdsClocks(fieldIndex)) ??
      nearest.find((fieldIndex) => {
        if (this.kindAt(fieldIndex) !== "clock" || this.#gradeAt(fieldIndex) === "event") return false;
        // With names in an unknown language, the time of day must directly follow the date. Otherwise it only counts if
        // the dates alone repeat.
        return repeats() || (fieldIndex === last + 1 && this.#gradeAt(last) === "silent");
      });
    if (clock !== undefined) return [["clock", clock], ...this.#halfAfter(clock)];

    const hour = this.#find("hour");
    if (!hour || !(date.length > 1 || this.#sample.nameAt(hour[1]).trim().length > 2 || repeats())) return [];
    // Next to `max`, `min` is a minimum. And `mm` is rain unless it follows `hh`.
    const { words } = this.#sample;
    const isOther = words.includes("max") || (words[hour[1] + 1] === "mm" && words[hour[1]] !== "hh");
    const minute = isOther ? undefined : this.#partAt("minute", hour[1] + 1);
    const second = minute && this.#partAt("second", hour[1] + 2);
    return [hour, minute, second].filter((part) => part !== undefined);
  }

  /**
   * A column `ms` could also be a delay. It is only part of the time if the records cannot be told apart without it.
   */
  withFraction(parts: Parts): Parts {
    const fieldIndexes = parts.map(([, fieldIndex]) => fieldIndex);
    const next = Math.max(...fieldIndexes) + 1;
    const fraction = this.#partAt("milli", next) ?? this.#partAt("micro", next);
    return fraction && this.#sample.repeats(fieldIndexes) ? [...parts, fraction] : parts;
  }

  #halfAfter(clock: number): Parts {
    const isHalf = (value: Field): boolean => typeof value === "string" && /^[ap]\.?m\.?$/i.test(value);
    return this.#sample.guessable.includes(clock + 1) && this.#sample.mostly(clock + 1, isHalf)
      ? [["half", clock + 1]]
      : [];
  }

  #holdsClocks(fieldIndex: number): boolean {
    if (this.kindAt(fieldIndex) === "clock") return true;
    // `hour` with 9 is nine o'clock, but in JSON `time` with 930 is more likely an uptime.
    const { parts, stem } = this.#nameAt(fieldIndex);
    const mayBeShort = stem === "hhmm" || (Boolean(this.#sample.set.cells) && !parts.includes("hour"));
    return (
      this.#sample.mostly(fieldIndex, (value) => {
        const text = textOf(value)?.trim() ?? "";
        const isShort = /^\d{1,3}$/.test(text) || typeof value === "number";
        return (mayBeShort || !isShort) && parseDate(`2001-01-01 ${normalizeClock(text)}`) !== undefined;
      }) &&
      (!mayBeShort ||
        this.#sample.sampleAt(fieldIndex).some((value) => !(Number(value) <= 24) || String(value).length > 2))
    );
  }

  #inferKind(fieldIndex: number): TimeKind | undefined {
    const { inputs } = this.#sample;
    const example = this.#sample.exampleAt(fieldIndex);
    const kindOf = (value: Field | undefined): TimeKind | undefined => timeKindOf(value, inputs.times);
    const isHinted = this.#gradeAt(fieldIndex) === "plain" || this.#gradeAt(fieldIndex) === "hinted";
    // The first record may be from before the clock was set, so the last is tried too. That is too slow to do for every
    // numeric column.
    const kind =
      kindOf(example) ?? (isHinted || fieldIndex === 0 ? kindOf(this.#sample.sampleAt(fieldIndex).at(-1)) : undefined);
    // A counter can look like an epoch, and a version like a date.
    const mayBeOther = !isHinted && /^[\d.]+$/.test(textOf(example) ?? "") && !/\.\d+\.\d{4}/.test(String(example));
    if (!kind || (mayBeOther && kindOfName(this.#sample.nameAt(fieldIndex)) !== undefined)) return undefined;
    // A spreadsheet omits the time of day at midnight.
    const isDated = (other: TimeKind | undefined): boolean => other === "date" || other === "moment";
    if (
      !this.#sample.mostly(fieldIndex, (value) => kindOf(value) === kind || (isDated(kind) && isDated(kindOf(value))))
    )
      return undefined;
    return kind === "date" && this.#sample.sampleAt(fieldIndex).some((value) => kindOf(value) === "moment")
      ? "moment"
      : kind;
  }

  #find(part: TimePart): Parts[number] | undefined {
    for (const fieldIndex of this.#sample.guessable) {
      const found = this.#partAt(part, fieldIndex);
      if (found) return found;
    }
    return undefined;
  }

  #partAt(part: TimePart, fieldIndex: number): Parts[number] | undefined {
    if (fieldIndex >= this.#sample.names.length || !this.#nameAt(fieldIndex).parts.includes(part)) return undefined;
    const [least, most] = RANGES[part] ?? [0, 0];
    const fits = (value: Field): boolean => {
      const text = isAbsent(value) ? "" : (textOf(value)?.trim() ?? "");
      if (part === "month" && /^\p{L}+\.?$/u.test(text)) return parseDate(`2001-${text}-1`) !== undefined;
      const isWritten = part === "year" ? /^(?:19|20)?\d\d$/ : part === "second" ? /^\d+(?:\.\d+)?$/ : /^\d+$/;
      return isWritten.test(text) && Number(text) >= least && Number(text) <= most;
    };
    return this.#sample.mostly(fieldIndex, fits) ? [part, fieldIndex] : undefined;
  }

  #nameAt(fieldIndex: number): TimeName {
    return timeNameOf(this.#sample.nameAt(fieldIndex));
  }

  #gradeAt(fieldIndex: number): TimeName["grade"] {
    return this.#named.includes(fieldIndex) ? "plain" : this.#nameAt(fieldIndex).grade;
  }
}
