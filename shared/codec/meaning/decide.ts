import { deviceFieldsOf } from "./device-fields.ts";
import type { Meaning } from "./meaning.ts";
import { metricFieldsOf } from "./metric-fields.ts";
import { ENVELOPE_FIELDS, TRANSPARENT_FIELDS } from "./names.ts";
import type { Specimen } from "./specimen.ts";
import { timeFieldsOf } from "./time-fields.ts";
import { zoneFieldOf } from "./zone-field.ts";

const INNER_FIELDS = new Set([...TRANSPARENT_FIELDS, ...ENVELOPE_FIELDS]);

/** Decides what the fields of a record mean. */
export function decide(specimen: Specimen): Meaning {
  const { names, words, columns, licence, doubts, givens } = specimen;
  const devices = deviceFieldsOf(specimen);
  const { metrics, value, unit } = metricFieldsOf(specimen);
  specimen.tellSeriesBy([devices[0], metrics[0]]);
  const times = timeFieldsOf(specimen);
  const zone = licence.time === "none" ? undefined : zoneFieldOf(specimen, times[0]);
  const inner = specimen.placesOf(INNER_FIELDS).map((place) => ({ place }));

  const taken = [...(times[0]?.places ?? []), ...(devices[0]?.places ?? []), zone?.isUsedUp && zone.place];
  const plain = names.map((_, place) => place).filter((place) => !taken.includes(place));
  const isReading =
    value >= 0 && (unit >= 0 || names.length === (words.some((word) => givens.vocabulary.time.includes(word)) ? 2 : 1));
  return { names, columns, licence, times, zone, devices, metrics, value, unit, isReading, inner, plain, doubts };
}
