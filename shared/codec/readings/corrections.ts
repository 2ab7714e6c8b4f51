import { layoutOfRenamed } from "../../model/point-layout.ts";
import type { Value } from "../../model/reading.ts";
import type { Correction } from "../../model/source.ts";
import { copyIfLong } from "../../runtime/string-copy.ts";
import { compilePattern } from "../../text/pattern.ts";
import { quote } from "../../text/strings.ts";
import type { Micros } from "../../text/time.ts";
import { withoutBinaryNoise } from "../infer/types/numbers.ts";
import type { BudgetMeter } from "../limits.ts";
import type { DecodeReport } from "../report.ts";
import { parseMoment } from "../time/times.ts";
import { type Label, Readings } from "./list.ts";

interface CompiledCorrection {
  readonly correction: Correction;
  readonly fitsDevice: (name: string) => boolean;
  readonly fitsMetric: (name: string) => boolean;
  readonly from: Micros;
  readonly to: Micros;
  /** If it renames: the corrections whose patterns match the new name. */
  forNewDevice?: RuleMask;
  forNewMetric?: RuleMask;
}

/** A set of corrections, with one bit for each. */
type RuleMask = Int32Array;

/** What is remembered about a label, so that its names are matched once and not for each reading. */
interface LabelMatch {
  readonly forDevice: RuleMask;
  readonly forMetric: RuleMask;
  /** The labels that its readings have ended up with, and their indexes in the corrected readings. */
  readonly results: { readonly label: Label; readonly index: number }[];
}

/** These bound the memory. Forgetting only costs time. */
const REMEMBERED = { labels: 50_000, resultsPerLabel: 8 };

/** Applies a source's option `corrections`. Each entry sees a reading as the earlier entries have left it. */
export class CorrectionSet {
  /** Some entry renames, so two series may become one. */
  readonly renames: boolean;
  readonly #rules: readonly CompiledCorrection[];

  constructor(corrections: readonly Correction[]) {
    this.renames = corrections.some(({ renameDevice, renameMetric }) => renameDevice ?? renameMetric);
    this.#rules = corrections.map((correction) => ({
      correction,
      fitsDevice: compilePattern(correction.device ?? "*"),
      fitsMetric: compilePattern(correction.metric ?? "*"),
      from: parseMoment(correction.from) ?? -Infinity,
      to: parseMoment(correction.to) ?? Infinity,
    }));
    for (const rule of this.#rules) {
      const { renameDevice, renameMetric } = rule.correction;
      if (renameDevice) rule.forNewDevice = this.#maskOf(({ fitsDevice }) => fitsDevice(renameDevice));
      if (renameMetric) rule.forNewMetric = this.#maskOf(({ fitsMetric }) => fitsMetric(renameMetric));
    }
  }

  /** Whether every reading of a metric is dropped, so that it needs no warnings. */
  dropsAllOf(metric: string): boolean {
    for (const { fitsMetric, correction } of this.#rules) {
      const { drop, renameMetric, device = "*", from, to, value } = correction;
      if (!fitsMetric(metric)) continue;
      if (drop && device === "*" && (from ?? to ?? value) === undefined) return true;
      if (renameMetric) break;
    }
    return false;
  }

  apply(readings: Readings, report: DecodeReport, budget: BudgetMeter): Readings {
    const corrected = new Readings();
    const matches = new Map<Label, LabelMatch>();
    readings.visit((label, time, value) => {
      let match = matches.get(label);
      if (!match) {
        if (matches.size >= REMEMBERED.labels) matches.clear();
        // Matching a pattern takes about a tenth of the time of applying a correction.
        budget.spendSteps(this.#rules.length / 10);
        match = this.#match(label);
        matches.set(label, match);
      }
      const result = this.#correct({ label, value }, time, match, budget);
      if (!result) return;
      if (typeof result.value === "number" && !Number.isFinite(result.value)) {
        report.addProblem(
          "not_a_number",
          () => `A correction makes ${quote(label.metric)} infinite, so it is left out.`,
        );
        return;
      }
      corrected.push(labelIndexOf(result.label, label, match, corrected), time, result.value);
    });
    return corrected;
  }

  /** Passes one reading through the corrections that match it. Returns undefined if one of them drops it. */
  #correct(
    { label, value }: { label: Label; value: Value },
    time: Micros,
    { forDevice, forMetric }: LabelMatch,
    budget: BudgetMeter,
  ): { label: Label; value: Value } | undefined {
    for (let at = nextInBoth(forDevice, forMetric, 0); at >= 0; at = nextInBoth(forDevice, forMetric, at + 1)) {
      const { correction, from, to, forNewDevice, forNewMetric } = this.#rules[at] as CompiledCorrection;
      budget.spendSteps(1);
      if (time < from || time >= to || (correction.value ?? value) !== value) continue;
      if (correction.drop) return undefined;
      value = calibrate(value, correction);
      const {
        renameDevice: device = label.device,
        renameMetric: metric = label.metric,
        unit = label.unit,
      } = correction;
      if (forNewDevice || forNewMetric || unit !== label.unit) label = { ...label, device, metric, unit };
      forDevice = forNewDevice ?? forDevice;
      forMetric = forNewMetric ?? forMetric;
    }
    return { label, value };
  }

  #match(label: Label): LabelMatch {
    const metric = copyIfLong(label.metric);
    return {
      forDevice: this.#maskOf(({ fitsDevice }) => fitsDevice(label.device)),
      forMetric: this.#maskOf(({ fitsMetric }) => fitsMetric(metric)),
      results: [],
    };
  }

  #maskOf(fits: (rule: CompiledCorrection) => boolean): RuleMask {
    const mask = new Int32Array(Math.ceil(this.#rules.length / 32));
    for (let at = 0; at < this.#rules.length; at++)
      if (fits(this.#rules[at] as CompiledCorrection)) mask[at >> 5] = (mask[at >> 5] as number) | (1 << (at & 31));
    return mask;
  }
}

/** The first index from `start` on that is in both sets, or -1. */
function nextInBoth(a: RuleMask, b: RuleMask, start: number): number {
  for (let word = start >> 5; word < a.length; word++) {
    const notBeforeStart = word === start >> 5 ? -1 << (start & 31) : -1;
    const bits = (a[word] as number) & (b[word] as number) & notBeforeStart;
    const lowestBit = bits & -bits;
    if (lowestBit !== 0) return 32 * word + 31 - Math.clz32(lowestBit);
  }
  return -1;
}

function labelIndexOf(label: Label, original: Label, { results }: LabelMatch, corrected: Readings): number {
  const { device, metric, unit, layout } = label;
  const known = results.find(
    (one) => one.label.metric === metric && one.label.device === device && one.label.unit === unit,
  );
  if (known) return known.index;
  if (results.length >= REMEMBERED.resultsPerLabel) results.shift();
  const isRenamedPoint = layout !== undefined && metric !== original.metric;
  const index = corrected.addLabel(isRenamedPoint ? { ...label, layout: layoutOfRenamed(layout, metric) } : label);
  results.push({ label, index });
  return index;
}

function calibrate(value: Value, { scale, offset }: Correction): Value {
  if (typeof value !== "number" || (scale ?? offset) === undefined) return value;
  const scaled = value * (scale ?? 1);
  if (!offset) return withoutBinaryNoise(scaled);
  // A difference is only as precise as its larger operand: 273.16 − 273.15 is 0.01, not 0.0100000000000477.
  const decimals = 14 - Math.floor(Math.log10(Math.max(Math.abs(scaled), Math.abs(offset))));
  return Number((scaled + offset).toFixed(Math.min(Math.max(decimals, 0), 100)));
}
