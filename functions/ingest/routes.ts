/** InfluxDB's paths: those that take line protocol, and those that its writers ask first. */
export const INFLUX_PATHS = { writes: ["/write", "/api/v2/write"], probes: ["/ping", "/health", "/query"] };

/** Takes the batches of `sensorlake relay`. */
export const RELAY_PATH = "/v1/relay";

/** What the gateway sends to ingest: its paths, also with a closing slash. All else goes to the api function. */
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
  /** Values that a weather station wrote straight after the URL that it was given: `TOKEN&a=1` or `TOKEN/a=1`. */
  readonly query: string | undefined;
}

/** Undefined if the path is not one of ingest's. */
export function matchIngestPath(path: string): IngestPath | undefined {
  const match = PATH.exec(path);
  // The gateway on AWS has no route for `/v1/ingest&a=1`, so there is none here either.
  if (!match || path.startsWith("/v1/ingest&")) return undefined;
  return { token: match[1] ?? match[2], query: match[3] ?? match[4] };
}

export const isInfluxWrite = (path: string): boolean => INFLUX_PATHS.writes.includes(path);
export const isInfluxProbe = (path: string): boolean => INFLUX_PATHS.probes.includes(path);

/** Whether a request to this path brings a payload. */
export const takesPayload = (path: string): boolean =>
  matchIngestPath(path) !== undefined || isInfluxWrite(path) || path === RELAY_PATH;

/** Whether the path is for ingest and not for the api. */
export const isForIngest = (path: string): boolean => takesPayload(path) || isInfluxProbe(path);
