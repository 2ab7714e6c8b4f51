import type { Decoded } from "../codec/decode.ts";
import type { Lease } from "../engine/file-cache.ts";
import { sumOf } from "../engine/table-file.ts";
import type { Workspace } from "../engine/workspace.ts";
import type { GuardedDecoder } from "../log-reader/guarded-decoder.ts";
import { RowFilter } from "../log-reader/row-filter.ts";
import { tooBusy } from "../model/api-error.ts";
import type { Caller } from "../model/token.ts";
import type { LogBounds } from "../raw/clock.ts";
import { isPack, type LogKey, parseKey } from "../raw/key.ts";
import { type LoggedPayload, READ_AHEAD, readLogObject } from "../raw/read.ts";
import { FairQueue } from "../runtime/fair-queue.ts";
import { prefetch } from "../runtime/prefetch.ts";
import type { RegistrySnapshot } from "../sources/registry.ts";
import { Batch, type CachedFiles, NO_FILES } from "../table/batch/batch.ts";
import type { Expiry } from "../table/manifest.ts";
import type { Micros } from "../text/time.ts";
import { DecodedSet, type PayloadLocation } from "./decoded-set.ts";
import { KEYS_KEPT, TailKeys } from "./tail-keys.ts";

export interface TailRequest {
  readonly watermark: Micros;
  readonly registrySnapshot: RegistrySnapshot;
  readonly expiry: Expiry | undefined;
  readonly caller: Caller;
  /** Whether the object at a key could matter to the query. Others are not fetched. */
  needsKey(key: LogKey): boolean;
  hasTime(): boolean;
  /** How long the next payload may take to decode. */
  timeLeft(): Micros;
}

export interface TailFiles {
  readonly segments: readonly CachedFiles[];
  /** Set if the tail was too long to read in time. The files are then complete only up to this arrival time. */
  readonly asOf: Micros | undefined;
}

/** A group of the tail's payloads, decoded into local files. */
interface Segment {
  readonly entries: PayloadLocation[];
  /** For each source, the revision of the options that its payloads were decoded with. */
  readonly revisions: Map<string, number>;
  /** Kept while the segment is small, so that the next query can add to it instead of writing another small file. */
  batch: Batch | undefined;
  files: CachedFiles;
  lease: Lease;
}

const SMALL_SEGMENT = 30_000;
const FULL_SEGMENT = 400_000;

const filesOf = (segment: Segment) => Object.values(segment.files).flat();

/**
 * The tail is the part of the log after the table's watermark. Each of its payloads is fetched and decoded once, and
 * cached as Parquet on the local disk.
 */
export class Tail {
  readonly #workspace: Workspace;
  readonly #keys: TailKeys;
  readonly #decoder: GuardedDecoder;
  readonly #queue = new FairQueue({ concurrency: 1 }, tooBusy);
  #segments: Segment[] = [];
  /** Identifies the removals and the expiry that the segments were filtered with. */
  #filteredBy = "";
  readonly #decoded = new DecodedSet();

  constructor(workspace: Workspace, clock: LogBounds, decoder: GuardedDecoder) {
    this.#workspace = workspace;
    this.#keys = new TailKeys(workspace.store, clock);
    this.#decoder = decoder;
  }

  /** Decodes as much of the tail as the request needs, and pins its files with `lease`. */
  read(request: TailRequest, lease: Lease): Promise<TailFiles> {
    return this.#queue.run(request.caller, async () => {
      this.#forgetStale(request);
      const asOf = await this.#load(request);
      lease.pin(this.#segments.flatMap(filesOf));
      return { segments: this.#segments.map((segment) => segment.files), asOf: asOf < Infinity ? asOf : undefined };
    });
  }

