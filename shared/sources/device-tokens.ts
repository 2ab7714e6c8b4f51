// Tokens that are bound to a device. A fleet may have 100,000, so they are not in the registry, which every new ingest
// instance reads. They are spread over up to 256 shards by the start of their hash.
//
// Ingest keeps a shard for as long as it runs. It learns of a revocation from the registry, which it reads every twenty
// seconds anyway: revoking a token adds its id to a list there. Once that list is long, its tokens are taken out of their
// shards, and a new generation tells every reader to fetch the shards again.

import { coalesce } from "../runtime/coalesce.ts";
import { StoredDocument } from "../store/document.ts";
import type { Store } from "../store/store.ts";
import type { StoredToken } from "./token.ts";

export const DEVICE_TOKENS_PREFIX = "config/device-tokens/";

export interface DeviceToken extends StoredToken {
  readonly source: string;
  readonly device: string;
  /** See `Source.deviceTokenEpoch`. */
  readonly epoch: number;
}

/** What the registry says about the shards. */
export interface DeviceTokenIndex {
  /** The shards that exist. Ingest may not list the bucket, so S3 would answer 403 for a missing one. */
  readonly shards: readonly string[];
  /** The ids of tokens that are revoked, and may still be in their shards. */
  readonly revoked: readonly string[];
  readonly generation: number;
}

export interface ShardContent {
  readonly tokens: readonly DeviceToken[];
}

/** The name of the shard for a token's hash or id. */
export const shardNameOf = (hashOrId: string): string => hashOrId.slice(0, 2);

export class TokenShard {
  readonly document: StoredDocument<ShardContent>;
  readonly #read: () => Promise<ShardContent>;
  #cached: { readonly generation: number; readonly content: ShardContent } | undefined;

  constructor(store: Store, name: string) {
    this.document = new StoredDocument<ShardContent>(store, {
      key: `${DEVICE_TOKENS_PREFIX}${name}.json`,
      version: 1,
      empty: { tokens: [] },
      fix: "Restore it from a backup or an earlier version.",
    });
    this.#read = coalesce(async () => (await this.document.read()).content);
  }

  /** Looks in what was fetched under this generation, without reading the store. */
  peek(hash: string, generation: number): DeviceToken | undefined {
    if (this.#cached?.generation !== generation) return undefined;
    return this.#cached.content.tokens.find((token) => token.hash === hash);
  }

  /** `generation` must have been read before this call. */
  async fetch(generation: number): Promise<readonly DeviceToken[]> {
    const content = await this.#read();
    this.#cached = { generation, content };
    return content.tokens;
  }
}
