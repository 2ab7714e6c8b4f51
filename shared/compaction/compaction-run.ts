import { sumOf } from "../engine/table-file.ts";
import { lastExpiredArrival } from "../log-reader/row-filter.ts";
import type { RegistrySnapshot } from "../sources/registry.ts";
import { isFull } from "../store/disk-space.ts";
import { Conflict } from "../store/store.ts";
import type { Retention } from "../table/manifest.ts";
import { SCHEMAS } from "../table/schema.ts";
import { MILLISECOND, type Micros } from "../text/time.ts";
import type { Committer } from "./committer.ts";
import { requirePermanent } from "./errors.ts";
import type { LocalLogKeeper } from "./maintain/local-log.ts";
import { deleteUnusedFiles, vacuum } from "./maintain/vacuum.ts";
import { BACKLOG_JOB, type Job, type JobHost, MERGE_JOB, nextJob, runJob } from "./rebuild/jobs.ts";
import type { Replay } from "./rebuild/replays.ts";
import { advanceRetention, expiryDue, expiryOf } from "./rebuild/retention.ts";
import type { RunContext } from "./run-context.ts";
import { SECONDS } from "./waves/estimate.ts";
import { profileLog } from "./waves/log-profile.ts";
import { WORTH_A_JOB } from "./waves/runner.ts";
import { advance } from "./write/advance.ts";
import { largeMerges, mergeContextOf } from "./write/merge-policy.ts";

export interface RunReport {
  /** How many payloads were added to the table. */
  payloads: number;
  filesDeleted: number;
  /** Work is left for the next run, because time ran out or another compactor committed first. */
  unfinished: boolean;
  /** A job's workers are still running. That does not count as unfinished, since this compactor has nothing to do. */
  isWaiting?: true;
  watermark: Micros;
}

export interface RunOptions extends JobHost {
  readonly context: Omit<RunContext, "now" | "hasTime">;
  /** The wall clock. */
  readonly clock: () => Micros;
  /** When the run began, by `performance.now()`. */
  readonly started: number;
  readonly budget: Micros;
  readonly signal: AbortSignal | undefined;
  readonly keep: Micros | undefined;
  readonly logKeeper: LocalLogKeeper | undefined;
  readonly onlyJobs: boolean | undefined;
}

/** The share of a run's time for new data and jobs. The rest is kept for maintenance, so that a backlog cannot starve it. */
const MAIN_SHARE = 0.9;

/** One run of the compactor. It adds new data to the table, then works on jobs, and then does maintenance. */
export class CompactionRun {
  readonly #options: RunOptions;
  readonly #committer: Committer;
  readonly #report: RunReport = { payloads: 0, filesDeleted: 0, unfinished: false, watermark: 0 };
  #waitingReplays: readonly Replay[] = [];
  #hasLargeBacklog = false;
  /** An error that a retry would not cure. The run does all that it still can, and throws this at its end. */
  #permanentError: Error | undefined;

  constructor(options: RunOptions) {
    this.#options = options;
    this.#committer = options.committer;
  }

