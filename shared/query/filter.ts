import type { DeviceSet } from "../devices/directory.ts";
import type { TagSelector } from "../model/device.ts";
import { couldWrite, hasManyDevices, newDeviceNames } from "../model/source.ts";
import { isPack, type LogKey } from "../raw/key.ts";
import type { RegistrySnapshot } from "../sources/registry.ts";
import { DAY, type Micros } from "../text/time.ts";

export interface Period {
  readonly from?: Micros | undefined;
  /** Exclusive. */
  readonly to?: Micros | undefined;
}

/** Devices that are chosen without naming each. */
export interface DeviceGroup {
  /** A pattern, in which `*` matches any text. */
  readonly devicePattern?: string | undefined;
  readonly tags?: TagSelector | undefined;
}

export interface ReadingFilter extends Period, DeviceGroup {
  readonly devices?: readonly string[] | undefined;
  readonly metrics?: readonly string[] | undefined;
  readonly source?: string | undefined;
}

/**
 * The devices that can match a filter, or undefined for any. A source that has never been a gateway can only have
 * written under its own name and the names in its corrections.
 */
export function possibleDevices(
  { devices, source }: ReadingFilter,
  registrySnapshot: RegistrySnapshot,
): readonly string[] | undefined {
  if (source === undefined) return devices;
  const known = registrySnapshot.sourceOrDefault(source);
  if (hasManyDevices(known) || known.revision !== 1) return devices;
  return [...new Set([source, ...newDeviceNames(known.options)])].filter((name) => devices?.includes(name) ?? true);
}

/** What `Reader.view` needs to know about a filter. The view then applies its pattern and its tags to every query. */
export const viewFor = (filter: ReadingFilter) => ({
  group: filter,
  keyFilter: (registrySnapshot: RegistrySnapshot) => couldMatch(filter, registrySnapshot),
});

/** Returns a test of whether the object at a key could hold a matching reading, or one that replaces such a reading. */
export function couldMatch(filter: ReadingFilter, registrySnapshot: RegistrySnapshot): (key: LogKey) => boolean {
  const devices = possibleDevices(filter, registrySnapshot);
  return (key) => {
    // The codec rejects timestamps that are more than a day after arrival.
    if (filter.from !== undefined && key.arrival + DAY < filter.from) return false;
    if (!devices || isPack(key)) return devices?.length !== 0;
    const source = registrySnapshot.sourceOrDefault(key.source);
    const { boundTo } = key.hints;
    return boundTo === undefined
      ? devices.some((device) => couldWrite(source, device))
      : [boundTo, ...newDeviceNames(source.options)].some((device) => devices.includes(device));
  };
}

/** Whether the object at a key could hold a reading of one of these devices. */
export function couldBeOf(devices: DeviceSet, key: LogKey, registrySnapshot: RegistrySnapshot): boolean {
  if (isPack(key)) return true;
  const source = registrySnapshot.sourceOrDefault(key.source);
  const only = key.hints.boundTo ?? (hasManyDevices(source) ? undefined : source.name);
  return only === undefined || [only, ...newDeviceNames(source.options)].some((device) => devices.has(device));
}
