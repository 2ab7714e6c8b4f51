import type { Reading } from "../../model/reading.ts";
import type { Label, Readings } from "./list.ts";

/** Keeps the last of the readings that share a device, a metric and a time. Two different values are a conflict. */
export function withoutRepeats(all: Readings, onConflict: (kept: Reading) => void): Readings {
  const bySeries = new Map<string, Map<number, number>>();
  const byLabel = new Map<Label, Map<number, number>>();
  /** For each time of a label's series, the place of its last reading. */
  const lastIn = (label: Label): Map<number, number> => {
    const series = JSON.stringify([label.device, label.metric, label.byArrival]);
    const last = bySeries.get(series) ?? new Map<number, number>();
    bySeries.set(series, last);
    byLabel.set(label, last);
    return last;
  };

  const replaced = new Set<number>();
  all.visit((label, time, value, index) => {
    const last = byLabel.get(label) ?? lastIn(label);
    const earlier = last.get(time);
    last.set(time, index);
    if (earlier === undefined) return;
    replaced.add(earlier);
    if (all.at(earlier)?.value !== value) onConflict({ ...label, time, value });
  });
  return replaced.size > 0 ? all.without(replaced) : all;
}