  async execute(): Promise<RunReport> {
    const { context, replays, onlyJobs } = this.#options;
    // These are read after the manifest. So if the manifest has a shadow table that neither of them asks for, its job
    // has ended.
    const [requested, registrySnapshot] = await Promise.all([replays.list(), context.registry.refresh()]);
    this.#waitingReplays = requested.filter(({ outcome }) => !outcome);
    try {
      await this.#makeRoom();
      await this.#prepare(registrySnapshot);
      const job = nextJob(this.#committer.manifest, this.#waitingReplays, registrySnapshot);
      if (!onlyJobs && job !== BACKLOG_JOB) await this.#addNewData(job !== undefined);
      await this.#runJobs(registrySnapshot);
      await this.#maintain();
      if (this.#permanentError) throw this.#permanentError;
    } catch (error) {
      if (!(error instanceof Conflict)) throw error;
      this.#report.unfinished = true;
    }
    return { ...this.#report, watermark: this.#committer.manifest.table.watermark };
  }

  async #prepare({ removalIndex }: RegistrySnapshot): Promise<void> {
    const committer = this.#committer;
    const { clock, context } = this.#options;
    // A snapshot that was taken while the clock was far ahead would block the vacuum until that time. Drop it.
    if (this.#now() > clock() + context.tuning.grace) await committer.commit({ sweep: { hasChanged: true } });

    const retention = await this.#currentRetention();
    if (retention !== committer.manifest.retention) await committer.commit({ retention });

    // An empty table has no rows to remove or expire, so it needs no job for that, unless a job is filling it.
    const { table, draft: shadow } = committer.manifest;
    const isEmpty = table.watermark === 0 && !table.ahead && !shadow;
    if (isEmpty && (removalIndex.serial > (table.removals ?? 0) || expiryDue(committer.manifest))) {
      await committer.commit({ table: { ...table, removals: removalIndex.serial, expiry: expiryOf(retention) } });
    }
  }

  async #currentRetention(): Promise<Retention | undefined> {
    const { keep, clock } = this.#options;
    const { manifest } = this.#committer;
    if (keep === undefined) return manifest.retention;
    return keep < Infinity ? advanceRetention(clock(), keep, manifest, this.#contextFor(1)) : undefined;
  }

  /** New data comes first, but leaves half of the time to a job if one is waiting. A large backlog becomes a job itself. */
  async #addNewData(hasJob: boolean): Promise<void> {
    const run = this.#contextFor(hasJob ? MAIN_SHARE / 2 : MAIN_SHARE);
    try {
      // Measuring the backlog takes requests. So a scheduled run only does that once it has found itself behind.
      let mayMeasure = !hasJob;
      const leavesToJob = async (): Promise<boolean> => {
        this.#hasLargeBacklog = mayMeasure && (await this.#isBacklogLarge(run));
        mayMeasure = false;
        return this.#hasLargeBacklog;
      };
      if (run.isFullCompaction && (await leavesToJob())) return;
      for await (const { table, payloads, behind } of advance(
        this.#committer.manifest.table,
        run,
        mergeContextOf(run).pace,
        true,
      )) {
        await this.#committer.commit({ table });
        this.#report.payloads += payloads;
        if (behind && (await leavesToJob())) return;
      }
      this.#report.unfinished ||= !run.hasTime();
    } catch (error) {
      this.#permanentError = requirePermanent(error);
    }
  }

  async #isBacklogLarge({ workspace, registry, runner, horizon, isFullCompaction }: RunContext): Promise<boolean> {
    if (!runner || !this.#mayStartOptionalJobs()) return false;
    const { table } = this.#committer.manifest;
    const after = { watermark: Math.max(table.watermark, lastExpiredArrival(table.expiry)) };
    const slices = await profileLog(workspace.store, await registry.refresh(), { after, through: horizon });
    return sumOf(slices, "seconds") >= (isFullCompaction ? 1 : WORTH_A_JOB) * runner.worthFrom;
  }

  /** A job needs room for a second copy of what it rewrites. */
  #mayStartOptionalJobs(): boolean {
    const { context, onlyJobs, clock } = this.#options;
    const isPaused = clock() < (this.#committer.manifest.noOptionalJobsUntil ?? 0);
    return !onlyJobs && !isPaused && !isFull(context.workspace.store.diskSpace?.());
  }

  async #runJobs(registrySnapshot: RegistrySnapshot): Promise<void> {
    let job = this.#nextJob(registrySnapshot);
    while (job) {
      try {
        this.#hasLargeBacklog = false;
        const state = await runJob(job, this.#options, this.#contextFor(MAIN_SHARE));
        if (state === "paused") this.#report.unfinished = true;
        if (state === "waiting") this.#report.isWaiting = true;
        if (typeof state === "string") break;
        if (job === BACKLOG_JOB) this.#report.payloads += state.payloads;
        if (job.replay) this.#noteEnded(job.replay);
      } catch (error) {
        this.#permanentError = requirePermanent(error);
        // The job may have failed on a damaged file, which a replay can replace.
        if (job.replay || !this.#nextJob(registrySnapshot)?.replay) break;
      }
      job = this.#nextJob(registrySnapshot);
    }
    const isOrphaned = this.#committer.manifest.draft && !this.#nextJob(registrySnapshot);
    if (isOrphaned) await this.#committer.commit({ draft: undefined });
  }

  #noteEnded(replay: Replay): void {
    this.#waitingReplays = this.#waitingReplays.filter(({ id }) => id !== replay.id);
    // If the live table was damaged, the replay may have replaced the damaged files.
    this.#permanentError = undefined;
  }

  async #maintain(): Promise<void> {
    const committer = this.#committer;
    const run = this.#contextFor(1);
    await committer.updateAthenaLists(run);
    this.#report.filesDeleted += await vacuum(committer.manifest, run, (state) => committer.commit({ sweep: state }));
    await this.#keepLog(run);
  }

  async #keepLog(run: RunContext): Promise<void> {
    const { logKeeper, clock } = this.#options;
    if (await logKeeper?.run(this.#committer.manifest, run, clock())) this.#report.unfinished = true;
  }

  /** On a full disk, this frees what it can before anything else needs room. Replaced files get no grace period. */
  async #makeRoom(): Promise<void> {
    const run = this.#contextFor(1 / 2);
    const { store } = run.workspace;
    if (!isFull(store.diskSpace?.())) return;
    await this.#keepLog(run);
    this.#report.filesDeleted += await deleteUnusedFiles(store, async () => {
      await this.#committer.commit({ sweep: { hasChanged: true } });
      return this.#committer.manifest;
    });
  }

  #nextJob(registrySnapshot: RegistrySnapshot): Job | undefined {
    const { manifest } = this.#committer;
    const job = nextJob(manifest, this.#waitingReplays, registrySnapshot);
    if (job || this.#hasLargeBacklog) return job ?? BACKLOG_JOB;
    const context = mergeContextOf(this.#contextFor(1));
    return SCHEMAS.some((schema) => largeMerges(schema, manifest.table[schema.name], context).length > 0)
      ? MERGE_JOB
      : undefined;
  }

  /** A context for work that must stop once the run has used `timeShare` of its budget. */
  #contextFor(timeShare: number): RunContext {
    const { context, signal, started, budget } = this.#options;
    const hasTime = (share = 1): boolean =>
      !signal?.aborted && (performance.now() - started) * MILLISECOND < budget * timeShare * share;
    const { runner } = context;
    const largeWeight =
      runner && this.#mayStartOptionalJobs() ? (WORTH_A_JOB * runner.worthFrom) / SECONDS.perRewrite : undefined;
    return { ...context, largeWeight, hasTime, now: () => this.#now() };
  }

  /**
   * The time for the names of new files. The vacuum relies on a file that is written after its snapshot having a later
   * time in its name, so this never goes back before the snapshot, even if the clock does.
   */
  #now(): Micros {
    return Math.max(this.#options.clock(), (this.#committer.manifest.sweep.snapshot?.at ?? 0) + 1);
  }
}
