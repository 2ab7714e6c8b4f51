// Brings the series states in line with the table. That is needed when a rule is new or has changed, and when a replay,
// removal or expiry has changed the table. The table is the truth, and the states are only what the rules have read so far.

import { arrivalOfId } from "../../raw/key.ts";
import { DAY, type Micros } from "../../text/time.ts";
import type { CompiledRule } from "./compiled-rule.ts";
import { isImported } from "./new-samples.ts";
import { MAX_SAMPLE_AGE } from "./samples.ts";
import { type AlertSubject, type Sample, type SeriesState, type SeriesStates, subjectKey } from "./series-state.ts";
import { type Cause, INACTIVE, instanceOf, postponed, type Transitions } from "./transitions.ts";

/** The rules do not begin to watch a device that has had no reading for this long. */
export const RETIRED_AFTER = 30 * DAY;

/** What the table has as the newest reading of a series or a device, from one source. */
export interface LatestSample extends Omit<AlertSubject, "scope"> {
  readonly last: Sample;
  /** When the last payload arrived that had a reading of it. */
  readonly heard: Micros;
  /** By the id of a rule with `for`: since when the readings have met its condition without a break. */
  metSince?: Record<string, Micros>;
}

export interface TableSamples {
  /** Newest first. */
  readonly samples: readonly LatestSample[];
  /** There were more than could be watched, so a series that is not listed may still exist. */
  readonly isTruncated: boolean;
}

export interface ReconcileContext {
  readonly states: SeriesStates;
  readonly transitions: Transitions;
  /** The rules that are new or have changed. What they find is reported. */
  readonly changedRules: readonly CompiledRule[];
  /** If the table has changed, all other rules. They are corrected, and report nothing. */
  readonly correctedRules: readonly CompiledRule[];
  /** Whether a series can get no more readings, because its source is deleted or now renames it. */
  isRetired(subject: AlertSubject, source: string): boolean;
}

const arrivalOf = ({ payload, time }: Sample): Micros => arrivalOfId(payload) ?? time;
const isImport = (sample: Sample): boolean => sample.time < arrivalOf(sample) - MAX_SAMPLE_AGE;

export class Reconciliation {
  readonly #context: ReconcileContext;
  readonly #isTruncated: boolean;
  /** By `subjectKey`, the newest sample of each subject that one of the rules watches. */
  readonly #latest = new Map<string, { readonly subject: AlertSubject; readonly sample: LatestSample }>();

  constructor(context: ReconcileContext, { samples, isTruncated }: TableSamples) {
    this.#context = context;
    this.#isTruncated = isTruncated;
    const rules = [...context.changedRules, ...context.correctedRules];
    for (const scope of new Set(rules.map((compiled) => compiled.scope))) {
      const ofScope = rules.filter((compiled) => compiled.scope === scope);
      for (const sample of samples) {
        const { level, name, metric, last } = sample;
        const subject = { level, scope, name, metric };
        if (!ofScope[0]?.matchesSource(last.source) || context.isRetired(subject, last.source)) continue;
        const key = subjectKey(subject);
        if (!this.#latest.has(key) && ofScope.some((compiled) => compiled.watches(subject)))
          this.#latest.set(key, { subject, sample });
      }
    }
  }

  /**
   * Starts a state for each series that has none, if its newest reading arrived up to `position`. Call this before the
   * log is read from there, so that a retry of an older reading is not taken for news.
   */
  addMissing(position: Micros, present: Micros): void {
    const { states, transitions, correctedRules } = this.#context;
    for (const { subject, sample } of this.#latest.values()) {
      const { last } = sample;
      if (states.get(subject) || arrivalOf(last) > position || isImport(last) || last.time < position - RETIRED_AFTER)
        continue;
      const heard = Math.min(sample.heard, position);
      const series = states.add({ ...subject, last, heard, isLive: last.time < heard - MAX_SAMPLE_AGE || undefined });
      // A device that first appears after a replay may have been silent for a long time, so no event is sent for that.
      for (const compiled of correctedRules)
        if (series && compiled.watches(series)) transitions.passTime(compiled, series, present, true);
    }
  }

  /** Evaluates the rules on each series' newest reading. Call this once the log has been read up to `horizon`. */
  finish(horizon: Micros, present: Micros): void {
    const { states, transitions, changedRules, correctedRules } = this.#context;
    this.addMissing(horizon, present);
    for (const series of states) {
      if (series.level === "source") continue;
      const latest = this.#latest.get(subjectKey(series))?.sample;
      // If compaction is ahead of the rules, the log is about to bring the newest reading.
      const isAhead = latest !== undefined && arrivalOf(latest.last) > horizon;
      const wasImported = isImported(series);
      const corrected = correctedRules.filter((compiled) => compiled.watches(series));
      if ((corrected.length > 0 || series.isStale) && !isAhead) {
        if (latest) this.#adopt(series, latest);
        else if (!this.#isTruncated) {
          states.remove(series);
          continue;
        }
      }
      if (series.isStale) continue;
      for (const compiled of corrected) {
        this.#recheck(compiled, series, latest, present, "correction");
        // The rules knew this device only from an import. If the table has live readings of it, it may be silent now.
        if (wasImported) transitions.passTime(compiled, series, present, true);
      }
      for (const compiled of changedRules)
        if (compiled.watches(series)) this.#recheck(compiled, series, latest, present, { sample: series.last });
    }
  }

  /** `heard` stays. The device did post then, even if those readings have been removed. */
  #adopt(series: SeriesState, { last }: LatestSample): void {
    const isSame = last.time === series.last.time && last.value === series.last.value && last.unit === series.last.unit;
    if (isSame && !series.isStale) return;
    const wasLive = series.isLive || series.last.time >= series.heard - MAX_SAMPLE_AGE;
    this.#context.states.markChanged(Object.assign(series, { last, isStale: undefined, isLive: wasLive || undefined }));
  }

