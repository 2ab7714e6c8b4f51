import { formatCount } from "../text/strings.ts";
import { type DeviceDetails, describeDevice, formatTags, type TagSelector } from "./device.ts";
import type { Value } from "./reading.ts";

/**
 * What a user sets on an alert rule: which data it covers, one condition, and the channels to notify. docs/reference/alerts.md
 * describes each field.
 */
export interface RuleSettings {
  readonly name: string;
  /** `device`, `metric` and `source` are patterns, in which `*` matches any text. */
  readonly device?: string;
  readonly metric?: string;
  readonly source?: string;
  readonly tags?: TagSelector;

  readonly above?: number;
  readonly below?: number;
  readonly clearAt?: number | readonly [low: number, high: number];
  readonly equals?: Value;
  readonly notEquals?: Value;
  readonly for?: string;
  readonly silentFor?: string;
  readonly problems?: true;
  readonly clearAfter?: string;

  readonly schedule?: RuleSchedule;
  readonly notify: readonly string[];
  readonly remindEvery?: string;
  readonly mutedUntil?: string;
}

/** When a rule may begin to fire. Each entry is a period of the week, such as `Mon-Fri 08:00-20:00` or `02:00-02:45`. */
export interface RuleSchedule {
  readonly timezone: string;
  readonly only?: readonly string[] | undefined;
  readonly except?: readonly string[] | undefined;
}

/** A series whose newest readings a rule cannot judge. */
export interface SkippedSeries {
  readonly device: string;
  readonly metric: string;
  /** `old`: they were over a day old when they arrived. `type`: they are text where the rule needs a number, or the reverse. */
  readonly reason: "old" | "type";
  /** The time of the newest of them. */
  readonly time: string;
}

export const describeSkipped = ({ device, metric, reason, time }: SkippedSeries): string =>
  reason === "old"
    ? `${device} sends ${metric} with the time ${time}, which looks like an import. If it is not one, set the device's clock.`
    : `${device} sends ${metric} as another type than the rule compares, such as text for a number.`;

export interface Rule extends RuleSettings {
  readonly id: string;
  readonly createdAt: string;
}

/** A rule as the API returns it. */
export interface RuleItem extends Rule {
  /** The number of series, devices or sources for which the rule is firing now. */
  readonly firing: number;
  /** The first few series that it cannot judge, if there are any, and how many there are. */
  readonly skipped?: readonly SkippedSeries[] | undefined;
  readonly skippedCount?: number | undefined;
}

/** A rule with `equals` or `notEquals` counts as a threshold. */
export const RULE_KINDS = ["threshold", "silence", "problems"] as const;
export type RuleKind = (typeof RULE_KINDS)[number];

export const ruleKindOf = ({ silentFor, problems }: Partial<RuleSettings>): RuleKind =>
  problems ? "problems" : silentFor === undefined ? "threshold" : "silence";

/** A rule's condition in words: `above 8 for 10m, except 02:00-02:45`. */
export function describeCondition(rule: Partial<RuleSettings>): string {
  const { only, except } = rule.schedule ?? {};
  const when = [
    only?.length ? `only ${only.join(" and ")}` : [],
    except?.length ? `except ${except.join(" and ")}` : [],
  ];
  return [describeTest(rule), ...when.flat()].join(", ");
}

const TESTS = { below: "below", above: "above", equals: "is", notEquals: "is not" } as const;

function describeTest(rule: Partial<RuleSettings>): string {
  if (rule.problems) return "payloads lose something";
  if (rule.silentFor) return `silent for ${rule.silentFor}`;
  const tests = Object.entries(TESTS).flatMap(([field, words]) => {
    const operand = rule[field as keyof typeof TESTS];
    return operand === undefined ? [] : `${words} ${JSON.stringify(operand)}`;
  });
  return tests.join(" or ") + (rule.for ? ` for ${rule.for}` : "");
}

/** What a rule watches, in words: `temp of freezer-*`. */
export function describeScope({ device, metric, source, tags, problems, silentFor }: Partial<RuleSettings>): string {
  if (problems) return source ?? "any source";
  const tagged = tags ? ` with ${formatTags(tags).join(", ")}` : "";
  const devices = `${device ?? "any device"}${tagged}${source ? ` via ${source}` : ""}`;
  return silentFor && !metric ? devices : `${metric ?? "any metric"} of ${devices}`;
}

export const EVENT_STATES = ["firing", "resolved", "acknowledged"] as const;

/** Who has taken charge of an alert. */
export interface Acknowledgement {
  /** The label of their token, or else its id. */
  readonly by: string;
  readonly note?: string | undefined;
  readonly time: string;
}

/**
 * A rule started or stopped firing for one series, device or source, or someone acknowledged that. The device's label and
 * tags are not stored with it, but added when it is listed or sent.
 */
export interface AlertEvent extends DeviceDetails {
  readonly alert: string;
  readonly kind: RuleKind;
  readonly state: (typeof EVENT_STATES)[number];
  /** Null if a `problems` rule fires for a gateway, since the problem then belongs to no single device. */
  readonly device: string | null;
  readonly metric: string | null;
  /** For a threshold, the value that crossed it. For silence, the last value before it. For a problem, its code. */
  readonly value: Value | null;
  readonly unit?: string | undefined;
  readonly time: string;
  readonly source: string;
  readonly payload: string;
  /** The rule was muted at the time, so nobody was notified. */
  readonly muted?: true | undefined;
  /** If the state is `acknowledged`: who did that, and why. */
  readonly by?: string | undefined;
  readonly note?: string | undefined;
  /** In the list of what is firing. */
  readonly acknowledged?: Acknowledgement | undefined;
}

/** Says who acknowledged an event's alert, and why: `Ada: restocking`. Empty if nobody has. */
export function describeAcknowledgement(event: AlertEvent): string {
  const { by, note } = event.acknowledged ?? event;
  return [by, note].filter(Boolean).join(": ");
}

/** Summarizes a rule's preview: `It fits 3 devices, and would have fired 2 times.` */
export function describePreview(
  { problems }: Partial<RuleSettings>,
  { watched, events, truncated }: { watched: number; events: readonly AlertEvent[]; truncated: boolean },
): string {
  const fired = formatCount(events.filter(({ state }) => state === "firing").length, "time");
  return `It fits ${formatCount(watched, problems ? "source" : "device")}, and would have fired ${truncated ? "at least " : ""}${fired}.`;
}

/** Names what an event is about, such as `freezer temp` or `Dairy (a4:cf:12) temp`. */
export const describeSubject = (event: Pick<AlertEvent, "device" | "label" | "metric" | "source">): string =>
  [describeDevice(event.device ?? event.source, event.label), ...(event.metric === null ? [] : [event.metric])].join(
    " ",
  );

export const CHANNEL_KINDS = ["webhook", "slack", "discord", "ntfy", "email"] as const;
export type ChannelKind = (typeof CHANNEL_KINDS)[number];

/** A notification channel as the API returns it. Its URL and secret are left out. */
export interface ChannelItem {
  readonly name: string;
  readonly kind: ChannelKind;
  readonly createdAt: string;
  /** The number of messages that are not yet delivered. */
  readonly waiting: number;
  /** The number of messages that were dropped after a week of failed attempts. */
  readonly dropped: number;
  readonly deliveredAt?: string | undefined;
  /** The time of the first failure, if every attempt since then has failed too. */
  readonly failingSince?: string | undefined;
  /** Why the last attempt failed, if it did. */
  readonly error?: string | undefined;
}
