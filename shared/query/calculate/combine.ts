import type { Combination } from "../../model/calculation.ts";
import type { Micros } from "../../text/time.ts";
import { directionOf, RADIANS } from "../arrays/statistics.ts";
import type { CalculatedPoint, PointFields } from "./points.ts";

const STEPS: Readonly<Record<Combination, (a: number, b: number) => number>> = {
  sum: (a, b) => a + b,
  mean: (a, b) => a + b,
  min: Math.min,
  max: Math.max,
};

interface Total {
  value: number;
  devices: number;
  /** For angles, `value` adds up their northward parts, and this their eastward ones. */
  east: number;
}

/** Combines the points of several devices, field by field. `count` is always the number of all their readings. */
export class CombinedSeries {
  readonly #how: Combination;
  readonly #points = new Map<Micros, { devices: number; totals: Map<string, Total> }>();

  constructor(how: Combination) {
    this.#how = how;
  }

  get size(): number {
    return this.#points.size;
  }

  add(points: readonly CalculatedPoint[]): void {
    for (const { start, fields } of points) {
      const point = this.#points.get(start) ?? { devices: 0, totals: new Map<string, Total>() };
      this.#points.set(start, point);
      point.devices++;
      for (const name in fields) {
        const total = point.totals.get(name) ?? { value: 0, devices: 0, east: 0 };
        point.totals.set(name, total);
        this.#addTo(total, name, fields[name] ?? null);
      }
    }
  }

  points(): CalculatedPoint[] {
    return [...this.#points]
      .sort(([a], [b]) => a - b)
      .map(([start, { devices, totals }]) => {
        const fields: PointFields = Object.fromEntries(
          [...totals].map(([name, total]) => [name, this.#resultOf(name, total)]),
        );
        return { start, fields: { ...fields, devices } };
      });
  }

  #addTo(total: Total, name: string, value: number | null): void {
    if (value === null) return;
    if (name === "direction") {
      total.value += Math.cos(value * RADIANS);
      total.east += Math.sin(value * RADIANS);
    } else total.value = total.devices === 0 ? value : STEPS[name === "count" ? "sum" : this.#how](total.value, value);
    total.devices++;
  }

  #resultOf(name: string, { value, devices, east }: Total): number | null {
    if (devices === 0) return null;
    if (name === "direction") return directionOf(east / devices, value / devices);
    return this.#how === "mean" && name !== "count" ? value / devices : value;
  }
}
