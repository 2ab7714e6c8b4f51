import { ApiError } from "../../shared/model/api-error.ts";
import { type GatewayEvent, type GatewayResult, problemResult } from "../gateway.ts";
import { answerProbe, influxProblem } from "./influx.ts";
import {
  INFLUX_QUERY_PATH,
  INGEST_METHODS,
  isInfluxProbe,
  isInfluxWrite,
  matchIngestPath,
  takesPayload,
} from "./routes.ts";

/** Formats an error as the sender's protocol expects it. */
export const errorResultFor = ({ rawPath }: GatewayEvent, apiError: ApiError): GatewayResult =>
  (isInfluxWrite(rawPath) ? influxProblem : problemResult)(apiError);

/**
 * Answers a request that has no payload to store, such as a ping or a wrong method. Returns undefined for any other
 * request.
 */
export function answerWithoutStoring(event: GatewayEvent): GatewayResult | undefined {
  const { rawPath, requestContext } = event;
  if (isInfluxProbe(rawPath) || rawPath === INFLUX_QUERY_PATH) return answerProbe(event);
  if (!takesPayload(rawPath)) return problemResult(new ApiError("not_found", "Devices post to /v1/ingest."));
  const methods = matchIngestPath(rawPath) ? INGEST_METHODS : ["POST"];
  if (methods.includes(requestContext.http.method)) return undefined;
  const result = errorResultFor(event, new ApiError("method_not_allowed", `Ingest takes ${methods.join(", ")}.`));
  return { ...result, headers: { ...result.headers, allow: methods.join(", ") } };
}
