// A process that runs the tasks of large jobs.
import nodeModule from "node:module";
import { setPriority } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { logQuarantine } from "../../../functions/log.ts";
import { TaskWorker } from "../../../shared/compaction/waves/worker.ts";
import { endOnlyWithParent, killSelf } from "../../../shared/runtime/child-process.ts";
import { connectToParent } from "../../../shared/runtime/rpc.ts";
import { tuneV8 } from "../../../shared/runtime/v8.ts";
import { FolderStore } from "../../../shared/store/folder.ts";
import { MINUTE } from "../../../shared/text/time.ts";
import type { TaskFunctions } from "./task-pool.ts";
import type { ServerFunctions } from "./thread.ts";

tuneV8("compaction");
endOnlyWithParent();
// The workers use every core, and must give way to the server that answers posts.
try {
  setPriority(19);
} catch {
  // Some sandboxes do not allow it.
}

const location = process.argv[2] as string;
const bucket = /^s3:\/\/([^/]+)/.exec(location)?.[1];
const store = bucket ? new (await import("../../../shared/store/s3.ts")).S3Store(bucket) : new FolderStore(location);
const worker = new TaskWorker({
  store,
  resources: { memoryBytes: 2 ** 28, diskBytes: 2 * 2 ** 30, threads: 1 },
  onQuarantine: logQuarantine((...line) => void parent.log.asEvent(...line)),
});

// Node would write its compile cache when the process exits, but this one is killed.
nodeModule.flushCompileCache?.();

/** A process that is in a long query cannot tidy up. The next one removes its folder. */
const TIDY_UP_MS = 1000;

async function stop(): Promise<void> {
  try {
    await worker.abandonTask();
    await Promise.race([worker.close(), sleep(TIDY_UP_MS)]);
  } finally {
    killSelf();
  }
}

// If the parent has gone, as after Ctrl-C, this process stops in the same way. Messages that it still sends then fail.
process.off("disconnect", killSelf).on("disconnect", () => {
  process.on("error", () => {});
  void stop();
});

const parent = connectToParent<ServerFunctions>({
  run: (request) => worker.run(request, 2 * MINUTE),
  stop,
} satisfies TaskFunctions);
