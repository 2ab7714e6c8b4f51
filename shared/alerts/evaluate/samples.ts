import { crc32 } from "node:zlib";
import type { Decoded } from "../../codec/decode.ts";
import { memoizeByName, splitName } from "../../codec/infer/names.ts";
import type { Label } from "../../codec/readings/list.ts";
import { isLoss } from "../../codec/report.ts";
import type { Payload } from "../../model/payload.ts";
import type { Value } from "../../model/reading.ts";
import { copyIfLong, copyString } from "../../runtime/string-copy.ts";
import { DAY, type Micros } from "../../text/time.ts";
import type { CompiledRule } from "./compiled-rule.ts";
import { type AlertSubject, MAX_SERIES, type Sample } from "./series-state.ts";

/** One payload's samples for one subject, ordered by time, and the rules that watch that subject. */
export interface SampleGroup {
  readonly subject: AlertSubject;
  readonly compiledRules: readonly CompiledRule[];
  readonly samples: Sample[];
  /** A whole device has one sample with no value. This is a hash of all its readings in the payload. */
  content?: number;
}

/** A reading that is older than this when it arrives counts as an import. */
export const MAX_SAMPLE_AGE: Micros = DAY;

/** A text is cut after this many characters, which is more than a rule can compare it with. */
const LONGEST_TEXT = 300;

const toSampleValue = (value: Value): Value =>
  typeof value === "string" && value.length > 32 ? copyString(value.slice(0, LONGEST_TEXT)) : value;

const bytesToHash = new Float64Array(2);

export function hashOfReading(time: Micros, value: Value | null): number {
  bytesToHash[0] = time;
  bytesToHash[1] = typeof value === "string" ? crc32(value) : Number(value);
  return crc32(bytesToHash);
}

/** A gateway measures these itself. They may change while it repeats the last reading of a tag that has died. */
const isAboutLink = memoizeByName((metric) =>
  splitName(metric).some((word) => /^(?:rssi|snr|lqi|linkquality|signal|age|seen)$/.test(word)),
);

/**
 * Groups a payload's readings by the subjects that the rules watch. All the rules must have the same source pattern,
 * and it must match the payload's source. `isTracked` says whether a subject has a state already.
 */
export function groupSamples(
  { id: payload, source, arrival }: Payload,
  { readings, problems }: Decoded,
  compiledRules: readonly CompiledRule[],
  isTracked: (subject: AlertSubject) => boolean,
): SampleGroup[] {
  const scope = compiledRules[0]?.scope ?? "";
  const all: SampleGroup[] = [];
  const start = (subject: AlertSubject, among: readonly CompiledRule[]): SampleGroup | undefined => {
    const { level, metric } = subject;
    const own = among.filter((one) => one.condition.level === level && (metric === null || one.matchesMetric(metric)));
    if (own.length === 0) return undefined;
    const group: SampleGroup = { subject, compiledRules: own, samples: [] };
    all.push(group);
    return group;
  };

  const devices = new Map<string, DeviceGroups>();
  const deviceOf = (name: string): DeviceGroups => {
    let device = devices.get(name);
    if (!device) {
      const among = compiledRules.filter((compiled) => compiled.matchesDevice(name));
      device = {
        among,
        whole: start({ level: "device", scope, name, metric: null }, among),
        series: new Map(),
        watched: 0,
      };
      devices.set(name, device);
    }
    return device;
  };
  const seriesOf = (device: DeviceGroups, label: Label): SampleGroup | undefined => {
    const metric = copyIfLong(label.metric);
    if (device.series.has(metric)) return device.series.get(metric);
    const subject = { level: "series", scope, name: label.device, metric } as const;
    // A payload can have a million metrics. One more than could get a state is enough to report that there is no room.
    if (device.watched > MAX_SERIES.perDevice && !isTracked(subject)) return undefined;
    const group = start(subject, device.among);
    if (group) device.watched++;
    if (group || device.series.size < MAX_SERIES.perDevice) device.series.set(metric, group);
    return group;
  };

  let isImport = readings.length > 0;
  readings.visit((label, time, value) => {
    const device = deviceOf(label.device);
    isImport &&= time < arrival - MAX_SAMPLE_AGE;
    seriesOf(device, label)?.samples.push({ time, value: toSampleValue(value), unit: label.unit, source, payload });
    const { whole } = device;
    if (!whole) return;
    if (time > (whole.samples[0]?.time ?? -Infinity))
      whole.samples[0] = { time, value: null, source, payload, metric: label.metric };
    const hash = hashOfReading(time, isAboutLink(copyIfLong(label.metric)) ? null : value);
    whole.content = ((whole.content ?? 0) + hash) >>> 0;
  });
  const value = problems.find(isLoss)?.code ?? null;
  const ofSource = isImport ? undefined : start({ level: "source", scope, name: source, metric: null }, compiledRules);
  ofSource?.samples.push({ time: arrival, value, source, payload });

  for (const { samples } of all) {
    const [oldest] = samples.sort((a, b) => a.time - b.time) as [Sample];
    // If a logger uploads a week of readings at once, that is an import which ends in the present.
    if (oldest.time < arrival - MAX_SAMPLE_AGE) samples.splice(0, samples.length - 1);
  }
  return all;
}

interface DeviceGroups {
  /** The rules that match the device's name. */
  readonly among: readonly CompiledRule[];
  readonly whole: SampleGroup | undefined;
  /** By metric. Undefined if no rule watches it. */
  readonly series: Map<string, SampleGroup | undefined>;
  watched: number;
}
