import type { Origin } from "../../model/payload.ts";
import type { Reading, Value } from "../../model/reading.ts";
import type { SourceOptions } from "../../model/source.ts";
import { count, quote } from "../../model/text.ts";
import { formatTime, type Micros } from "../../model/time.ts";
import { LIMITS, tooLarge } from "../limits.ts";
import type { Report } from "../report.ts";
import { fitsPattern } from "./names.ts";

/** Whose readings a record holds, and when they were taken. */
export interface Scope {
  /** As the payload names it. */
  readonly device: string | undefined;
  readonly time: Micros;
  readonly byArrival: boolean;
}

interface Device {
  readonly name: string;
  readonly allowed: boolean;
  readonly series: Map<string, Series>;
}

interface Series {
  readonly metric: string;
  latest: Micros;

  latestByArrival: Micros;
}

const exceeds = (text: string, bytes: number): boolean => text.length * 3 > bytes && Buffer.byteLength(text) > bytes;

/** Gathers the readings of one payload. All formats end here, so the rules on devices, sizes and repeats hold for all. */
export class Collector {
  readonly #origin: Origin;
  readonly #options: SourceOptions;
  readonly #report: Report;
  readonly #readings: Reading[] = [];
  readonly #devices = new Map<string, Device>();
  /** The first two devices that the payload names. */
  readonly #named = new Set<string>();
  #scope: Scope | undefined;
  #device: Device | undefined;
  /** Some series went back in time or stood still, so two readings may be for the same instant. */
  #mayRepeat = false;

  constructor(origin: Origin, options: SourceOptions, report: Report) {
    this.#origin = origin;
    this.#options = options;
    this.#report = report;
  }

  add(scope: Scope, metric: string, value: Value, unit?: string): void {
    if (scope !== this.#scope || !this.#device) [this.#scope, this.#device] = [scope, this.#deviceOf(scope)];
    const device = this.#device;
    if (!device.allowed) return;
    const series = device.series.get(metric) ?? this.#newSeries(device, metric);
    if (!series) return;
    if (
      typeof value === "number"
        ? !Number.isFinite(value)
        : typeof value === "string" && exceeds(value, LIMITS.textBytes)
    ) {
      this.#reject(metric, value);
      return;
    }
    if (unit !== undefined && exceeds(unit, LIMITS.nameBytes)) {
      this.#report.problem("too_large", () => `The unit of ${quote(metric)} is longer than ${LIMITS.nameBytes} bytes.`);
      return;
    }

    let { time } = scope;
    if (scope.byArrival && time >= this.#origin.arrival) {
      // Untimed readings of one series keep their order, a microsecond apart.
      time = Math.max(time, series.latestByArrival + 1);
      series.latestByArrival = time;
    } else if (time > series.latest) series.latest = time;
    else this.#mayRepeat = true;

    const reading: Reading = {
      device: device.name,
      metric: series.metric,
      time,
      value: typeof value === "string" ? value.toWellFormed() : value,
      unit: unit?.toWellFormed(),
      byArrival: scope.byArrival,
    };
    if (this.#readings.push(reading) > LIMITS.readings) throw tooLarge(count(LIMITS.readings, "reading"));
  }

  finish(): Reading[] {
    if (!this.#options.gateway && this.#named.size > 1) {
      const [a = "", b = ""] = this.#named;
      this.#report.problem(
        "several_devices",
        () =>
          `The records are of several devices (${quote(a)}, ${quote(b)}). Set the option gateway to keep them apart.`,
      );
      return [];
    }
    return this.#mayRepeat ? this.#withoutRepeats() : this.#readings;
  }

  #deviceOf(scope: Scope): Device {
    const { gateway, devices: pattern } = this.#options;
    const { hints, source } = this.#origin;
    if (scope.device !== undefined && this.#named.size < 2) this.#named.add(scope.device);
    const name = gateway ? (scope.device ?? hints.device ?? source).toWellFormed() : source;
    let device = this.#devices.get(name);
    if (!device) {
      const allowed = !exceeds(name, LIMITS.nameBytes) && (!gateway || !pattern || fitsPattern(name, pattern));
      device = { name, allowed, series: new Map() };
      this.#devices.set(name, device);
    }
    if (device.allowed) return device;
    if (exceeds(name, LIMITS.nameBytes)) {
      this.#report.problem(
        "too_large",
        () => `The device name ${quote(name)} is longer than ${LIMITS.nameBytes} bytes.`,
      );
    } else {
      this.#report.problem(
        "device_not_allowed",
        () => `The device ${quote(name)} does not fit ${quote(pattern ?? "")}, the source's option devices.`,
      );
    }
    return device;
  }

  #newSeries(device: Device, name: string): Series | undefined {
    if (exceeds(name, LIMITS.nameBytes)) {
      this.#report.problem(
        "too_large",
        () => `The metric name ${quote(name)} is longer than ${LIMITS.nameBytes} bytes.`,
      );
      return undefined;
    }
    const metric = name.toWellFormed();
    const series = device.series.get(metric) ?? { metric, latest: -Infinity, latestByArrival: -Infinity };
    device.series.set(name, series).set(metric, series);
    return series;
  }

  #reject(metric: string, value: Value): void {
    if (typeof value === "number") {
      this.#report.problem("not_a_number", () => `${quote(metric)} is nan or infinite, and gives no reading.`);
    } else this.#report.problem("too_large", () => `The text of ${quote(metric)} is longer than 16 KiB.`);
  }

  #withoutRepeats(): Reading[] {
    const kept: Reading[] = [];
    const places = new Map<Series | undefined, Map<number, number>>();
    for (const reading of this.#readings) {
      const series = this.#devices.get(reading.device)?.series.get(reading.metric);
      const times = places.get(series) ?? new Map<number, number>();
      places.set(series, times);
      // Half a microsecond keeps a reading that is timed by arrival apart from a timed one.
      const instant = reading.time + (reading.byArrival ? 0.5 : 0);
      const place = times.get(instant) ?? kept.length;
      const earlier = kept[place];
      if (earlier && earlier.value !== reading.value) {
        this.#report.problem(
          "conflicting_values",
          () => `${quote(reading.metric)} has two values at ${formatTime(reading.time)}. The later one is kept.`,
        );
      }
      times.set(instant, place);
      kept[place] = reading;
    }
    return kept;
  }
}
