import type { Micros } from "../../text/time.ts";
import type { Cell, FieldType } from "../frames.ts";
import type { Fill } from "../syntax/ast.ts";
import type { Points } from "./points.ts";

/** The number of fill() as a value of a column's type. */
export function fillValue(fill: Fill, type: FieldType | undefined): Cell {
  if (typeof fill !== "number") return null;
  return type === "string" ? "" : type === "boolean" ? false : type === "integer" ? Math.trunc(fill) : fill;
}

/** Gives each of the windows a value. `starts` and the points are in the same order, and each point is at one of them. */
export function fillWindows(
  points: Points,
  starts: readonly Micros[],
  length: Micros,
  fill: Fill,
  type: FieldType | undefined,
): Points {
  if (points.times.length === starts.length) return points;
  const { times, values } = points;
  const between = (next: number, time: Micros): Cell => {
    const [before, after] = [values[next - 1], values[next]];
    if (typeof before !== "number" || typeof after !== "number") return null;
    const [from, to, at] = [times[next - 1], times[next], time].map((one) => Math.trunc((one as number) / length)) as [
      number,
      number,
      number,
    ];
    const value = ((after - before) / (to - from)) * (at - from) + before;
    // A field's type is that of its newest value. Earlier ones may have had fractions.
    return type === "integer" && Number.isInteger(before) && Number.isInteger(after) ? Math.trunc(value) : value;
  };
  const constant = fillValue(fill, type);
  const chosenAt: (Micros | undefined)[] = [];
  let next = 0;
  const filled = starts.map((start): Cell => {
    const isThere = times[next] === start;
    if (points.chosenAt) chosenAt.push(isThere ? points.chosenAt[next] : undefined);
    if (isThere) return values[next++] as Cell;
    return fill === "previous" ? (values[next - 1] ?? null) : fill === "linear" ? between(next, start) : constant;
  });
  return { times: starts, values: filled, chosenAt: points.chosenAt && chosenAt };
}