  /** Counts the tail's payloads and finds the oldest, from the keys alone. */
  count({ watermark, caller, hasTime }: Pick<TailRequest, "watermark" | "caller" | "hasTime">): Promise<{
    payloads: number;
    oldest?: Micros;
    asOf?: Micros;
  }> {
    return this.#queue.run(caller, async () => {
      let payloads = 0;
      let oldest = undefined as Micros | undefined;
      for await (const key of this.#keys.listAfter(watermark)) {
        oldest ??= key.arrival;
        payloads += isPack(key) ? key.payloads : 1;
        if (!hasTime()) return { payloads, oldest, asOf: key.arrival };
      }
      return { payloads, oldest };
    });
  }

  /** Returns the arrival time up to which all needed payloads are decoded. */
  async #load(request: TailRequest): Promise<Micros> {
    let asOf = Infinity;
    const leaveOut = ({ arrival }: LogKey): Micros => {
      asOf = Math.min(asOf, arrival - 1);
      return asOf;
    };
    const missing = async function* (keys: AsyncIterable<LogKey>, decoded: DecodedSet): AsyncIterable<LogKey> {
      for await (const key of keys) {
        if (decoded.hasAllOf(key)) continue;
        if (!request.hasTime()) return void leaveOut(key);
        if (request.needsKey(key)) yield key;
      }
    };
    const fetch = async (key: LogKey) => ({ key, payloads: await readLogObject(this.#workspace.store, key) });
    const fetched = prefetch(missing(this.#keys.listAfter(request.watermark), this.#decoded), READ_AHEAD, fetch);

    let open = undefined as Segment | undefined;
    let hasProgress = false;
    try {
      for await (const { key, payloads } of fetched) {
        let index = 0;
        for (const payload of payloads) {
          const entry: PayloadLocation = [key, index++];
          if (this.#decoded.has(entry)) continue;
          if (open && (open.batch?.weight ?? 0) >= FULL_SEGMENT) {
            const full = open;
            open = undefined;
            await this.#close(full);
          }
          // Each request decodes at least one payload, so that it gets further than the last one however slow the store
          // is.
          if (hasProgress && !request.hasTime()) return leaveOut(key);
          if (!open && this.#isFull()) return leaveOut(key);
          const source = request.registrySnapshot.sourceOrDefault(payload.source);
          // A pack may hold payloads that the query does not need. Light ones are decoded anyway, for the next query.
          const isNeeded = (): boolean => request.needsKey(parseKey(payload.key) as LogKey);
          const conditions = { isBehind: true, timeLimit: request.timeLeft(), beforeHeavy: isNeeded };
          await this.#decoder.process(payload, source, conditions, (result) => {
            // A skipped payload is left to compaction, and the answer says from when it may be incomplete.
            if (result.wasSkipped) {
              if (isNeeded()) leaveOut(key);
              return 0;
            }
            hasProgress = true;
            open ??= this.#open();
            return this.#add(open, entry, payload, result, request);
          });
        }
        this.#decoded.setLength(key, index);
      }
      return asOf;
    } finally {
      if (open) await this.#close(open);
    }
  }

  /** Returns the weight that the payload adds to the segment. */
  #add(
    segment: Segment,
    entry: PayloadLocation,
    payload: LoggedPayload,
    decoded: Decoded,
    { registrySnapshot, expiry }: TailRequest,
  ): number {
    const source = registrySnapshot.sourceOrDefault(payload.source);
    segment.revisions.set(source.name, source.revision);
    segment.entries.push(entry);
    this.#decoded.add(entry);
    return (segment.batch as Batch).add(payload, source, decoded, new RowFilter(registrySnapshot.removalIndex, expiry));
  }

  #isFull(): boolean {
    const bytes = sumOf(this.#segments.flatMap(filesOf), "bytes");
    return this.#decoded.size >= KEYS_KEPT || bytes > this.#workspace.cache.disk.capacity / 2;
  }

  /** Reopens the last segment if it is small, or starts a new one. */
  #open(): Segment {
    const last = this.#segments.at(-1)?.batch ? this.#segments.pop() : undefined;
    last?.lease.release();
    const grown = last ?? { entries: [], revisions: new Map(), batch: new Batch() };
    return { ...grown, files: NO_FILES, lease: this.#workspace.cache.lease() };
  }

  async #close(segment: Segment): Promise<void> {
    const batch = segment.batch as Batch;
    try {
      segment.files = await batch.writeToCache(this.#workspace.cache, segment.lease, batch.weight < SMALL_SEGMENT);
    } catch (error) {
      this.#forget(segment);
      throw error;
    }
    if (batch.weight >= SMALL_SEGMENT) segment.batch = undefined;
    this.#segments.push(segment);
  }

  /**
   * Drops segments that the table now covers, or that were made with options, removals or an expiry that have since
   * changed.
   */
  #forgetStale({ watermark, registrySnapshot, expiry }: TailRequest): void {
    const before = this.#filteredBy;
    this.#filteredBy = `${registrySnapshot.removalIndex.serial} ${expiry?.before} ${expiry?.keep}`;
    const isStale = (segment: Segment): boolean =>
      before !== this.#filteredBy ||
      segment.entries.some(([key]) => key.arrival <= watermark) ||
      [...segment.revisions].some(([name, revision]) => registrySnapshot.sourceOrDefault(name).revision !== revision) ||
      !filesOf(segment).every((file) => this.#workspace.cache.disk.has(file.key));
    const stale = this.#segments.filter(isStale);
    for (const segment of stale) this.#forget(segment);
    this.#segments = this.#segments.filter((segment) => !stale.includes(segment));
  }

  #forget({ entries, lease }: Segment): void {
    for (const entry of entries) this.#decoded.delete(entry);
    lease.release();
  }
}
