import * as v from "valibot";
import { ApiError } from "../../../shared/model/api-error.ts";
import { CALCULATIONS, type Calculation, COMBINATIONS, isCalculation } from "../../../shared/model/calculation.ts";
import type { SeriesRequest } from "../../../shared/query/calculate/calculate.ts";
import { type Interval, parseInterval } from "../../../shared/query/intervals.ts";
import { parseDuration } from "../../../shared/text/time.ts";
import { parseNumberOrKeep, splitList } from "../../../shared/text/user-input.ts";
import { TagNameSchema } from "./device-schemas.ts";

export const IntervalSchema = v.pipe(
  v.string(),
  v.check((text) => parseInterval(text) !== undefined, "must be a length such as 10s, 5m, 1h, 1d, 1w, 1mo or 1y"),
  v.description("The length of an interval, such as 10s, 5m, 1h, 1d, 1w, 1mo or 1y"),
  v.transform((text) => parseInterval(text) as Interval),
);

export const LengthSchema = v.pipe(
  v.string(),
  v.check((text) => Boolean(parseDuration(text)), "must be a length such as 10s, 5m, 1h or 1d"),
);

const LimitSchema = v.pipe(
  v.string(),
  v.check((text) => typeof parseNumberOrKeep(text) === "number", "must be a number"),
  v.transform(Number),
);

const MAX_FIELDS = 32;

/** The parameters of /v1/series that say what to calculate. */
export const CALCULATE = {
  with: v.optional(
    v.pipe(
      v.array(
        v.pipe(
          v.string(),
          v.check(
            (text) => splitList(text).every(isCalculation),
            `must list some of ${CALCULATIONS.join(", ")}, or percentiles such as p95`,
          ),
        ),
      ),
      v.description("Further fields for each point, with commas"),
      v.transform((texts) => [...new Set(texts.flatMap((text) => splitList(text)))] as Calculation[]),
      v.maxLength(MAX_FIELDS),
    ),
  ),
  above: v.optional(v.pipe(LimitSchema, v.description("The limit for secondsAbove"))),
  below: v.optional(v.pipe(LimitSchema, v.description("The limit for secondsBelow"))),
  maxGap: v.optional(v.pipe(LengthSchema, v.description("The longest time between two readings that is bridged"))),
  across: v.optional(v.pipe(v.picklist(COMBINATIONS), v.description("Combines the devices' points into one series"))),
  by: v.optional(v.pipe(TagNameSchema, v.description("With `across`, gives one series for each value of this tag"))),
};

export function checkCalculation({ fields, above, below, maxGap, across, by }: Omit<SeriesRequest, "every">): void {
  const faults = [
    fields.includes("secondsAbove") !== (above !== undefined) && "`with=secondsAbove` and `above` go together.",
    fields.includes("secondsBelow") !== (below !== undefined) && "`with=secondsBelow` and `below` go together.",
    maxGap !== undefined &&
      !fields.some((field) => /^integral|^seconds/.test(field)) &&
      "`maxGap` goes with integral, secondsAbove or secondsBelow.",
    by !== undefined && !across && "`by` goes with `across`, which says how to combine the devices.",
    fields.includes("direction") &&
      across &&
      across !== "mean" &&
      "Directions can only be combined with `across=mean`.",
  ];
  const fault = faults.find(Boolean);
  if (fault) throw new ApiError("invalid_request", fault);
}
