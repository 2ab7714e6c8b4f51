import { onTestFinished } from "vitest";
import { createApi } from "../../functions/api/api.ts";
import { createIngest } from "../../functions/ingest/ingest.ts";
import { matchIngestPath } from "../../functions/ingest/routes.ts";
import { Reader } from "../../shared/query/reader.ts";
import { appendObjects } from "../../shared/raw/append.ts";
import { soleClock } from "../../shared/raw/clock.ts";
import { Registry } from "../../shared/sources/registry.ts";
import { Workspace } from "../../shared/table/workspace.ts";
import { clientOf, throughHandlers } from "./client.js";
import { MemoryStore } from "./memory-store.js";

export const ADMIN = "admin-token-of-the-tests";

export function workspaceOn(store, resources) {
  const workspace = new Workspace(store, { memoryBytes: 2 ** 29, diskBytes: 2 ** 30, ...resources });
  onTestFinished(() => workspace.close());
  return workspace;
}

/** The handlers, wired in this process. Any part may be replaced. */
export function openLake({ store = new MemoryStore(), clock = soleClock(0), ...parts } = {}) {
  const logged = [];
  const log = (level, message, fields) => logged.push({ level, message, ...fields });
  const registry = parts.registry ?? new Registry(store);
  const workspace = workspaceOn(store, parts.resources);
  const reader = new Reader({ workspace, registry, horizon: clock.horizon, patience: parts.patience });
  const ingest = createIngest({ registry, append: appendObjects(store, clock), log, deadlineMs: parts.deadlineMs });
  const api = createApi({ store, registry, reader, log, adminToken: ADMIN });
  const send = throughHandlers((event) => (matchIngestPath(event.rawPath) ? ingest : api)(event));
  return { ...clientOf(send, ADMIN), store, clock, registry, api, logged };
}
