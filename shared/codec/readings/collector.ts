import type { Origin } from "../../model/payload.ts";
import type { Value } from "../../model/reading.ts";
import type { SourceOptions } from "../../model/source.ts";
import { copyIfLong } from "../../runtime/string-copy.ts";
import { matchesPattern } from "../../text/pattern.ts";
import { formatCount, quote } from "../../text/strings.ts";
import { formatTime, type Micros } from "../../text/time.ts";
import { type BudgetMeter, LIMITS, tooLarge } from "../limits.ts";
import type { DecodeReport, InferenceWarning } from "../report.ts";
import type { CorrectionSet } from "./corrections.ts";
import { withoutDuplicates } from "./duplicates.ts";
import { Readings } from "./list.ts";
import { NameMap, type NameUsage } from "./name-map.ts";
import { exceeds, LONGEST_PADDED_NAME, nameUnder, normalizeText } from "./name-rules.ts";
import type { RecordContext } from "./record-context.ts";
import type { UntimedCounts } from "./untimed.ts";

interface Device {
  readonly name: string;
  readonly series: NameMap<Series>;
  run: RowRun | undefined;
}

/**
 * Consecutive rows of one device with the same metrics and increasing times. Their series are only updated when the run
 * ends, which saves work for each reading.
 */
interface RowRun {
  readonly metrics: readonly string[];
  readonly series: readonly Series[];
  readonly labels: readonly number[];
  latest: Micros;
}

class Series {
  readonly metric: string;
  latest: Micros = -Infinity;
  latestUntimed: Micros = -Infinity;
  untimed = 0;
  /** The index of its last reading's label. The fields below are those of that label. */
  label = -1;
  unit: string | undefined;
  byArrival = false;
  layout: string | undefined;

  constructor(metric: string) {
    this.metric = metric;
  }
}

/** More series than this in one payload are more likely the samples of a recording than different quantities. */
const MANY_SERIES = { all: 10_000, ofOneDevice: 1000 };

const RETAINED =
  "The broker kept this message from an earlier time, which is not known. Values without a time of their own are no readings.";

function endRun(device: Device): void {
  const { run } = device;
  if (run) for (const series of run.series) series.latest = run.latest;
  device.run = undefined;
}

/**
 * Collects the readings of one payload. All formats end here, so the rules on devices, sizes and duplicates apply to
 * all.
 */
export class ReadingCollector {
  /** The payload named a device. */
  sawDevice = false;
  readonly #origin: Origin;
  readonly #options: SourceOptions;
  readonly #corrections: CorrectionSet | undefined;
  readonly #report: DecodeReport;
  /** The metric that the topic names. It replaces the name `value`, and is a prefix for all other names. */
  readonly #topicMetric: string | undefined;
  readonly #readings = new Readings();
  readonly #devices = new Map<string, Device>();
  readonly #nameUsage: NameUsage = { length: 0 };
  /** The first two devices that the payload names, if the source is not a gateway. */
  readonly #named = new Set<string>();
  #context: RecordContext | undefined;
  #device: Device | undefined;
  /** The time of some series did not increase, so there may be duplicates. */
  #mayRepeat = false;
  #untimedRepeat = false;

  constructor(
    origin: Origin,
    options: SourceOptions,
    corrections: CorrectionSet | undefined,
    report: DecodeReport,
    topicMetric?: string,
  ) {
    this.#topicMetric = topicMetric;
    this.#corrections = corrections;
    this.#origin = origin;
    this.#options = options;
    this.#report = report;
  }

