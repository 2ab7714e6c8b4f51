import type { Removal } from "../model/removal.ts";
import type { Source } from "../model/source.ts";
import { coalesce } from "../runtime/coalesce.ts";
import { type AroundWrite, type DocumentFormat, StoredDocument } from "../store/document.ts";
import { type Store, sha256 } from "../store/store.ts";
import { type Micros, now, SECOND } from "../text/time.ts";
import { type DeviceToken, type DeviceTokenIndex, shardNameOf, TokenShard } from "./device-tokens.ts";
import { RemovalIndex } from "./removal-index.ts";
import { type StoredToken, tokenId } from "./token.ts";

export interface RegistryContent {
  readonly sources: readonly Source[];
  readonly tokens: readonly StoredToken[];
  readonly deviceTokens?: DeviceTokenIndex | undefined;
  /** Removals are stored with the sources, because decoding needs a consistent view of the options and the removals. */
  readonly removals?: readonly Removal[] | undefined;
}

export const REGISTRY_KEY = "config/sources.json";

const FORMAT: DocumentFormat<RegistryContent> = {
  key: REGISTRY_KEY,
  version: 3,
  // A release that ignored these fields would bring removed readings back, show a limited token everything, or let a
  // device write as another. So it must refuse the document.
  versionFor({ removals, tokens, deviceTokens }) {
    if (deviceTokens || tokens.some(({ tags }) => tags)) return 3;
    return removals || tokens.some(({ sources }) => sources) ? 2 : 1;
  },
  upgrade: (content, version) => (version === 1 || version === 2 ? (content as RegistryContent) : undefined),
  empty: { sources: [], tokens: [] },
  fix: "Restore it from a backup or an earlier version.",
};

/**
 * How long a known token is accepted without reading the store again. A revoked token must stop working within 30 s.
 */
const TOKEN_CACHE_TTL = 20 * SECOND;

/** The sources, tokens and removals at one moment, indexed for lookup. */
export class RegistrySnapshot {
  readonly content: RegistryContent;
  readonly removalIndex: RemovalIndex;
  readonly #sources = new Map<string, Source>();
  readonly #tokens = new Map<string, StoredToken>();
  readonly #revoked: ReadonlySet<string>;

  constructor(content: RegistryContent) {
    this.content = content;
    this.removalIndex = new RemovalIndex(content.removals);
    this.#revoked = new Set(content.deviceTokens?.revoked);
    for (const source of content.sources) this.#sources.set(source.name, source);
    for (const token of content.tokens) this.#tokens.set(token.hash, token);
  }

  source(name: string): Source | undefined {
    return this.#sources.get(name);
  }

  /**
   * The source to decode a payload with. An unknown name gets the default options, so that raw files that were copied
   * without their registry can still be decoded.
   */
  sourceOrDefault(name: string): Source {
    return this.source(name) ?? { name, options: NO_OPTIONS, revision: 0, createdAt: "" };
  }

  /** A token that is not bound to a device, by its hash. */
  token(hash: string): StoredToken | undefined {
    return this.#tokens.get(hash);
  }

  /** Whether a token from a shard still works. */
  accepts(token: DeviceToken): boolean {
    return this.source(token.source)?.deviceTokenEpoch === token.epoch && !this.#revoked.has(tokenId(token));
  }
}

const NO_OPTIONS = {};

export interface Identity {
  readonly token: StoredToken;
  readonly registrySnapshot: RegistrySnapshot;
}

/**
 * All sources and tokens. Apart from the tokens of single devices they are stored in one object, so that ingest needs one
 * read every twenty seconds for a fleet of any size.
 */
export class Registry {
  readonly store: Store;
  /** Reads the registry from the store. */
  readonly refresh = coalesce(() => this.#read());
  readonly #document: StoredDocument<RegistryContent>;
  readonly #shards = new Map<string, TokenShard>();
  readonly #now: () => Micros;
  #snapshot = new RegistrySnapshot(FORMAT.empty);
  /** When the read that produced `#snapshot` began. */
  #readAt = Number.NEGATIVE_INFINITY;
  #updates = 0;

  constructor(store: Store, clock: () => Micros = now) {
    this.store = store;
    this.#document = new StoredDocument(store, FORMAT);
    this.#now = clock;
  }

  /**
   * Finds the first of the candidate texts that is a valid token. It reads the store only if none is known, or if the
   * snapshot is too old.
   */
  async identify(texts: readonly string[]): Promise<Identity | undefined> {
    if (texts.length === 0) return undefined;
    const hashes = texts.map((text) => sha256(text));
    const age = this.#now() - this.#readAt;
    const recent = age >= 0 && age < TOKEN_CACHE_TTL ? await this.find(hashes, this.#snapshot) : undefined;
    return recent ?? this.find(hashes, await this.refresh());
  }

  /** Finds the first of these hashes that is a valid token in a snapshot, or in the shards that it names. */
  async find(hashes: readonly string[], registrySnapshot: RegistrySnapshot): Promise<Identity | undefined> {
    const { shards = [], generation = 0 } = registrySnapshot.content.deviceTokens ?? {};
    for (const hash of hashes) {
      const token = registrySnapshot.token(hash);
      if (token) return { token, registrySnapshot };
      if (!shards.includes(shardNameOf(hash))) continue;
      const shard = this.shard(shardNameOf(hash));
      const bound = shard.peek(hash, generation) ?? (await shard.fetch(generation)).find((one) => one.hash === hash);
      if (bound && registrySnapshot.accepts(bound)) return { token: bound, registrySnapshot };
    }
    return undefined;
  }

  shard(name: string): TokenShard {
    const shard = this.#shards.get(name) ?? new TokenShard(this.store, name);
    this.#shards.set(name, shard);
    return shard;
  }

  /** Stores a change, which takes effect in this process at once. */
  async update(
    change: (registrySnapshot: RegistrySnapshot) => RegistryContent,
    around?: AroundWrite<RegistryContent>,
  ): Promise<RegistrySnapshot> {
    const { content } = await this.#document.update((current) => change(this.#snapshotOf(current)), around);
    this.#updates++;
    this.#snapshot = this.#snapshotOf(content);
    return this.#snapshot;
  }

  async #read(): Promise<RegistrySnapshot> {
    const startedAt = this.#now();
    const updates = this.#updates;
    const snapshot = this.#snapshotOf((await this.#document.read()).content);
    // An update that finished during this read may be newer than what was read, and must not be replaced by it.
    if (updates === this.#updates) {
      this.#snapshot = snapshot;
      this.#readAt = startedAt;
    }
    return snapshot;
  }

  #snapshotOf(content: RegistryContent): RegistrySnapshot {
    return content === this.#snapshot.content ? this.#snapshot : new RegistrySnapshot(content);
  }
}
