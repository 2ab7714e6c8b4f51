import { isDeepStrictEqual } from "node:util";
import { eraseFromAlerts } from "../../../shared/alerts/erase.ts";
import { ALERTS_PREFIX } from "../../../shared/alerts/objects.ts";
import { Compactor } from "../../../shared/compaction/compactor.ts";
import { deleteUnusedFiles } from "../../../shared/compaction/maintain/vacuum.ts";
import type { WaveRunner } from "../../../shared/compaction/waves/runner.ts";
import type { Workspace } from "../../../shared/engine/workspace.ts";
import { arrivalPeriodOf } from "../../../shared/log-reader/locate-readings.ts";
import type { Removal, Selection } from "../../../shared/model/removal.ts";
import { Registry } from "../../../shared/sources/registry.ts";
import { addRemoval, setUnfinished } from "../../../shared/sources/removals.ts";
import type { ListNoncurrentVersions } from "../../../shared/store/versions.ts";
import { TABLE_PREFIX } from "../../../shared/table/keys.ts";
import { openManifest } from "../../../shared/table/manifest.ts";
import { DAY, formatTime, MINUTE, type Micros } from "../../../shared/text/time.ts";
import { eraseFromLog } from "./raw.ts";
import { deleteNoncurrentVersions } from "./versions.ts";

export interface Erasure {
  readonly workspace: Workspace;
  readonly versions: ListNoncurrentVersions | undefined;
  /** What to erase: one source, or some payloads. If it is left out, all recorded erasures are carried out again. */
  readonly what?: Pick<Selection, "source" | "payloads"> | undefined;
  /** Payloads that arrive later are not erased. */
  readonly through: Micros;
  /** Resolves once all writes, runs and queries that started before the call have ended. */
  waitForWorkInProgress(): Promise<void>;
  show(activity: string): void;
  readonly runner?: WaveRunner | undefined;
  readonly now?: () => Micros;
}

/**
 * How long after its arrival a payload can end up in a pack. The queue keeps it for 14 days, and for as long again if
 * it is moved back from the dead-letter queue.
 */
const LATEST_PACK = 30 * DAY;

/**
 * Give up after this many runs in a row in which another compactor committed first. That one is doing the same work.
 */
const MAX_LOST_RUNS = 50;

/**
 * Erases payloads from everything that is stored, and returns how many it took out of the log. The erasure is recorded
 * first, and from then on nothing decodes them. It counts as unfinished until the last step. Every step can be repeated,
 * and each call also finishes the erasures that earlier calls left unfinished.
 */
export async function erasePayloads({
  workspace,
  versions,
  what,
  through,
  waitForWorkInProgress,
  show,
  runner,
  now,
}: Erasure): Promise<number> {
  const { store } = workspace;
  const registry = new Registry(store);
  const manifest = openManifest(store);
  const applied = async (): Promise<number> => (await manifest.read()).content.table.removals ?? 0;
  const erasures = await begin(registry, what, through, await applied());
  if (erasures.length === 0) return 0;
  const serial = Math.max(...erasures.map((one) => one.serial));

  show("Writing the table again without it");
  let lost = 0;
  const onCommit = (): void => {
    lost = 0;
  };
  const compactor = new Compactor({ workspace, registry, runner, onCommit, now, tuning: { commitEvery: 0 } });
  const work = () => compactor.run({ horizon: 0, budget: 10 * MINUTE, isFullCompaction: true, onlyJobs: true });
  do {
    if (++lost > MAX_LOST_RUNS)
      throw new Error("Another compactor keeps committing first. Erase again once it has done the work.");
    if ((await work()).isWaiting) lost = 0;
  } while ((await applied()) < serial);
  await waitForWorkInProgress();

  const { removalIndex } = await registry.refresh();
  const periods = erasures.map(({ payloads, through: to }) => (payloads ? arrivalPeriodOf(payloads) : { from: 0, to }));
  const period = {
    from: Math.min(...periods.map(({ from }) => from)),
    to: Math.max(...periods.map(({ to }) => to)) + LATEST_PACK,
  };
  show("Deleting earlier files");
  await eraseFromAlerts(store, removalIndex);
  await deleteUnusedFiles(store);
  await deleteNoncurrentVersions(versions, [TABLE_PREFIX, ALERTS_PREFIX]);
  const erased = await eraseFromLog({
    store,
    versions,
    removalIndex,
    period,
    onProgress: (time) => show(`Searching ${formatTime(time).slice(0, 10)}`),
  });
  await setUnfinished(
    registry,
    erasures.map(({ id }) => id),
    false,
  );
  return erased;
}

/** Records the erasure unless that has been done before, and returns all erasures that are unfinished now. */
async function begin(registry: Registry, what: Erasure["what"], through: Micros, applied: number): Promise<Removal[]> {
  const recorded = (await registry.refresh()).content.removals?.filter(({ isErasure }) => isErasure) ?? [];
  const repeated = what
    ? recorded.filter((one) => what.payloads && isDeepStrictEqual(one.payloads, what.payloads))
    : recorded;
  if (what && repeated.length === 0)
    await addRemoval(registry, { ...what, through, isErasure: true, isUnfinished: true }, applied);
  else
    await setUnfinished(
      registry,
      repeated.map(({ id }) => id),
      true,
    );
  return (await registry.refresh()).content.removals?.filter(({ isUnfinished }) => isUnfinished) ?? [];
}
