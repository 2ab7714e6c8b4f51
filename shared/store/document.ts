import { randomBytes } from "node:crypto";
import { ApiError, newerFormatError } from "../model/api-error.ts";
import { retry } from "../runtime/backoff.ts";
import { parseJsonObject } from "../text/json.ts";
import { Conflict, type Store, type StoredObject } from "./store.ts";

export interface DocumentFormat<T> {
  readonly key: string;
  readonly version: number;
  /** The content while nothing is stored. */
  readonly empty: T;
  /** Advice for the user when the stored document is damaged. */
  readonly fix: string;
  readonly isSecret?: true;
  /**
   * The oldest format version that can hold this content. We write that version, so that an older release can still
   * read the document.
   */
  versionFor?(content: T): number;
  /** Converts the content of an older format version. The next write stores the result. */
  upgrade?(content: object, version: number): T | undefined;
}

/** A document's content, together with the stored version that a compare-and-swap must name. */
export interface Versioned<T> {
  readonly content: T;
  readonly stored?: StoredObject;
  /**
   * Random ids of the latest writes. If the response to a write is lost and its retry meets a conflict, the writer
   * looks for its own id here to learn that the first attempt succeeded.
   */
  readonly writes: readonly string[];
}

/**
 * Whether a commit is the only write since `base`. If the store's response to a write is lost, another process may
 * commit on top of it before the writer learns that it succeeded. What the writer then holds is not its own version.
 */
export const directlyFollows = (committed: Versioned<unknown>, base: Versioned<unknown>): boolean =>
  committed.writes[1] === base.writes[0];

/** Wraps one attempt to replace a document's content. It must call `write`. */
export type AroundWrite<T> = <Result>(before: T, after: T, write: () => Promise<Result>) => Promise<Result>;

const WRITES_KEPT = 16;
const ON_CONFLICT = {
  attempts: 30,
  firstMs: 20,
  longestMs: 350,
  jitter: 1,
  shouldRetry: (error: unknown) => error instanceof Conflict,
};

/** One JSON object in the store. It carries a format version and changes only by compare-and-swap. */
export class StoredDocument<T extends object> {
  readonly #store: Store;
  readonly #format: DocumentFormat<T>;
  #latest: Versioned<T>;
  #updates: Promise<unknown> = Promise.resolve();

  constructor(store: Store, format: DocumentFormat<T>) {
    this.#store = store;
    this.#format = format;
    this.#latest = { content: format.empty, writes: [] };
  }

  /**
   * Reads the current content with a conditional GET. If it is unchanged, nothing is downloaded and the same object is
   * returned.
   */
  async read(signal?: AbortSignal): Promise<Versioned<T>> {
    const known = this.#latest;
    const stored = await this.#store.get(this.#format.key, { cached: known.stored, signal });
    if (stored === known.stored) return known;
    this.#latest = stored ? this.#parse(stored) : { content: this.#format.empty, writes: [] };
    return this.#latest;
  }

  /** Replaces `base` with `content`, or throws `Conflict` if another writer has changed the document since. */
  async compareAndSwap(base: Versioned<T>, content: T): Promise<Versioned<T>> {
    const { key, isSecret, versionFor } = this.#format;
    const version = versionFor?.(content) ?? this.#format.version;
    const id = randomBytes(6).toString("hex");
    const writes = [id, ...base.writes].slice(0, WRITES_KEPT);
    const bytes = Buffer.from(JSON.stringify({ version, writes, ...content }));
    try {
      const written = await this.#store.put(key, bytes, { ifVersion: base.stored?.version ?? null, isSecret });
      this.#latest = { content, writes, stored: { bytes, version: written } };
      return this.#latest;
    } catch (error) {
      const current = error instanceof Conflict ? await this.read() : undefined;
      if (current?.writes.includes(id)) return current;
      throw error;
    }
  }

  /**
   * Applies `change` to the current content, and repeats that after a conflict. If `change` returns its argument,
   * nothing is written.
   */
  update(change: (content: T) => T, around?: AroundWrite<T>): Promise<Versioned<T>> {
    const updated = this.#updates.then(() => this.#update(change, around));
    // Updates from one process are queued, so that they do not conflict with each other.
    this.#updates = updated.catch(() => {});
    return updated;
  }

  async #update(change: (content: T) => T, around: AroundWrite<T> | undefined): Promise<Versioned<T>> {
    try {
      return await retry(async () => {
        const base = await this.read();
        const content = change(base.content);
        if (content === base.content) return base;
        const write = (): Promise<Versioned<T>> => this.compareAndSwap(base, content);
        return around ? around(base.content, content, write) : write();
      }, ON_CONFLICT);
    } catch (error) {
      if (!(error instanceof Conflict)) throw error;
      throw new ApiError("unavailable", `Too many writers are changing ${this.#format.key} at once. Try again.`);
    }
  }

  #parse(stored: StoredObject): Versioned<T> {
    const { key, version: known, empty, fix } = this.#format;
    const { version, writes, ...found } = parseJsonObject(stored.bytes);
    if (typeof version === "number" && version > known) throw newerFormatError(key, version, known);
    const content = version === known ? found : this.#format.upgrade?.(found, Number(version));
    if (!content || !Array.isArray(writes) || Object.keys(empty).some((field) => !(field in content))) {
      throw new ApiError("damaged_object", `${key} is damaged. ${fix}`);
    }
    return { content: content as T, writes, stored };
  }
}
