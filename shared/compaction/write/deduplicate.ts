// Deduplication turns a delta file into a base file. If a base file has a row with the same key, the winning row goes
// into that base file, and the delta file loses the row. So a payload that is sent again does not change the layout.

import type { Lease } from "../../engine/file-cache.ts";
import { allOf, literal, micros, timestamp, unionOf } from "../../engine/sql.ts";
import { type StatsRow, statsAggregates, statsFromRow } from "../../engine/stats-query.ts";
import { type MinMaxStats, type PruningPredicate, statsOverlap, sumOf } from "../../engine/table-file.ts";
import { type DatasetFile, type DeltaFile, monthOf } from "../../table/dataset.ts";
import type { Table } from "../../table/manifest.ts";
import { positionOfFile, type TreeEntry } from "../../table/manifest-tree.ts";
import { monthAt } from "../../table/month.ts";
import {
  deduplicateSql,
  HIDDEN,
  isHiddenSql,
  READINGS,
  type Schema,
  sameRowCondition,
  scanSql,
} from "../../table/schema.ts";
import type { Micros } from "../../text/time.ts";
import { changeDataset, type RunContext } from "../run-context.ts";
import { newSortedRunId, writeRows } from "./write-files.ts";

const FILES_PER_STEP = 8;

/**
 * A delta file's rows are summarized by up to this many min/max ranges. With only one, a single device with a wrong
 * clock would make the file overlap all others.
 */
const MAX_RANGES = 1024;

const withinStatsSql = ({ firstSortColumn, time }: Schema, { owners, times }: MinMaxStats): string =>
  allOf(
    `${firstSortColumn} BETWEEN ${literal(owners[0])} AND ${literal(owners[1])}`,
    `${time} BETWEEN ${timestamp(times[0])} AND ${timestamp(times[1])}`,
  );

const asBaseFile = ({ checked: _, ...file }: DeltaFile): DatasetFile => file;

/** Whether a file or page could have a row in common with a delta file. Files of the same sorted run cannot. */
const couldShare = (file: DeltaFile, entry: TreeEntry): boolean =>
  statsOverlap(entry, file) && !("generation" in entry && entry.generation === file.generation);

/**
 * Does one step of deduplication in a dataset that has delta files. Those that overlap no base file become base files
 * as they are.
 */
export async function deduplicate(schema: Schema, start: Table, run: RunContext): Promise<Table> {
  let table = start;
  for (const file of start[schema.name].recent) {
    const dataset = table[schema.name];
    const near = await run.manifestTree.findAfter(dataset, file.checked, (entry) => couldShare(file, entry), 1);
    if (file.isMixed || near.length > 0) {
      return run.workspace.cache.withLease((lease) => new DeduplicationStep(schema, file, lease, run).apply(table));
    }
    table = await changeDataset(run, table, schema, { add: [asBaseFile(file)] }, { recent: dataset.recent.slice(1) });
  }
  return table;
}

/** One step of deduplication for the first delta file of a dataset. */
class DeduplicationStep {
  readonly #schema: Schema;
  readonly #file: DeltaFile;
  readonly #lease: Lease;
  readonly #run: RunContext;

  constructor(schema: Schema, file: DeltaFile, lease: Lease, run: RunContext) {
    this.#schema = schema;
    this.#file = file;
    this.#lease = lease;
    this.#run = run;
  }

