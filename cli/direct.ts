import { randomUUID } from "node:crypto";
import { createApi } from "../functions/api/api.ts";
import { bodyOf } from "../functions/gateway.ts";
import { lambdaWorkers } from "../functions/worker/capacity.ts";
import { openAlerts } from "../shared/alerts/alerts.ts";
import { snsMailer } from "../shared/alerts/sending/sns.ts";
import { ReplayQueue } from "../shared/compaction/rebuild/replays.ts";
import { Workspace } from "../shared/engine/workspace.ts";
import { ApiError } from "../shared/model/api-error.ts";
import { Reader } from "../shared/query/reader.ts";
import { multiWriterClock } from "../shared/raw/clock.ts";
import { Registry } from "../shared/sources/registry.ts";
import type { Store } from "../shared/store/store.ts";
import { HOUR } from "../shared/text/time.ts";
import { Client, type Transport } from "./client.ts";
import { toGatewayEvent } from "./server/http/gateway.ts";
import { defaultWorkers, localWorkers } from "./server/workers/task-pool.ts";
import type { StackOutputs } from "./stack.ts";
import { terminalLog } from "./terminal.ts";

/**
 * A client that calls the api handler in this process. Whoever can write to the store needs no token, and no gateway
 * limits the time.
 */
export function directClient(store: Store, stack?: StackOutputs): { client: Client; close(): Promise<void> } {
  const registry = new Registry(store);
  const adminToken = randomUUID();
  const workspace = new Workspace(store, { memoryBytes: 2 ** 31, diskBytes: 2 ** 35 });
  const reader = new Reader({
    workspace,
    registry,
    clock: multiWriterClock(),
    timeouts: { tail: HOUR / 8, total: HOUR / 2 },
  });
  const log: typeof terminalLog = (level, message, fields) =>
    fields?.error instanceof ApiError || terminalLog(level, message, fields);
  const alerts = openAlerts(store, {
    devices: reader.devices,
    mailer: stack?.mailTopic === undefined ? undefined : snsMailer(stack.mailTopic),
  });
  const deployment = { workers: store.diskSpace ? localWorkers(defaultWorkers()) : lambdaWorkers(stack?.workers) };
  const api = createApi({
    registry,
    reader,
    replays: new ReplayQueue(store),
    alerts,
    deployment,
    log,
    adminToken,
    isDirect: true,
  });

  const transport: Transport = async (url, { method, headers, body = "" }) => {
    const result = await api(
      toGatewayEvent({ method, url, rawHeaders: Object.entries(headers).flat() }, Buffer.from(body)),
    );
    return new Response(result.statusCode === 204 ? null : bodyOf(result), {
      status: result.statusCode,
      headers: result.headers,
    });
  };
  return { client: new Client(store.locate(""), transport, adminToken), close: () => reader.close() };
}
