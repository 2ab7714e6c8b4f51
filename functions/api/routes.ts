import type { Route } from "./route.ts";
import { payloadRoutes } from "./routes/payloads.ts";
import { readingRoutes } from "./routes/readings.ts";
import { sourceRoutes } from "./routes/sources.ts";
import { statusRoutes } from "./routes/status.ts";
import { tokenRoutes } from "./routes/tokens.ts";

export const ROUTES: readonly Route[] = [
  ...readingRoutes,
  ...payloadRoutes,
  ...statusRoutes,
  ...sourceRoutes,
  ...tokenRoutes,
];