  async apply(table: Table): Promise<Table> {
    const schema = this.#schema;
    const file = this.#file;
    const run = this.#run;
    const deltaRows = await this.#rowsOf([file]);
    const others = table[schema.name].recent.slice(1);
    if (file.isMixed) {
      const { winners, hidden } = await this.#splitMixedFile(deltaRows);
      const added = await changeDataset(run, table, HIDDEN, { add: hidden });
      return changeDataset(run, added, schema, {}, { recent: [...winners, ...others] });
    }

    const mayMatch = await this.#buildPruningPredicate(deltaRows);
    const isCandidate = (entry: TreeEntry): boolean => couldShare(file, entry) && mayMatch(entry);
    const candidates = await run.manifestTree.findAfter(table[schema.name], file.checked, isCandidate, FILES_PER_STEP);
    const { sharing, hides } = await this.#findSharingFiles(candidates, mayMatch, deltaRows);
    const rewritten: DatasetFile[] = [];
    for (const old of sharing) rewritten.push(...(await this.#rewriteWithWinners(old, deltaRows)));
    const hidden = hides ? await this.#writeHidden(sharing, deltaRows) : [];
    const rest = sharing.length > 0 ? await this.#writeUnsharedRows(sharing, deltaRows) : [file];

    const last = candidates[FILES_PER_STEP - 1];
    // Deduplicating the first file may move base files to before this position, so the others must start from the
    // beginning.
    const unchecked = last
      ? rest.map((one, at) => ({ ...one, checked: at === 0 ? positionOfFile(last) : undefined }))
      : [];
    const change = { add: [...rewritten, ...(last ? [] : rest.map(asBaseFile))], remove: sharing };
    const added = await changeDataset(run, table, HIDDEN, { add: hidden });
    return changeDataset(run, added, schema, change, { recent: [...unchecked, ...others] });
  }

  async #rowsOf(files: readonly DatasetFile[], mayMatch?: PruningPredicate): Promise<string> {
    return scanSql(this.#schema, await this.#lease.paths(files, mayMatch), withinStatsSql(this.#schema, this.#file));
  }

  async #buildPruningPredicate(deltaRows: string): Promise<PruningPredicate> {
    const { firstSortColumn, time } = this.#schema;
    const rows = await this.#run.workspace.engine.rows<StatsRow>(`
      SELECT ${statsAggregates("name", "first", "last")} FROM (
        SELECT ${firstSortColumn} AS name, min(${time}) AS first, max(${time}) AS last, ntile(${MAX_RANGES}) OVER (ORDER BY ${firstSortColumn}) AS bucket
        FROM (${deltaRows}) GROUP BY ${firstSortColumn}
      ) GROUP BY bucket`);
    const ranges = rows.map(statsFromRow);
    return (other) => ranges.some((stats) => statsOverlap(stats, other));
  }

  /**
   * Finds the base files that have a row in common with the delta file, and whether any such row is from another
   * source. It compares hashes, which is fast. If two are equal by chance, a file is only rewritten unchanged.
   */
  async #findSharingFiles(candidates: readonly DatasetFile[], mayMatch: PruningPredicate, deltaRows: string) {
    if (candidates.length === 0) return { sharing: [], hides: false };
    const hashed = (rows: string, index: number): string =>
      `SELECT ${index} AS file, hash(${this.#schema.identity("t").join(", ")}) AS digest, hash(source) AS source FROM (${rows}) t`;
    const candidateRows: string[] = [];
    for (const candidate of candidates) candidateRows.push(await this.#rowsOf([candidate], mayMatch));
    const found = await this.#run.workspace.engine.rows<{ file: number; hides: boolean }>(`
      SELECT o.file, bool_or(o.source <> f.source) AS hides
      FROM (${unionOf(...candidateRows.map(hashed))}) o JOIN (${hashed(deltaRows, -1)}) f USING (digest) GROUP BY ALL`);
    return { sharing: found.flatMap(({ file }) => candidates[file] ?? []), hides: found.some(({ hides }) => hides) };
  }

  /** Rewrites a base file, replacing its rows with those of the delta file that win. */
  async #rewriteWithWinners(file: DatasetFile, deltaRows: string): Promise<DatasetFile[]> {
    const schema = this.#schema;
    const old = scanSql(schema, await this.#lease.paths([file]));
    const near = `SELECT * FROM (${deltaRows}) WHERE ${withinStatsSql(schema, file)}`;
    const wins = `${sameRowCondition(schema, "o", "f")} AND f.${schema.versionColumn} >= o.${schema.versionColumn}`;
    const sql = unionOf(
      `SELECT o.* FROM (${old}) o ANTI JOIN (${near}) f ON ${wins}`,
      `SELECT f.* FROM (${near}) f SEMI JOIN (${old}) o ON ${wins}`,
    );
    const textWeight = this.#file.weight - this.#file.rows * schema.rowWeight;
    return writeRows(this.#run, { schema, sortedRun: file.generation }, { sql, weight: file.weight + textWeight });
  }

  /** Writes the readings that lose against another source's to the `hidden` dataset. */
  async #writeHidden(sharing: readonly DatasetFile[], deltaRows: string): Promise<DatasetFile[]> {
    const old = await this.#rowsOf(sharing);
    const losers = (rows: string, against: string): string => `
      SELECT l.* FROM (${rows}) l SEMI JOIN (${against}) w
      ON ${sameRowCondition(READINGS, "l", "w")} AND l.source <> w.source AND l.payload < w.payload`;
    const to = { schema: HIDDEN, sortedRun: newSortedRunId(this.#run, monthOf(this.#file.generation)) };
    const weight = sumOf([this.#file, ...sharing], "weight");
    return writeRows(this.#run, to, { sql: unionOf(losers(old, deltaRows), losers(deltaRows, old)), weight });
  }

  /** Rewrites the delta file without the rows that the base files have. */
  async #writeUnsharedRows(sharing: readonly DatasetFile[], deltaRows: string): Promise<DatasetFile[]> {
    const schema = this.#schema;
    const { generation: sortedRun, weight } = this.#file;
    const sql = `SELECT f.* FROM (${deltaRows}) f ANTI JOIN (${await this.#rowsOf(sharing)}) o ON ${sameRowCondition(schema, "o", "f")}`;
    return writeRows(this.#run, { schema, sortedRun }, { sql, weight });
  }

  /** Splits a mixed file into files like those of a batch: each within one month, and without duplicates. */
  async #splitMixedFile(deltaRows: string): Promise<Record<"winners" | "hidden", DatasetFile[]>> {
    const schema = this.#schema;
    const { weight } = this.#file;
    const run = this.#run;
    const starts = await run.workspace.engine.rows<{ start: Micros }>(
      `SELECT DISTINCT ${micros(`date_trunc('month', ${schema.time})::TIMESTAMP`)} AS start FROM (${deltaRows})`,
    );
    const winners: DatasetFile[] = [];
    const hidden: DatasetFile[] = [];
    for (const { name, from, to } of starts.map(({ start }) => monthAt(start))) {
      const rows = `SELECT * FROM (${deltaRows}) WHERE ${schema.time} >= ${timestamp(from)} AND ${schema.time} < ${timestamp(to)}`;
      const sortedRun = newSortedRunId(run, name);
      winners.push(...(await writeRows(run, { schema, sortedRun }, { sql: deduplicateSql(schema, rows), weight })));
      const losers = `SELECT * FROM (${rows}) t QUALIFY ${isHiddenSql(schema)}`;
      if (schema === READINGS)
        hidden.push(...(await writeRows(run, { schema: HIDDEN, sortedRun }, { sql: losers, weight })));
    }
    return { winners, hidden };
  }
}
