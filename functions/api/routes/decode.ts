import * as v from "valibot";
import { explainSteps } from "../../../shared/codec/explained.ts";
import { checkOptions, OptionsSchema } from "../../../shared/codec/options.ts";
import { decodeLogged } from "../../../shared/log-reader/decode-logged.ts";
import { ApiError } from "../../../shared/model/api-error.ts";
import { MAX_BODY_BYTES, PAYLOAD_STATUSES } from "../../../shared/model/payload.ts";
import { findPayload } from "../../../shared/query/find-payload.ts";
import type { LoggedPayload } from "../../../shared/raw/read.ts";
import { now } from "../../../shared/text/time.ts";
import { route } from "../route.ts";
import { DECODED_READINGS, FieldSchema, firstReadingsOf, ProblemSchema, StepSchema } from "./payloads.ts";
import { SourceNameSchema } from "./sources.ts";

function toUnstoredPayload(base64: string, source = "source"): LoggedPayload {
  const bytes = Buffer.from(base64, "base64");
  if (bytes.length > MAX_BODY_BYTES)
    throw new ApiError("too_large", "The bytes are over 4 MiB, which ingest would refuse.");
  return { id: "", key: "", source, arrival: now(), hints: {}, bytes };
}

export const decodeRoutes = [
  route({
    method: "POST",
    path: "/v1/decode",
    role: "admin",
    summary: "What some options would make of some bytes. Stores nothing",
    body: v.strictObject({
      base64: v.optional(
        v.pipe(
          v.string(),
          v.check((text) => !/[^\w+/=\s-]/.test(text), "must be base64"),
        ),
      ),
      payload: v.optional(v.pipe(v.string(), v.description("The id of a stored payload"))),
      options: v.optional(v.pipe(OptionsSchema, v.description("All the options. Default: those of the source"))),
      source: v.optional(
        v.pipe(SourceNameSchema, v.description("The source that would send the bytes. It need not exist")),
      ),
      device: v.optional(v.string()),
      topic: v.optional(v.string()),
      time: v.optional(v.string()),
      fport: v.optional(v.pipe(v.number(), v.integer(), v.minValue(0))),
    }),
    reply: v.object({
      status: v.picklist(PAYLOAD_STATUSES),
      ...DECODED_READINGS,
      problems: v.array(ProblemSchema),
      steps: v.array(StepSchema),
      fields: v.array(FieldSchema),
      assumedUtc: v.optional(v.boolean()),
    }),
    async handle({ body: { base64, payload: id, options: given, source, device, topic, time, fport } }, services) {
      if ((base64 === undefined) === (id === undefined)) {
        throw new ApiError("invalid_request", "Give either the bytes in `base64`, or the id of a `payload`.");
      }
      const payload =
        base64 === undefined ? await findPayload(services.reader, id ?? "") : toUnstoredPayload(base64, source);
      const hints = {
        ...payload.hints,
        device: device ?? payload.hints.device,
        topic: topic ?? payload.hints.topic,
        time: time ?? payload.hints.time,
        port: fport ?? payload.hints.port,
      };
      const stored =
        (id ?? source) !== undefined && !given
          ? (await services.registry.refresh()).sourceOrDefault(payload.source).options
          : undefined;
      const settings = { explains: true, timeoutMs: services.reader.decodeTimeoutMs };
      const decoded = await decodeLogged({ ...payload, hints }, stored ?? (await checkOptions(given ?? {})), settings);

      return {
        status: decoded.status,
        ...firstReadingsOf(decoded),
        problems: decoded.problems,
        steps: explainSteps(decoded),
        fields: decoded.fields,
        assumedUtc: decoded.assumedUtc,
      };
    },
  }),
];
