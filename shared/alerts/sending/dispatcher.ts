import { setTimeout as sleep } from "node:timers/promises";
import { backoffMs } from "../../runtime/backoff.ts";
import { Registry } from "../../sources/registry.ts";
import { DAY, MILLISECOND, MINUTE, type Micros, SECOND } from "../../text/time.ts";
import type { Alerts } from "../alerts.ts";
import type { Channel } from "./channels.ts";
import { type Delivery, FAILING_TOO_LONG, waitingBatches } from "./deliveries.ts";
import { buildNextMessage, type NextMessage } from "./messages.ts";
import { DeliveryError } from "./post.ts";
import { type SendEnvironment, sendMessage, TIMEOUT_MS } from "./send.ts";
import type { Message } from "./text.ts";

/**
 * A dispatcher claims a channel for this long while it makes an attempt. If it crashes, another takes over afterwards.
 */
const CLAIM: Micros = TIMEOUT_MS * MILLISECOND + 2 * SECOND;

/** The wait after a failed attempt. */
const BACKOFF = { firstMs: 1000, longestMs: 5 * 60_000 };

/** A receiver may ask for a longer wait with Retry-After, up to this. */
const MAX_RETRY_AFTER: Micros = 60 * MINUTE;

/**
 * These statuses reject the message itself. It is dropped after this many tries, because it blocks all later messages.
 */
const REJECTIONS = { statuses: [400, 413, 422], tries: 10 };

/** Chat services accept about one message per second. */
const PACE_MS = 1000;

/**
 * ntfy.sh takes 250 messages a day, and then none. Once a day has had the first hundred, the others are spaced out so
 * that the rest lasts until its end.
 */
const NTFY_SH = { atOnce: 100, thenEvery: 10 * MINUTE };

/** How long to wait after a delivery, which was the day's `count`th. */
export const pauseAfter = ({ kind, url }: Pick<Channel, "kind" | "url">, count: number): Micros =>
  kind === "ntfy" && new URL(url).hostname === "ntfy.sh" && count >= NTFY_SH.atOnce ? NTFY_SH.thenEvery : 0;

/** Called when a channel fails for a new reason, and for each failure once it has been failing for too long. */
export type OnFailure = (channel: string, why: string, isTooLong: boolean) => void;

/**
 * Sends event batches to their channels, at least once and in order. Channels are served independently of each other.
 */
export class Dispatcher {
  readonly #alerts: Alerts;
  readonly #registry: Registry;
  readonly #onFailure: OnFailure;
  readonly #busy = new Set<string>();

  constructor(alerts: Alerts, onFailure: OnFailure) {
    this.#alerts = alerts;
    this.#registry = new Registry(alerts.store);
    this.#onFailure = onFailure;
  }

