import * as v from "valibot";
import { READING_LINES } from "../../../shared/query/line-formats.ts";
import { listReadings } from "../../../shared/query/readings.ts";
import { FORMAT, LINE_MEDIA, linesResponse, withNextLink } from "../lines.ts";
import {
  asOfField,
  MicrosSchema,
  namesParameter,
  openCursor,
  PAGE,
  PERIOD,
  paging,
  parsePeriod,
} from "../parameters.ts";
import { route } from "../route.ts";
import { DEVICES, devicesOf } from "./device-schemas.ts";

export const ValueSchema = v.union([v.number(), v.boolean(), v.string()]);

export const ReadingSchema = v.object({
  device: v.string(),
  metric: v.string(),
  time: v.string(),
  value: ValueSchema,
  unit: v.optional(v.string()),
  payload: v.string(),
});

const PositionSchema = v.pipe(v.strictTuple([v.string(), v.string(), MicrosSchema, v.string()]), v.readonly());

export const readingRoutes = [
  route({
    method: "GET",
    path: "/v1/readings",
    role: "read",
    forLimited: "all",
    summary: "Readings, ordered by device, metric and time",
    query: v.strictObject({
      ...DEVICES,
      metric: namesParameter("metric"),
      source: v.optional(v.string()),
      ...PERIOD,
      ...paging(1000),
      ...FORMAT,
    }),
    reply: v.object({ readings: v.array(ReadingSchema), ...PAGE }),
    produces: LINE_MEDIA,
    async handle({ query, url }, { reader }) {
      const { after, present, to } = openCursor(query.cursor, PositionSchema);
      const filter = {
        ...devicesOf(query),
        metrics: query.metric,
        source: query.source,
        ...parsePeriod(query, present),
      };
      const page = await listReadings(reader, filter, { limit: query.limit, after });
      const next = to(page.next);
      const { asOf } = asOfField(page);
      if (query.format === "json") return { readings: page.items, next, asOf };

      return withNextLink(linesResponse(READING_LINES, query.format, page.items, asOf), url, next);
    },
  }),
];
