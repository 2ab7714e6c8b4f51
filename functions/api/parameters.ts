import * as v from "valibot";
import { fromEpochText } from "../../shared/codec/time/epoch.ts";
import { parseIsoTime } from "../../shared/codec/time/times.ts";
import { ApiError } from "../../shared/model/api-error.ts";
import type { Period } from "../../shared/query/filter.ts";
import type { QueryResult } from "../../shared/query/page.ts";
import { arrivalOfId } from "../../shared/raw/key.ts";
import { formatTime, type Micros, now, parseDuration } from "../../shared/text/time.ts";

export const MAX_LIMIT = 10_000;

/** Parses an ISO time, an epoch number, `now`, or a time relative to `present` such as `-24h`. */
function parseTime(text: string, present: Micros): Micros | undefined {
  if (text === "now") return present;
  // A plus sign that was not escaped in the URL arrives as a space.
  const [, sign, distance = ""] = /^(?:now)?([-+ ])(.*[a-z])$/.exec(text) ?? [];
  const inDays = distance.replace(/^(\d{1,3})(mo|y)$/, (_, amount, unit) => `${amount * (unit === "y" ? 365 : 30)}d`);
  const length = parseDuration(inDays);
  // Reject a year, a date without dashes and a relative time without a unit. They would be read as seconds around 1970.
  if (/^(?:(?:19|20)\d\d(?:\d{4})?|-\d{1,4})$/.test(text)) return undefined;
  const time =
    length === undefined
      ? (fromEpochText(text) ?? parseIsoTime(text.replace(/(:\d\d(?:\.\d+)?) (\d\d:?\d\d)$/, "$1+$2")))
      : present + (sign === "-" ? -length : length);
  return time !== undefined && Math.abs(time) < 2.6e17 ? time : undefined;
}

export const TimeSchema = v.pipe(
  v.string(),
  v.check(
    (text) => parseTime(text, 0) !== undefined,
    "must be an ISO time, an epoch number or a distance such as -24h",
  ),
  v.description("An ISO 8601 time, an epoch number, `now`, or a distance from now such as `-24h`"),
);

/** A time in a request body, where it may also be a number or null. */
export const BoundSchema = v.nullish(v.pipe(v.union([v.string(), v.number()]), v.transform(String), TimeSchema));

export const PERIOD = { from: v.optional(TimeSchema), to: v.optional(TimeSchema) };

export function parsePeriod(given: Partial<Record<"from" | "to", string | null>>, present = now()): Period {
  const [from, to] = [given.from, given.to].map((text) =>
    typeof text === "string" ? parseTime(text, present) : undefined,
  );
  if (from !== undefined && to !== undefined && from > to) {
    throw new ApiError("invalid_request", `from (${formatTime(from)}) is after to (${formatTime(to)}). Swap them.`);
  }
  return { from, to };
}

export const namesParameter = (noun: string) =>
  v.optional(v.pipe(v.array(v.string()), v.maxLength(1000), v.description(`A ${noun}'s name. May repeat`)));

export const flagParameter = (description: string) =>
  v.optional(
    v.pipe(
      v.picklist(["true", "false"]),
      v.description(description),
      v.transform((text) => text === "true"),
    ),
  );

export const paging = (defaultLimit: number) => ({
  limit: v.optional(
    v.pipe(
      v.string(),
      v.check((text) => /^[1-9]\d*$/.test(text) && Number(text) <= MAX_LIMIT, "must be a whole number from 1 to 10000"),
      v.description("The most items on a page, from 1 to 10000"),
      v.transform(Number),
    ),
    String(defaultLimit),
  ),
  cursor: v.optional(v.pipe(v.string(), v.description("The `next` of the page before"))),
});

/**
 * Where a page starts. `present` is the time that `-24h` is relative to, which must stay the same from page to page.
 */
export interface Cursor<Position> {
  readonly after: Position | undefined;
  readonly present: Micros;
  /** Encodes the cursor for the next page. */
  to(next: Position | undefined): string | null;
}

export const PayloadIdSchema = v.pipe(
  v.string(),
  v.check((id) => arrivalOfId(id) !== undefined, "must be the id of a payload"),
);

export const MicrosSchema = v.pipe(v.number(), v.safeInteger());

export function openCursor<Position>(text: string | undefined, position: v.GenericSchema<Position>): Cursor<Position> {
  let present = now();
  let after = undefined as Position | undefined;
  try {
    if (text !== undefined) {
      [present, after] = v.parse(
        v.tuple([MicrosSchema, position]),
        JSON.parse(Buffer.from(text, "base64url").toString()),
      );
    }
  } catch {
    throw new ApiError(
      "invalid_request",
      "The cursor is not one of this route's. Pass `next` exactly as it was given.",
    );
  }
  const to = (next: Position | undefined): string | null =>
    next === undefined ? null : Buffer.from(JSON.stringify([present, next])).toString("base64url");
  return { after, present, to };
}

export const AS_OF = {
  asOf: v.optional(v.pipe(v.string(), v.description("If present, payloads that arrived later are left out"))),
};

export const PAGE = { next: v.nullable(v.string()), ...AS_OF };

export const asOfField = ({ asOf }: QueryResult): { asOf?: string } =>
  asOf === undefined ? {} : { asOf: formatTime(asOf) };
