/** InfluxDB's paths: those that take line protocol, and those that its writers call first. */
export const INFLUX_PATHS = { writes: ["/write", "/api/v2/write"], probes: ["/ping", "/health"] };

/** The api function answers this. Ingest only gets it at a function URL or in a relay, where it takes `CREATE DATABASE`. */
export const INFLUX_QUERY_PATH = "/query";

/** The path for the batches of `sensorlake relay`. */
export const RELAY_PATH = "/v1/relay";

/**
 * The routes that the gateway sends to the ingest function, including a trailing slash. Everything else goes to the api
 * function.
 */
export const INGEST_ROUTES = [
  "/v1/ingest",
  "/v1/ingest/{rest+}",
  "/api/v1/{rest+}",
  RELAY_PATH,
  ...Object.values(INFLUX_PATHS).flat(),
];

export const INGEST_PATHS = ["/v1/ingest", "/v1/ingest/{token}", "/api/v1/{token}/telemetry"] as const;

export const INGEST_METHODS = ["POST", "PUT", "GET"];

const PATH = /^\/(?:v1\/ingest(?:\/([^/&]+))?|api\/v1\/([^/]+)\/telemetry)(?:\/?$|\/?&(.*)|\/([^/=]+=.*))/s;

export interface IngestPath {
  readonly token: string | undefined;
  /** Values that a weather station appended directly to the URL that it was given: `TOKEN&a=1` or `TOKEN/a=1`. */
  readonly query: string | undefined;
}

/** Returns undefined if the path is not an ingest path. */
export function matchIngestPath(path: string): IngestPath | undefined {
  const match = PATH.exec(path);
  // The gateway on AWS has no route for `/v1/ingest&a=1`, so the local server must not accept it either.
  if (!match || path.startsWith("/v1/ingest&")) return undefined;
  return { token: match[1] ?? match[2], query: match[3] ?? match[4] };
}

export const isInfluxWrite = (path: string): boolean => INFLUX_PATHS.writes.includes(path);
export const isInfluxProbe = (path: string): boolean => INFLUX_PATHS.probes.includes(path);

/** Whether a request to this path carries a payload. */
export const takesPayload = (path: string): boolean =>
  matchIngestPath(path) !== undefined || isInfluxWrite(path) || path === RELAY_PATH;

/** Whether the ingest function handles this path, and not the api function. */
export const isForIngest = (path: string): boolean => takesPayload(path) || isInfluxProbe(path);
