import { availableParallelism, freemem } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import type { Log } from "../../../functions/log.ts";
import type { WaveRunner, WorkerCapacity } from "../../../shared/compaction/waves/runner.ts";
import type { TaskRequest } from "../../../shared/compaction/waves/worker.ts";
import { ONE_CORE_EXEC_ARGV } from "../../../shared/runtime/v8.ts";
import type { Store } from "../../../shared/store/store.ts";
import type { Wave } from "../../../shared/table/manifest.ts";
import { startProcess, type WorkerProcess } from "./thread.ts";

export interface TaskFunctions {
  run(request: TaskRequest): Promise<void>;
  /** Gives up the running task, and ends the process. It never returns. */
  stop(): Promise<void>;
}

const BYTES_PER_WORKER = 2 ** 30;
/** A task that takes longer than Lambda's maximum is stuck. */
const TASK_TIMEOUT_MS = 15 * 60_000;
/** A process only notices that it should stop between two payloads, and the worst one takes 18 s to decode. */
const STOP_TIMEOUT_MS = 20_000;
/** A process waits this long for the job's next wave, and then gives its memory back. */
const IDLE_MS = 15_000;
const POLL_MS = 1000;

/** As many workers as there are cores, if each can have a gigabyte. */
export function defaultWorkers(): number {
  const memory = process.availableMemory?.() ?? freemem();
  return Math.max(Math.min(availableParallelism(), Math.floor(memory / BYTES_PER_WORKER)), 1);
}

/** Starting a process takes half a second. Short tasks let a progress bar move, and lose little when a server stops. */
export const localWorkers = (workers: number): WorkerCapacity => ({
  worthFrom: 2.5,
  taskSeconds: 20,
  countWorkers: async () => workers,
});

/** One worker. Its process is started on demand, and again after it has ended. */
class Worker {
  readonly #location: string;
  readonly #log: Log;
  #running: WorkerProcess<TaskFunctions> | undefined;
  #idleTimer: NodeJS.Timeout | undefined;
  #work: Promise<unknown> = Promise.resolve();

  constructor(location: string, log: Log) {
    this.#location = location;
    this.#log = log;
  }

  /** Takes tasks from the queue until it is empty. A task that fails has no result, which the compactor sees. */
  drain(queue: TaskRequest[]): Promise<unknown> {
    this.#work = this.#work.then(async () => {
      clearTimeout(this.#idleTimer);
      for (let request = queue.shift(); request; request = queue.shift()) {
        const { child, remote } = this.#running ?? this.#start();
        const timeout = setTimeout(() => child.kill("SIGKILL"), TASK_TIMEOUT_MS);
        await remote.run(request).catch((error: unknown) => this.#log("warn", "a task failed", { error }));
        clearTimeout(timeout);
      }
      this.#idleTimer = setTimeout(() => this.stop(), IDLE_MS).unref();
    });
    return this.#work;
  }

  async stop(): Promise<void> {
    const running = this.#running;
    this.#running = undefined;
    const timeout = setTimeout(() => running?.child.kill("SIGKILL"), STOP_TIMEOUT_MS);
    await running?.remote.stop().catch(() => {});
    clearTimeout(timeout);
  }

  #start(): WorkerProcess<TaskFunctions> {
    const running = startProcess<TaskFunctions>("task-process", this.#location, { log: this.#log }, ONE_CORE_EXEC_ARGV);
    running.child.on("close", () => {
      if (this.#running === running) this.#running = undefined;
    });
    this.#running = running;
    return running;
  }
}

export interface TaskPool extends WaveRunner {
  close(): Promise<void>;
}

/** Runs waves in child processes. They go on between the compactor's runs. With one worker there is no need for a pool. */
export function createTaskPool(store: Store, log: Log, count = defaultWorkers()): TaskPool | undefined {
  if (count === 1) return undefined;
  const workers: Worker[] = [];
  let current = { name: "", queue: [] as TaskRequest[], ended: Promise.resolve("ended" as const) };
  return {
    ...localWorkers(count),
    async run({ id, attempt, mostReaders = Infinity }: Wave, tasks) {
      const name = `${id}-${attempt}`;
      if (current.name !== name) {
        current.queue.length = 0;
        const queue = tasks.map((task) => ({ wave: id, task }));
        const needed = Math.min(count, tasks.length, store.diskSpace ? Infinity : mostReaders);
        while (workers.length < needed) workers.push(new Worker(store.locate(""), log));
        const used = workers.slice(0, needed);
        current = { name, queue, ended: Promise.all(used.map((worker) => worker.drain(queue))).then(() => "ended") };
      }
      return Promise.race([current.ended, sleep(POLL_MS, "running" as const, { ref: false })]);
    },
    async close() {
      current.queue.length = 0;
      await Promise.all(workers.map((worker) => worker.stop()));
    },
  };
}
