import { describeSubject } from "../../model/alert.ts";
import { groupBy } from "../../runtime/group-by.ts";
import { escapeControls, formatCount, shorten } from "../../text/strings.ts";
import type { Notification } from "../evaluate/series-state.ts";

/** The notifications that one channel is sent at once. */
export interface Message {
  /** It stays the same on every retry. */
  readonly id: string;
  /** What a webhook gets. */
  readonly notifications: readonly Notification[];
  /** What a person gets, and each rule's condition in words. */
  readonly outcomes: Outcomes;
  readonly conditions: ReadonlyMap<string, string>;
  readonly isTest?: true;
}

/** Together with the link, this fits Discord's 2,000 characters and ntfy's 4,096 bytes. */
const MAX_BYTES = 1500;
const LINES_PER_GROUP = 10;

/** In the order in which a message lists them: what needs attention now comes first. */
const HEADINGS = ["FIRING", "STILL FIRING", "ACKNOWLEDGED", "FIRED AND RESOLVED", "RESOLVED"] as const;

/** How one alert stands after some notifications. */
interface Outcome {
  readonly heading: (typeof HEADINGS)[number];
  /** The notification to show. If the alert fired and was resolved, the one with the reading that made it fire. */
  readonly shown: Notification;
  readonly timesFired: number;
}

/** Reduces any number of notifications to one outcome for each rule and series. */
export class Outcomes {
  readonly #byAlert = new Map<string, Outcome>();

  get size(): number {
    return this.#byAlert.size;
  }

  add(notification: Notification): this {
    const { alert, device, metric, source, state, repeat } = notification;
    const key = JSON.stringify([alert, device, metric, device ?? source]);
    const before = this.#byAlert.get(key);
    const timesFired = (before?.timesFired ?? 0) + Number(state === "firing" && repeat !== "reminder");
    let outcome: Outcome = { heading: timesFired > 0 ? "FIRING" : "STILL FIRING", shown: notification, timesFired };
    if (state === "acknowledged") outcome = { ...outcome, heading: "ACKNOWLEDGED" };
    else if (state === "resolved" && before?.heading === "FIRING")
      outcome = { ...before, heading: "FIRED AND RESOLVED" };
    else if (state === "resolved") outcome = { ...outcome, heading: "RESOLVED" };
    this.#byAlert.set(key, outcome);
    return this;
  }

  /** Among those with the same heading, an alert that keeps flapping comes after one that has fired once. */
  sorted(): Outcome[] {
    const rank = ({ heading, timesFired }: Outcome): number => 2 * HEADINGS.indexOf(heading) + Number(timesFired > 1);
    return [...this.#byAlert.values()].sort((a, b) => rank(a) - rank(b));
  }
}

function formatLine({ shown, timesFired }: Outcome): string {
  const { kind, state, value, unit, time, by, note } = shown;
  const hasValue = value !== null && (kind !== "silence" || state === "resolved");
  const reading = hasValue ? `: ${shorten(`${value}${unit ? ` ${unit}` : ""}`, 60)}` : "";
  const when = `${time.slice(0, 16).replace("T", " ")} UTC${timesFired > 1 ? `, fired ${timesFired} times` : ""}`;
  const acknowledgement = by === undefined ? "" : `, by ${by}${note ? `: ${shorten(note, 200)}` : ""}`;
  return `${shorten(describeSubject({ ...shown, label: shown.label && shorten(shown.label, 60) }), 160)}${reading} (${when})${acknowledgement}`;
}

function groupByTitle({ outcomes, conditions }: Message): { title: string; outcomes: Outcome[] }[] {
  const groups = groupBy(outcomes.sorted(), ({ heading, shown: { alert } }) => {
    const condition = conditions.get(alert);
    return `${heading}: ${alert}${condition ? ` (${shorten(condition, 120)})` : ""}`;
  });
  return [...groups].map(([title, own]) => ({ title, outcomes: own }));
}

/** Formats a message for a person to read. `escaped` must escape any text so that the receiver shows it literally. */
export function formatMessage(
  message: Message,
  link: string | undefined,
  escaped = (text: string): string => text,
): string {
  const groups = groupByTitle(message);
  const lines: string[] = [];
  let room = MAX_BYTES;
  const add = (text: string): boolean => {
    const line = escaped(escapeControls(text));
    if (Buffer.byteLength(line) >= room) return false;
    room -= Buffer.byteLength(line) + 1;
    lines.push(line);
    return true;
  };
  for (const [at, { title, outcomes }] of groups.entries()) {
    const { kind, metric } = (outcomes[0] as Outcome).shown;
    const noun = kind === "problems" ? "source" : metric === null ? "device" : "metric";
    if (!add(outcomes.length > 1 ? `${title}, for ${formatCount(outcomes.length, noun)}` : title)) {
      lines.push(`… and ${formatCount(groups.length - at, "more alert")}`);
      break;
    }
    const shown = outcomes
      .slice(0, Math.ceil(LINES_PER_GROUP / groups.length))
      .filter((one) => add(`• ${formatLine(one)}`));
    if (shown.length < outcomes.length) add(`… and ${(outcomes.length - shown.length).toLocaleString("en-US")} more`);
  }
  return [...lines, ...(link ? [link] : [])].join("\n");
}
