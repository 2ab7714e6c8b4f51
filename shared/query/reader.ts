import { AsyncLocalStorage } from "node:async_hooks";
import { DeviceStore } from "../devices/store.ts";
import type { Workspace } from "../engine/workspace.ts";
import { GuardedDecoder } from "../log-reader/guarded-decoder.ts";
import { tooBusy } from "../model/api-error.ts";
import type { Caller } from "../model/token.ts";
import type { LogBounds } from "../raw/clock.ts";
import type { LogKey } from "../raw/key.ts";
import { findLastArrival } from "../raw/list.ts";
import { FairQueue } from "../runtime/fair-queue.ts";
import type { Registry, RegistrySnapshot } from "../sources/registry.ts";
import type { StoredDocument } from "../store/document.ts";
import { type Manifest, openManifest } from "../table/manifest.ts";
import { ManifestTree } from "../table/manifest-tree.ts";
import { codeOf } from "../text/errors.ts";
import { MILLISECOND, type Micros, SECOND } from "../text/time.ts";
import { ArrayCache } from "./arrays/cache.ts";
import { couldBeOf, type DeviceGroup } from "./filter.ts";
import { type QueryTimeouts, RequestTimer } from "./request-timer.ts";
import { SqlSandbox } from "./sql/sandbox.ts";
import { Tail } from "./tail.ts";
import { TableView } from "./view.ts";

export interface ReaderOptions {
  readonly workspace: Workspace;
  readonly registry: Registry;
  readonly clock: LogBounds;
  readonly timeouts?: QueryTimeouts;
}

export interface ViewRequest {
  /** The view shows only these devices. */
  readonly group?: DeviceGroup;
  /** Says which objects of the tail a query needs. By default it needs all. */
  keyFilter?(registrySnapshot: RegistrySnapshot): (key: LogKey) => boolean;
}

/**
 * DuckDB's calls run on Node's four I/O threads, which the local server also needs for fsync. So queries use at most
 * three, and a single caller at most two of those.
 */
const QUERY_LIMITS = { concurrency: 3, perCaller: 2 };

/** A caller that already has this many requests in progress is refused at once. */
const ADMISSION = { concurrency: Infinity, perCaller: 1000, waitingPerCaller: 0 };

/** The burst of each source's CPU quota, as a share of a request's time for the tail. */
const QUOTA_BURST = 1 / 4;

/**
 * The entry point for all queries. It opens views on the table and its tail, and caches what does not change between
 * them.
 */
export class Reader {
  readonly workspace: Workspace;
  readonly clock: LogBounds;
  readonly devices: DeviceStore;
  readonly sandbox = new SqlSandbox();
  readonly #registry: Registry;
  readonly #manifest: StoredDocument<Manifest>;
  readonly #manifestTree: ManifestTree;
  readonly #tail: Tail;
  readonly #timeouts: QueryTimeouts;
  readonly #queryQueue = new FairQueue(QUERY_LIMITS, tooBusy);
  /** Queries that work on arrays use DuckDB on the way, so they need a queue of their own. */
  readonly #arrayQueue = new FairQueue(QUERY_LIMITS, tooBusy);
  readonly #arrays: ArrayCache;
  readonly #admission = new FairQueue(ADMISSION, tooBusy);
  readonly #callers = new AsyncLocalStorage<Caller>();

