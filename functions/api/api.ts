import { Hono } from "hono";
import { actingAs } from "../../shared/changes/record.ts";
import { DashboardStore } from "../../shared/dashboards/store.ts";
import { ApiError } from "../../shared/model/api-error.ts";
import type { Caller } from "../../shared/model/token.ts";
import { quote } from "../../shared/text/strings.ts";
import { offeredTokens } from "../credentials.ts";
import { type Handler, problemResult, toApiError } from "../gateway.ts";
import { influxProblem } from "../ingest/influx.ts";
import { INFLUX_QUERY_PATH } from "../ingest/routes.ts";
import { type Log, withoutTokens } from "../log.ts";
import { createAuthorizer } from "./access.ts";
import { toGatewayResult, toRequest } from "./adapter.ts";
import { CONSOLE_PATHS, serveConsole } from "./console/serve.ts";
import { answerInfluxQuery, isFluxPath } from "./influx-query.ts";
import type { Access, Services } from "./route.ts";
import { ROUTES } from "./routes.ts";

export interface ApiOptions extends Omit<Services, "dashboards"> {
  readonly log: Log;
  /** Accepted as an admin token, and not stored anywhere. */
  readonly adminToken?: string | undefined;
  /** The handler runs in a command that has the bucket's own credentials, and `adminToken` only stands for those. */
  readonly isDirect?: boolean;
}

const NO_RIGHTS: Access = { role: "read", sources: [], holder: "nobody", actor: { kind: "token" } };

/**
 * The handler for all routes except ingest.
 *
 * @example
 * const handler = createApi({ registry, reader, replays, alerts, log });
 */
export function createApi(options: ApiOptions): Handler {
  const authorize = createAuthorizer(options.registry, options.adminToken, {
    kind: options.isDirect ? "bucket" : "environment",
  });
  const services = { ...options, dashboards: new DashboardStore(options.registry.store) };
  const app = new Hono<{ Bindings: Caller }>({ strict: false });
  const patternOf = (path: string): string => path.replace(/\{(\w+)\}/g, ":$1");

  for (const route of ROUTES) {
    app.on(route.method, patternOf(route.path), async ({ req, env: caller }) => {
      const rights = route.role === "none" ? NO_RIGHTS : await authorize(offeredTokens(req.header()), route);
      const run = (): Promise<Response> => route.run(req.raw, { path: req.param(), rights }, services);
      return options.reader.onBehalfOf({ ...caller, sources: rights.sources, tags: rights.tags }, () =>
        actingAs(rights.actor, run),
      );
    });
  }
  for (const path of new Set(ROUTES.map((route) => route.path))) {
    const allow = ROUTES.flatMap((route) => (route.path === path ? route.method : [])).join(", ");
    app.all(patternOf(path), () => {
      const { body, headers } = problemResult(new ApiError("method_not_allowed", `${path} takes ${allow}.`));
      return new Response(body, { status: 405, headers: { ...headers, allow } });
    });
  }
  for (const path of Object.keys(CONSOLE_PATHS) as (keyof typeof CONSOLE_PATHS)[]) {
    app.get(path, ({ req }) => serveConsole(path, req.raw));
  }
  app.notFound(({ req }) => {
    const path = quote(withoutTokens(req.path));
    throw new ApiError("not_found", `There is no route ${path}. Devices post to /v1/ingest.`);
  });
  app.onError((error) => {
    throw error;
  });

  return async (event) => {
    const { headers, signal, requestContext } = event;
    const isInflux = event.rawPath === INFLUX_QUERY_PATH || isFluxPath(event.rawPath);
    try {
      if (isInflux) return await answerInfluxQuery(event, authorize, options.reader);
      const caller = { name: offeredTokens(headers).join(), signal };
      return await toGatewayResult(await app.fetch(toRequest(event), caller));
    } catch (error) {
      return (isInflux ? influxProblem : problemResult)(
        toApiError(error, requestContext.requestId, signal?.aborted ? () => {} : options.log),
      );
    }
  };
}
