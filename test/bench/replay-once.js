// Replays a folder in a process of its own, and prints what that took: node replay-once.js FOLDER pool|TASKS
// With `pool`, child processes run the tasks. With a number, the work is divided as for so many workers, and this process
// runs each task in turn, so that their processor time can be told from the planner's.
import assert from "node:assert/strict";
import { createTaskPool } from "../../cli/server/workers/task-pool.ts";
import { Compactor } from "../../shared/compaction/compactor.ts";
import { ReplayQueue } from "../../shared/compaction/rebuild/replays.ts";
import { WaveObjects } from "../../shared/compaction/waves/task.ts";
import { TaskWorker } from "../../shared/compaction/waves/worker.ts";
import { Workspace } from "../../shared/engine/workspace.ts";
import { tuneV8 } from "../../shared/runtime/v8.ts";
import { Registry } from "../../shared/sources/registry.ts";
import { FolderStore } from "../../shared/store/folder.ts";
import { timed } from "./measure.js";

tuneV8("compaction");
const [folder, how] = process.argv.slice(2);
const store = new FolderStore(folder);
const resources = { memoryBytes: 2 ** 28, diskBytes: 2 ** 32 };
const cpuSeconds = () => Object.values(process.cpuUsage()).reduce((a, b) => a + b) / 1e6;
const waves = [];

function meteredRunner() {
  const worker = new TaskWorker({ store, resources: { ...resources, threads: 1 } });
  return {
    worthFrom: 1e-6,
    taskSeconds: 1e6,
    countWorkers: async () => Number(how),
    close: () => worker.close(),
    async run({ id, rowsToMerge = 0 }, tasks) {
      const before = cpuSeconds();
      const { steps } = await new WaveObjects(store, id).readOrder(0);
      for (const task of tasks) await worker.run({ wave: id, task }, Infinity);
      waves.push({ kind: steps[0].kind, tasks: tasks.length, rows: rowsToMerge, seconds: cpuSeconds() - before });
      return "ended";
    },
  };
}

const runner = how === "pool" ? createTaskPool(store, console.error) : meteredRunner();
const workspace = new Workspace(store, resources);
const replays = new ReplayQueue(store);
const compactor = new Compactor({ workspace, registry: new Registry(store), runner });
// A server's compactor has DuckDB loaded when a replay is asked for. Its workers are not running yet.
await workspace.engine.row("SELECT 1");
await replays.request(undefined);
const started = cpuSeconds();
const ms = await timed(() => compactor.run({ horizon: Infinity, budget: Infinity, onlyJobs: true }));
const { outcome } = (await replays.list()).at(-1);
assert.equal(outcome.state, "done", outcome.error);
console.log(JSON.stringify({ ms, payloads: outcome.payloads, seconds: cpuSeconds() - started, waves }));
await Promise.all([runner?.close(), workspace.close()]);
