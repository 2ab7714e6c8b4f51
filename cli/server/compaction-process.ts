// The process in which the local server compacts. It has threads and memory of its own, so whatever a run does, the
// server goes on storing.
import { Behind, createCompact } from "../../functions/compact/compact.ts";
import type { Log } from "../../functions/log.ts";
import type { RunLimits } from "../../shared/compaction/compactor.ts";
import { Workspace } from "../../shared/engine/workspace.ts";
import { MINUTE } from "../../shared/model/time.ts";
import { Registry } from "../../shared/sources/registry.ts";
import { FolderStore } from "../../shared/store/folder.ts";

export type Report = { readonly log: Parameters<Log> } | { readonly unfinished: boolean };

const tell = (report: Report): void => void process.send?.(report);
const log: Log = (...line) => tell({ log: line });

const store = new FolderStore(process.argv[2] as string);
const workspace = new Workspace(store, { memoryBytes: 2 ** 28, diskBytes: 8 * 2 ** 30 });
// No Athena reads a folder, so replaced files can go sooner.
const compact = createCompact({ workspace, registry: new Registry(store), tuning: { grace: 10 * MINUTE }, log });

const stopping = new AbortController();
let running: Promise<void> = Promise.resolve();

/** An ordinary exit would wait for DuckDB's threads. */
const die = (): void => void process.kill(process.pid, "SIGKILL");

// A terminal or systemd signals this process together with the server, which then tells it to stop.
process
  .on("SIGINT", () => {})
  .on("SIGTERM", () => {})
  .on("disconnect", die);
process.on("message", async (message: RunLimits | "stop") => {
  if (message === "stop") {
    stopping.abort();
    return running.then(() => workspace.close()).finally(die);
  }
  running = compact({ ...message, signal: stopping.signal }).then(
    ({ unfinished }) => tell({ unfinished }),
    (error: unknown) => {
      log("error", "compaction failed", { error });
      tell({ unfinished: error instanceof Behind });
    },
  );
});
