import type { Label, Readings } from "../../codec/readings/list.ts";
import { READINGS } from "../schema.ts";
import { type ColumnSet, Dictionary, type Numbers } from "./columns.ts";

const TYPES = ["number", "boolean", "text"];

/**
 * The columns of the readings dataset. Those that hold text have ids into a dictionary here, where 0 means null.
 * `by_arrival` is 1 if the reading had no time of its own, and got the payload's arrival time. `layout` is only for
 * the series index.
 */
function allocateColumns(capacity: number) {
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
    layout: new Uint32Array(capacity),
  } satisfies Record<keyof typeof READINGS.columns | "layout", Numbers>;
}

const NAMES = Object.keys(READINGS.columns) as (keyof typeof READINGS.columns)[];

/**
 * Readings in the order in which they were added. They are kept as columns in typed arrays, which the garbage collector
 * does not have to scan.
 */
export class ReadingRows {
  length = 0;
  arrays = allocateColumns(128);
  readonly devices = new Dictionary();
  readonly metrics = new Dictionary();
  readonly layouts = new Dictionary();
  /** The id of each payload. These are not deduplicated: a payload that is added twice has two entries. */
  readonly payloads: string[] = [];
  readonly #texts = new Dictionary();
  readonly #units = new Dictionary();
  readonly #sources = new Dictionary();

  /** An estimate of the memory of the rows and their dictionaries, in units of one numeric reading. */
  get weight(): number {
    const names = this.devices.weight + this.metrics.weight + this.layouts.weight;
    return this.length + names + this.#units.weight + this.#texts.weight;
  }

  /** Adds the readings of a payload. */
  add(id: string, source: string, readings: Readings): void {
    const start = this.length;
    const { numbers, labels } = readings.packed;
    while (start + readings.length > this.arrays.time.length) this.#grow();
    this.length += readings.length;
    const { arrays } = this;
    arrays.source.fill(this.#sources.idOf(source), start, this.length);
    arrays.payload.fill(this.payloads.push(id) - 1, start, this.length);
    const devices = labels.map(({ device }) => this.devices.idOf(device));
    const metrics = labels.map(({ metric }) => this.metrics.idOf(metric));
    // `numbers` has three entries for each reading: the index of its label, its time, and its value. A value of NaN
    // stands for a text or a boolean.
    for (let row = start, at = 0; at < numbers.length; row++, at += 3) {
      const label = numbers[at] as number;
      const { unit, byArrival, layout } = labels[label] as Label;
      arrays.device[row] = devices[label] as number;
      arrays.metric[row] = metrics[label] as number;
      arrays.time[row] = numbers[at + 1] as number;
      // Adding zero turns -0 into 0. Parquet's dictionary encoding would otherwise do that in some files and not in
      // others.
      arrays.value[row] = (numbers[at + 2] as number) + 0;
      // We skip writing zeros, so that the system never has to allocate the pages of an unused column.
      if (unit !== undefined) arrays.unit[row] = this.#units.idOf(unit);
      if (layout !== undefined) arrays.layout[row] = this.layouts.idOf(layout);
      if (byArrival) arrays.by_arrival[row] = 1;
      if (Number.isNaN(numbers[at + 2])) this.#setNonNumber(row, readings.at(row - start)?.value as string | boolean);
    }
  }

  /** The table's columns for a selection of rows. */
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

  #setNonNumber(row: number, value: string | boolean): void {
    const { arrays } = this;
    arrays.type[row] = TYPES.indexOf(typeof value === "string" ? "text" : "boolean");
    if (typeof value === "string") arrays.text[row] = this.#texts.idOf(value);
    else arrays.value[row] = Number(value);
  }

  /**
   * Grows by a large factor, because memory that is never written costs nothing and copying does. The capacity goes
   * from 128 rows to four million in five steps, which is room for a whole batch.
   */
  #grow(): void {
    const capacity = this.arrays.time.length;
    const larger = allocateColumns(capacity * (capacity < 2 ** 20 ? 8 : 2));
    for (const name of NAMES) larger[name].set(this.arrays[name].subarray(0, this.length));
    if (this.layouts.weight > 0) larger.layout.set(this.arrays.layout.subarray(0, this.length));
    this.arrays = larger;
  }
}