  /**
   * Serves each channel that has waiting messages and is not being served already. Resolves when all those are done.
   */
  async deliver(hasTime: () => boolean): Promise<void> {
    const { state, channels } = this.#alerts;
    const { due } = await state.progress();
    if (Object.keys(due).length === 0) return;
    const idle = (await channels.list()).filter(({ id }) => due[id] && !this.#busy.has(id));
    const workers = idle.map(({ id }) => {
      this.#busy.add(id);
      return this.#serve(id, hasTime).finally(() => this.#busy.delete(id));
    });
    for (const worker of await Promise.allSettled(workers)) if (worker.status === "rejected") throw worker.reason;
  }

  async #serve(id: string, hasTime: () => boolean): Promise<void> {
    const { state, channels, deliveries, now } = this.#alerts;
    while (hasTime()) {
      const before = (await deliveries.list())[id] ?? {};
      const waiting = waitingBatches((await state.progress()).due[id], before);
      const channel = (await channels.list()).find((one) => one.id === id);
      if (waiting.length === 0 || !channel || !isDue(before, channel, now())) return;
      const next = await buildNextMessage(
        this.#alerts,
        channel,
        waiting,
        (await this.#registry.refresh()).removalIndex,
      );

      const change = (to: (delivery: Delivery) => Delivery | undefined) =>
        deliveries.change(id, (delivery) => (delivery.done === before.done ? to(delivery) : undefined));
      const claimed = await change((delivery) =>
        isDue(delivery, channel, now())
          ? { ...delivery, revision: channel.revision, notBefore: now() + CLAIM }
          : undefined,
      );
      if (!claimed) return;

      const isEmpty = next.message.outcomes.size === 0;
      try {
        if (!isEmpty) await sendInParts(channel, next.message, this.#alerts);
      } catch (error) {
        if (!(error instanceof DeliveryError)) throw error;
        await change((delivery) => afterFailure(delivery, next, error, now()));
        const isTooLong = now() - (claimed.failingSince ?? Infinity) >= FAILING_TOO_LONG;
        if (isTooLong || error.message !== claimed.error) this.#onFailure(channel.name, error.message, isTooLong);
        return;
      }
      await change((delivery) => {
        const progress = { done: next.through, dropped: (delivery.dropped ?? 0) + next.expired };
        return isEmpty
          ? { ...delivery, ...progress, rejections: 0, notBefore: undefined }
          : { ...progress, ...afterSuccess(delivery, channel, now()) };
      });
      if (!isEmpty && channel.kind !== "webhook" && (await this.#hasMore(id, next.through))) await sleep(PACE_MS);
    }
  }

  async #hasMore(id: string, done: string): Promise<boolean> {
    return waitingBatches((await this.#alerts.state.progress()).due[id], { done }).length > 0;
  }
}

function afterSuccess({ deliveredAt = 0, deliveredThatDay = 0 }: Delivery, channel: Channel, now: Micros): Delivery {
  const count = Math.floor(deliveredAt / DAY) === Math.floor(now / DAY) ? deliveredThatDay + 1 : 1;
  const pause = pauseAfter(channel, count);
  return {
    deliveredAt: now,
    deliveredThatDay: count,
    revision: channel.revision,
    notBefore: pause > 0 ? now + pause : undefined,
  };
}

function afterFailure(
  delivery: Delivery,
  { through, batches }: NextMessage,
  error: DeliveryError,
  now: Micros,
): Delivery {
  const failures = (delivery.failures ?? 0) + 1;
  const rejections = (delivery.rejections ?? 0) + (REJECTIONS.statuses.includes(error.status) ? 1 : 0);
  const failed = { ...delivery, error: error.message, failingSince: delivery.failingSince ?? now };
  if (rejections >= REJECTIONS.tries) {
    const dropped = (delivery.dropped ?? 0) + batches;
    return { ...failed, done: through, dropped, failures: 0, rejections: 0, notBefore: 0 };
  }
  const backoff = backoffMs(BACKOFF, failures) * MILLISECOND;
  return {
    ...failed,
    failures,
    rejections,
    notBefore: now + Math.max(backoff, Math.min(error.retryAfter, MAX_RETRY_AFTER)),
  };
}

/** Sends a message. If a webhook finds it too large, sends it in two halves. */
async function sendInParts(channel: Channel, message: Message, environment: SendEnvironment): Promise<void> {
  const { id, notifications } = message;
  try {
    await sendMessage(channel, message, environment);
  } catch (error) {
    const isTooLarge = error instanceof DeliveryError && error.status === 413;
    if (!isTooLarge || channel.kind !== "webhook" || notifications.length < 2) throw error;
    const half = notifications.length >> 1;
    await sendInParts(channel, { ...message, id: `${id}a`, notifications: notifications.slice(0, half) }, environment);
    await sendInParts(channel, { ...message, id: `${id}b`, notifications: notifications.slice(half) }, environment);
  }
}

/** Whether the next attempt may be made. A time too far ahead comes from a clock that has since been set back. */
const isDue = ({ notBefore = 0, revision }: Delivery, channel: Channel, now: Micros): boolean =>
  now >= notBefore || notBefore > now + MAX_RETRY_AFTER || revision !== channel.revision;