  add(context: RecordContext, name: string, value: Value, unit?: string): void {
    if (context.untimed && this.#origin.hints.retained) {
      this.#report.warn({ code: "retained", message: RETAINED });
      return;
    }
    if (!this.acceptsName(name)) return;
    const metric = this.#topicMetric === undefined ? name : nameUnder(this.#topicMetric, name);
    const device = this.#deviceIn(context);
    if (device?.run) endRun(device);
    const series = device && this.#seriesOf(device, metric);
    if (!series || !this.#isAcceptable(metric, value, unit)) return;

    let { time } = context;
    if (context.untimed) {
      // Untimed readings of one series are put a microsecond apart, to keep their order.
      time = Math.max(time, series.latestUntimed + 1);
      series.latestUntimed = time;
      this.#untimedRepeat ||= series.untimed > 0;
      series.untimed++;
    }
    if (!context.byArrival && time > series.latest) series.latest = time;
    else if (!(context.byArrival && context.untimed)) this.#mayRepeat = true;

    const { byArrival, layout } = context;
    if (series.label < 0 || series.byArrival !== byArrival || series.unit !== unit || series.layout !== layout) {
      series.label = this.#readings.addLabel({
        device: device.name,
        metric: series.metric,
        unit: unit && normalizeText(unit),
        byArrival,
        layout,
      });
      series.byArrival = byArrival;
      series.unit = unit;
      series.layout = layout;
    }
    this.#readings.push(series.label, time, typeof value === "string" ? normalizeText(value) : value);
    if (this.#readings.length > LIMITS.readings) throw tooLarge(formatCount(LIMITS.readings, "reading"));
  }

  /**
   * A fast way to add a timed record that has the same metrics as its device's previous one, and a later time. Either
   * adds the values at `fieldIndexes` and returns true, or adds nothing, and the caller must use `add`. Each value must
   * be a number, pass `isVerbatim`, or be undefined for a missing one.
   */
  addRow(
    context: RecordContext,
    metrics: readonly string[],
    fieldIndexes: readonly number[],
    values: readonly unknown[],
    isVerbatim?: (value: unknown) => boolean,
  ): boolean {
    const device =
      context.untimed || context.byArrival || fieldIndexes.length === 0 ? undefined : this.#deviceIn(context);
    if (!device || this.#topicMetric !== undefined || this.#readings.length + fieldIndexes.length > LIMITS.readings)
      return false;
    const run = device.run?.metrics === metrics ? device.run : this.#startRun(device, metrics);
    const { time } = context;
    if (!run || time <= run.latest) return false;
    for (const fieldIndex of fieldIndexes) {
      const value = values[fieldIndex];
      if (!Number.isFinite(value) && value !== undefined && !isVerbatim?.(value)) return false;
    }

    run.latest = time;
    const { labels } = run;
    for (let index = 0; index < labels.length; index++) {
      const value = values[fieldIndexes[index] as number] as Value | undefined;
      if (typeof value === "number") this.#readings.pushNumber(labels[index] as number, time, value);
      else if (value !== undefined) this.#readings.push(labels[index] as number, time, value);
    }
    return true;
  }

  /**
   * Reports a name that is certainly too long. Ask this before anything reads the name's characters: a payload can give
   * each of a million values a name with the same prefix of a megabyte.
   */
  acceptsName(name: string): boolean {
    if (name.length > LIMITS.nameBytes) this.#tooLong("metric name", name);
    return name.length <= LIMITS.nameBytes;
  }

  get size(): number {
    return this.#readings.length;
  }

  /** Yields nothing unless some series has several untimed readings. */
  *untimedCounts(): Iterable<UntimedCounts> {
    for (const { name, series } of this.#untimedRepeat ? this.#devices.values() : [])
      yield {
        device: name,
        counts: series
          .values()
          .map(({ untimed }) => untimed)
          .filter(Boolean),
      };
  }

  /** Returns the readings. `advise` is called for advice if two values conflict. */
  finish(budget: BudgetMeter, advise: () => Omit<InferenceWarning, "code"> | undefined): Readings {
    if (this.#named.size > 1) {
      const [a = "", b = ""] = this.#named;
      this.#report.addProblem(
        "several_devices",
        () =>
          `The records are of several devices (${quote(a)}, ${quote(b)}). Set the option gateway to keep them apart.`,
        { gateway: true },
      );
      return new Readings();
    }
    const readings = this.#corrections?.apply(this.#readings, this.#report, budget) ?? this.#readings;
    this.#warnOfWidth(readings);
    if (!this.#mayRepeat && !this.#corrections?.renames) return readings;
    return withoutDuplicates(readings, ({ metric, time }) =>
      this.#report.problems.add("conflicting_values", () => {
        const { message: advice, fix } = advise() ?? {};
        const message = `${quote(metric)} has two values at ${formatTime(time)}. The later one is kept.`;
        return fix ? { message: `${message} ${advice}`, fix, messageIfFixFails: message } : { message };
      }),
    );
  }

