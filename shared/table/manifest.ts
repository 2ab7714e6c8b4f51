import type { ScanRange, TableFile } from "../engine/table-file.ts";
import type { Removal, Selection } from "../model/removal.ts";
import { StoredDocument } from "../store/document.ts";
import type { Store } from "../store/store.ts";
import type { Micros } from "../text/time.ts";
import { type Dataset, EMPTY_DATASET, type TreePosition } from "./dataset.ts";
import { upgradeFromFormat1 } from "./format-1.ts";
import { MANIFEST_KEY } from "./keys.ts";
import type { PageAddress } from "./manifest-page.ts";
import type { DatasetName } from "./schema.ts";

/** A position in the raw log, between two payloads. */
export interface LogPosition {
  /** All keys up to and including this time are before the position. */
  readonly watermark: Micros;
  /**
   * This many payloads of the next key time are before it too. A pack may hold more than one batch, so a position can
   * be inside it.
   */
  readonly ahead?: number;
}

/** The decoded form of the log, up to a position. */
export interface Table extends LogPosition, Readonly<Record<DatasetName, Dataset>> {
  /** The serial of the last removal, or undoing of one, that has been applied to this table. */
  readonly removals?: number | undefined;
  readonly expiry?: Expiry | undefined;
  /** When a replay, removal or expiry last replaced the table. It tells the alert rules to look at it again. */
  readonly rebuiltAt?: Micros | undefined;
  /**
   * By the id of a removal that names only a device: the sources whose readings it has kept out of this table, apart from
   * its `writers`. Undoing it must decode those too. For example, a second removal of a device has no writers, since the
   * first has left no readings. When the first is undone, the second keeps the readings out, and their source goes here.
   */
  readonly withheld?: Readonly<Record<string, readonly string[]>> | undefined;
}

/** Adds sources to `Table.withheld`, for each removal's id. */
export function addWithheld(before: Table["withheld"], more: Iterable<[string, Iterable<string>]>): Table["withheld"] {
  let withheld = before;
  for (const [id, sources] of more)
    withheld = { ...withheld, [id]: [...new Set([...(withheld?.[id] ?? []), ...sources])] };
  return withheld;
}

export interface Expiry {
  /** The table has no readings before this time. */
  readonly before: Micros;
  readonly keep: Micros;
}

/** The retention period, and the clock by which readings expire. See shared/compaction/rebuild/retention.ts. */
export interface Retention {
  readonly keep: Micros;
  /** When the period was set or last shortened, by the expiry clock. */
  readonly since: Micros;
  /** The time of the expiry clock. `wall` is what the wall clock showed at the same moment. */
  readonly trusted: Micros;
  readonly wall: Micros;
}

/** A second table that is built beside the live one, and replaces it once it has caught up with the log. */
export interface ShadowTable {
  /** The id of the job that builds it. */
  readonly replay: string;
  /** Workers write files that no manifest lists yet. So the vacuum spares all files from this time on. */
  readonly startedAt: Micros;
  readonly table: Table;
  /** If it began as a copy of the live table: the rows that must still be deleted from the copy. */
  readonly toClear?: PendingDelete | undefined;
  readonly filter?: DecodeFilter | undefined;
  /** The page with what is still to be decoded and merged. See `PendingWork`. */
  readonly work?: PageAddress | undefined;
  readonly wave?: Wave | undefined;
  /** `seconds` is the estimated work of the earlier waves. This and the count of decoded `payloads` are only displayed. */
  readonly progress: { readonly share: number; readonly seconds: number; readonly endsAt?: Micros | undefined };
  readonly payloads: number;
}

/** What a job keeps of the payloads that it decodes. */
export interface DecodeFilter {
  readonly sources?: readonly string[] | undefined;
  readonly only?: Selection | undefined;
  /** People are waiting for these payloads, so CPU quotas apply. */
  readonly isLive?: boolean | undefined;
}

