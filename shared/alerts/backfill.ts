// The queries with which the rules look at the table.

import { allOf, literal, micros, timestamp } from "../engine/sql.ts";
import { type Rule, type RuleSettings, ruleKindOf } from "../model/alert.ts";
import type { Reader } from "../query/reader.ts";
import { READING_ROW, type ReadingRow, typedValue } from "../query/reading-row.ts";
import type { TableView } from "../query/view.ts";
import { arrivalOfId } from "../raw/key.ts";
import { inLongListCondition, patternCondition } from "../table/conditions.ts";
import { READINGS } from "../table/schema.ts";
import { IS_SERIES, NEWEST_FIRST } from "../table/series-index.ts";
import { DAY, HOUR, type Micros } from "../text/time.ts";
import { CompiledRule } from "./evaluate/compiled-rule.ts";
import {
  compileCondition,
  durationOf,
  type RuleCondition,
  thresholdRanges,
  valueTestOf,
} from "./evaluate/conditions.ts";
import { type LatestSample, RETIRED_AFTER, type TableSamples } from "./evaluate/reconcile.ts";
import { MAX_SERIES, type Sample } from "./evaluate/series-state.ts";
import type { Resolved } from "./tagged.ts";

/** An SQL condition for the rows that a rule watches. */
export const watchedRowsSql = (rule: Resolved<Partial<RuleSettings>>): string =>
  allOf(
    ...(["device", "metric", "source"] as const).map((column) => patternCondition(column, rule[column])),
    rule.tags && inLongListCondition("device", rule.tagged?.names ?? []),
  );

/** `ValueTest.isMet` as SQL, which is null if the reading says nothing either way. */
export function isMetSql(rule: RuleCondition, isFiring: boolean): string {
  const operand = rule.equals ?? rule.notEquals;
  if (operand === undefined) {
    const [low, high] = thresholdRanges(rule)[isFiring ? "clear" : "allowed"];
    return `(value < '${low}'::DOUBLE OR value > '${high}'::DOUBLE)`;
  }
  const test = typeof operand === "string" ? `text = ${literal(operand)}` : `value = '${Number(operand)}'::DOUBLE`;
  return `(${rule.equals === undefined ? "NOT " : ""}coalesce(${test}, false))`;
}

export type SampleRow = ReadingRow & { readonly source: string };

/** The index leaves out a long text. No rule can equal one, so any text that a rule cannot have stands for it. */
const LONG_TEXT = "…".repeat(300);

export function toSample(row: SampleRow): Sample {
  const value = row.value === null && row.text === null ? LONG_TEXT : typedValue(row);
  return { time: row.time, value, unit: row.unit ?? undefined, source: row.source, payload: row.payload };
}

/**
 * Looks up the newest reading of everything that these rules watch, in the table and in the tail up to `horizon`. Returns
 * undefined if the table cannot tell yet.
 */
export function findBackfill(
  reader: Reader,
  rules: readonly Resolved<Rule>[],
  horizon: Micros,
): Promise<TableSamples | undefined> {
  return reader.view({ keyFilter: () => (key) => key.arrival <= horizon }, async (view) => {
    if (view.asOf !== undefined && view.asOf < horizon) return undefined;
    if ((view.table.removals ?? 0) < view.registrySnapshot.removalIndex.serial) return undefined;
    const series = await findLatest(view, rules, "series");
    const devices = await findLatest(view, rules, "device");
    for (const rule of rules)
      if (ruleKindOf(rule) === "threshold" && durationOf(rule.for) > 0) await addMetSince(view, rule, series, horizon);
    return { samples: [...series, ...devices], isTruncated: Math.max(series.length, devices.length) >= MAX_SERIES.all };
  });
}

async function findLatest(
  view: TableView,
  rules: readonly Resolved<Rule>[],
  level: "series" | "device",
): Promise<LatestSample[]> {
  const watched = rules.flatMap((rule) => (compileCondition(rule).level === level ? `(${watchedRowsSql(rule)})` : []));
  if (watched.length === 0) return [];
  const index = await view.index({}, allOf(IS_SERIES, `(${[...new Set(watched)].join(" OR ")})`));
  const subject = `PARTITION BY t.device, t.source${level === "series" ? ", t.metric" : ""}`;
  const rows = await view.rows<SampleRow & { heard: string }>(`
    SELECT ${READING_ROW}, t.source, max(t.heard) OVER (${subject}) AS heard FROM (${index}) t
    QUALIFY row_number() OVER (${subject} ORDER BY ${NEWEST_FIRST}) = 1
    ORDER BY ${NEWEST_FIRST} LIMIT ${MAX_SERIES.all}`);
  return rows.map((row) => {
    const sample = toSample(row);
    const last = level === "series" ? sample : { ...sample, value: null, unit: undefined, metric: row.metric };
    const metric = level === "series" ? row.metric : null;
    return { level, name: row.device, metric, last, heard: arrivalOfId(row.heard) ?? row.time };
  });
}

