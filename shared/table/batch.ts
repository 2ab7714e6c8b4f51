import { randomUUID } from "node:crypto";
import type { Decoded } from "../codec/decode.ts";
import type { Label } from "../codec/readings/list.ts";
import type { FileCache, Lease } from "../engine/cache.ts";
import type { TableFile } from "../engine/file.ts";
import type { Value } from "../model/reading.ts";
import type { Micros } from "../model/time.ts";
import type { LoggedPayload } from "../raw/read.ts";
import { fetchAll } from "../store/prefetch.ts";
import { PAYLOADS, READINGS, type Schema } from "./schema.ts";
import { type Chunk, Staging } from "./staging.ts";

/** A batch as unsorted Parquet files on the local disk. */
export type Staged = Readonly<Record<Schema["name"], readonly TableFile[]>>;

/** Decoded payloads, as rows of the two tables. */
export class Batch {
  payloads = 0;
  /** Roughly the memory that the batch holds, counted in readings. */
  weight = 0;
  /** What is wrong with the raw objects that were not whole. */
  readonly damage: string[] = [];
  readonly #readings = new Staging(READINGS);
  readonly #payloads = new Staging(PAYLOADS);

  add(payload: LoggedPayload, revision: number, { status, readings, problems, steps }: Decoded): void {
    const row = this.#payloads.columns;
    row.id.push(payload.id);
    row.source.push(payload.source);
    row.arrival.push(payload.arrival);
    row.size.push(payload.bytes.length);
    row.status.push(status);
    row.readings.push(readings.length);
    row.problems.push(JSON.stringify(problems));
    row.key.push(payload.key);
    row.pack.push(payload.pack ?? null);
    row.revision.push(revision);
    this.#payloads.endRow();
    readings.visit((label, time, value) => this.#addReading(label, time, value, payload));

    if (payload.damage) this.damage.push(payload.damage);
    // A text value may be a slice that keeps the payload's whole text in memory.
    const unwrapped = steps.reduce((most, step) => Math.max(most, step.input.length), 0);
    this.weight += 3 + problems.length + Math.max(readings.length, unwrapped >> 7);
    this.payloads++;
  }

  /** Writes the batch into the cache, where `lease` holds it. */
  async stage(cache: FileCache, lease: Lease): Promise<Staged> {
    const write = async ({ content, ...ranges }: Chunk): Promise<TableFile> => {
      const file = { key: `staged-${randomUUID()}.parquet`, bytes: content.length, hash: "", ...ranges };
      await lease.add(file.key, content);
      cache.disk.discard(file.key);
      return file;
    };
    return {
      readings: await fetchAll(this.#readings.chunks(), 1, write),
      payloads: await fetchAll(this.#payloads.chunks(), 1, write),
    };
  }

  #addReading({ device, metric, unit, byArrival }: Label, time: Micros, value: Value, payload: LoggedPayload): void {
    const row = this.#readings.columns;
    const isText = typeof value === "string";
    row.device.push(device);
    row.metric.push(metric);
    row.time.push(time);
    // Adding zero turns -0 into 0, which Parquet's dictionaries would do in some files and not in others.
    row.value.push(isText ? null : Number(value) + 0);
    row.text.push(isText ? value : null);
    row.type.push(isText ? "text" : typeof value);
    if (isText) this.weight += value.length >> 5;
    row.unit.push(unit ?? null);
    row.source.push(payload.source);
    row.payload.push(payload.id);
    row.by_arrival.push(byArrival);
    this.#readings.endRow();
  }
}
