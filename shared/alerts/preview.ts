// Shows which events a rule would have caused in the last week. DuckDB selects the readings that can change the rule's
// state, and the same evaluator as in a live run processes them. Their timestamps stand in for arrival times.

import { isLoss } from "../codec/report.ts";
import { allOf, micros, timestamp } from "../engine/sql.ts";
import type { AlertEvent, RuleSettings } from "../model/alert.ts";
import type { Problem } from "../model/problem.ts";
import { hasManyDevices } from "../model/source.ts";
import type { QueryResult } from "../query/page.ts";
import type { Reader } from "../query/reader.ts";
import { READING_ROW } from "../query/reading-row.ts";
import type { TableView } from "../query/view.ts";
import { PAYLOADS, READINGS } from "../table/schema.ts";
import { IS_SERIES } from "../table/series-index.ts";
import { compareText } from "../text/strings.ts";
import { DAY, type Micros } from "../text/time.ts";
import { isMetSql, type SampleRow, toSample, watchedRowsSql } from "./backfill.ts";
import { CompiledRule } from "./evaluate/compiled-rule.ts";
import { clearAfterOf, durationOf } from "./evaluate/conditions.ts";
import { RETIRED_AFTER } from "./evaluate/reconcile.ts";
import { RuleEvaluator } from "./evaluate/rule-evaluator.ts";
import { type Sample, SeriesStates } from "./evaluate/series-state.ts";
import { toAlertEvent } from "./history.ts";
import type { Resolved } from "./tagged.ts";

export interface Preview extends QueryResult {
  /** How many devices or sources the rule watches. Zero suggests a typo in a name. */
  readonly watched: number;
  /** Newest first. */
  readonly events: readonly AlertEvent[];
  /** There were more devices, readings or events than the preview looks at. */
  readonly truncated: boolean;
}

const PERIOD = 7 * DAY;
const MAX = { names: 200, rows: 100_000, events: 1000 };

interface PreviewRow {
  readonly name: string;
  readonly metric: string | null;
  readonly sample: Sample;
  /** Readings just before this one were skipped as irrelevant, so the time since the previous row is no silence. */
  readonly isUnbroken?: boolean;
}

export function previewRule(reader: Reader, rule: Resolved<RuleSettings>, now: Micros): Promise<Preview> {
  return reader.view({}, async (view) => {
    const from = now - PERIOD;
    const { watched, rows } = await (rule.problems ? selectPayloads : selectReadings)(view, rule, from);
    const compiled = new CompiledRule({ ...rule, id: "", createdAt: "", mutedUntil: undefined }, from, now);
    const states = new SeriesStates();
    const evaluator = new RuleEvaluator(states, [compiled]);
    for (const { name, metric, sample, isUnbroken } of rows) {
      const subject = { level: compiled.condition.level, scope: compiled.scope, name, metric };
      if (isUnbroken) Object.assign(states.get(subject) ?? {}, { heard: sample.time });
      const isOfGateway = hasManyDevices(view.registrySnapshot.sourceOrDefault(sample.source));
      const times = { arrival: sample.time, logged: sample.time };
      evaluator.evaluateSamples({ subject, compiledRules: [compiled], samples: [sample] }, times, isOfGateway);
    }
    const isTruncated = rows.length === MAX.rows;
    if (!isTruncated) evaluator.advanceTime(now);
    const events = evaluator.notifications.sort((a, b) => compareText(a.time, b.time)).reverse();
    const truncated = isTruncated || events.length > MAX.events || (!rule.problems && watched > MAX.names);
    return { watched, events: events.slice(0, MAX.events).map(toAlertEvent), truncated, asOf: view.asOf };
  });
}

async function selectReadings(
  view: TableView,
  rule: Resolved<RuleSettings>,
  from: Micros,
): Promise<{ watched: number; rows: PreviewRow[] }> {
  const index = await view.index(
    {},
    allOf(IS_SERIES, `time >= ${timestamp(from + PERIOD - RETIRED_AFTER)}`, watchedRowsSql(rule)),
  );
  const devices = await view.rows<{ device: string; watched: number }>(`
    SELECT device, (count(*) OVER ())::DOUBLE AS watched FROM (${index}) GROUP BY device ORDER BY device LIMIT ${MAX.names}`);
  const metrics = rule.metric === undefined || rule.metric.includes("*") ? undefined : [rule.metric];
  const { sql } = await view.relation(READINGS, { owners: devices.map(({ device }) => device), metrics, from });

  const isSilence = rule.silentFor !== undefined;
  const isOfDevice = isSilence && rule.metric === undefined;
  const isNear = (other: string): string =>
    `coalesce(abs(${micros("time")} - ${micros(`${other}(time) OVER along`)}) <= ${durationOf(rule.silentFor)}, false)`;
  const isMet = isMetSql(rule, true);
  const isIrrelevant = isSilence
    ? `${isNear("lag")} AND ${isNear("lead")}`
    : `NOT ${isMet} AND NOT coalesce(lag(${isMet}) OVER along, false)`;
  const found = await view.rows<SampleRow & { isUnbroken: boolean }>(`
    SELECT ${READING_ROW}, t.source, t.unbroken AS "isUnbroken" FROM (
      SELECT *, ${isSilence ? isNear("lag") : "false"} AS unbroken FROM (${sql})
      WHERE ${allOf(watchedRowsSql(rule), !isSilence && `${isMet} IS NOT NULL`)}
      WINDOW along AS (PARTITION BY device${isOfDevice ? "" : ", metric"} ORDER BY time, payload) QUALIFY NOT (${isIrrelevant})
    ) t ORDER BY t.time, t.payload, t.unbroken LIMIT ${MAX.rows}`);
  const rows = found.map((row) => ({
    name: row.device,
    metric: isOfDevice ? null : row.metric,
    sample: isOfDevice ? { ...toSample(row), value: null, unit: undefined } : toSample(row),
    isUnbroken: row.isUnbroken,
  }));
  return { watched: devices[0]?.watched ?? 0, rows };
}

/**
 * Selects the payloads that lost data, and after each run of them the first intact one that is late enough to resolve
 * the alert.
 */
async function selectPayloads(
  view: TableView,
  rule: RuleSettings,
  from: Micros,
): Promise<{ watched: number; rows: PreviewRow[] }> {
  const { sql } = await view.relation(PAYLOADS, { from }, watchedRowsSql(rule));
  const [{ watched = 0 } = {}] = await view.rows<{ watched: number }>(
    `SELECT count(DISTINCT source)::DOUBLE AS watched FROM (${sql})`,
  );
  const found = await view.rows<{ id: string; source: string; time: Micros; problems: string }>(`
    SELECT id, source, time, problems FROM (
      SELECT id, source, status, problems, ${micros("arrival")} AS time,
        max(${micros("arrival")}) FILTER (status <> 'decoded') OVER (PARTITION BY source ORDER BY id) AS lost
      FROM (${sql})
    ) WHERE status <> 'decoded' OR time - lost >= ${clearAfterOf(rule)}
    QUALIFY status <> 'decoded' OR row_number() OVER (PARTITION BY source, lost, status ORDER BY id) = 1
    ORDER BY id LIMIT ${MAX.rows}`);
  const rows = found.map(({ id: payload, source, time, problems }) => {
    const value = (JSON.parse(problems) as Problem[]).find(isLoss)?.code ?? null;
    return { name: source, metric: null, sample: { time, value, source, payload } };
  });
  return { watched, rows };
}
