import type { Lease } from "../../engine/file-cache.ts";
import { literals, micros, timestamp, unionOf } from "../../engine/sql.ts";
import { intersectsRange, readChecked, type TableFile } from "../../engine/table-file.ts";
import type { Workspace } from "../../engine/workspace.ts";
import { GuardedDecoder } from "../../log-reader/guarded-decoder.ts";
import { type BatchSink, decodeInBatches } from "../../log-reader/read-batches.ts";
import type { Removal } from "../../model/removal.ts";
import { fetchAll } from "../../runtime/prefetch.ts";
import type { Registry } from "../../sources/registry.ts";
import type { Store } from "../../store/store.ts";
import { Batch } from "../../table/batch/batch.ts";
import { selectionCondition } from "../../table/conditions.ts";
import { datasetSize } from "../../table/dataset.ts";
import { type LogPosition, openManifest, type Table } from "../../table/manifest.ts";
import { ManifestTree } from "../../table/manifest-tree.ts";
import { monthAt } from "../../table/month.ts";
import {
  type DatasetName,
  deduplicateSql,
  LATEST,
  PAYLOADS,
  READINGS,
  SCHEMAS,
  type Schema,
  scanSql,
} from "../../table/schema.ts";
import { IS_SERIES, mergeIndexSql } from "../../table/series-index.ts";
import { formatCount, quote } from "../../text/strings.ts";
import { formatTime, type Micros } from "../../text/time.ts";
import { isDamage } from "../errors.ts";
import { DEFAULT_TUNING } from "../run-context.ts";
import { checkLog } from "./verify-log.ts";

export interface VerifyReport {
  readonly payloads: number;
  readonly tableFiles: number;
  /** One sentence for each difference. Each comparison of rows, such as that of a month's readings, lists at most 100. */
  readonly faults: readonly string[];
  /** What could not be compared, though nothing is wrong. */
  readonly notes?: readonly string[] | undefined;
}

const MAX_LISTED = 100;

const PENDING_REMOVAL =
  "A removal waits for the next compaction, so the series that it changes and the series index were not compared.";

/** Decodes as a replay does, but writes nothing to the store. */
function createSink(store: Store): BatchSink<Batch> {
  const decoder = new GuardedDecoder(store, "verify", DEFAULT_TUNING.quotaBurst);
  const conditions = { isBehind: false, timeLimit: DEFAULT_TUNING.decodeTimeLimit };
  return {
    newBatch: () => new Batch(),
    isFull: ({ weight }) => weight >= DEFAULT_TUNING.batchWeight,
    add: (batch, { payload, source, rowFilter }) =>
      decoder.process(payload, source, conditions, (decoded) => batch.add(payload, source, decoded, rowFilter)),
  };
}

const noFiles = (): Record<DatasetName, TableFile[]> => ({ readings: [], payloads: [], latest: [], hidden: [] });

/**
 * Checks each raw object against its hash, each table file against the manifest, and the table's rows against the log.
 */
export function verifyLake(workspace: Workspace, registry: Registry): Promise<VerifyReport> {
  return workspace.cache.withLease(async (lease) => {
    const { table, failed } = (await openManifest(workspace.store).read()).content;
    const verifier = new Verifier(workspace, table, lease);
    const payloads = await verifier.decodeLog(registry);
    const registrySnapshot = await registry.refresh();
    verifier.faults.push(...(await checkLog(workspace.store, registrySnapshot)));

    const { removals = [] } = registrySnapshot.content;
    const pending = removals.filter(({ serial }) => serial > (table.removals ?? 0) && table.watermark > 0);
    if (failed && pending.length > 0) verifier.faults.push(`A removal cannot be applied to the table. ${failed}`);
    // While an erasure is pending, its payloads differ too. `checkLog` has reported that, so no rows are compared.
    if ((await verifier.checkTableFiles()) && !pending.some(({ isErasure }) => isErasure)) {
      await verifier.checkPayloads();
      await verifier.checkReadings(pending);
      if (pending.length === 0) await verifier.checkIndex();
    }
    const notes = pending.length > 0 ? [PENDING_REMOVAL] : undefined;
    const tableFiles = SCHEMAS.reduce((sum, { name }) => sum + datasetSize(table[name]).files, 0);
    return { payloads, tableFiles, faults: verifier.faults, notes };
  });
}