  constructor({ workspace, registry, clock, timeouts = { tail: 12 * SECOND, total: 25 * SECOND } }: ReaderOptions) {
    this.workspace = workspace;
    this.#registry = registry;
    this.clock = clock;
    this.devices = new DeviceStore(workspace.store);
    this.#manifest = openManifest(workspace.store);
    this.#manifestTree = new ManifestTree(workspace.store);
    this.#tail = new Tail(
      workspace,
      clock,
      new GuardedDecoder(workspace.store, "queries", QUOTA_BURST * timeouts.tail),
    );
    this.#timeouts = timeouts;
    this.#arrays = new ArrayCache(workspace.limits.memoryBytes / 4);
  }

  /**
   * Runs a request for a caller. Its queries are queued fairly with those of other callers, and stop when its signal
   * aborts.
   */
  onBehalfOf<T>(caller: Caller, request: () => T): T {
    return this.#callers.run(caller, request);
  }

  async manifest(): Promise<Manifest> {
    return (await this.#manifest.read()).content;
  }

  /** How long a request may spend on decoding one payload that it asks for. */
  get decodeTimeoutMs(): number {
    return this.#timeouts.total / MILLISECOND;
  }

  get caller(): Caller {
    return this.#callers.getStore() ?? { name: "" };
  }

  /** Whether the current caller may see a source's payloads. */
  canSeeSource(source: string): boolean {
    const { sources, tags } = this.caller;
    return !tags && (sources?.includes(source) ?? true);
  }

  registrySnapshot(): Promise<RegistrySnapshot> {
    return this.#registry.refresh();
  }

  /**
   * Runs `query` on the current state. The manifest is read before the log is listed, so no payload is missed between
   * the two.
   */
  view<T>({ group = {}, keyFilter }: ViewRequest, query: (view: TableView) => Promise<T>): Promise<T> {
    const attempt = async (timer: RequestTimer, isLast: boolean): Promise<T> => {
      const { caller } = timer;
      const [{ table }, registrySnapshot, tagged] = await Promise.all([
        this.manifest(),
        this.#registry.refresh(),
        (caller.tags ?? group.tags) &&
          this.devices.read().then((directory) => directory.select(caller.tags, group.tags)),
      ]);
      const scope = { tagged, pattern: group.devicePattern };
      const { cache, engine } = this.workspace;
      const rows = <Row>(sql: string) => this.#queryQueue.run(caller, () => engine.rows<Row>(sql, caller.signal));
      const queueArrayWork = <Result>(work: () => Promise<Result>) => this.#arrayQueue.run(caller, work);
      try {
        return await cache.withLease(async (lease) => {
          const { watermark, expiry } = table;
          const isWanted = keyFilter?.(registrySnapshot) ?? (() => true);
          const needsKey = (key: LogKey): boolean =>
            isWanted(key) && (!tagged || couldBeOf(tagged, key, registrySnapshot));
          const request = { watermark, expiry, registrySnapshot, needsKey, ...timer.forTail };
          const tail = await this.#tail.read(request, lease);
          timer.beginQuery();
          return query(
            new TableView({
              table,
              manifestTree: this.#manifestTree,
              tail,
              registrySnapshot,
              lease,
              rows,
              caller,
              scope,
              queueArrayWork,
              arrays: this.#arrays,
            }),
          );
        }, caller.signal);
      } catch (error) {
        // An erasure deletes replaced files without a grace period. So if the table has changed, try once more with the
        // new one.
        if (isLast || codeOf(error) !== "damaged_object" || (await this.manifest()).table === table) throw error;
        return attempt(timer, true);
      }
    };
    return this.#admit((timer) => attempt(timer, false));
  }

  /**
   * A time that divides the log: everything acknowledged so far arrived up to it, and everything still to come arrives
   * later.
   */
  async lastArrival(): Promise<Micros> {
    const newest = this.clock.newest();
    return newest < Infinity ? newest : findLastArrival(this.workspace.store);
  }

  countTail(watermark: Micros): ReturnType<Tail["count"]> {
    return this.#admit(({ forTail }) => this.#tail.count({ watermark, ...forTail }));
  }

  /** Runs work that needs no view, with a caller whose signal aborts when a request's time is up. */
  withTimeout<T>(work: (caller: Caller) => Promise<T>): Promise<T> {
    return this.#admit(({ forTail }) => work(forTail.caller));
  }

  async close(): Promise<void> {
    this.sandbox.close();
    await this.workspace.close();
  }

  #admit<T>(work: (timer: RequestTimer) => Promise<T>): Promise<T> {
    const { caller } = this;
    return this.#admission.run(caller, () => {
      const timer = new RequestTimer(caller, this.#timeouts);
      return work(timer).finally(timer.end);
    });
  }
}
