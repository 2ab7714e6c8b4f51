// Queries that start from the labels and tags, and so also know the devices that have no readings yet.

import type { DescribedDevice, DeviceSet } from "../devices/directory.ts";
import type { DeviceDetails, TagSummary } from "../model/device.ts";
import { IS_SERIES } from "../table/series-index.ts";
import { compilePattern } from "../text/pattern.ts";
import { compareText } from "../text/strings.ts";
import type { DeviceFilter } from "./devices.ts";
import { viewFor } from "./filter.ts";
import type { Reader } from "./reader.ts";

/** Those of the devices that have readings which the caller may see. */
function findHeard(reader: Reader, names: readonly string[]): Promise<Set<string>> {
  return reader.view(names.length === 1 ? viewFor({ devices: names }) : {}, async (view) => {
    const index = await view.index({ owners: names }, IS_SERIES);
    const rows = await view.rows<{ device: string }>(`SELECT DISTINCT device FROM (${index})`);
    return new Set(rows.map(({ device }) => device));
  });
}

/**
 * The devices with a label or a tag that the caller may see, ordered by name. A caller who is limited to some sources only
 * knows of a device once one of those has written it.
 */
export async function listDescribed(
  reader: Reader,
  { devices, devicePattern = "*", tags }: DeviceFilter,
  heard?: boolean,
): Promise<DescribedDevice[]> {
  const { caller } = reader;
  const directory = await reader.devices.read();
  const selected = directory.select(caller.tags, tags);
  const named = devices ? [...new Set(devices)].filter((name) => selected.has(name)).sort(compareText) : selected.names;
  let names = named.filter(compilePattern(devicePattern));
  if (caller.sources && heard === false) return [];
  const mustBeHeard = caller.sources ? true : heard;
  if (mustBeHeard !== undefined && names.length > 0) {
    const found = await findHeard(reader, names);
    names = names.filter((name) => found.has(name) === mustBeHeard);
  }
  return names.map((device) => ({ device, ...directory.detailsOf(device) }));
}

const VALUES_LISTED = 1000;
const TAGS_LISTED = 30;

const summaries = new WeakMap<DeviceSet, TagSummary[]>();

/** The tags that the most of the caller's devices have, each with its values. */
export async function listTags(reader: Reader): Promise<TagSummary[]> {
  const { sources, tags } = reader.caller;
  if (sources) return summarizeTags(await listDescribed(reader, {}));
  const directory = await reader.devices.read();
  const devices = directory.select(tags);
  const known = summaries.get(devices) ?? summarizeTags(devices.names.map((name) => directory.detailsOf(name)));
  summaries.set(devices, known);
  return known;
}

function summarizeTags(devices: readonly DeviceDetails[]): TagSummary[] {
  const counts = new Map<string, Map<string, number>>();
  for (const { tags = {} } of devices) {
    for (const [name, value] of Object.entries(tags)) {
      const ofTag = counts.get(name) ?? new Map<string, number>();
      counts.set(name, ofTag.set(value, (ofTag.get(value) ?? 0) + 1));
    }
  }
  const tags = [...counts].map(([name, ofTag]) => {
    const values = [...ofTag]
      .sort(([a], [b]) => compareText(a, b))
      .map(([value, count]) => ({ value, devices: count }));
    const total = values.reduce((sum, one) => sum + one.devices, 0);
    return {
      name,
      devices: total,
      values: values.slice(0, VALUES_LISTED),
      moreValues: Math.max(values.length - VALUES_LISTED, 0) || undefined,
    };
  });
  return tags.sort((a, b) => b.devices - a.devices || compareText(a.name, b.name)).slice(0, TAGS_LISTED);
}
