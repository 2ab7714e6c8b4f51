/** What the gateway sends to ingest: its paths, also with a closing slash. All else goes to the api function. */
export const INGEST_ROUTES = ["/v1/ingest", "/v1/ingest/{rest+}", "/api/v1/{rest+}"] as const;

export const INGEST_PATHS = ["/v1/ingest", "/v1/ingest/{token}", "/api/v1/{token}/telemetry"] as const;

export const INGEST_METHODS = ["POST", "PUT", "GET"];

const PATH = /^\/(?:v1\/ingest(?:\/([^/]+))?|api\/v1\/([^/]+)\/telemetry)\/?$/;

/** Undefined if the path is not one of ingest's. */
export function matchIngestPath(path: string): { token: string | undefined } | undefined {
  const match = PATH.exec(path);
  return match ? { token: match[1] ?? match[2] } : undefined;
}
