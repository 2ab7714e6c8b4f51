import { randomUUID } from "node:crypto";
import type { Decoded } from "../../codec/decode.ts";
import { Readings } from "../../codec/readings/list.ts";
import { matchTopic } from "../../codec/topics.ts";
import type { FileCache, Lease } from "../../engine/file-cache.ts";
import type { TableFile } from "../../engine/table-file.ts";
import type { Origin } from "../../model/payload.ts";
import type { Problem } from "../../model/problem.ts";
import type { Source, SourceOptions } from "../../model/source.ts";
import type { LoggedPayload } from "../../raw/read.ts";
import { fetchAll } from "../../runtime/prefetch.ts";
import { matchesPattern } from "../../text/pattern.ts";
import { BYTES_PER_READING, type DatasetName, HIDDEN, LATEST, PAYLOADS, READINGS, type Schema } from "../schema.ts";
import { NO_READING } from "../series-index.ts";
import type { ColumnSet } from "./columns.ts";
import { type PayloadRow, toSortedPayloadColumns } from "./payload-rows.ts";
import { ReadingRows } from "./reading-rows.ts";
import { sortReadings } from "./sort.ts";
import { type FilePart, splitIntoFiles } from "./split.ts";

/** A file of the table or of the tail. The rows of a small one in the tail are also in memory. */
export type ReadableFile = TableFile & { readonly columns?: ColumnSet };

/** A batch as temporary Parquet files on the local disk, by dataset. */
export type CachedFiles = Readonly<Record<DatasetName, readonly ReadableFile[]>>;

/** Decides which payloads and readings a batch leaves out. The log reader's `RowFilter` implements it. */
export interface BatchFilter {
  skips(payload: LoggedPayload): boolean;
  filterReadings(payload: LoggedPayload, readings: Readings): Readings;
  warningsFor(payload: LoggedPayload, readings: Readings): Problem[];
}

export const NO_FILES: CachedFiles = { readings: [], payloads: [], latest: [], hidden: [] };

const KEEP_ALL: BatchFilter = { skips: () => false, filterReadings: (_, readings) => readings, warningsFor: () => [] };

const CACHED_FILE_WEIGHT = 250_000;

/** The memory that one payload's row takes, as a weight (see `Schema.rowWeight`). */
const PAYLOAD_WEIGHT = 8;

/** Collects decoded payloads in memory until they are written as rows of the table. */
export class Batch {
  payloads = 0;
  /** A description of each damaged raw object that was added. */
  readonly damage: string[] = [];
  #readings = new ReadingRows();
  readonly #payloads = new Map<string, PayloadRow>();
  #payloadWeight = 0;

  /** An estimate of the batch's memory, in units of one numeric reading. */
  get weight(): number {
    return this.#readings.weight + this.#payloadWeight;
  }

  /** Adds a payload and its readings, and returns how much the batch's weight grew. */
  add(
    payload: LoggedPayload,
    { revision, options }: Source,
    { status, readings, problems: decodeProblems }: Decoded,
    filter = KEEP_ALL,
  ): number {
    if (filter.skips(payload)) return 0;
    const found = [...decodeProblems, ...filter.warningsFor(payload, readings)];
    const before = this.weight;
    const { id, source, arrival, key, pack = null, bytes, damage } = payload;
    const problems = found.length > 0 ? JSON.stringify(found) : "[]";
    const row = {
      id,
      source,
      arrival,
      size: bytes.length,
      status,
      readings: readings.length,
      problems,
      key,
      pack,
      revision,
    };
    // The log may hold a payload twice. If one copy is damaged, the intact one counts.
    if (!damage || !this.#payloads.has(id)) this.#payloads.set(id, row);
    if (damage) this.damage.push(damage);
    this.payloads++;

    this.#payloadWeight += PAYLOAD_WEIGHT + (problems.length + key.length) / BYTES_PER_READING;
    this.#readings.add(
      id,
      source,
      readings.length > 0 ? filter.filterReadings(payload, readings) : lastSeenPlaceholder(payload, options),
    );
    return this.weight - before;
  }

  /** The rows of each dataset, sorted and deduplicated. More payloads can be added afterwards. */
  sorted(): Readonly<Record<DatasetName, ColumnSet>> {
    return { ...sortReadings(this.#readings), payloads: toSortedPayloadColumns(this.#payloads.values()) };
  }

  /** Frees the rows, so that their memory is available for writing. */
  clear(): void {
    this.#readings = new ReadingRows();
    this.#payloads.clear();
  }

  /**
   * Writes the batch to the local disk. The files stay as long as `lease`, or another lease, pins them. With `keepsRows`,
   * their rows also stay in memory.
   */
  async writeToCache(cache: FileCache, lease: Lease, keepsRows = false): Promise<CachedFiles> {
    const sorted = this.sorted();
    const filesOf = (schema: Schema): Promise<TableFile[]> =>
      fetchAll(splitIntoFiles(schema, sorted[schema.name], CACHED_FILE_WEIGHT), 1, async (part) => ({
        ...(await cachePart(part, cache, lease)),
        ...(keepsRows && { columns: part.columns }),
      }));
    return {
      readings: await filesOf(READINGS),
      payloads: await filesOf(PAYLOADS),
      latest: await filesOf(LATEST),
      hidden: await filesOf(HIDDEN),
    };
  }
}

/**
 * A placeholder reading for a payload that has none, so that the series index still records when its device was last
 * seen. That is the token's device, or for a gateway the one named in the topic or URL.
 */
function lastSeenPlaceholder(
  { source, hints, arrival }: Origin,
  { gateway, devices = "*", topics }: SourceOptions,
): Readings {
  const placeholder = new Readings();
  const subject = matchTopic(hints, topics);
  if ("code" in subject || subject.isIgnored || hints.retained) return placeholder;
  const device = hints.boundTo ?? ((gateway && (subject.device ?? hints.device)?.trim()) || source);
  if (!gateway || matchesPattern(device, devices))
    placeholder.push(
      placeholder.addLabel({ device, metric: NO_READING, unit: undefined, byArrival: true }),
      arrival,
      0,
    );
  return placeholder;
}

/** Writes a part to the local disk, where it stays as long as `lease`, or another lease, pins it. */
async function cachePart(
  { encode, rows, owners, times }: FilePart,
  cache: FileCache,
  lease: Lease,
): Promise<TableFile> {
  const key = `batch-${randomUUID()}.parquet`;
  const content = encode("cache");
  await lease.add(key, content).finally(() => cache.disk.discard(key));
  return { key, bytes: content.length, hash: "", rows, owners, times };
}
