/** A counter has fallen this far only if it was reset, or if one reading is wrong. */
const hasCollapsed = (before: number, value: number): boolean => before - value > Math.abs(before) / 10;

/**
 * What a counter has gained with each reading. After a reset it counts from zero. After a small dip it gains nothing until
 * it is above its earlier level again.
 *
 * @example 100, 104, 0.5, 3 gain 0, 4, 0.5, 2.5. And 100, 101, 0, 102 gain 0, 1, 0, 1, since the 0 is a stray reading.
 */
export function counterGains(values: Float64Array): Float64Array {
  const gains = new Float64Array(values.length);
  let previous = values[0] ?? 0;
  let highest = previous;
  for (let at = 1; at < values.length; at++) {
    const value = values[at] as number;
    if (hasCollapsed(previous, value)) {
      const isStray = at + 1 < values.length && !hasCollapsed(previous, values[at + 1] as number);
      if (isStray) continue;
      highest = Math.min(value, 0);
    }
    gains[at] = Math.max(value - highest, 0);
    highest = Math.max(highest, value);
    previous = value;
  }
  return gains;
}
