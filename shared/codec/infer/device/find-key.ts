// Searches for the columns that tell apart rows with the same time, as a site's number and an instrument's do together.
import { type Fields, textOf } from "../../frame/field.ts";
import { keyAt, type Path } from "../field-group.ts";
import type { SampleRecord } from "../sample-record.ts";
import { kindOfName } from "../types/column-type.ts";

const MOST = { records: 50_000, columns: 12, inKey: 3 };

/** For each record, a number that is the same if the record has the same values at these paths. */
function numbered(records: readonly Fields[], paths: readonly Path[]): number[] {
  const numbers = new Map<string, number>();
  return records.map((record) => {
    const key = keyAt(record, paths);
    if (!numbers.has(key)) numbers.set(key, numbers.size);
    return numbers.get(key) as number;
  });
}

function combinations<Item>(items: readonly Item[], size: number): Item[][] {
  if (size === 0) return [[]];
  return items.flatMap((first, at) => combinations(items.slice(at + 1), size - 1).map((rest) => [first, ...rest]));
}

/** How many devices these columns make. Infinity if two rows of one would have the same time. */
function countDevices(moments: readonly number[], columns: readonly (readonly number[])[]): number {
  const devices = new Map<string, Set<number>>();
  for (const [row, moment] of moments.entries()) {
    const device = columns.map((column) => column[row]).join();
    const seen = devices.get(device) ?? new Set();
    if (seen.has(moment)) return Infinity;
    devices.set(device, seen.add(moment));
  }
  return devices.size;
}

/**
 * The names of up to three columns of labels or whole numbers that make every row unique, beside the `known` fields of the
 * time and the series. A measurement could do that too, but would make many devices. So the key with the fewest wins.
 */
export function findKeyColumns(sample: SampleRecord, known: readonly Path[], valueIndex: number): string[] | undefined {
  const records = sample.set.records.slice(0, MOST.records);
  const isLabel = (fieldIndex: number): boolean =>
    fieldIndex !== valueIndex &&
    !known.some(([name]) => name === sample.nameAt(fieldIndex)) &&
    kindOfName(sample.nameAt(fieldIndex)) !== "quantity" &&
    sample.sampleAt(fieldIndex).every((value) => !/^$|^[+-]?\d*[.,]\d+$/.test(textOf(value) ?? ""));
  const columns = sample.guessable
    .filter(isLabel)
    .slice(0, 2 * MOST.columns)
    .map((fieldIndex) => sample.nameAt(fieldIndex))
    .map((name) => ({ name, values: numbered(records, [[name]]) }))
    .filter(({ values }) => values.includes(1) && !values.includes(Math.floor(records.length / 2)))
    .slice(0, MOST.columns);
  const moments = numbered(records, known);

  let best: { names: string[]; devices: number } | undefined;
  for (let size = 1; size <= MOST.inKey; size++) {
    for (const key of combinations(columns, size)) {
      const names = key.map(({ name }) => name);
      // More columns cannot make fewer devices.
      if (best?.names.every((name) => names.includes(name))) continue;
      const devices = countDevices(
        moments,
        key.map(({ values }) => values),
      );
      if (2 * devices <= records.length && devices < (best?.devices ?? Infinity)) best = { names, devices };
    }
  }
  return best?.names;
}
