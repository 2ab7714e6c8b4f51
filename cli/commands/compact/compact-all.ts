import { setTimeout as sleep } from "node:timers/promises";
import { Compactor } from "../../../shared/compaction/compactor.ts";
import { weightToMerge } from "../../../shared/compaction/progress.ts";
import { activityOf } from "../../../shared/compaction/rebuild/jobs.ts";
import { ReplayQueue } from "../../../shared/compaction/rebuild/replays.ts";
import { secondsLeftOf } from "../../../shared/compaction/waves/progress.ts";
import { Workspace } from "../../../shared/engine/workspace.ts";
import { FINAL_AFTER } from "../../../shared/raw/clock.ts";
import { RAW_PREFIX } from "../../../shared/raw/key.ts";
import { findLogSpan } from "../../../shared/raw/list.ts";
import { repackLog } from "../../../shared/raw/repack.ts";
import { Registry } from "../../../shared/sources/registry.ts";
import { FolderStore } from "../../../shared/store/folder.ts";
import { tryLock } from "../../../shared/store/folder-lock.ts";
import type { Store } from "../../../shared/store/store.ts";
import { datasetSize } from "../../../shared/table/dataset.ts";
import { type Manifest, openManifest } from "../../../shared/table/manifest.ts";
import { formatCount } from "../../../shared/text/strings.ts";
import { formatDuration, MILLISECOND, MINUTE, type Micros, now } from "../../../shared/text/time.ts";
import { createTaskPool } from "../../server/workers/task-pool.ts";
import { terminalLog } from "../../terminal.ts";

export type ShowProgress = (activity: string, share: number) => void;

export interface CompactSummary {
  readonly payloads: number;
  /** In a folder, how many objects of the log were moved into archives. */
  readonly repacked?: number | undefined;
  readonly replays: number;
  readonly tableFiles: number;
  readonly tableBytes: number;
}

const MAX_LOST_RUNS = 5;

/** Finds the current end of the log, and waits until no write before that can still be in flight. */
async function waitForFinalTail(
  store: Store,
  watermark: Micros,
  show: ShowProgress,
  wait: Micros,
): ReturnType<typeof findLogSpan> {
  // While we hold its lock, a folder has no writer. A server that starts later only assigns later times.
  const unlock = store instanceof FolderStore ? await tryLock(store.root, "server") : undefined;
  if (unlock) return findLogSpan(store, watermark).finally(unlock);

  const { first, last } = await findLogSpan(store, watermark);
  // This machine's clock may be ahead of the writers'. So wait the whole time, however old the last key looks.
  const end = Math.max(Math.min(last, now()), watermark);
  const started = performance.now();
  for (let share = 0; end > watermark && share < 1; share = ((performance.now() - started) * MILLISECOND) / wait) {
    show("Waiting for the last writes to be final", share);
    await sleep(200);
  }
  return { first, last: end };
}

/** Compacts what the log holds now, runs the waiting replays, merges until nothing is left to merge, and repacks. */
export async function compactAll(
  store: Store,
  show: ShowProgress,
  wait = FINAL_AFTER,
  workers?: number,
): Promise<CompactSummary> {
  const document = openManifest(store);
  const { first, last } = await waitForFinalTail(store, (await document.read()).content.table.watermark, show, wait);
  const waiting = (await new ReplayQueue(store).list()).filter(({ outcome }) => !outcome).map(({ id }) => id);

  let payloads = 0;
  let mostToMerge = 1;
  let hasCommitted = false;
  const onCommit = (manifest: Manifest): void => {
    hasCommitted = true;
    const { table, draft: shadow } = manifest;
    const toMerge = weightToMerge(table);
    mostToMerge = Math.max(mostToMerge, toMerge);
    if (shadow) {
      const seconds = secondsLeftOf(shadow, now());
      const left = seconds === undefined ? "" : `, about ${formatDuration(seconds)} left`;
      show(`${activityOf(shadow.replay)}${left}`, shadow.progress.share);
    } else if (table.watermark < last) show("Decoding", (table.watermark - first) / Math.max(last - first, 1));
    else show("Merging", 1 - toMerge / mostToMerge);
  };
  const workspace = new Workspace(store, { memoryBytes: 2 ** 30, diskBytes: 8 * 2 ** 30 });
  const runner = createTaskPool(store, terminalLog, workers);
  // Commit after every step. A local server commits every few seconds, which would discard any uncommitted work.
  const compactor = new Compactor({
    workspace,
    registry: new Registry(store),
    runner,
    onCommit,
    tuning: { commitEvery: 0 },
  });
  try {
    onCommit((await document.read()).content);
    for (let lost = 0; lost < MAX_LOST_RUNS; lost = hasCommitted ? 0 : lost + 1) {
      hasCommitted = false;
      const report = await compactor.run({ horizon: last, budget: 10 * MINUTE, isFullCompaction: true });
      payloads += report.payloads;
      hasCommitted ||= report.isWaiting === true;
      if (report.unfinished || hasCommitted) continue;
      const repacked = store instanceof FolderStore ? await repackAll(store, report.watermark, show) : undefined;
      return { payloads, repacked, ...(await summarize(store, waiting)) };
    }
    throw new Error("Another compactor keeps committing first. Leave the work to it, or stop it and try again.");
  } finally {
    await Promise.all([runner?.close(), workspace.close()]);
  }
}

/** Objects from the future stay loose, because `sensorlake fix-clock` needs the times of their files. */
async function repackAll(store: FolderStore, watermark: Micros, show: ShowProgress): Promise<number> {
  let repacked = 0;
  for (let isDone = false; !isDone; ) {
    show(`Repacking the log: ${formatCount(repacked, "object")} so far`, 1);
    const started = performance.now();
    const report = await repackLog(store, Math.min(watermark, now()), () => performance.now() - started < 2000);
    repacked += report.objects;
    isDone = report.isDone;
    // A server or an erasure holds the lock.
    if (!isDone && report.objects === 0) await sleep(200);
  }
  await store.removeEmptyFolders(RAW_PREFIX);
  return repacked;
}

async function summarize(
  store: Store,
  waiting: readonly string[],
): Promise<Omit<CompactSummary, "payloads" | "repacked">> {
  const replays = (await new ReplayQueue(store).list()).filter(({ id }) => waiting.includes(id));
  for (const { id, outcome } of replays) {
    if (outcome?.state === "failed") throw new Error(`The replay ${id} failed: ${outcome.error}`);
  }
  const done = replays.filter(({ outcome }) => outcome?.state === "done");
  const { files, bytes } = datasetSize((await openManifest(store).read()).content.table.readings);
  return { replays: done.length, tableFiles: files, tableBytes: bytes };
}
