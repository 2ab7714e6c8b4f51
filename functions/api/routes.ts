import { buildOpenApi } from "./openapi.ts";
import { type Route, route } from "./route.ts";
import { alertEventRoutes } from "./routes/alert-events.ts";
import { alertRoutes } from "./routes/alerts.ts";
import { changeRoutes } from "./routes/changes.ts";
import { channelRoutes } from "./routes/channels.ts";
import { dashboardDataRoutes } from "./routes/dashboard-data.ts";
import { dashboardRoutes } from "./routes/dashboards.ts";
import { decodeRoutes } from "./routes/decode.ts";
import { deviceRoutes } from "./routes/devices.ts";
import { payloadRoutes } from "./routes/payloads.ts";
import { readingRoutes } from "./routes/readings.ts";
import { removalRoutes } from "./routes/removals.ts";
import { replayRoutes } from "./routes/replays.ts";
import { seriesRoutes } from "./routes/series.ts";
import { sourceRoutes } from "./routes/sources.ts";
import { sqlRoutes } from "./routes/sql.ts";
import { statusRoutes } from "./routes/status.ts";
import { tokenRoutes } from "./routes/tokens.ts";

export const ROUTES: readonly Route[] = [
  ...readingRoutes,
  ...seriesRoutes,
  ...deviceRoutes,
  ...payloadRoutes,
  ...sqlRoutes,
  ...statusRoutes,
  ...sourceRoutes,
  ...tokenRoutes,
  ...decodeRoutes,
  ...replayRoutes,
  ...removalRoutes,
  ...alertEventRoutes,
  ...alertRoutes,
  ...channelRoutes,
  ...dashboardRoutes,
  ...dashboardDataRoutes,
  ...changeRoutes,
  route({
    method: "GET",
    path: "/v1/openapi.json",
    role: "none",
    summary: "This document",
    produces: ["application/json"],
    handle: async (): Promise<Response> => Response.json(buildOpenApi(ROUTES)),
  }),
];
