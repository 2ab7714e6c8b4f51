import type { Value } from "../../model/reading.ts";
import { loadSeries } from "../../query/arrays/load.ts";
import { merge, type Samples } from "../../query/arrays/samples.ts";
import { type Chunk, type IndexEntry, overlapsPeriod } from "../../query/arrays/series.ts";
import { thinSeries } from "../../query/arrays/thin.ts";
import type { Period } from "../../query/filter.ts";
import type { TableView } from "../../query/view.ts";
import { addFieldType, type FieldType, type Input } from "../frames.ts";
import type { StoredSeries } from "./schema.ts";

const typed = ({ times, values, type }: Chunk): Samples => ({
  times,
  values: type === "boolean" ? Array.from<Value, Value>(values, (value) => value === 1) : values,
});

type SamplesOf = (entry: IndexEntry) => Samples;

/** Returns undefined if the readings do not fit in memory. */
async function loadSamples(
  view: TableView,
  entries: readonly IndexEntry[],
  period: Period,
): Promise<SamplesOf | undefined> {
  const loaded = await loadSeries(view, entries, period);
  return (
    loaded &&
    (({ key, source }) => merge((loaded.get(key) ?? []).filter((chunk) => chunk.source === source).map(typed)))
  );
}

/**
 * Loads only the end of a period, from the time at which the series index has the last readings. Returns undefined unless
 * that gives a reading of each series. Another source may have replaced the last one.
 */
async function loadEnds(
  view: TableView,
  entries: readonly IndexEntry[],
  { from = -Infinity, to }: Period,
): Promise<SamplesOf | undefined> {
  const start = entries.reduce((time, { newest }) => Math.min(time, newest), Infinity);
  if (start <= from || entries.some(({ newest }) => newest >= (to ?? Infinity))) return undefined;
  const samplesOf = await loadSamples(view, entries, { from: start, to });
  return samplesOf && entries.every((entry) => samplesOf(entry).times.length > 0) ? samplesOf : undefined;
}

/** Series of the table, as the input of a SELECT. */
export function storedInput(view: TableView, series: readonly StoredSeries[]): Input {
  const fieldTypes = new Map<string, FieldType>();
  const tagKeys = new Set<string>();
  for (const { fields, tags } of series) {
    for (const [field, { type }] of fields) addFieldType(fieldTypes, field, type);
    for (const key of tags.keys()) tagKeys.add(key);
  }
  const entriesOf = (one: StoredSeries, fields: readonly string[], period: Period): [string, IndexEntry][] =>
    fields.flatMap((field) => {
      const entry = one.fields.get(field)?.entry;
      return entry && overlapsPeriod(entry, period) ? [[field, entry] as [string, IndexEntry]] : [];
    });

  return {
    fieldTypes,
    tagKeys,
    series,
    async read({ fields, period, isWanted, onlyLast }) {
      const wanted = series
        .filter(isWanted)
        .map((one) => ({ one, entries: entriesOf(one, fields, period) }))
        .filter(({ entries }) => entries.length > 0);
      const all = wanted.flatMap(({ entries }) => entries.map(([, entry]) => entry));
      const samplesOf = (onlyLast && (await loadEnds(view, all, period))) || (await loadSamples(view, all, period));
      if (!samplesOf) return undefined;
      return wanted.map(({ one: { name, tags }, entries }) => ({
        name,
        tags,
        fields: new Map(entries.map(([field, entry]) => [field, samplesOf(entry)])),
      }));
    },
    thin({ field, period, isWanted, groupOf, ...how }) {
      const members = series
        .filter(isWanted)
        .flatMap((one) => entriesOf(one, [field], period).map(([, entry]) => ({ ...entry, group: groupOf(one) })));
      return thinSeries(view, members, period, how.function, how.pieces);
    },
  };
}
