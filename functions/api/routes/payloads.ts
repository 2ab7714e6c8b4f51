import * as v from "valibot";
import type { Decoded } from "../../../shared/codec/decode.ts";
import { type ExplainedReading, explainReadings, explainSteps } from "../../../shared/codec/explained.ts";
import { OptionsSchema } from "../../../shared/codec/options.ts";
import { decodeLogged } from "../../../shared/log-reader/decode-logged.ts";
import { ApiError } from "../../../shared/model/api-error.ts";
import { FIELD_ROLES, VALUE_TYPES } from "../../../shared/model/explanation.ts";
import { PAYLOAD_STATUSES } from "../../../shared/model/payload.ts";
import { PROBLEM_CODES } from "../../../shared/model/problem.ts";
import { tooOldProblems } from "../../../shared/model/retention.ts";
import { findPayload } from "../../../shared/query/find-payload.ts";
import { buildPage } from "../../../shared/query/page.ts";
import { listPayloads } from "../../../shared/query/payloads.ts";
import { formatTime } from "../../../shared/text/time.ts";
import { asOfField, MAX_LIMIT, openCursor, PAGE, PayloadIdSchema, PERIOD, paging, parsePeriod } from "../parameters.ts";
import { route, type Services } from "../route.ts";
import { ReadingSchema } from "./readings.ts";

export const ProblemSchema = v.object({
  code: v.picklist(Object.keys(PROBLEM_CODES)),
  message: v.string(),
  count: v.optional(v.number()),
  step: v.optional(v.number()),
  offset: v.optional(v.number()),
  fix: v.optional(OptionsSchema),
});

export const StepSchema = v.object({
  name: v.string(),
  bytes: v.optional(v.number()),
  records: v.optional(v.number()),
  input: v.object({ size: v.number(), offset: v.number(), base64: v.string() }),
});

export const FieldSchema = v.object({
  name: v.string(),
  role: v.picklist(FIELD_ROLES),
  type: v.optional(v.picklist(VALUE_TYPES)),
  unit: v.optional(v.string()),
  zone: v.optional(v.string()),
  guessed: v.optional(v.boolean()),
});

const PAYLOAD = {
  id: v.string(),
  source: v.string(),
  arrival: v.string(),
  size: v.number(),
  status: v.picklist(PAYLOAD_STATUSES),
  readings: v.number(),
  problems: v.array(ProblemSchema),
};

export const DECODED_READINGS = {
  count: v.number(),
  readings: v.array(v.object({ ...v.omit(ReadingSchema, ["payload"]).entries, byArrival: v.optional(v.boolean()) })),
  truncated: v.boolean(),
};

/** As many of a payload's readings as fit in a response. */
export function firstReadingsOf(decoded: Decoded): { count: number; readings: ExplainedReading[]; truncated: boolean } {
  const { items } = buildPage(explainReadings(decoded, MAX_LIMIT), MAX_LIMIT, {
    item: (reading) => reading,
    position: () => 0,
  });
  return { count: decoded.readings.length, readings: items, truncated: items.length < decoded.readings.length };
}

/** Finds a payload, and the current options of its source. */
async function findWithOptions(id: string, { reader, registry }: Services) {
  const [payload, registrySnapshot] = await Promise.all([findPayload(reader, id), registry.refresh()]);
  return { payload, options: registrySnapshot.sourceOrDefault(payload.source).options };
}

export const payloadRoutes = [
  route({
    method: "GET",
    path: "/v1/payloads",
    role: "read",
    forLimited: "sources",
    summary: "Payloads, the newest first",
    query: v.strictObject({
      source: v.optional(v.string()),
      status: v.optional(v.array(v.picklist(PAYLOAD_STATUSES))),
      ...PERIOD,
      ...paging(100),
    }),
    reply: v.object({ payloads: v.array(v.object(PAYLOAD)), ...PAGE }),
    async handle({ query }, { reader }) {
      const { after, present, to } = openCursor(query.cursor, PayloadIdSchema);
      const filter = { source: query.source, statuses: query.status, ...parsePeriod(query, present) };
      const page = await listPayloads(reader, filter, { limit: query.limit, after });
      return { payloads: page.items, next: to(page.next), ...asOfField(page) };
    },
  }),

  route({
    method: "GET",
    path: "/v1/payloads/{id}",
    role: "read",
    forLimited: "sources",
    summary: "One payload, and each step of decoding it with its source's present options",
    reply: v.object({
      ...PAYLOAD,
      key: v.string(),
      location: v.string(),
      topic: v.optional(v.string()),
      steps: v.array(StepSchema),
      fields: v.array(FieldSchema),
      assumedUtc: v.optional(v.boolean()),
    }),
    async handle({ path, rights }, services) {
      const { payload, options } = await findWithOptions(path.id ?? "", services);
      const decoded = await decodeLogged(payload, options, {
        explains: true,
        timeoutMs: services.reader.decodeTimeoutMs,
      });
      const { id, source, arrival, bytes, key, pack } = payload;
      const { status, readings } = decoded;
      const keep = (await services.reader.manifest()).retention?.keep;
      const problems = [...decoded.problems, ...tooOldProblems(readings.oldest, arrival, keep)];
      const summary = {
        id,
        source,
        arrival: formatTime(arrival),
        size: bytes.length,
        status,
        readings: readings.length,
      };
      return {
        ...summary,
        problems,
        key,
        // A pack's key reveals how many payloads of other sources it holds, so a limited token does not get it.
        location: rights.sources ? key : (pack ?? key),
        topic: payload.hints.topic,
        steps: explainSteps(decoded),
        fields: decoded.fields,
        assumedUtc: decoded.assumedUtc,
      };
    },
  }),

  route({
    method: "GET",
    path: "/v1/payloads/{id}/readings",
    role: "read",
    forLimited: "sources",
    summary: "The readings that one payload holds, also those that later ones replaced",
    reply: v.object(DECODED_READINGS),
    async handle({ path }, services) {
      const { payload, options } = await findWithOptions(path.id ?? "", services);
      return firstReadingsOf(await decodeLogged(payload, options, { timeoutMs: services.reader.decodeTimeoutMs }));
    },
  }),

  route({
    method: "GET",
    path: "/v1/payloads/{id}/raw",
    role: "read",
    forLimited: "sources",
    summary: "The exact bytes of a payload",
    produces: ["application/octet-stream"],
    async handle({ path }, services) {
      const { id, bytes, damage } = await findPayload(services.reader, path.id ?? "");
      if (damage) throw new ApiError("damaged_object", damage);
      const disposition = `attachment; filename="${id}.bin"`;
      return new Response(bytes, {
        headers: { "content-type": "application/octet-stream", "content-disposition": disposition },
      });
    },
  }),
];
