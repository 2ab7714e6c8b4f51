import { randomUUID } from "node:crypto";
import { rm, writeFile } from "node:fs/promises";
import { type ColumnSource, parquetWriteBuffer } from "hyparquet-writer";
import type { Decoded } from "../codec/decoder.ts";
import type { Reading } from "../model/reading.ts";
import { compareText } from "../model/text.ts";
import type { Micros } from "../model/time.ts";
import type { LoggedPayload } from "../raw/read.ts";
import type { FileCache, Lease } from "./cache.ts";
import type { TableFile } from "./file.ts";
import { type ColumnType, PAYLOADS, READINGS, type Schema } from "./schema.ts";

/** A batch as unsorted Parquet files on the local disk: one for each table that it has rows for. */
export type Staged = Readonly<Record<Schema["name"], readonly TableFile[]>>;

type Cell = string | number | boolean | null;
type ColumnData<S extends Schema> = Record<keyof S["columns"], Cell[]>;

const emptyColumns = <S extends Schema>({ columns }: S): ColumnData<S> =>
  Object.fromEntries(Object.keys(columns).map((name) => [name, [] as Cell[]])) as ColumnData<S>;

/** Decoded payloads on their way into DuckDB, which takes a Parquet file several times faster than single rows. */
export class Batch {
  /** Roughly the memory that the batch holds, counted in readings. */
  weight = 0;
  /** What is wrong with the raw objects that were not whole. */
  readonly damage: string[] = [];
  readonly #readings = emptyColumns(READINGS);
  readonly #payloads = emptyColumns(PAYLOADS);

  get payloads(): number {
    return this.#payloads.id.length;
  }

  add(payload: LoggedPayload, revision: number, { status, readings, problems, steps }: Decoded): void {
    if (payload.damage) this.damage.push(payload.damage);
    const row = this.#payloads;
    row.id.push(payload.id);
    row.source.push(payload.source);
    row.arrival.push(payload.arrival);
    row.size.push(payload.bytes.length);
    row.status.push(status);
    row.readings.push(readings.length);
    row.problems.push(JSON.stringify(problems));
    row.key.push(payload.key);
    row.pack.push(null);
    row.revision.push(revision);
    for (const reading of readings) this.#addReading(reading, payload);
    // A text value may be a slice that keeps the payload's whole text in memory.
    const unwrapped = steps.reduce((most, step) => Math.max(most, step.input.length), 0);
    this.weight += 3 + problems.length + Math.max(readings.length, unwrapped >> 7);
  }

  /** Writes the batch into the cache, where `lease` holds it. */
  async stage(cache: FileCache, lease: Lease): Promise<Staged> {
    const write = async (schema: Schema, data: Record<string, Cell[]>): Promise<TableFile[]> => {
      const [owners = [], times = []] = [data[schema.owner], data[schema.time]];
      if (owners.length === 0) return [];
      const key = `staged-${randomUUID()}.parquet`;
      const bytes = encode(schema, data);
      const path = await cache.placeFor(key);
      await writeFile(path, bytes).catch((error: unknown) =>
        rm(path, { force: true }).then(() => Promise.reject(error)),
      );
      const ranges = { owners: textRange(owners as string[]), times: timeRange(times as Micros[]) };
      const file = { key, bytes: bytes.length, hash: "", rows: owners.length, ...ranges };
      cache.adopt(file);
      lease.keep([file]);
      return [file];
    };
    return { readings: await write(READINGS, this.#readings), payloads: await write(PAYLOADS, this.#payloads) };
  }

  #addReading({ device, metric, time, value, unit, byArrival }: Reading, payload: LoggedPayload): void {
    const row = this.#readings;
    const isText = typeof value === "string";
    row.device.push(device);
    row.metric.push(metric);
    row.time.push(time);
    // Adding zero turns -0 into 0, which Parquet's dictionaries would do in some files and not in others.
    row.value.push(isText ? null : Number(value) + 0);
    row.text.push(isText ? value : null);
    row.type.push(isText ? "text" : typeof value);
    row.unit.push(unit ?? null);
    row.source.push(payload.source);
    row.payload.push(payload.id);
    row.by_arrival.push(byArrival);
  }
}

const PARQUET_TYPES = {
  VARCHAR: { type: "BYTE_ARRAY", converted_type: "UTF8" },
  TIMESTAMP: { type: "INT64", logical_type: { type: "TIMESTAMP", isAdjustedToUTC: false, unit: "MICROS" } },
  DOUBLE: { type: "DOUBLE" },
  INTEGER: { type: "INT32" },
  BOOLEAN: { type: "BOOLEAN" },
} as const satisfies Record<ColumnType, object>;

function encode(schema: Schema, data: Record<string, Cell[]>): Uint8Array {
  const columns = Object.entries(schema.columns);
  const columnData = columns.map(([name, type]): ColumnSource => {
    const cells = data[name] ?? [];
    if (type === "TIMESTAMP") return { name, data: cells.map((time) => BigInt(time ?? 0)), encoding: "PLAIN" };
    return { name, data: cells, ...(type === "DOUBLE" && { encoding: "PLAIN" }) };
  });
  const elements = columns.map(([name, type]) => ({
    name,
    repetition_type: "OPTIONAL" as const,
    ...PARQUET_TYPES[type],
  }));
  const buffer = parquetWriteBuffer({
    columnData,
    schema: [{ name: "root", num_children: columns.length }, ...elements],
    codec: "UNCOMPRESSED",
    statistics: false,
    rowGroupSize: 100_000,
  });
  return new Uint8Array(buffer);
}

function textRange(texts: readonly string[]): [string, string] {
  const sorted = [...new Set(texts)].sort(compareText);
  return [sorted[0] ?? "", sorted.at(-1) ?? ""];
}

function timeRange(times: readonly Micros[]): [Micros, Micros] {
  return [times.reduce((a, b) => Math.min(a, b)), times.reduce((a, b) => Math.max(a, b))];
}
