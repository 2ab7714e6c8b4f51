import type { PointShape, Tag } from "../../../model/explanation.ts";
import { compareText } from "../../../text/strings.ts";
import { type Fields, textOf } from "../../frame/field.ts";

const MAX_SHAPES = 10_000;

/** Collects the different shapes of a payload's points, for queries in InfluxQL. */
export class PointShapes {
  readonly #shapes = new Map<string, PointShape>();

  get all(): PointShape[] {
    return [...this.#shapes.values()];
  }

  /** `naming` are the tags that name the device. */
  add(
    measurement: string,
    tags: Fields,
    naming: readonly string[],
    fields: Fields,
    integers: readonly string[] = [],
  ): void {
    if (this.#shapes.size >= MAX_SHAPES) return;
    const withValues = (keys: readonly string[]): Tag[] => keys.map((key) => [key, textOf(tags[key]) ?? ""]);
    const otherKeys = Object.keys(tags)
      .filter((key) => !naming.includes(key))
      .sort(compareText);
    const shape = { measurement, fields: Object.keys(fields), integers, deviceTags: withValues(naming) };
    const key = JSON.stringify([shape, otherKeys]);
    if (!this.#shapes.has(key)) this.#shapes.set(key, { ...shape, otherTags: withValues(otherKeys) });
  }
}
