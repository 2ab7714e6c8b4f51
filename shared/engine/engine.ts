import type {
  DuckDBConnection,
  DuckDBInstance,
  DuckDBListVector,
  DuckDBMaterializedResult,
  DuckDBVector,
} from "@duckdb/node-api";
import { ApiError } from "../model/api-error.ts";
import { messageOf } from "../text/errors.ts";

export interface EngineLimits {
  readonly memoryBytes: number;
  readonly threads: number;
}

/**
 * The settings for every DuckDB instance. Parquet, JSON and ICU are built in, and no other extension may be downloaded.
 */
export function duckDbSettings({ memoryBytes, threads }: EngineLimits): Record<string, string> {
  return {
    memory_limit: `${memoryBytes}B`,
    threads: String(threads),
    autoinstall_known_extensions: "false",
    autoload_known_extensions: "false",
    // The files are on a local disk, so the kernel caches them already.
    enable_external_file_cache: "false",
    // `parquet_metadata_cache` stays off too: it is not counted against the memory limit, and keeps entries for deleted
    // files.
  };
}

export const queryTooLarge = (why: string): ApiError =>
  new ApiError("query_too_large", `The query ${why}. Narrow it with from and to, or run it in Athena.`);

/** A list of doubles may have millions of items, so it becomes a `Float64Array`. It must hold no null. */
function readerOf(vector: DuckDBVector): (row: number) => unknown {
  if (String(vector.type) !== "DOUBLE[]") return (row) => vector.getItem(row);
  const lists = vector as DuckDBListVector;
  return (row) => {
    const { childVector } = lists;
    const offset = lists.getEntryOffset(row);
    const numbers = new Float64Array(lists.getEntryLength(row));
    for (let at = 0; at < numbers.length; at++) numbers[at] = childVector.getItem(offset + at) as number;
    return numbers;
  };
}

/**
 * Converts a result to plain objects. The result is fully materialized, so we read its chunks synchronously and avoid a
 * thread-pool call for each.
 */
function readRows<Row>(result: DuckDBMaterializedResult): Row[] {
  const names = result.columnNames();
  const rows: Record<string, unknown>[] = [];
  for (let index = 0; index < result.chunkCount; index++) {
    const chunk = result.getChunk(index);
    const columns = names.map((name, column) => ({ name, read: readerOf(chunk.getColumnVector(column)) }));
    for (let at = 0, { rowCount } = chunk; at < rowCount; at++) {
      const row: Record<string, unknown> = {};
      for (const { name, read } of columns) row[name] = read(at);
      rows.push(row);
    }
  }
  return rows as Row[];
}

/** DuckDB, for sensorlake's own queries. It holds no tables: all data is in Parquet files. */
export class Engine {
  readonly #instance: Promise<DuckDBInstance>;
  readonly #memoryBytes: number;
  readonly #idle: DuckDBConnection[] = [];
  #queriesWithMoreMemory = 0;

  constructor(limits: EngineLimits, spill: { folder: string; bytes: number }) {
    const settings = {
      ...duckDbSettings(limits),
      // Return the memory of a large query to the system, so that it does not add to the peak of the decoding that
      // follows.
      allocator_flush_threshold: "8MiB",
      allocator_bulk_deallocation_flush_threshold: "8MiB",
      temp_directory: spill.folder,
      max_temp_directory_size: `${spill.bytes}B`,
    };
    this.#memoryBytes = limits.memoryBytes;
    // Loading DuckDB takes 100 ms, which requests that run no query should not wait for.
    this.#instance = import("./duckdb.ts").then(({ DuckDBInstance }) => DuckDBInstance.create(":memory:", settings));
    this.#instance.catch(() => {});
  }

  /** Runs a query and returns its rows, whose type is not checked. The query is interrupted when `signal` aborts. */
  async rows<Row>(sql: string, signal?: AbortSignal): Promise<Row[]> {
    const connection = this.#idle.pop() ?? (await (await this.#instance).connect());
    const stop = (): void => connection.interrupt();
    signal?.addEventListener("abort", stop);
    try {
      signal?.throwIfAborted();
      return readRows<Row>(await connection.run(sql));
    } catch (error) {
      if (signal?.aborted) throw queryTooLarge("took too long");
      if (!/^Out of Memory/.test(messageOf(error))) throw error;
      if (signal) throw queryTooLarge("needs too much memory");
      // Without a signal this is background work, such as compaction. Unusually wide rows must not make it fail on
      // every run, so it gets one more try with a higher memory limit.
      return readRows<Row>(await this.#withMoreMemory(connection, () => connection.run(sql)));
    } finally {
      signal?.removeEventListener("abort", stop);
      this.#idle.push(connection);
    }
  }

  /** Runs a query that always returns one row, such as an aggregate. */
  async row<Row>(sql: string, signal?: AbortSignal): Promise<Row> {
    return (await this.rows<Row>(sql, signal))[0] as Row;
  }

  async #withMoreMemory<T>(connection: DuckDBConnection, work: () => Promise<T>): Promise<T> {
    const allow = (times: number) => connection.run(`SET memory_limit = '${times * this.#memoryBytes}B'`);
    this.#queriesWithMoreMemory++;
    try {
      await allow(4);
      return await work();
    } finally {
      // DuckDB refuses to lower the limit while other queries hold more than that. The next query that raises it then
      // lowers it again.
      if (--this.#queriesWithMoreMemory === 0) await allow(1).catch(() => {});
    }
  }

  async close(): Promise<void> {
    for (const connection of this.#idle.splice(0)) connection.closeSync();
    (await this.#instance).closeSync();
  }
}