/** The independent tasks that a job is working on. Their orders and results are in `table/tasks/`. */
export interface Wave {
  readonly id: string;
  readonly tasks: number;
  /** It is for the workers. A small wave runs in the compactor's own process. */
  readonly isLarge: boolean;
  /** How many of its tasks S3 can serve at once. */
  readonly mostReaders?: number | undefined;
  readonly rowsToMerge?: number | undefined;
  /** The estimated work of this wave, and of all that follows it. */
  readonly seconds: number;
  readonly secondsAfter: number;
  /** Tasks without a result are started again in the next attempt. An attempt is idle if no task has finished. */
  readonly attempt: number;
  readonly idleAttempts: number;
  /** How many tasks had finished when the planner last looked, and the payloads that they had decoded. */
  readonly finished: number;
  readonly payloads?: number | undefined;
}

/**
 * Describes the rows to delete from a copied table. `extent` bounds the affected readings; for a removal, it covers
 * their whole series.
 */
export type DeleteScope =
  | { readonly kind: "sources"; readonly sources: readonly string[]; readonly extent: ScanRange }
  | {
      readonly kind: "removal";
      readonly removal: Removal;
      readonly sources: readonly string[] | undefined;
      readonly extent: ScanRange;
    }
  | { readonly kind: "expiry"; readonly before: Micros };

export interface PendingDelete {
  readonly cut: DeleteScope;
  /** The datasets that still have rows to delete, in order. */
  readonly shelves: readonly DatasetName[];
  /** The first of those datasets is done up to this position. */
  readonly after?: TreePosition | undefined;
}

/**
 * The table's only commit point. A file that the manifest does not list, directly or through its pages, is not part of
 * the table.
 */
export interface Manifest {
  readonly table: Table;
  /** The shadow table, while a job is building one. */
  readonly draft?: ShadowTable | undefined;
  /**
   * The state of Athena's file lists: the location that they point to, the months whose lists are out of date, and when
   * they were last written.
   */
  readonly athena: { readonly location: string; readonly stale: readonly string[]; readonly at?: Micros };
  readonly sweep: VacuumState;
  /** Why the last removal or expiry failed. Those jobs are retried by every run. */
  readonly failed?: string | undefined;
  /** A job for a backlog or a merge has failed, so ordinary compaction does such work until this time. */
  readonly noOptionalJobsUntil?: Micros | undefined;
  readonly retention?: Retention | undefined;
}

/** The progress of the vacuum, which deletes files that are no longer used. */
export interface VacuumState {
  /**
   * The tables as they were at the time `at`. Older files that neither this snapshot nor the manifest lists can be
   * deleted after the grace period, because no query uses them.
   */
  readonly snapshot?: Pick<TableFile, "key" | "hash"> & {
    readonly at: Micros;
    /** When the job started that was running at that time. Later files are not deleted. */
    readonly spareFrom?: Micros | undefined;
  };
  /** The tables have changed since the snapshot, so another one is needed. */
  readonly hasChanged: boolean;
  /** If the vacuum ran out of time, it continues after this key. */
  readonly after?: string | undefined;
}

export const EMPTY_TABLE: Table = {
  watermark: 0,
  readings: EMPTY_DATASET,
  payloads: EMPTY_DATASET,
  latest: EMPTY_DATASET,
  hidden: EMPTY_DATASET,
};

export function openManifest(store: Store): StoredDocument<Manifest> {
  return new StoredDocument<Manifest>(store, {
    key: MANIFEST_KEY,
    version: 5,
    // Format 5 differs from 4 only in its shadow table.
    versionFor: ({ draft }) => (draft ? 5 : 4),
    empty: { table: EMPTY_TABLE, athena: { location: "", stale: [] }, sweep: { hasChanged: false } },
    fix: "Delete it, and the table is built again from the raw log.",
    // Shadow tables of older formats are dropped, so their replays start again.
    upgrade(content, version) {
      if (version === 1) return upgradeFromFormat1(content);
      if ([2, 3, 4].includes(version)) return { ...(content as Manifest), draft: undefined };
      return undefined;
    },
  });
}
