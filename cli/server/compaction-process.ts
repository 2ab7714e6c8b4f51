// The thread on which the local server compacts, so that decoding a backlog delays no request.
import { parentPort, workerData } from "node:worker_threads";
import { Behind, createCompact } from "../../functions/compact/compact.ts";
import type { Log } from "../../functions/log.ts";
import type { RunLimits } from "../../shared/compaction/compactor.ts";
import { Workspace } from "../../shared/engine/workspace.ts";
import { MINUTE } from "../../shared/model/time.ts";
import { Registry } from "../../shared/sources/registry.ts";
import { FolderStore } from "../../shared/store/folder.ts";

export type ThreadMessage = { readonly log: Parameters<Log> } | { readonly unfinished: boolean };

const tell = (message: ThreadMessage): void => parentPort?.postMessage(message);

const store = new FolderStore(workerData as string);
const workspace = new Workspace(store, { memoryBytes: 2 ** 28, diskBytes: 8 * 2 ** 30 });
// No Athena reads a folder, so replaced files can go sooner.
const compact = createCompact({
  workspace,
  registry: new Registry(store),
  tuning: { grace: 10 * MINUTE },
  log: (...log) => tell({ log }),
});

const stopping = new AbortController();
let running: Promise<void> = Promise.resolve();

parentPort?.on("message", async (message: RunLimits | "stop") => {
  if (message === "stop") {
    stopping.abort();
    await running;
    await workspace.close();
    parentPort?.close();
    return;
  }
  running = compact({ ...message, signal: stopping.signal }).then(
    ({ unfinished }) => tell({ unfinished }),
    (error: unknown) => {
      tell({ log: ["error", "compaction failed", { error }] });
      tell({ unfinished: error instanceof Behind });
    },
  );
});
