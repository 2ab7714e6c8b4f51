import { type AlertEvent, type Rule, type RuleKind, ruleKindOf } from "../../model/alert.ts";
import { hasManyDevices, newDeviceNames, type Source } from "../../model/source.ts";
import { compilePattern } from "../../text/pattern.ts";
import { formatTime, MILLISECOND, type Micros } from "../../text/time.ts";
import type { Resolved } from "../tagged.ts";
import { type Condition, compileCondition } from "./conditions.ts";
import { Schedule } from "./schedule.ts";
import type { AlertSubject, Notification, Sample, SeriesState } from "./series-state.ts";

/** A rule with its patterns and its condition prepared for evaluation. */
export class CompiledRule {
  readonly rule: Resolved<Rule>;
  readonly kind: RuleKind;
  readonly condition: Condition;
  readonly schedule: Schedule | undefined;
  readonly scope: string;
  /** The rule applies to payloads that were logged from this time on. */
  readonly since: Micros;
  readonly isMuted: boolean;
  readonly matchesSource: (name: string) => boolean;
  readonly matchesDevice: (name: string) => boolean;
  readonly matchesMetric: (name: string) => boolean;

  constructor(rule: Resolved<Rule>, since: Micros, now: Micros) {
    const { source = "*", device = "*", metric = "*", mutedUntil = "" } = rule;
    this.rule = rule;
    this.condition = compileCondition(rule);
    this.kind = ruleKindOf(rule);
    this.schedule = rule.schedule && new Schedule(rule.schedule);
    this.scope = source;
    this.since = since;
    this.isMuted = now < Date.parse(mutedUntil) * MILLISECOND;
    this.matchesSource = compilePattern(source);
    const fitsPattern = compilePattern(device);
    this.matchesDevice = rule.tags ? (name) => Boolean(rule.tagged?.has(name)) && fitsPattern(name) : fitsPattern;
    this.matchesMetric = compilePattern(metric);
  }

  watches({ level, scope, name, metric }: AlertSubject): boolean {
    if (level !== this.condition.level || scope !== this.scope) return false;
    return (metric === null || this.matchesMetric(metric)) && this.matchesDevice(name);
  }

  /** Whether a payload of this source could matter to the rule. */
  needsSource(source: Source): boolean {
    const { name, options, deletedAt } = source;
    return (
      !deletedAt &&
      this.matchesSource(name) &&
      (hasManyDevices(source) || [name, ...newDeviceNames(options)].some(this.matchesDevice))
    );
  }

  /** For each series for which the rule is firing, the event with which that began. */
  firingEvents(states: Iterable<SeriesState>, includesUnreported = true): Notification[] {
    const events: Notification[] = [];
    for (const series of states) {
      const { firing, acknowledged, isUnreported } = series.marks?.[this.rule.id] ?? {};
      if (firing && (includesUnreported || !isUnreported))
        events.push({ ...this.eventOf("firing", series, firing), acknowledged });
    }
    return events;
  }

  eventOf(state: AlertEvent["state"], series: SeriesState, sample: Sample): Notification {
    const { time, readAt, value, unit, source, payload } = sample;
    const about = { alert: this.rule.name, kind: this.kind, state };
    const device = series.isGateway ? null : series.name;
    const { metric } = series;
    return { ...about, device, metric, value, unit, time: formatTime(time), source, payload, readAt };
  }
}
