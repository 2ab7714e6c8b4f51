// How a job's shadow table starts: which rows are deleted from a copy of the live table, and which part of the log is
// decoded again.

import { allOf } from "../../engine/sql.ts";
import { type StatsRow, statsAggregates } from "../../engine/stats-query.ts";
import { intersectsRange, type PruningPredicate, type ScanRange, sumOf } from "../../engine/table-file.ts";
import {
  arrivalPeriodOf,
  locateReadings,
  PAYLOAD_RECORD_COLUMNS,
  type PayloadRecord,
} from "../../log-reader/locate-readings.ts";
import { lastExpiredArrival } from "../../log-reader/row-filter.ts";
import type { Removal, Selection } from "../../model/removal.ts";
import { RAW_MARGIN } from "../../model/retention.ts";
import { couldWrite } from "../../model/source.ts";
import { parseKey } from "../../raw/key.ts";
import type { RegistrySnapshot } from "../../sources/registry.ts";
import { inListCondition, listOf, rangeCondition } from "../../table/conditions.ts";
import { monthOf } from "../../table/dataset.ts";
import { type DecodeFilter, EMPTY_TABLE, type Expiry, type ShadowTable, type Table } from "../../table/manifest.ts";
import { type DatasetName, LATEST, PAYLOADS, SCHEMAS, type Schema, scanSql } from "../../table/schema.ts";
import type { Micros } from "../../text/time.ts";
import type { RunContext } from "../run-context.ts";
import { FAN_IN } from "../waves/estimate.ts";
import type { ProfileRange } from "../waves/log-profile.ts";
import type { StagedFiles } from "../waves/task.ts";
import { largeMerges, mergeContextOf } from "../write/merge-policy.ts";

export interface JobPlan extends Pick<ShadowTable, "table" | "toClear"> {
  readonly decode?: ProfileRange & DecodeFilter;
  readonly staged?: readonly StagedFiles[];
}

/** The payloads of one source that were decoded with one revision of its options. */
interface PayloadSpan {
  readonly source: string;
  /** The times of their first and last key in the log. */
  readonly times: readonly Micros[];
  /** The source's options have changed since. */
  readonly isOutdated: boolean;
}

const ALL_DATASETS: readonly DatasetName[] = ["latest", "payloads", "readings", "hidden"];

/**
 * Plans jobs from one state of the live table. A copy of the table is cheap, because it shares the live table's files.
 */
export class JobPlanner {
  readonly #live: Table;
  readonly #registrySnapshot: RegistrySnapshot;
  readonly #run: RunContext;

  constructor(live: Table, registrySnapshot: RegistrySnapshot, run: RunContext) {
    this.#live = live;
    this.#registrySnapshot = registrySnapshot;
    this.#run = run;
  }

