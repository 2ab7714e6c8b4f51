import { randomBytes } from "node:crypto";
import { readFile, rm } from "node:fs/promises";
import { type Box, fileHash, type TableFile } from "../engine/file.ts";
import { withGroupList } from "../engine/row-groups.ts";
import { literal, micros } from "../engine/sql.ts";
import { Refusal } from "../model/refusal.ts";
import { type Micros, stampOf, timeOfStamp } from "../model/time.ts";
import { TABLE_PREFIX } from "../table/manifest.ts";
import { type Schema, scan } from "../table/schema.ts";
import type { Run } from "./run.ts";

/** A narrow query skips the row groups that its devices are not in. */
const PARQUET = "FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 6, ROW_GROUP_SIZE 32768, WRITE_BLOOM_FILTER false";

/** Up to this size, a file is fetched whole: one call costs less than two. */
const SMALL_FILE = 256 * 1024;

/** When a table file was written, which its name says: `table/readings/2025-03_20261220131502123456-5f3a9c1e.parquet`. */
export function writtenAt(key: string): Micros | undefined {
  const stamp = /[/_](\d{20})-[0-9a-f]{8}\.parquet$/.exec(key)?.[1];
  return stamp === undefined ? undefined : timeOfStamp(stamp);
}

interface Ranges {
  readonly rows: number;
  readonly low: string;
  readonly high: string;
  readonly first: Micros;
  readonly last: Micros;
}

/**
 * Writes the rows of a query, sorted, to a new file in the store. No rows give no file.
 * Until a manifest names the file it is an orphan, so a crash here changes nothing.
 */
export async function writeTableFile(
  { workspace, now }: Run,
  schema: Schema,
  namePrefix: string,
  rows: string,
): Promise<TableFile | undefined> {
  const { cache, engine, store } = workspace;
  const key = `${TABLE_PREFIX}${namePrefix}${stampOf(now())}-${randomBytes(4).toString("hex")}.parquet`;
  const path = await cache.disk.placeFor(`${key}.new`);
  try {
    // Other engines read the settled files, and not all know version 2. Its deltas suit the long runs of a recent file.
    const version = namePrefix.startsWith("recent/") ? "V2" : "V1";
    const order = schema.identity("t").join(", ");
    await engine.rows(
      `COPY (SELECT * FROM (${rows}) t ORDER BY ${order}) TO ${literal(path)} (${PARQUET}, PARQUET_VERSION ${version})`,
    );
    const { owner, time } = schema;
    const { low, high, first, last, ...counted } = await engine.row<Ranges>(`
      SELECT count(*)::DOUBLE AS rows, min(${owner}) AS low, max(${owner}) AS high,
        ${micros(`min(${time})`)} AS first, ${micros(`max(${time})`)} AS last
      FROM (${scan(schema.columns, [path])})`);
    if (counted.rows === 0) return undefined;
    const box: Box = { owners: [low, high], times: [first, last] };
    const written = await readFile(path);
    const { content, footer } =
      written.length > SMALL_FILE ? withGroupList(written, box, schema) : { content: written, footer: undefined };
    await store.put(key, content);
    await cache.withLease((lease) => lease.add(key, content));
    return { key, bytes: content.length, hash: fileHash(content), ...counted, ...box, footer };
  } catch (error) {
    // If the disk was full, the next run must not find it so.
    if (!(error instanceof Refusal)) cache.disk.evict(0);
    throw error;
  } finally {
    await rm(path, { force: true });
  }
}
