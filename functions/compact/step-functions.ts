import type { WaveRunner, WorkerCapacity } from "../../shared/compaction/waves/runner.ts";
import { ApiError } from "../../shared/model/api-error.ts";
import { clientSettings } from "../../shared/store/aws-client.ts";
import { messageOf } from "../../shared/text/errors.ts";

/** What an execution is started with. infra/worker-stage.ts has the state machine. */
export interface WaveInput {
  readonly wave: string;
  readonly tasks: readonly number[];
  readonly workers: number;
}

/**
 * Runs each attempt at a wave as one execution, which is named after it. So if the compactor crashes before or after the
 * start, its next run finds out which, and no attempt runs twice.
 */
export function stepFunctionsRunner(stateMachineArn: string, capacity: WorkerCapacity): WaveRunner {
  const run: WaveRunner["run"] = async ({ id, attempt, mostReaders = Infinity }, tasks) => {
    const sdk = await import("@aws-sdk/client-sfn");
    const client = new sdk.SFNClient(clientSettings({ attempts: 3, silenceMs: 10_000 }));
    const name = `${id}-${attempt}`;
    try {
      const executionArn = `${stateMachineArn.replace(":stateMachine:", ":execution:")}:${name}`;
      const found = await client.send(new sdk.DescribeExecutionCommand({ executionArn })).catch((error: unknown) => {
        if (!(error instanceof sdk.ExecutionDoesNotExist)) throw error;
      });
      if (found) return found.status === "RUNNING" ? "background" : "ended";
      const input: WaveInput = { wave: id, tasks, workers: Math.min(await capacity.countWorkers(), mostReaders) };
      await client.send(new sdk.StartExecutionCommand({ stateMachineArn, name, input: JSON.stringify(input) }));
    } catch (cause) {
      // An execution may be too new to be described.
      if (!(cause instanceof sdk.ExecutionAlreadyExists))
        throw new ApiError("unavailable", `Step Functions could not run ${name}: ${messageOf(cause)}`, { cause });
    } finally {
      client.destroy();
    }
    return "background";
  };
  return { ...capacity, run };
}