  planFullReplay(expiry: Expiry | undefined): JobPlan {
    return {
      table: { ...EMPTY_TABLE, removals: this.#registrySnapshot.removalIndex.serial, expiry },
      decode: { after: { watermark: lastExpiredArrival(expiry) }, through: this.#run.horizon },
    };
  }

  planBacklog(): JobPlan {
    const expired = lastExpiredArrival(this.#live.expiry);
    const { watermark, ahead } = this.#live.watermark < expired ? { watermark: expired, ahead: 0 } : this.#live;
    const { horizon, isFullCompaction } = this.#run;
    return { ...this.#copy(), decode: { after: { watermark, ahead }, through: horizon, isLive: !isFullCompaction } };
  }

  planLargeMerges(): JobPlan {
    const staged = SCHEMAS.flatMap((schema) =>
      largeMerges(schema, this.#live[schema.name], mergeContextOf(this.#run)).map((due): StagedFiles => {
        const runs = due.slice(0, FAN_IN);
        const baseRuns = runs.map(({ id }) => id);
        const month = monthOf(baseRuns[0] as string);
        return { dataset: schema.name, month, weight: sumOf(runs, "weight"), runs: runs.length, files: [], baseRuns };
      }),
    );
    return { ...this.#copy(), staged };
  }

  async planSourceReplay(sources: readonly string[]): Promise<JobPlan> {
    const isTheirs = allOf(inListCondition("source", sources));
    const [bounds] = await this.#query<StatsRow>(
      LATEST,
      {},
      (rows) =>
        `SELECT ${statsAggregates("device", "oldest", "time")} FROM (${rows}) WHERE ${isTheirs} HAVING count(*) > 0`,
    );
    const range = bounds
      ? { fromOwner: bounds.low, lastOwner: bounds.high, from: bounds.first, to: bounds.last + 1 }
      : { owners: [] };
    const toClear = { cut: { kind: "sources", sources, extent: range }, shelves: ALL_DATASETS } as const;
    return { ...this.#copyAndRedecode(sources, lastExpiredArrival(this.#live.expiry) + 1, Infinity), toClear };
  }

  planExpiry(expiry: Expiry): JobPlan {
    return {
      ...this.#copy({ expiry }),
      toClear: { cut: { kind: "expiry", before: expiry.before }, shelves: ALL_DATASETS },
    };
  }

  async planRemoval(removal: Removal): Promise<JobPlan> {
    const plan = await (removal.undoneAt
      ? this.#planUndo(removal)
      : removal.payloads
        ? this.#planRemovalByPayload(removal, removal.payloads)
        : this.#planRemovalByName(removal));
    const stillWithheld = Object.entries(plan.table.withheld ?? {}).filter(
      ([id]) => id !== removal.id || !removal.undoneAt,
    );
    const withheld = stillWithheld.length > 0 ? Object.fromEntries(stillWithheld) : undefined;
    return { ...plan, table: { ...plan.table, removals: removal.serial, withheld } };
  }

  /**
   * Plans a removal by source, device or metric. Nothing is decoded again: any reading of the same source that the
   * removed ones had replaced is selected by the removal too.
   */
  async #planRemovalByName(removal: Removal): Promise<JobPlan> {
    const { source, device, metric, isErasure } = removal;
    if (isErasure) return this.planSourceReplay([source as string]);
    const named = { owners: listOf(device), metrics: listOf(metric) };
    const isTheirs = allOf(inListCondition("source", listOf(source)));
    const [bounds] = await this.#query<StatsRow>(
      LATEST,
      named,
      (rows) => `SELECT ${statsAggregates("device", "time")} FROM (${rows}) WHERE ${isTheirs} HAVING count(*) > 0`,
    );
    if (!bounds) return this.#copy();
    return {
      ...this.#copy(),
      toClear: pendingDeleteFor(removal, listOf(source), { ...named, fromOwner: bounds.low, lastOwner: bounds.high }),
    };
  }

  /**
   * Plans a removal by payload id. The removed readings may have replaced earlier ones of the same source, which the
   * table does not keep. So the source's payloads from that period are decoded again.
   */
  async #planRemovalByPayload(removal: Removal, ids: readonly string[]): Promise<JobPlan> {
    const records = await this.#findPayloads(ids, removal.source);
    const sources = [...new Set(records.map(({ source }) => source))];
    if (sources.length === 0) return this.#copy();
    const bounds = await locateReadings(this.#run.workspace.store, this.#registrySnapshot, records, removal);
    // The index row for a payload without readings can only be rebuilt by decoding the whole source.
    if (!bounds || (removal.isErasure && records.some(({ readings }) => readings === 0)))
      return this.planSourceReplay(sources);
    const { from, to } = bounds.timed;
    const spans = await this.#findSpans(
      sources,
      from < to ? { from: from - RAW_MARGIN, to: arrivalPeriodOf(ids).to } : arrivalPeriodOf(ids),
    );
    const toClear = pendingDeleteFor(removal, sources, { ...bounds.devices, metrics: listOf(removal.metric) });
    if (spans.some(({ isOutdated }) => isOutdated)) return this.planSourceReplay(sources);
    return this.#planRedecode(from < to ? spans : [], { ...removal, from, to }, toClear);
  }

  async #planUndo(removal: Removal): Promise<JobPlan> {
    const { payloads: ids, source, device = "", from, through } = removal;
    const known = ids
      ? (await this.#findPayloads(ids, source)).map((one) => one.source)
      : (listOf(source) ?? this.#writersOf(removal));
    // A table from before release 0.3 does not say what was withheld, so every source that may write the device is
    // searched too. But those are skipped if their options have changed, since an undo must not apply new options to the
    // history of a source that has nothing to do with it.
    const others =
      ids || source
        ? []
        : this.#registrySnapshot.content.sources.flatMap((one) => (couldWrite(one, device) ? one.name : []));
    const arrivals = ids
      ? arrivalPeriodOf(ids)
      : { from: from === undefined ? undefined : from - RAW_MARGIN, to: through + 1 };
    const found = await this.#findSpans([...new Set([...known, ...others])], arrivals);
    const skipped = new Set(
      found.flatMap((span) => (span.isOutdated && !known.includes(span.source) ? span.source : [])),
    );
    return this.#planRedecode(
      found.filter((span) => !skipped.has(span.source)),
      removal,
    );
  }

  /** The sources whose readings a removal by device is known to have kept out. */
  #writersOf({ id, device }: Removal): string[] {
    const ofDevice = this.#registrySnapshot.content.removals?.filter((one) => one.device === device) ?? [];
    return [...ofDevice.flatMap(({ writers = [] }) => writers), ...(this.#live.withheld?.[id] ?? [])];
  }

  async #findSpans(sources: readonly string[], arrivals: ScanRange): Promise<PayloadSpan[]> {
    const found = await this.#query<{ source: string; revision: number; first: string; last: string }>(
      PAYLOADS,
      { ...arrivals, owners: sources },
      (rows) =>
        `SELECT source, revision, min(coalesce(pack, key)) AS first, max(coalesce(pack, key)) AS last FROM (${rows}) GROUP BY ALL`,
    );
    return found.map(({ source, revision, first, last }) => ({
      source,
      times: [first, last].map((key) => parseKey(key)?.arrival ?? 0),
      isOutdated: this.#registrySnapshot.sourceOrDefault(source).revision !== revision,
    }));
  }

  /**
   * Plans to decode these payloads again. If any was decoded with older options, doing only some would mix two
   * revisions, so their sources are replayed whole.
   */
  async #planRedecode(
    spans: readonly PayloadSpan[],
    { device, metric, from, to }: Selection,
    toClear?: JobPlan["toClear"],
  ): Promise<JobPlan> {
    const sources = [...new Set(spans.map(({ source }) => source))];
    const times = spans.flatMap((span) => span.times);
    if (spans.some(({ isOutdated }) => isOutdated)) return this.planSourceReplay(sources);
    const only = { device, metric, from, to };
    return {
      ...(spans.length > 0
        ? this.#copyAndRedecode(sources, Math.min(...times), Math.max(...times), only)
        : this.#copy()),
      toClear,
    };
  }

  #copyAndRedecode(sources: readonly string[], start: Micros, until: Micros, only?: Selection): JobPlan {
    // The payloads after the watermark are decoded when the copy catches up, even those that it has already.
    const range = { after: { watermark: Math.max(start - 1, 0) }, through: Math.min(until, this.#live.watermark) };
    return { ...this.#copy({ ahead: 0 }), decode: { ...range, sources, only } };
  }

  #copy(changes: Partial<Table> = {}): JobPlan {
    return { table: { ...this.#live, ...changes } };
  }

  #findPayloads(ids: readonly string[], source: string | undefined): Promise<PayloadRecord[]> {
    const range = { ...arrivalPeriodOf(ids), owners: listOf(source) };
    return this.#query(
      PAYLOADS,
      range,
      (rows) => `SELECT DISTINCT ${PAYLOAD_RECORD_COLUMNS} FROM (${rows}) WHERE ${inListCondition("id", ids)}`,
    );
  }

  /** Runs a query over the live table's rows in a range, without dropping duplicates. */
  #query<Row>(schema: Schema, range: ScanRange, query: (rows: string) => string): Promise<Row[]> {
    const { workspace, manifestTree } = this.#run;
    const dataset = this.#live[schema.name];
    const mayMatch: PruningPredicate = (stats) => intersectsRange(stats, range);
    return workspace.cache.withLease(async (lease) => {
      const paths = await lease.paths(
        [...(await manifestTree.find(dataset, mayMatch)), ...dataset.recent.filter(mayMatch)],
        mayMatch,
      );
      return workspace.engine.rows<Row>(query(scanSql(schema, paths, rangeCondition(schema, range))));
    });
  }
}

const pendingDeleteFor = (
  removal: Removal,
  sources: readonly string[] | undefined,
  range: ScanRange,
): JobPlan["toClear"] => ({
  cut: { kind: "removal", removal, sources, extent: range },
  shelves: ALL_DATASETS.filter((name) => name !== "payloads" || removal.isErasure),
});
