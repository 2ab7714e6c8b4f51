import { randomBytes } from "node:crypto";
import { compareLists } from "../../changes/compare.ts";
import { recording } from "../../changes/record.ts";
import type { ChannelKind } from "../../model/alert.ts";
import { ApiError } from "../../model/api-error.ts";
import { type AroundWrite, StoredDocument } from "../../store/document.ts";
import type { Store } from "../../store/store.ts";
import { quote } from "../../text/strings.ts";

export const CHANNELS_KEY = "config/channels.json";

/** A destination for notifications. Its URL and its secret are credentials. */
export interface Channel {
  readonly id: string;
  readonly name: string;
  readonly kind: ChannelKind;
  /** For e-mail, the address. */
  readonly url: string;
  /** The key with which webhooks are signed. */
  readonly secret?: string | undefined;
  /** Increases when the URL changes, so that the new one is tried without waiting for the back-off. */
  readonly revision: number;
  readonly createdAt: string;
}

const MAX_CHANNELS = 100;

export function requireChannel<Some extends Pick<Channel, "name">>(channels: readonly Some[], name: string): Some {
  const channel = channels.find((one) => one.name === name);
  if (!channel) throw new ApiError("not_found", `There is no channel ${quote(name)}. GET /v1/channels lists them.`);
  return channel;
}

/** Stores all channels in one object, which only the api and alerts functions may read. */
export class ChannelStore {
  readonly #document: StoredDocument<{ readonly channels: readonly Channel[] }>;
  readonly #recording: AroundWrite<{ readonly channels: readonly Channel[] }>;

  constructor(store: Store) {
    this.#recording = recording(store, (before, after) =>
      compareLists("channel", before.channels, after.channels, ({ name, kind, revision }) => [
        name,
        { kind, url: `(secret, version ${revision})` },
      ]),
    );
    const empty = { channels: [] as readonly Channel[] };
    const fix = "Restore it from a backup or an earlier version.";
    this.#document = new StoredDocument(store, { key: CHANNELS_KEY, version: 1, empty, fix, isSecret: true });
  }

  async list(): Promise<readonly Channel[]> {
    return (await this.#document.read()).content.channels;
  }

  async create({ name, kind, url }: Pick<Channel, "name" | "kind" | "url">): Promise<Channel> {
    const secret = kind === "webhook" ? `whsec_${randomBytes(24).toString("base64")}` : undefined;
    const id = randomBytes(8).toString("hex");
    const createdAt = new Date().toISOString();
    const channel = { id, name, kind, url, secret, revision: 1, createdAt };
    await this.#document.update(({ channels }) => {
      if (channels.some((other) => other.name === name))
        throw new ApiError("already_exists", `The channel ${quote(name)} exists. Choose another name.`);
      if (channels.length >= MAX_CHANNELS) throw new ApiError("invalid_request", "There are 100 channels already.");
      return { channels: [...channels, channel] };
    }, this.#recording);
    return channel;
  }

  /** The channel keeps its secret and its waiting messages. */
  async changeUrl(name: string, url: string): Promise<void> {
    await this.#replace(name, (channel) => [{ ...channel, url, revision: channel.revision + 1 }]);
  }

  async delete(name: string): Promise<void> {
    await this.#replace(name, () => []);
  }

  #replace(name: string, by: (channel: Channel) => Channel[]): Promise<unknown> {
    return this.#document.update(({ channels }) => {
      const old = requireChannel(channels, name);
      return { channels: channels.flatMap((channel) => (channel === old ? by(old) : channel)) };
    }, this.#recording);
  }
}
