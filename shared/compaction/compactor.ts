import type { Workspace } from "../engine/workspace.ts";
import { keepGarbageYoung } from "../model/heap.ts";
import { formatTime, MILLISECOND, type Micros, now as wallClock } from "../model/time.ts";
import type { Registry } from "../sources/registry.ts";
import type { StoredDocument } from "../store/document.ts";
import { Conflict } from "../store/store.ts";
import { Catalog } from "../table/catalog.ts";
import { type Draft, type Manifest, manifestIn } from "../table/manifest.ts";
import { Shares } from "../table/shares.ts";
import { advance } from "./advance.ts";
import { Committer } from "./commit.ts";
import { buildDraft, startDraft } from "./draft.ts";
import { isOutOfMemory, lastingFault } from "./fault.ts";
import { Journal } from "./journal.ts";
import { type Replay, Replays } from "./replays.ts";
import { DEFAULT_TUNING, type Run, type Tuning } from "./run.ts";
import { sweep } from "./sweep.ts";

export interface CompactorParts {
  readonly workspace: Workspace;
  readonly registry: Registry;
  readonly tuning?: Partial<Tuning>;
  readonly now?: () => Micros;
  readonly onCommit?: (manifest: Manifest) => void;
  /** Hears of the first payload of each source that a run sets aside. */
  readonly onSetAside?: Run["onSetAside"];
}

export interface RunLimits {
  /** Up to which time the log is final. */
  readonly horizon: Micros;
  /** After this long, no new step is begun. */
  readonly budget: Micros;
  /** Ends the budget early. */
  readonly signal?: AbortSignal;
  /** For a run that a person watches: it lays out every month now, and sets nothing aside to spare others. */
  readonly isThorough?: boolean;
}

export interface RunReport {
  /** Payloads added to the table. */
  payloads: number;
  filesDeleted: number;
  /** Work is left for the next run: time ran out, or another compactor committed first. */
  unfinished: boolean;
  watermark: Micros;
}

/** The share of a run's time that is kept for publishing and sweeping, which a backlog must not starve. */
const TIDYING_SHARE = 0.1;

/** Turns the raw log into the table. Any number may run at once, and any may stop at any moment. */
export class Compactor {
  readonly #parts: CompactorParts;
  readonly #manifest: StoredDocument<Manifest>;
  readonly #catalog: Catalog;
  readonly #replays: Replays;
  readonly #tuning: Tuning;
  readonly #shares: Shares;
  #hasBacklog = false;
  #lastJournal: Journal | undefined;

  constructor(parts: CompactorParts) {
    keepGarbageYoung();
    this.#parts = parts;
    this.#manifest = manifestIn(parts.workspace.store);
    this.#catalog = new Catalog(parts.workspace.store);
    this.#replays = new Replays(parts.workspace.store);
    this.#tuning = { ...DEFAULT_TUNING, ...parts.tuning };
    this.#shares = new Shares(this.#tuning.credit / MILLISECOND);
  }

