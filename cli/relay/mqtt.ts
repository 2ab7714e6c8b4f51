import { setTimeout as sleep } from "node:timers/promises";
import { connect, type IClientOptions } from "mqtt";
import { codeOf, messageOf } from "../../shared/text/errors.ts";
import { formatCount, quote } from "../../shared/text/strings.ts";
import { LastingWarning, logLine } from "../log.ts";
import type { AcceptMessage } from "./accept.ts";
import { Inbox, type Unacknowledged } from "./mqtt-inbox.ts";
import type { Spool } from "./spool.ts";

export interface Broker {
  readonly url: string;
  readonly filters: readonly string[];
  /** The client id, credentials and certificates. */
  readonly options: Pick<IClientOptions, "clientId" | "username" | "password" | "ca" | "cert" | "key" | "keepalive">;
}

const RETRY_MS = 1000;

const DISCONNECT_TIMEOUT_MS = 1000;

/**
 * Keeps a persistent subscription on the user's broker, which holds the messages that arrive while the relay is
 * offline. Each message is acknowledged only once it is in the spool.
 */
export class Subscriber {
  readonly #broker: Broker;
  readonly #spool: Spool;
  readonly #accept: AcceptMessage;
  readonly #warning = new LastingWarning("The broker is connected again.");
  readonly #unacknowledged: Unacknowledged = new Map();
  #isSubscribed = false;

  constructor(broker: Broker, spool: Spool, accept: AcceptMessage) {
    this.#broker = broker;
    this.#spool = spool;
    this.#accept = accept;
  }

  /** Connects and reconnects until `signal` aborts. `onSubscribed` is called once. */
  async run(signal: AbortSignal, onSubscribed: () => void): Promise<void> {
    while (!signal.aborted) {
      if (!this.#spool.isFull) {
        const fault = await this.#session(signal, onSubscribed);
        const { protocol, host } = new URL(this.#broker.url);
        const effect = "Messages with QoS 0 are lost until it is back";
        if (fault) this.#warning.report(`No connection to ${protocol}//${host}: ${fault}. ${effect}. Trying again.`);
      }
      await sleep(RETRY_MS, undefined, { signal }).catch(() => {});
    }
  }

  /** Runs one connection. Resolves with the reason that it ended, or undefined if the relay ended it. */
  async #session(signal: AbortSignal, onSubscribed: () => void): Promise<string | undefined> {
    const { url, filters, options } = this.#broker;
    const client = connect(url, { ...options, clean: false, reconnectPeriod: 0, resubscribe: false });
    let stop = (): void => {};
    const inbox = new Inbox(client, this.#accept, this.#unacknowledged, () => stop());
    const fault = await new Promise<string | undefined>((end) => {
      stop = () => end(undefined);
      signal.addEventListener("abort", stop);
      client.on("error", (error) => end(/^E[A-Z]+$/.test(codeOf(error) ?? "") ? codeOf(error) : messageOf(error)));
      client.on("close", () => end("it was closed"));
      client.on("connect", ({ sessionPresent }) => {
        if (!sessionPresent) this.#unacknowledged.clear();
        // Do not subscribe again, because each subscription redelivers the retained messages.
        if (sessionPresent && this.#isSubscribed) return this.#warning.clear();
        client.subscribe([...filters], { qos: 1 }, (error, granted = []) => {
          const refused = granted.find(({ qos }) => qos !== 1);
          if (error || refused) return end(`it does not grant ${quote(refused?.topic ?? filters.join())} with QoS 1`);
          if (!this.#isSubscribed) onSubscribed();
          this.#isSubscribed = true;
          this.#warning.clear();
        });
      });
    });
    signal.removeEventListener("abort", stop);
    await inbox.close();
    // An orderly end makes sure that the broker reads the last acknowledgements.
    if (client.connected)
      await Promise.race([client.endAsync(), sleep(DISCONNECT_TIMEOUT_MS, undefined, { ref: false })]);
    client.end(true);
    client.stream.destroy();
    await inbox.close();
    if (inbox.lost > 0)
      logLine(`${formatCount(inbox.lost, "message")} with QoS 0 did not fit the spool, and are lost.`);
    return fault;
  }
}
