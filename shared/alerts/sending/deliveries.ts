import { StoredDocument } from "../../store/document.ts";
import type { Store } from "../../store/store.ts";
import { HOUR, type Micros } from "../../text/time.ts";
import { ALERTS_PREFIX } from "../objects.ts";

const DELIVERIES_KEY = `${ALERTS_PREFIX}deliveries.json`;

/** A channel that has failed for this long raises an alarm. */
export const FAILING_TOO_LONG: Micros = HOUR;

/** The delivery progress of one channel. */
export interface Delivery {
  /** The key of the last event batch that was delivered or dropped. */
  readonly done?: string | undefined;
  readonly deliveredAt?: Micros | undefined;
  readonly dropped?: number | undefined;
  /**
   * No attempt is made before this time, unless the channel's revision has changed. It is set for a back-off, and while
   * an attempt is in progress.
   */
  readonly notBefore?: Micros | undefined;
  readonly revision?: number | undefined;
  /** The number of failed attempts in a row. `error` is the cause of the last. */
  readonly failures?: number | undefined;
  readonly error?: string | undefined;
  /** In how many of those attempts the receiver rejected the message itself. */
  readonly rejections?: number | undefined;
  /** When the first attempt failed after the last delivery. */
  readonly failingSince?: Micros | undefined;
  /** How many messages were delivered on the day of `deliveredAt`, in UTC. */
  readonly deliveredThatDay?: number | undefined;
}

/** The event batches that a channel is still waiting for. `due` must not have been read before the delivery. */
export const waitingBatches = (due: readonly string[] = [], { done = "" }: Delivery = {}): string[] =>
  due.slice(due.indexOf(done) + 1);

type ById = Readonly<Record<string, Delivery>>;

/**
 * Stores the delivery progress of all channels. It is separate from the alert state, so that sending and evaluating
 * never wait for each other.
 */
export class DeliveryStore {
  readonly #document: StoredDocument<{ readonly channels: ById }>;

  constructor(store: Store) {
    const fix = "Delete it. The last messages may then be sent again.";
    this.#document = new StoredDocument(store, {
      key: DELIVERIES_KEY,
      version: 1,
      empty: { channels: {} as ById },
      fix,
    });
  }

  async list(): Promise<ById> {
    return (await this.#document.read()).content.channels;
  }

  /** Updates a channel's progress and returns the new value. If `change` returns undefined, nothing is stored. */
  async change(id: string, change: (delivery: Delivery) => Delivery | undefined): Promise<Delivery | undefined> {
    let changed: Delivery | undefined;
    await this.#document.update((content) => {
      changed = change(content.channels[id] ?? {});
      return changed ? { channels: { ...content.channels, [id]: changed } } : content;
    });
    return changed;
  }
}
