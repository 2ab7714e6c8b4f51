// The part of InfluxDB's HTTP API that its writers need.

import { ApiError } from "../../shared/model/api-error.ts";
import { PRECISIONS, type Precision } from "../../shared/model/payload.ts";
import { bodyOf, type GatewayEvent, type GatewayResult, problemResult } from "../gateway.ts";

/** Clients choose an API by the version. InfluxDB 1.8 supports the write routes of both version 1 and version 2. */
const VERSION = "1.8.0-sensorlake";
export const INFLUX_HEADERS = { "x-influxdb-version": VERSION };

export const WRITTEN: GatewayResult = { statusCode: 204, headers: INFLUX_HEADERS, body: "" };

const json = (content: object): GatewayResult => ({
  statusCode: 200,
  headers: { ...INFLUX_HEADERS, "content-type": "application/json" },
  body: JSON.stringify(content),
});

/** A problem document that also has the message where InfluxDB's version 1 and version 2 clients look for it. */
export function influxProblem(apiError: ApiError): GatewayResult {
  const { statusCode, headers, body } = problemResult(apiError);
  return {
    ...json({ ...JSON.parse(body), error: apiError.message, message: apiError.message }),
    statusCode,
    headers: { ...headers, ...json({}).headers },
  };
}

const SPELLINGS: Readonly<Record<string, Precision>> = { "": "ns", n: "ns", u: "us", µ: "us" };

export function parsePrecision(query: URLSearchParams): Precision {
  const given = query.get("precision") ?? "";
  return (
    PRECISIONS.find((known) => known === given) ??
    (Object.hasOwn(SPELLINGS, given) ? SPELLINGS[given] : undefined) ??
    "auto"
  );
}

const CREATE_DATABASE = /^\s*create\s+database\s+(?:"[^"]*"|\w)[^;]*(?:;\s*)?$/i;

/** Writers send this when they start. It creates nothing, so it needs no token. */
export const answerCreateDatabase = (statement: string): GatewayResult | undefined =>
  statement.length <= 4096 && CREATE_DATABASE.test(statement) ? json({ results: [{ statement_id: 0 }] }) : undefined;

/** Answers `/ping`, `/health` and `/query`. They need no token, because they neither read nor change anything. */
export function answerProbe(event: GatewayEvent): GatewayResult {
  const query = new URLSearchParams(event.rawQueryString);
  if (event.rawPath === "/health") return json({ name: "sensorlake", status: "pass", version: VERSION });
  if (event.rawPath === "/ping") return query.get("verbose") === "true" ? json({ version: VERSION }) : WRITTEN;
  const statement = query.get("q") ?? new URLSearchParams(bodyOf(event).toString("utf8", 0, 4096)).get("q") ?? "";
  const detail =
    "This address takes InfluxDB's writes and CREATE DATABASE, and no other query. Send queries to sensorlake's own URL.";
  return answerCreateDatabase(statement) ?? influxProblem(new ApiError("invalid_request", detail));
}
