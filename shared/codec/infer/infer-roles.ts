import { findDeviceFields, findDeviceHint, isSeparateDevice, reviewDevices } from "./device/device-fields.ts";
import { findDeviceKeyHint } from "./device/device-keys.ts";
import { findKeyColumns } from "./device/find-key.ts";
import { wrapsPayload } from "./envelopes.ts";
import type { InferredSchema } from "./inferred-schema.ts";
import { findInnerFields } from "./inner-fields.ts";
import { findMetricFields, holdsDataType, reviewMetrics } from "./metric/metric-fields.ts";
import { warnOfNameColumn } from "./metric/name-column.ts";
import { ROWS, wordSet } from "./names.ts";
import type { SampleRecord } from "./sample-record.ts";
import { findTimeFields } from "./time/time-fields.ts";
import { findZoneField } from "./time/zone-field.ts";

const PORT_FIELDS = wordSet("fport port");

/**
 * Infers the role of each field of a record. Field names decide first. Then the time is the field that tells the
 * records of one series apart. If records still share a time, another field must name the metric or the device.
 */
export function inferRoles(sample: SampleRecord): InferredSchema {
  const { names, words, set, scope, warnings, inputs } = sample;
  const devices = findDeviceFields(sample);
  const named = findMetricFields(sample);
  const { value, unit } = named;
  const metrics = named.metrics.filter(
    ({ fieldIndexes }) => !fieldIndexes.some((fieldIndex) => devices[0]?.fieldIndexes.includes(fieldIndex)),
  );
  sample.setSeriesFields(devices[0], metrics[0], value, unit);

  const times = findTimeFields(sample);
  const [time] = times;
  const zone = scope.time === "none" ? undefined : findZoneField(sample, time);
  metrics.unshift(...reviewMetrics(sample, { metrics, value, unit }, time));
  sample.setSeriesFields(devices[0], metrics[0], value, unit);
  devices.unshift(...reviewDevices(sample, devices, time));
  sample.setSeriesFields(devices[0], metrics[0], value, unit);

  const taken = (time?.fieldIndexes ?? []).concat(devices[0]?.fieldIndexes ?? [], metrics[0]?.fieldIndexes ?? []);
  if (zone?.isConsumed) taken.push(zone.fieldIndex);
  if (time && value < 0) warnOfNameColumn(sample, time, taken);
  const isOpen = scope.device === "any" || scope.device === "explicit";
  const missing = {
    time: !time && scope.time === "any",
    device: Boolean(inputs.options.gateway) && devices.length === 0 && isOpen && !inputs.hasUrlDevice,
  };
  const inner = findInnerFields(sample, missing, [...taken, value]);
  const isBare = (): boolean => names.length === (words.some((word) => inputs.vocabulary.time.has(word)) ? 2 : 1);
  return {
    names,
    set,
    scope,
    isAdopted: false,
    times,
    zone,
    devices,
    metrics,
    value,
    unit,
    dataType: metrics.length > 0 ? names.findIndex((_, at) => !taken.includes(at) && holdsDataType(sample, at)) : -1,
    warnings,
    isSeparateDevice: isSeparateDevice(sample, devices[0]),
    isReading: value >= 0 && (unit >= 0 || isBare()),
    port: inputs.options.script ? (sample.indexesOf(PORT_FIELDS)[0] ?? -1) : -1,
    inner,
    holdsRecord:
      (names.length === 1 && names[0] === ROWS) ||
      inner.some(({ kind }) => kind === "carrier") ||
      wrapsPayload(sample.fields, inputs),
    plain: names.map((_, fieldIndex) => fieldIndex).filter((fieldIndex) => !taken.includes(fieldIndex)),
    deviceHint: devices.length === 0 ? (findDeviceKeyHint(sample) ?? findDeviceHint(sample, taken)) : undefined,
    findDistinguishingFields() {
      if (!time) return undefined;
      const single = names[sample.findKeyBeside(time) ?? -1];
      const known = [time, devices[0], metrics[0]].flatMap((group) => group?.paths ?? []);
      return single === undefined ? findKeyColumns(sample, known, value) : [single];
    },
  };
}