  async run(limits: RunLimits): Promise<RunReport> {
    const journal = limits.isThorough
      ? new Journal()
      : await Journal.open(this.#parts.workspace.store, this.#lastJournal);
    this.#lastJournal = journal;
    try {
      const report = await this.#run(limits, journal);
      this.#hasBacklog = report.unfinished;
      await journal.end();
      return report;
    } catch (error) {
      if (!isOutOfMemory(error)) await journal.end();
      throw error;
    }
  }

  async #run({ horizon, budget, signal, isThorough = false }: RunLimits, journal: Journal): Promise<RunReport> {
    const { workspace, registry, now: clock = wallClock, onCommit } = this.#parts;
    const started = performance.now();
    const committer = new Committer(this.#manifest, await this.#manifest.read(), onCommit);
    // The sweep trusts that a file which is newer than its snapshot also has a later name, whatever the clock does.
    const now = (): Micros => Math.max(clock(), (committer.manifest.sweep.snapshot?.at ?? 0) + 1);
    const withSetAside = new Set<string>();
    const onSetAside: Run["onSetAside"] = (payload, why) => {
      if (!withSetAside.has(payload.source)) this.#parts.onSetAside?.(payload, why);
      withSetAside.add(payload.source);
    };
    const shared = { workspace, registry, catalog: this.#catalog, tuning: this.#tuning, shares: this.#shares, journal };
    const runFor = (own: number): Run => {
      const hasTime = (share = 1): boolean =>
        !signal?.aborted && (performance.now() - started) * MILLISECOND < budget * own * share;
      return { ...shared, horizon, isThorough, followsBacklog: this.#hasBacklog, now, hasTime, onSetAside };
    };
    const waiting = (await this.#replays.list()).filter(({ outcome }) => !outcome);
    const report: RunReport = { payloads: 0, filesDeleted: 0, unfinished: false, watermark: 0 };
    const mainShare = 1 - TIDYING_SHARE;

    try {
      // A snapshot from a clock that was far ahead would hold up the sweep until that time.
      if (now() > clock() + shared.tuning.grace) await committer.commit({ sweep: { hasChanged: true } });
      // New data comes first, but leaves a replay half the time. If the table is damaged, a replay may be the fix.
      const fault = await compact(committer, runFor(waiting.length > 0 ? mainShare / 2 : mainShare), report).catch(
        lastingFault,
      );
      let replaced = false;
      for (const replay of waiting) {
        const finished = await this.#replay(replay, committer, runFor(mainShare));
        [replaced, report.unfinished] = [replaced || finished, report.unfinished || !finished];
        if (!finished) break;
      }
      // The queue was read after the manifest, so a draft that it does not hold belongs to a replay that has ended.
      if (waiting.length === 0 && committer.manifest.draft) await committer.commit({ draft: undefined });
      await committer.publish(runFor(1));
      report.filesDeleted = await sweep(committer.manifest, runFor(1), (swept) => committer.commit({ sweep: swept }));
      if (fault && !replaced) throw fault;
    } catch (error) {
      if (!(error instanceof Conflict)) throw error;
      report.unfinished = true;
    }
    return { ...report, watermark: committer.manifest.table.watermark };
  }

  /** Works on a replay, and returns whether it has ended. */
  async #replay(replay: Replay, committer: Committer, run: Run): Promise<boolean> {
    const finishedAt = (): string => formatTime(run.now());
    const { table: live, draft: stored } = committer.manifest;
    try {
      const start = stored?.replay === replay.id ? stored : await startDraft(replay, live, run);
      const save = (draft: Draft): Promise<void> => committer.commit({ draft });
      if (start !== stored) await save(start);
      // Another compactor may have taken the live table past this run's horizon, and the draft must not end behind it.
      const draft = await buildDraft(start, { ...run, horizon: Math.max(run.horizon, live.watermark) }, save);
      if (!draft) return false;
      const watermark = Math.max(draft.table.watermark, live.watermark);
      await committer.commit({ table: { ...draft.table, watermark }, draft: undefined });
      // A crash just here has the next run replay once more, to the same result.
      await this.#replays.finish(replay.id, { state: "done", payloads: draft.payloads, finishedAt: finishedAt() });
    } catch (error) {
      const { message } = lastingFault(error);
      await committer.commit({ draft: undefined });
      await this.#replays.finish(replay.id, { state: "failed", error: message, finishedAt: finishedAt() });
    }
    return true;
  }
}

async function compact(committer: Committer, run: Run, report: RunReport): Promise<undefined> {
  for await (const { table, payloads } of advance(
    committer.manifest.table,
    run,
    run.isThorough ? "thorough" : "steady",
  )) {
    await committer.commit({ table });
    report.payloads += payloads;
  }
  report.unfinished ||= !run.hasTime();
  return undefined;
}
