import { total } from "../engine/file.ts";
import { allOf, literal } from "../engine/sql.ts";
import { type Schema, weightOf } from "../table/schema.ts";
import type { Run } from "./run.ts";

/** With so many samples for each file, files come out within about a twentieth of their weight. */
const SAMPLES_A_FILE = 400;

interface Sample {
  /** Its values in the columns of the schema's order. */
  readonly place: { readonly items: readonly string[] };
  /** The weight of the rows that it stands for. */
  readonly weight: number;
}

/** Conditions that divide the rows of a query, in the schema's order, into files of like weight. */
export async function cutsOf({ workspace, tuning }: Run, schema: Schema, rows: string): Promise<string[]> {
  const [{ order }, weight] = [schema, weightOf(schema)];
  const step = Math.ceil(tuning.fileWeight / SAMPLES_A_FILE);
  const samples = await workspace.engine.rows<Sample>(`
    SELECT [${order.map((column) => `${column}::VARCHAR`).join(", ")}] AS place, greatest(${weight}, ${step})::DOUBLE AS weight
    FROM (${rows}) WHERE random() * ${step} < ${weight} ORDER BY ${order.join(", ")}`);
  const all = total(samples, "weight");
  const target = all / Math.ceil(all / tuning.fileWeight);

  const pivots: (readonly string[])[] = [];
  let [filled, previous] = [0, [] as readonly string[]];
  for (const { place, weight } of samples) {
    // The shortest start of a place that sets it apart. So a file begins with a device, if the devices are small.
    const length = 1 + place.items.findIndex((value, at) => value !== previous[at]);
    if (filled >= target && length > 0) {
      pivots.push(place.items.slice(0, length));
      filled = 0;
    }
    filled += weight;
    previous = place.items;
  }
  return [undefined, ...pivots].map((from, index) => {
    const to = pivots[index];
    return allOf(from && compared(order, from, ">", ">="), to && compared(order, to, "<", "<"));
  });
}

/** Compares a row with a pivot, in a form whose first term lets DuckDB skip row groups. */
function compared(columns: readonly string[], pivot: readonly string[], sign: "<" | ">", last: "<" | ">="): string {
  const [column, value] = [columns[0], literal(pivot[0] ?? "")];
  if (pivot.length === 1) return `${column} ${last} ${value}`;
  const rest = compared(columns.slice(1), pivot.slice(1), sign, last);
  return `${column} ${sign}= ${value} AND (${column} ${sign} ${value} OR ${rest})`;
}
