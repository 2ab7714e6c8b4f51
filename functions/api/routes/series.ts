import * as v from "valibot";
import { TimezoneSchema } from "../../../shared/codec/options.ts";
import { type Interval, parseInterval } from "../../../shared/query/intervals.ts";
import { listLatest } from "../../../shared/query/latest.ts";
import { POINT_LINES } from "../../../shared/query/line-formats.ts";
import { readSeries } from "../../../shared/query/series.ts";
import { readStates } from "../../../shared/query/states.ts";
import { parseDuration } from "../../../shared/text/time.ts";
import { FORMAT, LINE_MEDIA, linesResponse } from "../lines.ts";
import { AS_OF, asOfField, namesParameter, openCursor, PAGE, PERIOD, paging, parsePeriod } from "../parameters.ts";
import { route } from "../route.ts";
import { DEVICES, devicesOf } from "./device-schemas.ts";
import { ReadingSchema } from "./readings.ts";

const IntervalSchema = v.pipe(
  v.string(),
  v.check((text) => parseInterval(text) !== undefined, "must be a length such as 10s, 5m, 1h, 1d, 1w, 1mo or 1y"),
  v.description("The length of an interval, such as 10s, 5m, 1h, 1d, 1w, 1mo or 1y"),
  v.transform((text) => parseInterval(text) as Interval),
);

const PointSchema = v.object({
  time: v.string(),
  count: v.number(),
  min: v.number(),
  max: v.number(),
  mean: v.number(),
  sum: v.number(),
});

export const seriesRoutes = [
  route({
    method: "GET",
    path: "/v1/series",
    role: "read",
    forLimited: "all",
    summary: "Numbers and booleans, summed up by interval",
    query: v.strictObject({
      ...DEVICES,
      metric: namesParameter("metric"),
      source: v.optional(v.string()),
      ...PERIOD,
      every: v.optional(IntervalSchema, "1d"),
      timezone: v.optional(TimezoneSchema),
      ...FORMAT,
    }),
    produces: LINE_MEDIA,
    reply: v.object({
      series: v.array(
        v.object({
          device: v.string(),
          metric: v.string(),
          unit: v.optional(v.string()),
          points: v.array(PointSchema),
        }),
      ),
      ...AS_OF,
    }),
    async handle({ query }, { reader }) {
      const filter = { ...devicesOf(query), metrics: query.metric, source: query.source, ...parsePeriod(query) };
      const answer = await readSeries(reader, filter, query.every, query.timezone);
      if (query.format === "json") return { series: answer.series, ...asOfField(answer) };
      const flat = answer.series.flatMap(({ points, ...series }) => points.map((point) => ({ ...series, ...point })));
      return linesResponse(POINT_LINES, query.format, flat, asOfField(answer).asOf);
    },
  }),

  route({
    method: "GET",
    path: "/v1/states",
    role: "read",
    forLimited: "all",
    summary:
      "Readings of any type, thinned out to the last of up to four values in each interval. Text is cut at 100 letters",
    query: v.strictObject({
      ...DEVICES,
      metric: namesParameter("metric"),
      ...PERIOD,
      every: v.optional(
        v.pipe(
          v.string(),
          v.check((text) => Boolean(parseDuration(text)), "must be a length such as 10s, 5m, 1h or 1d"),
        ),
        "1h",
      ),
    }),
    reply: v.object({
      series: v.array(
        v.object({ device: v.string(), metric: v.string(), points: v.array(v.pick(ReadingSchema, ["time", "value"])) }),
      ),
      ...AS_OF,
    }),
    async handle({ query }, { reader }) {
      const filter = { ...devicesOf(query), metrics: query.metric, ...parsePeriod(query) };
      const answer = await readStates(reader, filter, parseDuration(query.every) as number);
      return { series: answer.series, ...asOfField(answer) };
    },
  }),

  route({
    method: "GET",
    path: "/v1/latest",
    role: "read",
    forLimited: "all",
    summary: "The newest reading of each metric of each device",
    query: v.strictObject({ ...DEVICES, metric: namesParameter("metric"), ...paging(1000) }),
    reply: v.object({ readings: v.array(ReadingSchema), ...PAGE }),
    async handle({ query }, { reader }) {
      const { after, to } = openCursor(query.cursor, v.pipe(v.strictTuple([v.string(), v.string()]), v.readonly()));
      const page = await listLatest(
        reader,
        { ...devicesOf(query), metrics: query.metric },
        { limit: query.limit, after },
      );
      return { readings: page.items, next: to(page.next), ...asOfField(page) };
    },
  }),
];