  #recheck(
    compiled: CompiledRule,
    series: SeriesState,
    latest: LatestSample | undefined,
    present: Micros,
    cause: Cause,
  ): void {
    const { transitions } = this.#context;
    const { condition, schedule, rule } = compiled;
    const { last } = series;
    const before = instanceOf(compiled, series);
    if (compiled.kind === "silence") {
      const isSilent = (condition.deadline(before, series)?.at ?? Infinity) <= present;
      const sample = { ...last, time: series.heard, readAt: last.time };
      if (before.firing && !isSilent)
        transitions.apply(compiled, series, INACTIVE, cause === "correction" ? cause : { sample });
      return;
    }
    if (!before.firing && isImport(last)) {
      transitions.apply(compiled, series, before.since === undefined ? before : INACTIVE, "correction");
      return;
    }

    const since = latest?.last.time === last.time ? latest.metSince?.[rule.id] : before.since;
    const start =
      before.firing || (since === undefined && before.since === undefined) ? before : { since, first: last };
    let after = condition.onSample(start, last);
    if (after.firing && !before.firing && schedule && !schedule.includes(present))
      after = postponed(after, schedule.next(present));
    // A correction must not keep a later event from being sent, nor take the place of one that is already waiting.
    if (cause === "correction" && before.dueAt !== undefined && after.since !== undefined) return;
    if (after !== before) transitions.apply(compiled, series, after, cause);
  }
}

/**
 * Cleans up after rules have changed. If a rule's source pattern has changed, its alert instances move along where they
 * still fit. The state of series that no rule watches is dropped.
 */
export function pruneStates(states: SeriesStates, rules: readonly CompiledRule[]): void {
  for (const series of states) {
    for (const [id, instance] of Object.entries(series.marks ?? {})) {
      const compiled = rules.find(({ rule }) => rule.id === id);
      if (compiled?.watches(series)) continue;
      states.setInstance(series, id, INACTIVE);
      if (!compiled) continue;
      const moved = { ...series, scope: compiled.scope, marks: undefined };
      const samples = [series.last, series.stray?.sample, instance.firing, instance.first, instance.held];
      const fits = compiled.watches(moved) && samples.every((one) => !one || compiled.matchesSource(one.source));
      const home = fits && (states.get(moved) ?? states.add(moved));
      if (home) states.setInstance(home, id, instance);
    }
    if (!rules.some((compiled) => compiled.watches(series))) states.remove(series);
  }
}
