import type { Lease } from "../engine/cache.ts";
import { total } from "../engine/file.ts";
import type { Workspace } from "../engine/workspace.ts";
import type { Micros } from "../model/time.ts";
import type { LogClock } from "../raw/clock.ts";
import { isPack, type LogKey } from "../raw/key.ts";
import { listLog, readObject } from "../raw/read.ts";
import type { Roster } from "../sources/registry.ts";
import { prefetch } from "../store/prefetch.ts";
import { Batch, NOTHING_STAGED, type Staged } from "../table/batch/batch.ts";
import { decodeLogged } from "../table/decode-logged.ts";

export interface TailRequest {
  readonly watermark: Micros;
  readonly roster: Roster;
  /** Whether a key could matter to the query. Others are not fetched. */
  wants(key: LogKey): boolean;
  hasTime(): boolean;
}

export interface TailFiles {
  readonly segments: readonly Staged[];
  /** Set if the tail was too long: the files are complete only up to this arrival. */
  readonly asOf: Micros | undefined;
}

/** Some payloads of the tail, decoded. */
interface Segment {
  readonly keys: LogKey[];
  /** Those of its keys whose last payload it holds. A pack may reach over several segments. */
  finished: string[];
  /** The options that each source was decoded with. */
  readonly revisions: Map<string, number>;
  /** Kept while the segment is small, so that it can grow instead of leaving a file for every query. */
  batch: Batch | undefined;
  staged: Staged;
  lease: Lease;
}

const SMALL_SEGMENT = 30_000;
const FULL_SEGMENT = 400_000;
/** The keys of a tail that is longer than this are listed again by each query, to bound the memory. */
const KEYS_KEPT = 250_000;
const READ_AHEAD = 48;

const filesOf = ({ staged }: Segment) => Object.values(staged).flat();

/** The payloads after the watermark. Each is fetched and decoded once, and kept as Parquet on the local disk. */
export class Tail {
  readonly #workspace: Workspace;
  readonly #clock: LogClock;
  #segments: Segment[] = [];
  readonly #decoded = new Set<string>();
  /** All keys in a stretch of time that can no longer change. */
  #listed = { after: 0, through: 0, keys: [] as LogKey[] };
  #turn: Promise<unknown> = Promise.resolve();

  constructor(workspace: Workspace, clock: LogClock) {
    this.#workspace = workspace;
    this.#clock = clock;
  }

  /** Brings the tail up to date as far as the request needs, and has `lease` hold its files. */
  read(request: TailRequest, lease: Lease): Promise<TailFiles> {
    return this.#inTurn(async () => {
      this.#forgetStale(request);
      const asOf = await this.#load(request);
      lease.keep(this.#segments.flatMap(filesOf));
      return { segments: this.#segments.map((segment) => segment.staged), asOf };
    });
  }

