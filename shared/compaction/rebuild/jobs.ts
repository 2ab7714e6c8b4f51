// A replay, a removal, an expiry, a large backlog or a large merge. Each job builds a shadow table, which then replaces the
// live table in one commit.

import type { RegistrySnapshot } from "../../sources/registry.ts";
import type { Manifest, ShadowTable } from "../../table/manifest.ts";
import { DAY, formatTime } from "../../text/time.ts";
import type { Committer } from "../committer.ts";
import { requirePermanent } from "../errors.ts";
import { removalJobId } from "../progress.ts";
import type { RunContext } from "../run-context.ts";
import { type JobPlan, JobPlanner } from "./planner.ts";
import type { Replay, ReplayQueue } from "./replays.ts";
import { expiryDue, expiryOf } from "./retention.ts";
import { buildShadowTable, type Interruption, startShadowTable } from "./shadow-table.ts";

export interface Job {
  /** It is stored in the shadow table, so that the next run knows which job to continue. */
  readonly id: string;
  plan(planner: JobPlanner): JobPlan | Promise<JobPlan>;
  /** Set if a user asked for this job and is waiting for its outcome. All other jobs follow from the stored state. */
  readonly replay?: Replay;
  /** It changes no query's result. It only does on many workers what ordinary compaction would do on one core. */
  readonly isOptional?: true;
}

export const BACKLOG_JOB: Job = { id: "backlog", isOptional: true, plan: (planner) => planner.planBacklog() };
export const MERGE_JOB: Job = { id: "merge", isOptional: true, plan: (planner) => planner.planLargeMerges() };

/** Says in a few words what the job with this id does. */
export function activityOf(id: string): string {
  if (id === BACKLOG_JOB.id) return "Decoding";
  if (id === MERGE_JOB.id) return "Merging";
  if (id.startsWith("removal-")) return "Applying a removal";
  return id.startsWith("keep-") ? "Applying the retention period" : "Replaying";
}

/** After an optional job has failed, ordinary compaction does such work for this long. */
const PAUSE_AFTER_FAILURE = DAY;

/**
 * The job to work on next. One that has been started is continued. Otherwise replays come first, since they may repair
 * a damaged table. But an erasure does not wait for hours: unless it fails, it takes the place of any other job.
 */
export function nextJob(
  manifest: Manifest,
  replays: readonly Replay[],
  registrySnapshot: RegistrySnapshot,
): Job | undefined {
  const { table, draft: shadow } = manifest;
  const expiry = expiryOf(manifest.retention);
  const due = expiryDue(manifest);
  const jobs: Job[] = replays.map((replay) => ({
    id: replay.id,
    replay,
    plan: (planner) =>
      replay.source === undefined ? planner.planFullReplay(expiry) : planner.planSourceReplay([replay.source]),
  }));
  const removals = (registrySnapshot.content.removals ?? [])
    .filter(({ serial }) => serial > (table.removals ?? 0))
    .sort((a, b) => a.serial - b.serial);
  const [removal] = removals;
  if (removal) {
    const job: Job = { id: removalJobId(removal), plan: (planner) => planner.planRemoval(removal) };
    if (!manifest.failed && removals.some(({ isErasure }) => isErasure)) return job;
    jobs.push(job);
  }
  if (due) {
    const plan: Job["plan"] = (planner) =>
      due === "more" && expiry ? planner.planExpiry(expiry) : planner.planFullReplay(expiry);
    jobs.push({ id: `keep-${due}-${expiry?.keep ?? "all"}`, plan });
  }
  return [...jobs, BACKLOG_JOB, MERGE_JOB].find(({ id }) => id === shadow?.replay) ?? jobs[0];
}

export interface JobHost {
  readonly committer: Committer;
  readonly replays: ReplayQueue;
  onJobFailed(job: string, message: string): void;
}

/**
 * Works on a job, and returns why it was interrupted or, once it has ended, its count of payloads. If a replay fails, the
 * error is recorded as its outcome. If any other job fails, the error is thrown.
 */
export async function runJob(
  job: Job,
  host: JobHost,
  context: RunContext,
): Promise<{ payloads: number } | Exclude<Interruption, "cancelled">> {
  const { id, plan, replay, isOptional } = job;
  const { committer, replays } = host;
  const finishedAt = (): string => formatTime(context.now());
  const { table: live, draft: stored } = committer.manifest;
  const save = (shadow: ShadowTable): Promise<void> => committer.commit({ draft: shadow });
  const isCancelled = async (): Promise<boolean> => replay !== undefined && (await replays.isCancelled(id));
  // Another compactor may have moved the live table past this run's horizon, and the shadow table must not end before it.
  const run = { ...context, horizon: Math.max(context.horizon, live.watermark) };
  try {
    const start =
      stored?.replay === id
        ? stored
        : await startShadowTable(id, await plan(new JobPlanner(live, await run.registry.refresh(), run)), run);
    if (start !== stored) await save(start);
    const now = (): number => Math.max(run.now(), start.startedAt);
    const shadow = await buildShadowTable(start, { ...run, now }, { save, isCancelled });
    if (shadow === "cancelled") await committer.commit({ draft: undefined });
    if (typeof shadow === "string") return shadow === "cancelled" ? { payloads: 0 } : shadow;

    const { table } = shadow;
    const position = table.watermark < live.watermark ? { watermark: live.watermark, ahead: 0 } : {};
    const rebuiltAt = isOptional ? live.rebuiltAt : Math.max(run.now(), (live.rebuiltAt ?? 0) + 1);
    await committer.commit({ table: { ...table, ...position, rebuiltAt }, draft: undefined, failed: undefined });
    // After a crash just here, the next run does the replay again, with the same result.
    if (replay) await replays.finish(id, { state: "done", payloads: shadow.payloads, finishedAt: finishedAt() });
    return { payloads: shadow.payloads };
  } catch (error) {
    const { message } = requirePermanent(error);
    const consequence = isOptional
      ? { noOptionalJobsUntil: run.now() + PAUSE_AFTER_FAILURE }
      : { failed: replay ? undefined : message };
    await committer.commit({ draft: undefined, ...consequence });
    host.onJobFailed(id, message);
    if (!replay) throw error;
    await replays.finish(id, { state: "failed", error: message, finishedAt: finishedAt() });
    return { payloads: 0 };
  }
}
