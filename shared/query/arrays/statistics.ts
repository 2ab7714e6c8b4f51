// Statistics of a list of numbers, which must not be empty. None depends on the order of the list.

/**
 * Each value is split into its first 24 bits and the rest, and each part leaves a double enough spare bits to be added
 * without rounding. `EXACT_SUM` does the same in SQL.
 */
export function sum(values: Float64Array, start = 0, end = values.length): number {
  let [coarse, fine] = [0, 0];
  for (let at = start; at < end; at++) {
    const value = values[at] as number;
    const rounded = Math.abs(value) < LARGEST_FLOAT ? Math.fround(value) : 0;
    coarse += rounded;
    fine += value - rounded;
  }
  return coarse + fine;
}

const LARGEST_FLOAT = 3.4028234663852886e38;

const COARSE = "coalesce(TRY_CAST(value AS FLOAT), 0)::DOUBLE";

/** SQL for the sum of the column `value`. Compaction changes the order of the rows, and must not change its last digit. */
export const EXACT_SUM = `sum(${COARSE}) + sum(value - ${COARSE})`;

/** The index of the first value that is the least, or with a `sign` of 1 the greatest. */
export function indexOfExtreme(sign: 1 | -1, values: Float64Array, start = 0, end = values.length): number {
  let best = start;
  for (let at = start + 1; at < end; at++)
    if (sign * (values[at] as number) > sign * (values[best] as number)) best = at;
  return best;
}

/** Between two values it is interpolated, as spreadsheets do. The list must be sorted. */
export function percentile(sorted: Float64Array, percent: number): number {
  const place = ((sorted.length - 1) * percent) / 100;
  const [low, high] = [sorted[Math.floor(place)] as number, sorted[Math.ceil(place)] as number];
  return low + (high - low) * (place % 1);
}

export const RADIANS = Math.PI / 180;

/** The mean of angles in degrees, from 0 up to 360. Null if they cancel each other, as east and west do. */
export function meanDirection(degrees: Float64Array): number | null {
  const east = sum(degrees.map((angle) => Math.sin(angle * RADIANS)));
  const north = sum(degrees.map((angle) => Math.cos(angle * RADIANS)));
  return directionOf(east / degrees.length, north / degrees.length);
}

export function directionOf(east: number, north: number): number | null {
  if (Math.hypot(east, north) < 1e-9) return null;
  // Rounding keeps north from coming out as 359.99999999999994.
  const billionths = Math.round((Math.atan2(east, north) / RADIANS + 360) * 1e9);
  return (billionths % 360e9) / 1e9;
}