  /** How many payloads the tail holds and when the first came, without fetching any. */
  count(watermark: Micros, hasTime: () => boolean): Promise<{ payloads: number; oldest?: Micros; asOf?: Micros }> {
    return this.#inTurn(async () => {
      let [payloads, oldest] = [0, undefined as Micros | undefined];
      for await (const key of this.#keys(watermark)) {
        oldest ??= key.arrival;
        payloads += isPack(key) ? key.payloads : 1;
        if (!hasTime()) return { payloads, oldest, asOf: key.arrival };
      }
      return { payloads, oldest };
    });
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#turn.then(work);
    this.#turn = result.catch(() => {});
    return result;
  }

  async *#keys(watermark: Micros): AsyncIterable<LogKey> {
    const known = this.#listed;
    const keys = watermark < known.after ? [] : known.keys.filter((key) => key.arrival > watermark);
    const through = watermark < known.after ? watermark : Math.max(watermark, known.through);
    this.#listed = { after: watermark, through, keys };
    yield* keys;

    if (through >= this.#clock.newest()) return;
    const horizon = this.#clock.horizon();
    let pending: LogKey[] = [];
    const rememberThrough = (time: Micros): void => {
      if (time > horizon || keys.length >= KEYS_KEPT) return;
      keys.push(...pending);
      this.#listed.through = time;
      pending = [];
    };
    for await (const key of listLog(this.#workspace.store, through)) {
      // Keys may share a time, so a time is complete only once a later one is seen.
      const last = pending.at(-1)?.arrival;
      if (last !== undefined && last < key.arrival) rememberThrough(last);
      if (key.arrival <= horizon && keys.length < KEYS_KEPT) pending.push(key);
      yield key;
    }
    const last = pending.at(-1)?.arrival;
    if (last !== undefined) rememberThrough(last);
  }

  /** Returns the arrival up to which all wanted keys are decoded, if that is not all of them. */
  async #load(request: TailRequest): Promise<Micros | undefined> {
    let asOf: Micros | undefined;
    const missing = async function* (keys: AsyncIterable<LogKey>, decoded: Set<string>): AsyncIterable<LogKey> {
      for await (const key of keys) {
        if (decoded.has(key.key)) continue;
        if (!request.hasTime()) {
          asOf = key.arrival - 1;
          return;
        }
        if (request.wants(key)) yield key;
      }
    };
    const fetch = async (key: LogKey) => ({ key, payloads: await readObject(this.#workspace.store, key) });
    const fetched = prefetch(missing(this.#keys(request.watermark), this.#decoded), READ_AHEAD, fetch);

    let open: Segment | undefined;
    try {
      for await (const { key, payloads } of fetched) {
        for (const payload of payloads) {
          if (!request.hasTime()) return key.arrival - 1;
          if (open && (open.batch?.weight ?? 0) >= FULL_SEGMENT) {
            const full = open;
            open = undefined;
            await this.#close(full);
          }
          if (!open && this.#isFull()) return key.arrival - 1;
          open ??= this.#open();
          const source = request.roster.sender(payload.source);
          open.batch?.add(payload, source, await decodeLogged(payload, source.options));
          open.revisions.set(payload.source, source.revision);
          if (open.keys.at(-1) !== key) open.keys.push(key);
        }
        if (open) open.finished.push(key.key);
      }
      return asOf;
    } finally {
      if (open) await this.#close(open);
    }
  }

  #isFull(): boolean {
    const bytes = total(this.#segments.flatMap(filesOf), "bytes");
    return this.#decoded.size >= KEYS_KEPT || bytes > this.#workspace.cache.disk.capacity / 2;
  }

  /** Takes up the last segment again if it is small, or starts one. */
  #open(): Segment {
    const last = this.#segments.at(-1);
    if (last?.batch) this.#forget((segment) => segment === last);
    const grown = last?.batch ? last : { keys: [], finished: [], revisions: new Map(), batch: new Batch() };
    return { ...grown, staged: NOTHING_STAGED, lease: this.#workspace.cache.lease() };
  }

  async #close(segment: Segment): Promise<void> {
    const batch = segment.batch as Batch;
    try {
      segment.staged = await batch.stage(this.#workspace.cache, segment.lease);
    } catch (error) {
      segment.lease.release();
      throw error;
    }
    if (batch.weight >= SMALL_SEGMENT) segment.batch = undefined;
    for (const key of segment.finished) this.#decoded.add(key);
    this.#segments.push(segment);
  }

  /** Drops what the table now holds, and what was decoded with options that have changed since. */
  #forgetStale({ watermark, roster }: TailRequest): void {
    this.#forget(
      (segment) =>
        segment.keys.some((key) => key.arrival <= watermark) ||
        [...segment.revisions].some(([name, revision]) => roster.sender(name).revision !== revision) ||
        !filesOf(segment).every((file) => this.#workspace.cache.disk.has(file.key)),
    );
  }

  #forget(isStale: (segment: Segment) => boolean): void {
    const stale = new Set(this.#segments.filter(isStale));
    if (stale.size === 0) return;
    const lost = new Set([...stale].flatMap(({ keys }) => keys.map(({ key }) => key)));
    for (const key of lost) this.#decoded.delete(key);
    for (const segment of stale) segment.lease.release();
    this.#segments = this.#segments.filter((segment) => !stale.has(segment));
    // The rest of such a pack must not vouch for it when its segment is taken up again.
    for (const segment of this.#segments) segment.finished = segment.finished.filter((key) => !lost.has(key));
  }
}
