import { quote } from "../../text/strings.ts";
import { normalize } from "../infer/names.ts";
import type { InferenceInputs } from "../infer/sample-record.ts";
import type { InferenceWarning } from "../report.ts";
import type { Label, Readings } from "./list.ts";

/** Numbers that loggers write for "no value". Hardly any sensor measures these. */
const ALWAYS = new Set([-9999, -99_999, -999_999, -9999.9, -9999.99, -999.9, -999.99, -6999, -7999, -888.88, -32_768]);

/** These can also be real: an accelerometer at rest reads -999. They only count among values that are far smaller. */
const AS_OUTLIERS = new Set([
  -999, -99.9, -99.99, -127, -200, 999.9, 999.99, 9999, 9999.9, 99_999, 999_999, 32_767, 65_535,
]);

const mayBeSentinel = (value: number): boolean =>
  (value <= -99.9 || value >= 9999 || (value >= 999.9 && value < 1000)) &&
  (ALWAYS.has(value) || AS_OUTLIERS.has(value));

/** A warning for a number that probably means "no value". It stays a reading until a correction drops it. */
export function findSentinel(
  readings: Readings,
  { vocabulary, options }: Pick<InferenceInputs, "vocabulary" | "options">,
): InferenceWarning | undefined {
  if (!readings.hasNumberOutside(-99.9, 999.9, mayBeSentinel)) return undefined;
  const byLabel = new Map<Label, { suspect?: number; others: number; highest: number; lowest: number }>();
  readings.visit((label, _, value) => {
    if (typeof value !== "number") return;
    const seen = byLabel.get(label) ?? { others: 0, highest: 0, lowest: 0 };
    byLabel.set(label, seen);
    if (mayBeSentinel(value)) seen.suspect = ALWAYS.has(seen.suspect ?? 0) ? seen.suspect : value;
    else {
      seen.others++;
      seen.highest = Math.max(seen.highest, value);
      seen.lowest = Math.min(seen.lowest, value);
    }
  });

  const found = new Map<number, string>();
  for (const [{ metric }, { suspect: value, others, highest, lowest }] of byLabel) {
    if (
      value === undefined ||
      [metric, metric.split(".").at(-1) ?? ""].some((name) => vocabulary.number.has(normalize(name)))
    )
      continue;
    const standsApart = lowest > value / 2;
    const isOutlier = others > 0 && Math.abs(value) > (value < 0 ? 3 : 10) * Math.max(highest, -lowest);
    if ((ALWAYS.has(value) ? standsApart : isOutlier) && !found.has(value)) found.set(value, metric);
  }
  const [first] = found;
  if (!first) return undefined;
  const corrections = [...found.keys()].map((value) => ({ value, drop: true }));
  return {
    code: "sentinel_value",
    message: `${quote(first[1])} has ${first[0]}, which often means that there is no value. Drop it with the option corrections, or name the field in numberFields.`,
    // A fix replaces the whole option. With existing corrections it would have to repeat them, which is too much to
    // store with each payload.
    fix: options.corrections?.length ? undefined : { corrections },
  };
}
