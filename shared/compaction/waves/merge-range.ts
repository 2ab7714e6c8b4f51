import type { Lease } from "../../engine/file-cache.ts";
import { allOf, unionOf } from "../../engine/sql.ts";
import { sumOf } from "../../engine/table-file.ts";
import { rangeCondition } from "../../table/conditions.ts";
import { monthOf } from "../../table/dataset.ts";
import {
  duplicateRankSql,
  HIDDEN,
  isHiddenSql,
  LATEST,
  PAYLOADS,
  READINGS,
  type Schema,
  scanSql,
  schemaNamed,
} from "../../table/schema.ts";
import { mergeIndexSql } from "../../table/series-index.ts";
import { sortKeyCondition } from "../../table/sort-key.ts";
import type { RunContext } from "../run-context.ts";
import { STEP_FILES } from "../write/merge-policy.ts";
import { newSortedRunId, writeRows } from "../write/write-files.ts";
import { cutKeyRange } from "./cut.ts";
import type { KeyRange, MergeStep } from "./task.ts";
import type { TaskOutput } from "./task-output.ts";

/**
 * A row's rank among its duplicates follows from the row alone, so the order of the tasks makes no difference. A payload
 * that is in two packs is listed with the later one.
 */
const tieBreakersOf = (schema: Schema): string[] => [...(schema === PAYLOADS ? ["coalesce(pack, key)"] : []), "is_new"];

/**
 * Selects from rows by their rank, and with `keepsSingles` adds those that have no duplicate. Ranking is slow, and few rows
 * have duplicates, so those are first found by their hashes.
 */
function rankedSql(schema: Schema, rows: string, condition: string, keepsSingles: boolean): string {
  const columns = Object.keys(schema.columns).map((name) => `"${name}"`);
  const select = `SELECT ${columns.join(", ")} FROM hashed t`;
  return `
    WITH hashed AS MATERIALIZED (SELECT *, hash(${schema.identity("t").join(", ")}) AS digest FROM (${rows}) t),
      repeated AS MATERIALIZED (SELECT digest FROM hashed GROUP BY digest HAVING count(*) > 1)
    ${select} SEMI JOIN repeated USING (digest) QUALIFY ${condition}
    ${keepsSingles ? `UNION ALL ${select} ANTI JOIN repeated USING (digest)` : ""}`;
}

const winnersSql = (schema: Schema, rows: string): string =>
  rankedSql(schema, rows, `${duplicateRankSql(schema, { tieBreakers: tieBreakersOf(schema) })} = 1`, true);

const hiddenSql = (rows: string): string =>
  rankedSql(READINGS, rows, isHiddenSql(READINGS, tieBreakersOf(READINGS)), false);

async function rowsOf({ files, from, to }: KeyRange, step: MergeStep, lease: Lease): Promise<string> {
  const schema = schemaNamed(step.dataset);
  const where = allOf(
    from && sortKeyCondition(">=", from, schema.sortColumns),
    to && sortKeyCondition("<", to, schema.sortColumns),
    step.period && rangeCondition(schema, step.period),
  );
  if (!step.mayHaveDuplicates || !step.isFinal) return scanSql(schema, await lease.paths(files), where);
  const scans: string[] = [];
  for (const isNew of [true, false]) {
    const own = files.filter(({ isBase }) => !isBase === isNew);
    if (own.length > 0)
      scans.push(`SELECT *, ${isNew} AS is_new FROM (${scanSql(schema, await lease.paths(own), where)})`);
  }
  return unionOf(...scans);
}

/** Merges a step's key range, a few files at a time, and stages the output. */
export async function mergeRange(step: MergeStep, run: RunContext, output: TaskOutput): Promise<void> {
  const { workspace, tuning } = run;
  const schema = schemaNamed(step.dataset);
  // Files that will be merged again are written in the quickest way, with their duplicates.
  const isTemporary = step.mayHaveDuplicates && !step.isFinal;
  const state = step.isFinal ? "final" : isTemporary ? "mixed" : undefined;
  const dropDuplicates =
    step.mayHaveDuplicates && step.isFinal ? (rows: string) => winnersSql(schema, rows) : undefined;
  const wrapSql = schema === LATEST ? mergeIndexSql : dropDuplicates;
  if (step.replaces) output.changeBaseFiles({ dataset: schema.name, remove: step.replaces });

  for (const range of cutKeyRange(step, STEP_FILES * tuning.fileWeight)) {
    await workspace.cache.withLease(async (lease) => {
      const sql = await rowsOf(range, step, lease);
      const weight = sumOf(range.files, "weight");
      const { rows, hasSeveralSources } = await workspace.engine.row<{ rows: number; hasSeveralSources: boolean }>(
        `SELECT count(*)::DOUBLE AS rows, min(source) <> max(source) AS "hasSeveralSources" FROM (${sql})`,
      );
      const files = await writeRows(run, { schema, sortedRun: step.into }, { sql, weight, wrapSql, isTemporary });
      output.stage(schema.name, files, state, range.from ? 0 : 1);
      output.set({ rowsMerged: output.soFar.rowsMerged + rows });
      if (schema !== READINGS || !hasSeveralSources || sumOf(files, "rows") === rows) return;
      const to = { schema: HIDDEN, sortedRun: newSortedRunId(run, monthOf(step.into)) };
      output.stage(HIDDEN.name, await writeRows(run, to, { sql, weight, wrapSql: hiddenSql }));
    });
  }
}
