import { timeIn } from "./heading.ts";
import type { Heading, TimeFields } from "./meaning.ts";
import { normalize } from "./names.ts";
import type { Specimen } from "./specimen.ts";

/** The fields that may hold a record's time, those that win first. */
export function timeFieldsOf(specimen: Specimen): TimeFields[] {
  const { licence, words, givens, set } = specimen;
  if (licence.time === "none") return [];
  const named = givens.vocabulary.time.flatMap((word) => specimen.headingOf([word]) ?? []).map(wholeTime);
  const [date, clock] = [words.indexOf("date"), named[0]?.places[0] ?? -1];
  const joined: TimeFields[] =
    date >= 0 && clock >= 0 && clock !== date
      ? [{ ...specimen.headingAt(date, clock), parts: ["date", "clock"], style: {} }]
      : [];
  const times = [...joined, ...named];
  if (licence.time === "any") return times;
  const isUsable = (time: TimeFields): boolean =>
    set.study(["usable", time.paths], (records) => records.some((one) => givens.times.isUsable(timeIn(one, time)))) ??
    givens.times.isUsable(timeIn(specimen.fields, time));
  return times.filter((time) => (time.parts[0] !== "whole" || time.places[0] !== date) && isUsable(time));
}

function wholeTime(heading: Heading): TimeFields {
  const word = normalize(heading.paths[0]?.at(-1) ?? "");
  const style = { zone: word === "dateutc" ? "UTC" : undefined, digitsAreDate: word === "date" };
  return { ...heading, parts: ["whole"], style };
}