/** Decodes the whole log again into local files, and has DuckDB find the rows that differ from the table's. */
class Verifier {
  readonly faults: string[] = [];
  readonly #workspace: Workspace;
  readonly #table: Table;
  readonly #lease: Lease;
  readonly #filesFromLog = noFiles();
  readonly #baseFiles = noFiles();
  /**
   * Sources whose options were changed without a replay. Their readings are expected to differ, and are not compared.
   */
  #outdated: string[] = [];

  constructor(workspace: Workspace, table: Table, lease: Lease) {
    this.#workspace = workspace;
    this.#table = table;
    this.#lease = lease;
  }

  async decodeLog(registry: Registry): Promise<number> {
    const { store, cache } = this.#workspace;
    const tablePosition: LogPosition = this.#table;
    let payloads = 0;
    // The log up to the table's position is compared with the table. The tail after it is only checked for damage.
    for (const [after, through] of [
      [{ watermark: 0 }, tablePosition],
      [tablePosition, { watermark: Infinity }],
    ] as const) {
      const range = { after, through, expiry: this.#table.expiry, sink: createSink(store), hasTime: () => true };
      for await (const { batch } of decodeInBatches(store, registry, range)) {
        payloads += batch.payloads;
        for (const damage of batch.damage) this.faults.push(damage);
        if (through !== tablePosition) continue;
        const files = await batch.writeToCache(cache, this.#lease);
        for (const { name } of SCHEMAS) this.#filesFromLog[name].push(...files[name]);
      }
    }
    return payloads;
  }

  /** Returns whether all files are intact. */
  async checkTableFiles(): Promise<boolean> {
    const { store } = this.#workspace;
    const faultsBefore = this.faults.length;
    const recordDamage = (error: unknown): [] => {
      if (!isDamage(error)) throw error;
      this.faults.push(error.message);
      return [];
    };
    for (const { name } of SCHEMAS) {
      const dataset = this.#table[name];
      this.#baseFiles[name] = await new ManifestTree(store).find(dataset, () => true).catch(recordDamage);
      await fetchAll([...this.#baseFiles[name], ...dataset.recent], 8, (file) =>
        readChecked(store, file).then(() => [], recordDamage),
      );
    }
    return this.faults.length === faultsBefore;
  }

  async checkPayloads(): Promise<void> {
    const [inLog, inTable] = await this.#logAndTableSql(PAYLOADS, () => true);
    const joined = `(${inLog}) l FULL JOIN (${inTable}) t USING (id)`;
    const outdated = await this.#workspace.engine.rows<{ source: string; payloads: number }>(`
      SELECT l.source, count(*)::DOUBLE AS payloads FROM ${joined} WHERE l.revision <> t.revision GROUP BY ALL ORDER BY 1`);
    this.#outdated = outdated.map(({ source }) => source);
    for (const { source, payloads } of outdated) {
      this.faults.push(
        `${formatCount(payloads, "payload")} of ${source} decoded with other options than it has now. Replay it.`,
      );
    }
    await this.#report<{ id: string; key: string; inLog: string | null; inTable: string | null }>(
      `SELECT id, coalesce(l.key, t.key) AS key, ${summarySql("l")} AS "inLog", ${summarySql("t")} AS "inTable" FROM ${joined}
       WHERE l.id IS NULL OR t.id IS NULL OR (l.revision = t.revision AND "inLog" <> "inTable") ORDER BY id`,
      ({ id, key, inLog, inTable }) => {
        if (inLog === null) return `${key} (payload ${id}) is in the table but gone from the log. Restore it.`;
        if (inTable === null) return `${key} (payload ${id}) is in the log but not in the table. A replay adds it.`;
        return `${key} (payload ${id}) is ${inTable} in the table, but now decodes as ${inLog}.`;
      },
    );
  }

  /**
   * Compares one month at a time, which bounds the memory. A pending removal may also uncover readings that it does not
   * select, so a series is left out whole if any of its differences is one that such a removal selects.
   */
  async checkReadings(pending: readonly Removal[]): Promise<void> {
    const isPending = ["false", ...pending.map((removal) => `(${selectionCondition(removal)})`)].join(" OR ");
    const files = [...this.#filesFromLog.readings, ...this.#baseFiles.readings, ...this.#table.readings.recent];
    const end = files.reduce((last, file) => Math.max(last, file.times[1]), -Infinity);
    for (let from = files.reduce((first, file) => Math.min(first, file.times[0]), Infinity); from <= end; ) {
      const period = { from, to: monthAt(from).to };
      const during = `time >= ${timestamp(period.from)} AND time < ${timestamp(period.to)}`;
      await this.#compare(
        "reading",
        await this.#logAndTableSql(READINGS, (file) => intersectsRange(file, period), during),
        isPending,
      );
      from = period.to;
    }
  }

  async checkIndex(): Promise<void> {
    // Expiry does not update a series' `oldest` reading or the time when it was last `heard`, so those may differ.
    // Layouts are not compared, because the table may lack some.
    const columns = `* EXCLUDE (layout${this.#table.expiry ? ", oldest, heard" : ""})`;
    const indexIn = async (files: readonly TableFile[]): Promise<string> =>
      `SELECT ${columns} FROM (${mergeIndexSql(scanSql(LATEST, await this.#lease.paths(files), IS_SERIES))})`;
    await this.#compare("latest reading", [
      await indexIn(this.#filesFromLog.latest),
      await indexIn(this.#baseFiles.latest),
    ]);
  }

  /**
   * Two queries: for the rows that the log gives, and for the rows that the table has. Duplicates among base files are
   * not dropped unless delta files make that necessary, so that they show up as faults.
   */
  async #logAndTableSql(
    schema: Schema,
    isNeeded: (file: TableFile) => boolean,
    where?: string,
  ): Promise<[string, string]> {
    const rowsOf = async (files: readonly TableFile[]): Promise<string> =>
      scanSql(schema, await this.#lease.paths(files.filter(isNeeded)), where);
    const dataset = this.#table[schema.name];
    const base = await rowsOf(this.#baseFiles[schema.name]);
    const inTable = dataset.recent.some(isNeeded)
      ? deduplicateSql(schema, unionOf(base, await rowsOf(dataset.recent)))
      : base;
    return [deduplicateSql(schema, await rowsOf(this.#filesFromLog[schema.name])), inTable];
  }

  #compare(noun: string, [inLog, inTable]: [string, string], isPending = "false"): Promise<void> {
    // SQL does not allow an empty list after IN. No source has the empty name.
    const sources = literals(["", ...this.#outdated]);
    return this.#report<{ device: string; metric: string; time: Micros; payload: string; fault: string }>(
      `WITH l AS (${inLog}), t AS (${inTable}), differing AS (
         SELECT *, 'is missing from the table' AS fault FROM (FROM l EXCEPT ALL FROM t)
         UNION ALL SELECT *, 'is in the table but not in the log' FROM (FROM t EXCEPT ALL FROM l))
       SELECT device, metric, ${micros("time")} AS time, payload, fault FROM differing
       WHERE source NOT IN (${sources})
         AND (device, metric) NOT IN (SELECT (device, metric) FROM differing WHERE ${isPending})
       ORDER BY ALL`,
      ({ device, metric, time, payload, fault }) =>
        `The ${noun} ${quote(metric)} of ${quote(device)} at ${formatTime(time)}, from payload ${payload}, ${fault}.`,
    );
  }

  async #report<Row>(query: string, describe: (row: Row) => string): Promise<void> {
    const rows = await this.#workspace.engine.rows<Row>(`${query} LIMIT ${MAX_LISTED + 1}`);
    this.faults.push(...rows.slice(0, MAX_LISTED).map(describe));
    if (rows.length > MAX_LISTED) this.faults.push("More of this kind are not listed.");
  }
}

const summarySql = (table: string): string => `${table}.status || ' with ' || ${table}.readings || ' readings'`;