/**
 * How far before `for` the readings are searched, and for how many devices. A series that is left out counts as beyond
 * the limit from its newest reading on.
 */
const SEARCH = { fewDevices: 200, marginForFew: DAY, margin: HOUR, mostDevices: 10_000 };

/** For the series whose newest reading meets a rule's condition, finds since when all their readings have. */
async function addMetSince(
  view: TableView,
  rule: Resolved<Rule>,
  latest: readonly LatestSample[],
  horizon: Micros,
): Promise<void> {
  const { isMet } = valueTestOf(rule);
  const { matchesDevice, matchesMetric, matchesSource } = new CompiledRule(rule, 0, 0);
  const met = latest
    .filter(({ last }) => last.value !== null && isMet(last.value, false) && last.time >= horizon - RETIRED_AFTER)
    .filter(
      ({ name, metric, last }) => matchesDevice(name) && matchesMetric(metric ?? "") && matchesSource(last.source),
    )
    .slice(0, SEARCH.mostDevices);
  if (met.length === 0) return;
  const owners = [...new Set(met.map(({ name }) => name))];
  const metrics = [...new Set(met.map(({ metric }) => metric ?? ""))];
  const margin = owners.length <= SEARCH.fewDevices ? SEARCH.marginForFew : SEARCH.margin;
  const from = Math.min(...met.map(({ last }) => last.time)) - durationOf(rule.for) - margin;
  const { sql } = await view.relation(READINGS, { owners, metrics, from });
  const rows = await view.rows<{ device: string; metric: string; since: Micros }>(`
    WITH judged AS (SELECT device, metric, time, ${isMetSql(rule, false)} AS met FROM (${sql}) WHERE ${watchedRowsSql(rule)}),
      breaks AS (SELECT device, metric, max(time) AS broken FROM judged WHERE NOT met GROUP BY ALL)
    SELECT device, metric, ${micros("min(time)")} AS since FROM judged LEFT JOIN breaks USING (device, metric)
    WHERE met AND time > coalesce(broken, ${timestamp(from - 1)}) GROUP BY device, metric`);
  const since = new Map(rows.map((row) => [`${row.device}\0${row.metric}`, row.since]));
  for (const sample of met) {
    const time = since.get(`${sample.name}\0${sample.metric}`);
    if (time !== undefined) sample.metSince = { ...sample.metSince, [rule.id]: time };
  }
}

/**
 * If a threshold rule on one metric could not have judged any of last week's readings, returns one of them. It is then
 * probably a mistake, such as a limit for a metric that holds "ON" and "OFF".
 */
export function findUnjudgeable(
  reader: Reader,
  rule: Resolved<RuleCondition>,
  now: Micros,
): Promise<Sample | undefined> {
  const { metric } = rule;
  if (ruleKindOf(rule) !== "threshold" || metric === undefined || metric.includes("*"))
    return Promise.resolve(undefined);
  const { canJudge } = valueTestOf(rule);
  return reader.view({}, async (view) => {
    const index = await view.index({ metrics: [metric] }, watchedRowsSql(rule));
    const rows = await view.rows<SampleRow>(
      `SELECT ${READING_ROW}, t.source FROM (${index}) t LIMIT ${SEARCH.fewDevices + 1}`,
    );
    const [example] = rows.map(toSample);
    if (!example || rows.some((row) => canJudge(toSample(row).value ?? ""))) return undefined;
    // A sensor that usually sends numbers may have sent "error" last.
    const owners = rows.length <= SEARCH.fewDevices ? rows.map(({ device }) => device) : undefined;
    const { sql } = await view.relation(READINGS, { owners, metrics: [metric], from: now - (owners ? 7 * DAY : HOUR) });
    const otherType = `value IS ${typeof example.value === "string" ? "NOT NULL" : "NULL"}`;
    const others = await view.rows(`SELECT 1 FROM (${sql}) WHERE ${allOf(watchedRowsSql(rule), otherType)} LIMIT 1`);
    return others.length > 0 ? undefined : example;
  });
}
