import { prefetch } from "../../runtime/prefetch.ts";
import type { RemovalIndex } from "../../sources/removal-index.ts";
import { sha256 } from "../../store/store.ts";
import { type Alerts, labeller } from "../alerts.ts";
import type { Notification } from "../evaluate/series-state.ts";
import type { EventBatch } from "../history.ts";
import { readAlertObject } from "../objects.ts";
import { isRemoved } from "../removals.ts";
import type { Channel } from "./channels.ts";
import { type Message, Outcomes } from "./text.ts";

export interface NextMessage {
  readonly message: Message;
  /** The key of the last event batch that it covers. */
  readonly through: string;
  /** How many of its batches have been deleted, because the channel did not take them for a week. */
  readonly expired: number;
  readonly batches: number;
}

/**
 * Builds the next message for a channel from the event batches that it is waiting for. A webhook gets one batch at a
 * time. A person wants to know how things stand now, so their channel gets all batches merged into one message.
 */
export async function buildNextMessage(
  alerts: Alerts,
  channel: Channel,
  waiting: readonly string[],
  removalIndex: RemovalIndex,
): Promise<NextMessage> {
  const { store } = alerts;
  const withLabel = await labeller(alerts);
  const keys = channel.kind === "webhook" ? waiting.slice(0, 1) : waiting;
  const through = keys.at(-1) ?? "";
  const outcomes = new Outcomes();
  const conditions = new Map<string, string>();
  let notifications: Notification[] = [];
  let expired = 0;
  for await (const batch of prefetch(keys, 16, (key) => readAlertObject<EventBatch>(store, key))) {
    if (!batch) expired++;
    const rules = batch?.rules.filter(({ channels }) => channels.includes(channel.id)) ?? [];
    for (const { name, condition } of rules) conditions.set(name, condition);
    const names = new Set(rules.map(({ name }) => name));
    notifications =
      batch?.notices
        .filter((one) => names.has(one.alert) && !one.muted && !isRemoved(one, removalIndex))
        .map(withLabel) ?? [];
    for (const notification of notifications) outcomes.add(notification);
  }
  const id = `msg_${sha256(through + channel.id).slice(0, 24)}`;
  return { message: { id, notifications, outcomes, conditions }, through, expired, batches: keys.length };
}
