import type { Decoded } from "../../codec/decode.ts";
import type { Payload } from "../../model/payload.ts";
import { hasManyDevices, type Source } from "../../model/source.ts";
import { groupBy } from "../../runtime/group-by.ts";
import { HOUR, MINUTE, type Micros } from "../../text/time.ts";
import type { CompiledRule } from "./compiled-rule.ts";
import { type Arrival, applySamples, isImported, type NewSamples } from "./new-samples.ts";
import { groupSamples, MAX_SAMPLE_AGE, type SampleGroup } from "./samples.ts";
import type { AlertSubject, Notification, Sample, SeriesState, SeriesStates } from "./series-state.ts";
import { INACTIVE, instanceOf, postponed, Transitions } from "./transitions.ts";

/**
 * One payload can cause at most this many events for one rule and series. The first ones and the final state are kept.
 */
const MAX_EVENTS_PER_PAYLOAD = 100;

/** Of the readings from longer than this before a rule was made, only a payload's newest counts for it. */
const BEFORE_RULE = HOUR;

/** Applies rules to the state of each series. It does no I/O, and its results depend only on the order of the log. */
export class RuleEvaluator {
  readonly transitions: Transitions;
  readonly #states: SeriesStates;
  readonly #rules: readonly CompiledRule[];
  readonly #scopes: ReadonlyMap<string, readonly CompiledRule[]>;

  constructor(states: SeriesStates, compiledRules: readonly CompiledRule[]) {
    this.transitions = new Transitions(states);
    this.#states = states;
    this.#rules = compiledRules;
    this.#scopes = groupBy(compiledRules, ({ scope }) => scope);
  }

  /** The notifications so far. The caller takes them out of this list. */
  get notifications(): Notification[] {
    return this.transitions.notifications;
  }

  /** Evaluates one payload. `logged` is the time in the key of the object that holds it. */
  evaluatePayload(payload: Payload, source: Source, decoded: Decoded, logged: Micros): void {
    const isTracked = (subject: AlertSubject): boolean => this.#states.get(subject) !== undefined;
    for (const compiledRules of this.#scopes.values()) {
      if (!compiledRules[0]?.matchesSource(payload.source)) continue;
      for (const group of groupSamples(payload, decoded, compiledRules, isTracked))
        this.evaluateSamples(group, { arrival: payload.arrival, logged }, hasManyDevices(source));
    }
  }

  evaluateSamples(group: SampleGroup, times: Arrival, isOfGateway?: boolean): void {
    const { subject, compiledRules, samples } = group;
    const { logged } = times;
    const known = this.#states.get(subject);
    const isGateway = (subject.level === "source" && isOfGateway) || undefined;
    const series = known ?? this.#states.add({ ...subject, last: samples.at(-1) as Sample, heard: logged, isGateway });
    if (!series) return;
    for (const compiled of compiledRules) this.transitions.passTime(compiled, series, logged);

    const news = applySamples(series, group, times, !known);
    this.#states.markChanged(series);
    for (const compiled of compiledRules) {
      if (logged < compiled.since) continue;
      if (compiled.kind !== "silence") this.#applyReadings(compiled, series, news, times);
      else if (news.isAlive) {
        // A silence ends when a reading arrives, whatever its time is.
        const reading = news.current[0] ?? series.stray?.sample ?? series.last;
        const sample = { ...reading, time: logged, readAt: reading.time };
        this.transitions.apply(compiled, series, compiled.condition.onSample(instanceOf(compiled, series), sample), {
          sample,
        });
      }
    }
  }

  /** Advances time to `present`, and drops what no longer matters. */
  advanceTime(present: Micros): void {
    for (const compiled of this.#rules) {
      for (const series of this.#states) {
        if (!series.marks?.[compiled.rule.id] && !(compiled.kind === "silence" && compiled.watches(series))) continue;
        this.transitions.releaseHeld(compiled, series);
        this.transitions.passTime(compiled, series, present);
        const instance = instanceOf(compiled, series);
        if ((instance.clearedAt ?? Infinity) < present - 2 * MAX_SAMPLE_AGE)
          this.#states.setInstance(series, compiled.rule.id, { ...instance, clearedAt: undefined });
      }
    }
    // The series of an import would otherwise use up the room for those of live devices.
    for (const series of this.#states)
      if (series.heard < present - 2 * MAX_SAMPLE_AGE && !series.marks && isImported(series))
        this.#states.remove(series);
  }

  #applyReadings(compiled: CompiledRule, series: SeriesState, news: NewSamples, times: Arrival): void {
    const { current, overtaken = [], clockJump } = news;
    const start = this.notifications.length;
    const pending = instanceOf(compiled, series);
    // `for` is measured on the device's clock, so its start must jump along.
    if (clockJump && pending.since !== undefined)
      this.#states.setInstance(series, compiled.rule.id, { ...pending, since: pending.since + clockJump });

    const isBeforeRule = ({ time }: Sample): boolean => time < compiled.since - BEFORE_RULE;
    for (const late of overtaken) if (!isBeforeRule(late)) this.#applyLate(compiled, series, late, times);
    for (const sample of current)
      if (sample === series.last || !isBeforeRule(sample)) this.#applySample(compiled, series, sample, times);

    const surplus = this.notifications.length - start - MAX_EVENTS_PER_PAYLOAD;
    if (surplus > 0) this.notifications.splice(start + MAX_EVENTS_PER_PAYLOAD - 2, surplus + (surplus % 2));
  }

  #applySample(compiled: CompiledRule, series: SeriesState, sample: Sample, { arrival }: Arrival): void {
    const before = instanceOf(compiled, series);
    let after = compiled.condition.onSample(before, sample);
    const { schedule } = compiled;
    if (schedule && after.firing && !before.firing) {
      // The sample may be late, or its clock wrong, so it has two possible times. If only its own is outside the
      // schedule, the alert waits a minute for the rest of a buffer, which may say that all is well again.
      const byOurClock = arrival - Math.max(series.last.time - sample.time, 0);
      if (!schedule.includes(byOurClock) || !schedule.includes(sample.time))
        after = postponed(after, schedule.includes(arrival) ? arrival + MINUTE : schedule.next(arrival));
    }
    this.transitions.apply(compiled, series, after, { sample });
  }

  /**
   * The queue may deliver a payload after a later one. If the late one crosses the limit, report that as a spike that
   * has already ended.
   */
  #applyLate(compiled: CompiledRule, series: SeriesState, late: Sample, times: Arrival): void {
    const { firing, clearedAt = -Infinity } = instanceOf(compiled, series);
    if (firing || late.time <= clearedAt || !compiled.condition.onSample(INACTIVE, late).firing) return;
    for (const sample of [late, series.last]) this.#applySample(compiled, series, sample, times);
  }
}
