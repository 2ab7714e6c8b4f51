import { LruCache } from "../runtime/lru-cache.ts";
import { fetchAll } from "../runtime/prefetch.ts";
import type { Store } from "../store/store.ts";
import type { CachedFile, DiskCache } from "./disk-cache.ts";
import { queryTooLarge } from "./engine.ts";
import { byteRangeOfSpan, type Footer, matchingSpans, readFooter, readSpan } from "./row-groups.ts";
import { type PruningPredicate, readChecked, sumOf, type TableFile } from "./table-file.ts";

/** Pins files in the local cache, so that they cannot be evicted until `release` is called. */
export interface Lease {
  /**
   * Downloads the files that are not cached, and returns local paths that together hold all their rows. With
   * `mayMatch`, the row groups that it rejects may be left out.
   */
  paths(files: readonly TableFile[], mayMatch?: PruningPredicate): Promise<string[]>;
  /** Pins files that are already cached. */
  pin(files: readonly TableFile[]): void;
  /** Adds a new file to the cache, pins it, and returns its local path. */
  add(key: string, content: Uint8Array): Promise<string>;
  release(): void;
}

/** The unit of caching: a whole table file, or some consecutive row groups of one. */
interface Piece {
  readonly key: string;
  readonly bytes: number;
  load(): Promise<Uint8Array>;
}

const FETCHES_AT_ONCE = 16;
const CACHED_FOOTERS = 256;

/**
 * A request costs more than the bytes that it transfers. If a file would need more range requests than this, we
 * download all of it.
 */
const MAX_RANGE_REQUESTS = 4;

/**
 * Downloads table files to the local disk, where DuckDB reads them. Table files are immutable, so a cached copy is
 * never stale.
 */
export class FileCache {
  readonly disk: DiskCache;
  readonly #store: Store;
  readonly #footers = new LruCache<Footer>(CACHED_FOOTERS);

  constructor(store: Store, disk: DiskCache) {
    this.#store = store;
    this.disk = disk;
  }

  /** Starts a lease. After `signal` aborts, no further downloads begin. */
  lease(signal?: AbortSignal): Lease {
    const { disk } = this;
    const pinned = new Map<string, CachedFile>();
    const pin = ({ key, bytes }: Omit<Piece, "load">): CachedFile => {
      const copy = pinned.get(key) ?? disk.pin(key, bytes);
      pinned.set(key, copy);
      return copy;
    };
    const forEach = <Item, Result>(items: readonly Item[], fetch: (item: Item) => Promise<Result>): Promise<Result[]> =>
      fetchAll(items, FETCHES_AT_ONCE, (item) =>
        signal?.aborted ? Promise.reject(queryTooLarge("needs more files than can be fetched in time")) : fetch(item),
      );

    return {
      pin: (files) => files.forEach(pin),
      add: async (key, content) => {
        const copy = pin({ key, bytes: content.length });
        disk.evict();
        await disk.fill(copy, async () => content);
        return disk.pathOf(key);
      },
      paths: async (files, mayMatch) => {
        const pieces = (await forEach(files, (file) => this.#piecesOf(file, mayMatch))).flat();
        for (const piece of pieces) pin(piece);
        const needed = sumOf([...pinned.values()], "bytes");
        if (needed > disk.capacity) {
          throw queryTooLarge(`needs ${megabytes(needed)} of files, and ${megabytes(disk.capacity)} fit here`);
        }
        disk.evict();
        await forEach(pieces, (piece) => disk.fill(pin(piece), piece.load));
        return pieces.map(({ key }) => disk.pathOf(key));
      },
      release() {
        for (const copy of pinned.values()) disk.release(copy);
        pinned.clear();
      },
    };
  }

  async withLease<T>(work: (lease: Lease) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const lease = this.lease(signal);
    return work(lease).finally(lease.release);
  }

  async #piecesOf(file: TableFile, mayMatch: PruningPredicate | undefined): Promise<Piece[]> {
    const store = this.#store;
    const { key, bytes, footer: footerRef } = file;
    const whole = [{ key, bytes, load: () => readChecked(store, file) }];
    if (!mayMatch || !footerRef || this.disk.has(key)) return whole;
    const footer = await this.#footers.get(key, () => readFooter(store, file, footerRef));
    const pieces = matchingSpans(footer, mayMatch).map((span): Piece => {
      const { start, end } = byteRangeOfSpan(footer, span);
      const load = (): Promise<Uint8Array> => readSpan(store, key, footer, span);
      return { key: `${key}.${span.first}-${span.end}`, bytes: end - start, load };
    });
    return pieces.length > MAX_RANGE_REQUESTS || sumOf(pieces, "bytes") > bytes / 2 ? whole : pieces;
  }
}

const megabytes = (bytes: number): string => `${Math.ceil(bytes / 2 ** 20)} MiB`;
