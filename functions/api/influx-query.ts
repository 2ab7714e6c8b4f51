// InfluxDB's /query. It has its own ways to pass a token and to report an error, so it is not one of the declared routes.
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { ApiError } from "../../shared/model/api-error.ts";
import { MAX_RESPONSE_BYTES } from "../../shared/query/page.ts";
import type { Reader } from "../../shared/query/reader.ts";
import { parseJsonObject } from "../../shared/text/json.ts";
import { offeredTokens } from "../credentials.ts";
import { bodyOf, type GatewayEvent, type GatewayResult } from "../gateway.ts";
import { answerCreateDatabase, INFLUX_HEADERS } from "../ingest/influx.ts";
import type { Authorize } from "./access.ts";
import { encodeBody } from "./adapter.ts";
import { acceptsGzip } from "./compression.ts";

const MAX_QUERY_LENGTH = 200_000;

/** An answer this large is compressed here, on any server, so that it fits in a response. */
const COMPRESSED_FROM = MAX_RESPONSE_BYTES / 2;

const invalid = (detail: string): ApiError => new ApiError("invalid_request", detail);

export const isFluxPath = (path: string): boolean => path === "/api/v2/query";

async function resultOf(json: string, { headers: asked }: GatewayEvent): Promise<GatewayResult> {
  const plain = Buffer.from(json);
  const isCompressed = plain.length > COMPRESSED_FROM && acceptsGzip(asked["accept-encoding"]);
  const headers = {
    ...INFLUX_HEADERS,
    "content-type": "application/json",
    ...(isCompressed && { "content-encoding": "gzip" }),
  };
  return encodeBody(200, headers, isCompressed ? await promisify(gzip)(plain, { level: 1 }) : plain);
}

export async function answerInfluxQuery(
  event: GatewayEvent,
  authorize: Authorize,
  reader: Reader,
): Promise<GatewayResult> {
  const { method } = event.requestContext.http;
  if (isFluxPath(event.rawPath))
    throw invalid("sensorlake does not support Flux. Choose InfluxQL as the query language.");
  if (method !== "GET" && method !== "POST") throw new ApiError("method_not_allowed", "/query takes GET, POST.");
  const form = new URLSearchParams(
    method === "POST" ? `${event.rawQueryString}&${bodyOf(event)}` : event.rawQueryString,
  );
  const given = (name: string): string | undefined => form.get(name) || undefined;
  const text = given("q") ?? "";
  const created = answerCreateDatabase(text);
  if (created) return created;

  const offered = [given("p") ?? [], given("u") ?? [], offeredTokens(event.headers)].flat();
  const { sources, tags } = await authorize(offered, { role: "read", forLimited: "all" });
  if (text.trim() === "") throw invalid('missing required parameter "q"');
  if (text.length > MAX_QUERY_LENGTH) throw invalid("The query has more than 200,000 characters.");
  if (/^(?:application|text)\/csv$/.test(event.headers.accept ?? ""))
    throw invalid("/query answers in JSON. For CSV, use /v1/readings or /v1/series.");
  const { runInfluxQuery } = await import("../../shared/influxql/query.ts");
  const query = {
    text,
    parameters: parseJsonObject(given("params") ?? "{}"),
    epoch: given("epoch"),
    database: given("db"),
    policy: given("rp"),
  };
  const caller = { name: offered.join(), signal: event.signal, sources, tags };
  return resultOf((await reader.onBehalfOf(caller, () => runInfluxQuery(reader, query))).json, event);
}
