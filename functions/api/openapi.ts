import { toJsonSchema } from "@valibot/to-json-schema";
import * as v from "valibot";
import { ERROR_STATUS } from "../../shared/model/api-error.ts";
import { PAYLOAD_STATUSES } from "../../shared/model/payload.ts";
import { INFLUX_PATHS, INFLUX_QUERY_PATH, INGEST_METHODS, INGEST_PATHS } from "../ingest/routes.ts";
import type { Route } from "./route.ts";
import { ProblemSchema } from "./routes/payloads.ts";

const ProblemDocumentSchema = v.object({
  type: v.string(),
  title: v.string(),
  status: v.number(),
  code: v.picklist(Object.keys(ERROR_STATUS)),
  detail: v.string(),
});

export const ReceiptSchema = v.object({
  id: v.string(),
  status: v.picklist(PAYLOAD_STATUSES),
  readings: v.number(),
  problems: v.array(v.pick(ProblemSchema, ["code", "message", "fix"])),
  assumedUtc: v.optional(v.boolean()),
  moreProblems: v.optional(v.number()),
});

const INGEST_QUERY = {
  device: v.optional(v.pipe(v.string(), v.description("A gateway's device, where the body names none"))),
  topic: v.optional(v.pipe(v.string(), v.description("Kept with the payload, for the source's option topics"))),
  time: v.optional(v.pipe(v.string(), v.description("The time of records that have none"))),
  fport: v.optional(v.pipe(v.string(), v.description("Passed to a script"))),
  strict: v.optional(
    v.pipe(v.picklist(["1"]), v.description("Answer 422 unless all was read. The payload is still stored")),
  ),
};

function schemaOf(schema: v.GenericSchema, typeMode: "input" | "output"): object {
  const { $schema: _, ...json } = toJsonSchema(schema, { target: "draft-2020-12", typeMode, errorMode: "ignore" });
  return json;
}

const json = (schema: v.GenericSchema, typeMode: "input" | "output"): object => ({
  "application/json": { schema: schemaOf(schema, typeMode) },
});

function parametersOf(path: string, query: v.ObjectEntries): object[] {
  return [
    ...[...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
      name,
      in: "path",
      required: true,
      schema: { type: "string" },
    })),
    ...Object.entries(query).map(([name, schema]) => ({ name, in: "query", schema: schemaOf(schema, "input") })),
  ];
}

const ERROR_RESPONSE = { default: { $ref: "#/components/responses/refusal" } };

const ALSO_LIMITED = { all: ", also a limited one", sources: ", also one that is limited by sources" };

function operationOf({ path, role, forLimited, summary, query, body, status, reply, produces = [] }: Route): object {
  const content = { ...(reply && json(reply, "output")), ...Object.fromEntries(produces.map((type) => [type, {}])) };
  return {
    summary,
    ...(role !== "none" && {
      description: `Takes a token with the role ${role}${forLimited ? ALSO_LIMITED[forLimited] : ""}.`,
    }),
    security: role === "none" ? [] : [{ bearer: [] }],
    parameters: parametersOf(path, query?.entries ?? {}),
    ...(body && { requestBody: { required: true, content: json(body, "input") } }),
    responses: { [status ?? 200]: { description: "Done", ...(status !== 204 && { content }) }, ...ERROR_RESPONSE },
  };
}

function ingestOperation(path: string, method: string): object {
  const receipt = { content: json(ReceiptSchema, "output") };
  return {
    summary:
      method === "GET" ? "Stores the query string as a payload" : "Stores the body as a payload, whatever it holds",
    security: path.includes("{token}") ? [] : [{ bearer: [] }, { basic: [] }, { apiKey: [] }],
    parameters: parametersOf(path, INGEST_QUERY),
    ...(method !== "GET" && { requestBody: { content: { "*/*": {} } } }),
    responses: {
      200: { description: "Stored", ...receipt },
      422: { description: "Stored, but not all read", ...receipt },
      ...ERROR_RESPONSE,
    },
  };
}

const INFLUX_WRITE = {
  summary: "Stores the body as a payload of InfluxDB's line protocol",
  security: [{ bearer: [] }, { basic: [] }],
  parameters: parametersOf("", { precision: v.optional(v.pipe(v.string(), v.description("ns, us, ms, s, m or h"))) }),
  requestBody: { content: { "*/*": {} } },
  responses: { 204: { description: "Stored" }, ...ERROR_RESPONSE },
};

const INFLUX_QUERY = {
  summary: "Answers InfluxQL, as InfluxDB 1 does. A POST may have its parameters as a form",
  description: "Takes a token with the role read, also a limited one.",
  security: [{ bearer: [] }, { basic: [] }],
  parameters: parametersOf("", {
    q: v.pipe(v.string(), v.description("One or more statements")),
    epoch: v.optional(v.pipe(v.string(), v.description("Gives times as numbers of ns, u, ms, s, m or h"))),
    params: v.optional(v.pipe(v.string(), v.description("A JSON object with the values for names such as $shop"))),
  }),
  responses: { 200: { description: "A result or an error for each statement" }, ...ERROR_RESPONSE },
};

/** Builds the OpenAPI 3.1 document from the same schemas that validate and type the routes. */
export function buildOpenApi(routes: readonly Route[]): object {
  const paths: Record<string, Record<string, object>> = {};
  const add = (path: string, method: string, operation: object): void => {
    paths[path] = { ...paths[path], [method.toLowerCase()]: operation };
  };
  for (const path of INGEST_PATHS)
    for (const method of INGEST_METHODS) add(path, method, ingestOperation(path, method));
  for (const path of INFLUX_PATHS.writes) add(path, "POST", INFLUX_WRITE);
  for (const method of ["GET", "POST"]) add(INFLUX_QUERY_PATH, method, INFLUX_QUERY);
  for (const route of routes) add(route.path, route.method, operationOf(route));

  const problem = { "application/problem+json": { schema: schemaOf(ProblemDocumentSchema, "output") } };
  return {
    openapi: "3.1.0",
    info: { title: "sensorlake", version: "1", license: { name: "MIT", identifier: "MIT" } },
    paths,
    components: {
      responses: { refusal: { description: "An RFC 9457 problem document", content: problem } },
      securitySchemes: {
        bearer: { type: "http", scheme: "bearer" },
        basic: { type: "http", scheme: "basic" },
        apiKey: { type: "apiKey", in: "header", name: "X-Api-Key" },
      },
    },
  };
}
