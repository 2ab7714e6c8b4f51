import type { WorkerCapacity } from "../../shared/compaction/waves/runner.ts";
import { clientSettings } from "../../shared/store/aws-client.ts";

/** By default the workers take a fifth of the account's concurrency. That is two on a new account that has ten. */
const DEFAULT_WORKERS = { share: 1 / 5, most: 32, ifUnknown: 2 };

async function defaultWorkers(): Promise<number> {
  const { LambdaClient, GetAccountSettingsCommand } = await import("@aws-sdk/client-lambda");
  const client = new LambdaClient(clientSettings({ attempts: 2, silenceMs: 4000 }));
  const settings = await client.send(new GetAccountSettingsCommand()).catch(() => undefined);
  client.destroy();
  const concurrency = settings?.AccountLimit?.UnreservedConcurrentExecutions;
  if (concurrency === undefined) return DEFAULT_WORKERS.ifUnknown;
  return Math.min(Math.max(Math.floor(concurrency * DEFAULT_WORKERS.share), 1), DEFAULT_WORKERS.most);
}

/**
 * The workers' results are only collected by the next scheduled run, minutes later. So the compactor does a job itself if it
 * fits in about one run. A task takes a fifth of a function's 15 minutes, which leaves room for a wrong estimate.
 */
export const LAMBDA_TASKS = { worthFrom: 120, taskSeconds: 180 };

/** The worker functions of this stack. Tests lower SENSORLAKE_WORKERS_FROM, so that a small job uses them. */
export function lambdaWorkers(workers = process.env.SENSORLAKE_WORKERS): WorkerCapacity {
  const { SENSORLAKE_WORKERS_FROM: worthFrom = LAMBDA_TASKS.worthFrom } = process.env;
  return {
    ...LAMBDA_TASKS,
    worthFrom: Number(worthFrom),
    countWorkers: async () => (workers ? Number(workers) : defaultWorkers()),
  };
}
