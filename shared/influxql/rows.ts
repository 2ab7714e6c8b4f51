// Puts the rows of one group together, from its raw points or from the results of its calls.

import { indexAt, orderOf } from "../query/arrays/samples.ts";
import type { Micros } from "../text/time.ts";
import type { Projection } from "./columns.ts";
import { isField } from "./conditions.ts";
import { evaluate, isList, type Resolve, type Vector } from "./evaluate.ts";
import {
  type Cell,
  EVERY_ROW,
  type FieldType,
  type Frame,
  type Input,
  type Table,
  unionOfTimes,
  valuesAt,
} from "./frames.ts";
import { type CallPlan, fieldOf } from "./functions/calls.ts";
import { fillValue } from "./functions/fill.ts";
import type { Points } from "./functions/points.ts";
import type { Fill, Paging, Reference } from "./syntax/ast.ts";

export interface RowSettings {
  readonly projection: Projection;
  readonly names: Pick<Input, "fieldTypes">;
  readonly fill: Fill;
  readonly isDescending: boolean;
  readonly paging: Paging;
}

type Rows = Pick<Table, "times" | "cells">;

export const pageOf = <Item>(items: readonly Item[], { limit, offset = 0 }: Paging): Item[] =>
  items.slice(offset, limit ? offset + limit : undefined);

/** Where one column has no value in a row that others have, fill() applies too. */
function withFill(cells: Cell[], fill: Fill, type: FieldType | undefined): Cell[] {
  if (type === undefined || !(fill === "previous" || typeof fill === "number")) return cells;
  for (let row = 0; row < cells.length; row++)
    cells[row] ??= fill === "previous" ? (cells[row - 1] ?? null) : fillValue(fill, type);
  return cells;
}

function project(times: readonly Micros[], resolve: Resolve, { projection }: RowSettings): Rows {
  const asList = (vector: Vector): ArrayLike<Cell> => (isList(vector) ? vector : times.map(() => vector));
  return { times, cells: projection.columns.map(({ expression }) => asList(evaluate(expression, resolve))) };
}

/** A row for each point that has one of the selected fields. */
export function rawRows(frames: readonly Frame[], settings: RowSettings): Rows {
  const { projection, names, fill, isDescending, paging } = settings;
  const selected = [...new Set(projection.references.flatMap((one) => (isField(one, names) ? one.name : [])))];
  const most = paging.limit ? (paging.offset ?? 0) + paging.limit : Infinity;
  const parts = frames.map((frame) => {
    const times = unionOfTimes(
      (selected.length > 0 ? [...selected, EVERY_ROW] : []).flatMap((field) => frame.fields.get(field)?.times ?? []),
    );
    return {
      frame,
      times: times.length <= most ? times : isDescending ? times.subarray(-most) : times.subarray(0, most),
    };
  });
  const all = new Float64Array(parts.reduce((sum, { times }) => sum + times.length, 0));
  const starts: number[] = [];
  for (let [index, start] = [0, 0]; index < parts.length; start += parts[index++]?.times.length ?? 0) {
    all.set(parts[index]?.times ?? [], start);
    starts.push(start);
  }
  const ascending = Array.from(orderOf(all) ?? all.keys());
  const order = pageOf(isDescending ? ascending.reverse() : ascending, paging);

  const resolve: Resolve = (leaf) => {
    const isOfField = isField(leaf as Reference, names);
    const cells = new Array<Cell>(all.length);
    for (const [index, { frame, times }] of parts.entries()) {
      const start = starts[index] as number;
      const values = isOfField ? valuesAt(frame.fields.get(leaf.name), times) : undefined;
      const tag = frame.tags.get(leaf.name) || null;
      for (let row = 0; row < times.length; row++) cells[start + row] = values ? (values[row] as Cell) : tag;
    }
    return withFill(
      order.map((row) => cells[row] as Cell),
      fill,
      isOfField ? names.fieldTypes.get(leaf.name) : undefined,
    );
  };
  return project(
    order.map((row) => all[row] as number),
    resolve,
    settings,
  );
}

/** The other fields and the tags of the points that a selector has chosen. */
function besideSelector(
  reference: Reference,
  call: CallPlan,
  { values, chosenAt = [] }: Points,
  frames: readonly Frame[],
  { names }: RowSettings,
): Cell[] {
  const valueAt = ({ fields }: Frame, field: string, time: Micros): Cell => {
    const samples = fields.get(field);
    const at = samples ? indexAt(samples.times, time) : 0;
    return samples?.times[at] === time ? (samples.values[at] as Cell) : null;
  };
  // Several series may have the same value at the same time, and each is chosen only once.
  let used: Frame[] = [];
  return chosenAt.map((time, row) => {
    if (time === undefined) return null;
    if (time !== chosenAt[row - 1]) used = [];
    const frame = frames.find((one) => valueAt(one, fieldOf(call), time) === values[row] && !used.includes(one));
    if (!frame) return null;
    used.push(frame);
    return isField(reference, names) ? valueAt(frame, reference.name, time) : frame.tags.get(reference.name) || null;
  });
}

/** A row for each time at which a call has a value. */
export function callRows(
  results: ReadonlyMap<CallPlan, Points>,
  frames: readonly Frame[],
  settings: RowSettings,
): Rows {
  const { projection, fill, isDescending, paging } = settings;
  const sign = isDescending ? -1 : 1;
  const paged = new Map(
    [...results].map(([call, { times, values, chosenAt }]) => [
      call,
      { times: pageOf(times, paging), values: pageOf(values, paging), chosenAt: chosenAt && pageOf(chosenAt, paging) },
    ]),
  );
  const [[selector, only] = []] = paged;
  const signed = (times: readonly Micros[]): Float64Array => Float64Array.from(times).map((time) => sign * time);
  const union = paged.size > 1 ? unionOfTimes([...paged.values()].map(({ times }) => signed(times))) : undefined;
  const resolve: Resolve = (leaf) => {
    if (leaf.kind === "reference") return besideSelector(leaf, selector as CallPlan, only as Points, frames, settings);
    const call = projection.calls.get(leaf) as CallPlan;
    const { times = [], values = [] } = paged.get(call) ?? {};
    const cells =
      !union || times.length === union.length
        ? values
        : Array.from(valuesAt({ times: signed(times), values: values as [] }, union));
    // InfluxDB fills a column of text or booleans with the number itself, if the group has no value for it at all.
    const type = times.length > 0 || call.type === "integer" ? call.type : undefined;
    return withFill(cells as Cell[], fill, type ?? "float");
  };
  return project(union ? Array.from(union, (time) => sign * time) : (only?.times ?? []), resolve, settings);
}
