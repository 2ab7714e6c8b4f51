import type { Value } from "../../model/reading.ts";
import { type Samples, sortedByTime } from "../../query/arrays/samples.ts";
import { addFieldType, EVERY_ROW, type FieldType, type Frame, type Input, type Table } from "../frames.ts";
import type { Selection } from "../select.ts";

/** Rows with the same time are different points, so each goes into another frame. */
function framesOf({ name, tags, times, cells }: Table, columns: ReadonlyMap<string, number>): Frame[] {
  const layers: number[][] = [];
  for (let row = 0, layer = 0; row < times.length; row++) {
    layer = times[row] === times[row - 1] ? layer + 1 : 0;
    layers[layer] ??= [];
    layers[layer]?.push(row);
  }
  return layers.map((rows) => {
    const ascending = (times[0] as number) > (times[times.length - 1] as number) ? rows.reverse() : rows;
    const fields = [...columns].map(([field, column]): [string, Samples] => {
      const own = cells[column] ?? [];
      const filled = ascending.filter((row) => own[row] !== null);
      const values = filled.map((row) => own[row] as Value);
      const isNumeric = values.every((value) => typeof value === "number");
      return [
        field,
        sortedByTime({
          times: Float64Array.from(filled.map((row) => times[row] as number)),
          values: isNumeric ? Float64Array.from(values) : values,
        }),
      ];
    });
    const all = Float64Array.from(ascending.map((row) => times[row] as number));
    return { name, tags, fields: new Map(fields).set(EVERY_ROW, { times: all, values: all }) };
  });
}

/** The columns of a subquery are the fields of the query around it. */
export function subqueryInput(selection: Selection): Input {
  const { columns } = selection.projection;
  const fieldTypes = new Map<string, FieldType>();
  for (const { name, type } of columns)
    if (type && !selection.groupTags.includes(name)) addFieldType(fieldTypes, name, type);
  return {
    fieldTypes,
    tagKeys: new Set(selection.groupTags),
    async read({ fields, period }) {
      const wanted = new Map(columns.flatMap(({ name }, at) => (fields.includes(name) ? [[name, at] as const] : [])));
      return (await selection.run(period)).flatMap((table) => framesOf(table, wanted));
    },
  };
}

/** Several inputs, as after FROM with commas. */
export function joinInputs(inputs: readonly Input[]): Input {
  if (inputs.length === 1) return inputs[0] as Input;
  const fieldTypes = new Map<string, FieldType>();
  for (const [field, type] of inputs.flatMap((input) => [...input.fieldTypes])) addFieldType(fieldTypes, field, type);
  return {
    fieldTypes,
    tagKeys: new Set(inputs.flatMap(({ tagKeys }) => [...tagKeys])),
    async read(request) {
      const frames: Frame[][] = [];
      for (const input of inputs) {
        const own = await input.read(request);
        if (!own) return undefined;
        frames.push(own);
      }
      return frames.flat();
    },
  };
}
