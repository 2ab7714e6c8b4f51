import type { Reading, Value } from "../../model/reading.ts";
import type { Micros } from "../../text/time.ts";

/** The parts of a reading that it shares with the others of its series. */
export interface Label extends Omit<Reading, "time" | "value"> {
  /** Set for line protocol and Telegraf's JSON. See shared/model/point-layout.ts. */
  readonly layout?: string | undefined;
}

const NO_NUMBERS: Float64Array = new Float64Array();

/**
 * The readings of a payload, in their original order. They are stored in a typed array, because creating an object for
 * each would cost as much as parsing the JSON did. Use `[...readings]` to get an array.
 */
export class Readings implements Iterable<Reading> {
  length = 0;
  readonly #labels: Label[] = [];
  /**
   * Three numbers for each reading: the index of its label, its time, and its value. The value is NaN if it is in
   * `#others`.
   */
  #numbers = NO_NUMBERS;
  readonly #others = new Map<number, Value>();

  /** Returns the index that `push` takes for this label. */
  addLabel(label: Label): number {
    return this.#labels.push(label) - 1;
  }

  push(label: number, time: Micros, value: Value): void {
    if (typeof value !== "number") this.#others.set(this.length, value);
    this.pushNumber(label, time, typeof value === "number" ? value : Number.NaN);
  }

  pushNumber(label: number, time: Micros, value: number): void {
    const at = 3 * this.length++;
    if (at === this.#numbers.length) this.#grow();
    const numbers = this.#numbers;
    numbers[at] = label;
    numbers[at + 1] = time;
    numbers[at + 2] = value;
  }

  /** Visits each reading without creating an object for it. */
  visit(each: (label: Label, time: Micros, value: Value, index: number) => void): void {
    for (let index = 0; index < this.length; index++)
      each(this.#labelAt(index), this.#timeAt(index), this.#valueAt(index), index);
  }

  /**
   * The raw storage, for fast access: the labels, and three numbers for each reading (label index, time, and value or
   * NaN).
   */
  get packed(): { readonly numbers: Float64Array; readonly labels: readonly Label[] } {
    return { numbers: this.#numbers.subarray(0, 3 * this.length), labels: this.#labels };
  }

  /** Whether any numeric value outside a range passes a test. */
  hasNumberOutside(low: number, high: number, test: (value: number) => boolean): boolean {
    const numbers = this.#numbers;
    const end = 3 * this.length;
    for (let at = 2; at < end; at += 3) {
      const value = numbers[at] as number;
      if ((value <= low || value >= high) && test(value)) return true;
    }
    return false;
  }

  at(index: number): Reading | undefined {
    if (!(index >= 0 && index < this.length)) return undefined;
    const { device, metric, unit, byArrival } = this.#labelAt(index);
    return { device, metric, time: this.#timeAt(index), value: this.#valueAt(index), unit, byArrival };
  }

  /** The time of the oldest reading, or Infinity if there is none. */
  get oldest(): Micros {
    let oldest = Infinity;
    for (let index = 0; index < this.length; index++) oldest = Math.min(oldest, this.#timeAt(index));
    return oldest;
  }

  /** A copy with only the readings that pass a test. */
  filter(keeps: (label: Label, time: Micros, index: number) => boolean): Readings {
    const kept = new Readings();
    for (const label of this.#labels) kept.addLabel(label);
    this.visit(
      (label, time, value, index) =>
        keeps(label, time, index) && kept.push(this.#numbers[3 * index] as number, time, value),
    );
    return kept;
  }

  /** A copy without the readings at these indexes. */
  without(indexes: ReadonlySet<number>): Readings {
    return this.filter((_, __, index) => !indexes.has(index));
  }

  *[Symbol.iterator](): Iterator<Reading> {
    for (let index = 0; index < this.length; index++) yield this.at(index) as Reading;
  }

  toJSON(): Reading[] {
    return [...this];
  }

  #grow(): void {
    const full = this.#numbers.length / 3;
    const capacity = [32, 1280].find((step) => step > full) ?? 2 * full;
    // Unlike a new typed array, this memory is not zeroed first, and small sizes come from Node's pool.
    const { buffer, byteOffset } = Buffer.allocUnsafe(3 * capacity * Float64Array.BYTES_PER_ELEMENT);
    const numbers = new Float64Array(buffer, byteOffset, 3 * capacity);
    numbers.set(this.#numbers);
    this.#numbers = numbers;
  }

  #labelAt(index: number): Label {
    return this.#labels[this.#numbers[3 * index] as number] as Label;
  }

  #timeAt(index: number): Micros {
    return this.#numbers[3 * index + 1] as Micros;
  }

  #valueAt(index: number): Value {
    const number = this.#numbers[3 * index + 2] as number;
    return Number.isNaN(number) ? (this.#others.get(index) as Value) : number;
  }
}
