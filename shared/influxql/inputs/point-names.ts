// Gives a series that came as line protocol the names that its sender used, from its stored names and its layout.
import type { PointLayout } from "../../model/point-layout.ts";
import type { IndexEntry } from "../../query/arrays/series.ts";
import type { TagSet } from "../frames.ts";

type Tag = readonly [key: string, value: string];

export interface LineName {
  readonly measurement: string;
  readonly field: string;
  readonly tags: TagSet;
  readonly isInteger: boolean;
  /** The same for all fields of one measurement and set of tags. */
  readonly pointKey: string;
}

/** A value may hold commas and equals signs, so it runs up to the next of the known keys. */
function parseTags(text: string, keys: readonly string[]): Tag[] | undefined {
  const tags: Tag[] = [];
  let rest = `,${text}`;
  for (const [at, key] of keys.entries()) {
    const end = at + 1 < keys.length ? rest.indexOf(`,${keys[at + 1]}=`, key.length + 2) : rest.length;
    if (!rest.startsWith(`,${key}=`) || end < 0) return undefined;
    tags.push([key, rest.slice(key.length + 2, end)]);
    rest = rest.slice(end);
  }
  return tags;
}

/** Splits `temp{floor=1}` into its field and its tags. */
function splitField(name: string, tagKeys: readonly string[]): [field: string, tags: Tag[]] | undefined {
  if (tagKeys.length === 0) return [name, []];
  const start = name.endsWith("}") ? name.indexOf(`{${tagKeys[0]}=`) : -1;
  const tags = start < 0 ? undefined : parseTags(name.slice(start + 1, -1), tagKeys);
  return tags && [name.slice(0, start), tags];
}

function deviceTagsOf({ device, source }: IndexEntry, { deviceKeys, deviceValues }: PointLayout): Tag[] {
  // Without such tags, the name is from the URL, the topic or the token.
  if (deviceKeys.length === 0) return device === source ? [] : [["device", device]];
  // The stored values do not hold if a correction has renamed the device.
  const areStored = deviceValues.length > 0 && (device === source || device === deviceValues.join("/"));
  const parts = device.split("/");
  const fromName = (at: number): string | undefined =>
    at + 1 < deviceKeys.length ? parts[at] : parts.slice(at).join("/");
  return deviceKeys.map((key, at) => [key, (areStored ? deviceValues[at] : fromName(at)) ?? ""]);
}

/** Returns undefined if the metric's name does not fit the layout, as when a topic has given it a prefix. */
export function nameBy(layout: PointLayout, entry: IndexEntry): LineName | undefined {
  const { measurement, tagKeys, isInteger } = layout;
  const { source, device, metric } = entry;
  const parts = metric.startsWith(`${measurement}.`) && splitField(metric.slice(measurement.length + 1), tagKeys);
  if (!parts) return undefined;
  const [field, ownTags] = parts;
  const tags = new Map([...deviceTagsOf(entry, layout), ...ownTags]);
  const suffix = metric.slice(measurement.length + 1 + field.length);
  const pointKey = [source, device, measurement, suffix, ...tags.keys()].join("\0");
  return { measurement, field, tags, isInteger, pointKey };
}
