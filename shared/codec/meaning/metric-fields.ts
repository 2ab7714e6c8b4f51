import type { Meaning } from "./meaning.ts";
import { wordSet } from "./names.ts";
import type { Specimen } from "./specimen.ts";

/** Fields that name the reading in `value` beside them. */
export const METRIC_FIELDS = wordSet("metric name sensor type key valuetype");
export const UNIT_FIELDS = wordSet("unit units");

/** The fields of a record that holds one reading, such as `{"sensor": "temp", "value": 21.5, "unit": "C"}`. */
export function metricFieldsOf(specimen: Specimen): Pick<Meaning, "metrics" | "value" | "unit"> {
  const value = specimen.words.indexOf("value");
  if (value < 0) return { metrics: [], value, unit: -1 };
  const metrics = specimen.placesOf(METRIC_FIELDS).map((place) => specimen.headingAt(place));
  return { metrics, value, unit: specimen.placesOf(UNIT_FIELDS)[0] ?? -1 };
}
