import * as v from "valibot";
import { TimezoneSchema } from "../../../shared/codec/options.ts";
import { type CalculatedSeries, calculateSeries } from "../../../shared/query/calculate/calculate.ts";
import { listLatest } from "../../../shared/query/latest.ts";
import { pointLines } from "../../../shared/query/line-formats.ts";
import { readSeries, type Series } from "../../../shared/query/series.ts";
import { readStates } from "../../../shared/query/states.ts";
import { parseDuration } from "../../../shared/text/time.ts";
import { FORMAT, LINE_MEDIA, linesResponse } from "../lines.ts";
import {
  AS_OF,
  asOfField,
  flagParameter,
  namesParameter,
  openCursor,
  PAGE,
  PERIOD,
  paging,
  parsePeriod,
} from "../parameters.ts";
import { route } from "../route.ts";
import { DEVICES, devicesOf } from "./device-schemas.ts";
import { ReadingSchema } from "./readings.ts";
import { CALCULATE, checkCalculation, IntervalSchema, LengthSchema } from "./series-parameters.ts";

const PointSchema = v.objectWithRest(
  {
    time: v.string(),
    count: v.number(),
    ...v.entriesFromList(
      ["min", "max", "mean"],
      v.pipe(v.nullable(v.number()), v.description("Null only if count is 0")),
    ),
    sum: v.number(),
  },
  v.nullable(v.union([v.number(), v.string()])),
);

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
      ...CALCULATE,
      ...FORMAT,
    }),
    produces: LINE_MEDIA,
    reply: v.object({
      series: v.array(
        v.object({
          device: v.optional(v.pipe(v.string(), v.description("Left out only with `across`"))),
          tags: v.optional(v.record(v.string(), v.nullable(v.string()))),
          metric: v.string(),
          unit: v.optional(v.string()),
          points: v.array(PointSchema),
        }),
      ),
      ...AS_OF,
    }),
    async handle({ query }, { reader }) {
      const filter = { ...devicesOf(query), metrics: query.metric, source: query.source, ...parsePeriod(query) };
      const { with: fields = [], across, by } = query;
      const request = { ...query, fields, maxGap: parseDuration(query.maxGap ?? "") };
      checkCalculation(request);
      const answer =
        fields.length > 0 || across
          ? await calculateSeries(reader, filter, request)
          : await readSeries(reader, filter, query.every, query.timezone);
      const series: readonly (Series | CalculatedSeries)[] = answer.series;
      if (query.format === "json") return Response.json({ series, ...asOfField(answer) });

      const flat = series.flatMap(
        ({ points, tags, ...name }: Omit<CalculatedSeries, "points"> & { points: readonly object[] }) =>
          points.map((point) => ({ ...(by !== undefined && { [`tags.${by}`]: tags?.[by] }), ...name, ...point })),
      );
      const naming = across ? (by === undefined ? [] : [`tags.${by}`]) : ["device"];
      return linesResponse(
        pointLines(naming, across ? [...fields, "devices"] : fields),
        query.format,
        flat,
        asOfField(answer).asOf,
      );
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
      every: v.optional(LengthSchema, "1h"),
      previous: flagParameter("Start each series with its last reading before `from`"),
    }),
    reply: v.object({
      series: v.array(
        v.object({ device: v.string(), metric: v.string(), points: v.array(v.pick(ReadingSchema, ["time", "value"])) }),
      ),
      ...AS_OF,
    }),
    async handle({ query }, { reader }) {
      const filter = { ...devicesOf(query), metrics: query.metric, ...parsePeriod(query) };
      const answer = await readStates(reader, filter, { ...query, every: parseDuration(query.every) as number });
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
