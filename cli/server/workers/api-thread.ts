// The thread on which the local server answers everything except ingest. Decoding the tail or explaining a payload can
// take seconds, and must not delay posts.

import { workerData } from "node:worker_threads";
import { createApi } from "../../../functions/api/api.ts";
import type { GatewayEvent, GatewayResult } from "../../../functions/gateway.ts";
import { openAlerts } from "../../../shared/alerts/alerts.ts";
import { ReplayQueue } from "../../../shared/compaction/rebuild/replays.ts";
import { Workspace } from "../../../shared/engine/workspace.ts";
import { Reader } from "../../../shared/query/reader.ts";
import { connectToParent } from "../../../shared/runtime/rpc.ts";
import { Registry } from "../../../shared/sources/registry.ts";
import { FolderStore } from "../../../shared/store/folder.ts";
import type { Micros } from "../../../shared/text/time.ts";
import { localWorkers } from "./task-pool.ts";
import type { ServerFunctions } from "./thread.ts";

export interface ApiSettings {
  readonly folder: string;
  readonly adminToken: string | undefined;
  readonly workers: number;
}

/** What the log's clock showed when a request came in. The clock itself is on the main thread. */
export interface ClockReading {
  readonly horizon: Micros;
  readonly newest: Micros;
}

export interface ApiFunctions {
  handle(event: GatewayEvent, clock: ClockReading): Promise<GatewayResult>;
  /** Stops the queries of a request whose client has disconnected. */
  cancel(requestId: string): void;
  /** Waits for the requests in progress. A thread must not be terminated while DuckDB is working for it. */
  close(): Promise<void>;
}

const { folder, adminToken, workers } = workerData as ApiSettings;
const store = new FolderStore(folder);
const registry = new Registry(store);
let clockReading: ClockReading = { horizon: 0, newest: 0 };
const reader = new Reader({
  workspace: new Workspace(store, { memoryBytes: 2 ** 30, diskBytes: 8 * 2 ** 30 }),
  registry,
  clock: { horizon: () => clockReading.horizon, newest: () => clockReading.newest },
});
const api = createApi({
  registry,
  reader,
  replays: new ReplayQueue(store),
  alerts: openAlerts(store, { devices: reader.devices }),
  deployment: { workers: localWorkers(workers) },
  log: (...line) => void server.log.asEvent(...line),
  adminToken,
});
const inProgress = new Map<string, { readonly cancellation: AbortController; readonly result: Promise<unknown> }>();

const server = connectToParent<ServerFunctions>({
  handle(event, clock) {
    clockReading = clock;
    const { requestId } = event.requestContext;
    const cancellation = new AbortController();
    const result = api({ ...event, signal: cancellation.signal });
    inProgress.set(requestId, { cancellation, result });
    return result.finally(() => inProgress.delete(requestId));
  },
  cancel: (requestId) => inProgress.get(requestId)?.cancellation.abort(),
  async close() {
    await Promise.all([...inProgress.values()].map(({ result }) => result));
    await reader.close();
  },
} satisfies ApiFunctions);
