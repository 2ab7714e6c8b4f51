/** The fields that every point of a series has. */
export const BASIC_FIELDS: readonly string[] = ["count", "min", "max", "mean", "sum"];

/** The fields that `with` can add to the points of a series, apart from percentiles such as `p95`. */
export const CALCULATIONS = [
  "first",
  "last",
  "median",
  "increase",
  "integral",
  "direction",
  "secondsAbove",
  "secondsBelow",
  "longestGap",
] as const;

export type Calculation = (typeof CALCULATIONS)[number] | `p${number}`;

export const isCalculation = (name: string): name is Calculation =>
  (CALCULATIONS as readonly string[]).includes(name) || /^p(?:100|[1-9]?\d(?:\.\d{1,4})?)$/.test(name);

export const COMBINATIONS = ["sum", "mean", "min", "max"] as const;
export type Combination = (typeof COMBINATIONS)[number];

/** Whether a field is an amount for its whole interval, which bars show better than a line. */
export const isAmount = (field = "mean"): boolean =>
  /^(?:sum|count|increase|integral|seconds.*|longestGap)$/.test(field);

/** The unit of a field of a point, given that of the readings. */
export function unitOfField(field: string, unit: string | undefined): string | undefined {
  if (field === "count") return undefined;
  if (/^seconds|Gap$/.test(field)) return "s";
  return field === "integral" && unit ? `${unit}${/[WA]$/.test(unit) ? "" : "·"}h` : unit;
}
