// Reshapes a table with a day to a row and a time of day to a column, as utilities export a meter's readings.
import type { SourceOptions } from "../../../model/source.ts";
import { normalize, vocabularyOf } from "../../infer/names.ts";
import { timeNameOf } from "../../infer/time/time-names.ts";
import { withoutMidnight } from "../../infer/time/time-text.ts";
import { kindOfName } from "../../infer/types/column-type.ts";
import type { BudgetMeter } from "../../limits.ts";
import { asRowTime } from "../../reshape/shape.ts";
import { hasClock, parseDate } from "../../time/dates.ts";
import { type Field, type Fields, setField } from "../field.ts";
import { isData } from "./header.ts";

/** A time of day, or a period that is then dated by its start. */
const CLOCK = /^(\d{1,2}:\d\d(?::\d\d)?(?: ?[ap]m)?)(?: ?(?:-|–|to) ?\d{1,2}:\d\d(?::\d\d)?(?: ?[ap]m)?)?$/i;

function clocksIn(names: readonly string[]): [column: string, clock: string][] {
  const clocks = names.flatMap((name): [string, string][] => {
    const clock = CLOCK.exec(name)?.[1];
    return clock ? [[name, clock]] : [];
  });
  const times = clocks.map(([, clock]) => parseDate(`2001-01-01 ${clock}`)?.local ?? Number.NaN);
  // After 23:30, a last column named 00:00 is the end of the day.
  const last = clocks.at(-1);
  const endsDay = last && times.at(-1) === parseDate("2001-01-01")?.local;
  if (endsDay) last[1] = "24:00";
  const rises = times.slice(0, endsDay ? -1 : undefined).every((time, at) => time > (times[at - 1] ?? -Infinity));
  return rises && clocks.length >= 3 ? clocks : [];
}

/**
 * Returns a function that turns such a row into one record for each time, or undefined if the table has another shape.
 * Labels such as a meter's number go into every record. Other numbers, such as the day's total, make one of their own.
 */
export function daySplitter(
  example: Fields | undefined,
  options: SourceOptions,
  budget: BudgetMeter,
): ((row: Fields) => Fields[]) | undefined {
  const names = Object.keys(example ?? {});
  const clocks = clocksIn(names);
  if (!example || clocks.length === 0) return undefined;
  const others = names.filter((name) => !CLOCK.test(name));
  const dates = others.filter((name) => {
    const text = withoutMidnight(String(example[name]));
    return parseDate(text) !== undefined && !hasClock(text);
  });
  const date =
    dates.find((name) => vocabularyOf(options).time.has(normalize(name))) ??
    (options.timeField === undefined
      ? dates.find((name) => dates.length === 1 || timeNameOf(name).grade === "plain")
      : undefined);
  if (date === undefined) return undefined;
  const isLabel = (name: string): boolean =>
    !isData(String(example[name])) ||
    /^\d{6,}$/.test(String(example[name])) ||
    kindOfName(name) === "code" ||
    vocabularyOf(options).device.has(normalize(name));
  const labels = others.filter((name) => name !== date && isLabel(name));
  const totals = others.filter((name) => name !== date && !isLabel(name));

  return (row) => {
    budget.spend("containers", clocks.length);
    budget.spend("fields", clocks.length * (labels.length + 1));
    const day = withoutMidnight(String(row[date] ?? ""));
    const recordAt = (time: string, fields: readonly string[]): Record<string, Field> => {
      const record = { [asRowTime(date)]: time };
      for (const name of fields) setField(record, name, row[name] ?? "");
      return record;
    };
    const records = clocks.flatMap(([name, clock]) =>
      row[name] ? { ...recordAt(`${day} ${clock}`, labels), value: row[name] } : [],
    );
    return totals.length > 0 ? [recordAt(day, [...labels, ...totals]), ...records] : records;
  };
}