  #warnOfWidth(readings: Readings): void {
    if (readings.packed.labels.length <= MANY_SERIES.all) return;
    const [device] = [...this.#devices.values()].sort((a, b) => b.series.size - a.series.size);
    if (!device || device.series.size <= MANY_SERIES.ofOneDevice) return;
    const example = quote(readings.at(readings.length - 1)?.metric ?? "");
    const message = `${quote(device.name)} has ${formatCount(device.series.size, "metric")}, such as ${example}. Each item of a list is a metric: send samples with their times, or drop them with the option corrections.`;
    this.#report.warn({ code: "many_metrics", message });
  }

  #startRun(device: Device, metrics: readonly string[]): RowRun | undefined {
    endRun(device);
    const series: Series[] = [];
    let latest = -Infinity;
    for (const metric of metrics) {
      const one = device.series.get(metric);
      if (!one || one.label < 0 || one.unit !== undefined || one.byArrival || one.layout) return undefined;
      latest = Math.max(latest, one.latest);
      series.push(one);
    }
    device.run = { metrics, series, labels: series.map(({ label }) => label), latest };
    return device.run;
  }

  #deviceIn(context: RecordContext): Device | undefined {
    if (context !== this.#context) this.#device = this.#deviceOf(context);
    this.#context = context;
    return this.#device;
  }

  /** Returns undefined if the source may not write as that device. */
  #deviceOf(context: RecordContext): Device | undefined {
    const { gateway, devices: pattern = "*" } = this.#options;
    const { hints, source } = this.#origin;
    this.sawDevice ||= context.device !== undefined;
    if (!gateway && context.device !== undefined && this.#named.size < 2) this.#named.add(context.device);
    if (gateway && context.device && context.device.length > LONGEST_PADDED_NAME)
      return this.#tooLong("device name", context.device);
    const given = gateway ? context.device?.trim() || hints.device?.trim() || source : source;
    if (given === this.#device?.name) return this.#device;

    const name = normalizeText(given);
    if (exceeds(name, LIMITS.nameBytes)) return this.#tooLong("device name", name);
    const { boundTo = name } = hints;
    if (name !== boundTo) {
      // The option `deviceFields` does not apply to a known sender's format.
      const advice = context.pinned
        ? "Have the device send the token's name, or use a token for the name that it sends."
        : "If that is no device's name, set the option deviceFields.";
      this.#report.addProblem(
        "device_not_allowed",
        () => `The token belongs to ${quote(boundTo)}, and cannot write as ${quote(name)}. ${advice}`,
      );
      return undefined;
    }
    if (gateway && !matchesPattern(name, pattern)) {
      this.#report.addProblem(
        "device_not_allowed",
        () => `The device ${quote(name)} does not fit ${quote(pattern)}, the source's option devices.`,
      );
      return undefined;
    }
    const device = this.#devices.get(name) ?? { name, series: new NameMap(this.#nameUsage), run: undefined };
    this.#devices.set(name, device);
    return device;
  }

  #seriesOf(device: Device, name: string): Series | undefined {
    const known = device.series.get(name);
    if (known) return known;
    const spelled = copyIfLong(name);
    if (exceeds(spelled, LIMITS.nameBytes)) return this.#tooLong("metric name", spelled);
    const metric = normalizeText(spelled);
    if (metric === spelled) return device.series.add(new Series(name));
    return device.series.get(metric) ?? device.series.add(new Series(metric));
  }

  #isAcceptable(metric: string, value: Value, unit: string | undefined): boolean {
    if (typeof value === "number" && !Number.isFinite(value)) {
      if (this.#corrections?.dropsAllOf(metric)) return false;
      this.#report.addProblem(
        "not_a_number",
        () => `${quote(metric)} is nan, infinite or an error, and gives no reading.`,
      );
    } else if (typeof value === "string" && exceeds(value, LIMITS.textBytes)) {
      this.#report.addProblem("too_large", () => `The text of ${quote(metric)} is longer than 16 KiB.`);
    } else if (unit !== undefined && exceeds(unit, LIMITS.nameBytes)) this.#tooLong("unit", unit);
    else return true;
    return false;
  }

  #tooLong(what: string, name: string): undefined {
    this.#report.addProblem("too_large", () => `The ${what} ${quote(name)} is longer than ${LIMITS.nameBytes} bytes.`);
    return undefined;
  }
}
