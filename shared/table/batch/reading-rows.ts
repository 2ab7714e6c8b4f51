import type { Label } from "../../codec/readings/list.ts";
import type { Value } from "../../model/reading.ts";
import type { Micros } from "../../model/time.ts";
import { READINGS } from "../schema.ts";
import { type ColumnSet, Dictionary, type Numbers } from "./columns.ts";

const TYPES = ["number", "boolean", "text"];

function arraysFor(capacity: number) {
  return {
    device: new Uint32Array(capacity),
    metric: new Uint32Array(capacity),
    time: new Float64Array(capacity),
    value: new Float64Array(capacity),
    text: new Uint32Array(capacity),
    type: new Uint8Array(capacity),
    unit: new Uint32Array(capacity),
    source: new Uint32Array(capacity),
    payload: new Uint32Array(capacity),
    by_arrival: new Uint8Array(capacity),
  } satisfies Record<keyof typeof READINGS.columns, Numbers>;
}

const NAMES = Object.keys(READINGS.columns) as (keyof typeof READINGS.columns)[];

/** Readings in the order of their coming. They are numbers in arrays, which cost the garbage collector nothing. */
export class ReadingRows {
  length = 0;
  arrays = arraysFor(64);
  readonly devices = new Dictionary();
  readonly metrics = new Dictionary();
  /** The id of each payload. They are not looked up: one that comes twice has two places. */
  readonly payloads: string[] = [];
  readonly #texts = new Dictionary();
  readonly #units = new Dictionary();
  readonly #sources = new Dictionary();
  #source = 0;

  /** Says where the readings that follow come from. */
  beginPayload(id: string, source: string): void {
    this.payloads.push(id);
    this.#source = this.#sources.idOf(source);
  }

  add({ device, metric, unit, byArrival }: Label, time: Micros, value: Value): void {
    if (this.length === this.arrays.time.length) this.#grow();
    const { arrays } = this;
    const row = this.length++;
    arrays.device[row] = this.devices.idOf(device);
    arrays.metric[row] = this.metrics.idOf(metric);
    arrays.time[row] = time;
    arrays.source[row] = this.#source;
    arrays.payload[row] = this.payloads.length - 1;
    // What stays zero is not written, so the system need not find memory for it.
    if (unit !== undefined) arrays.unit[row] = this.#units.idOf(unit);
    if (byArrival) arrays.by_arrival[row] = 1;
    if (typeof value === "number") {
      // Adding zero turns -0 into 0, which Parquet's dictionaries would do in some files and not in others.
      arrays.value[row] = value + 0;
      return;
    }
    const isText = typeof value === "string";
    arrays.type[row] = TYPES.indexOf(isText ? "text" : "boolean");
    arrays.value[row] = isText ? Number.NaN : Number(value);
    if (isText) arrays.text[row] = this.#texts.idOf(value);
  }

  /** The columns of the table, for these rows in this order. */
  columns(rows: Uint32Array): ColumnSet {
    const texts: Partial<Record<string, readonly (string | null)[]>> = {
      device: this.devices.texts,
      metric: this.metrics.texts,
      text: this.#texts.texts,
      type: TYPES,
      unit: this.#units.texts,
      source: this.#sources.texts,
      payload: this.payloads,
    };
    return Object.fromEntries(NAMES.map((name) => [name, { values: this.arrays[name], texts: texts[name], rows }]));
  }

  #grow(): void {
    const larger = arraysFor(this.length * (this.length < 2 ** 20 ? 8 : 2));
    for (const name of NAMES) larger[name].set(this.arrays[name]);
    this.arrays = larger;
  }
}
