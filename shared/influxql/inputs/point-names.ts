// Line protocol is stored as the metric `measurement.field{tag=value}` of a device. That name does not say which of its dots
// ends the measurement, or which tag named the device. The points of a payload do, and this file reads it from them.
import type { PointShape, Tag } from "../../model/explanation.ts";
import type { IndexEntry } from "../../query/arrays/series.ts";
import { groupBy } from "../../runtime/group-by.ts";
import { compareText } from "../../text/strings.ts";
import type { TagSet } from "../frames.ts";

/** A series under the names that its sender gave it. */
export interface LineName {
  readonly measurement: string;
  readonly field: string;
  readonly tags: TagSet;
  readonly isInteger: boolean;
  /** The same for all fields of one measurement and set of tags. */
  readonly pointKey: string;
}

/** How the stored names of a series were put together. */
export interface Layout {
  /** How many of the metric's dotted parts are the measurement. */
  readonly measurementParts: number;
  /** The tags in the metric's name. */
  readonly tagKeys: readonly string[];
  /** The tags that named the device, each with a value that it had. */
  readonly deviceTags: readonly Tag[];
}

/** Splits `air.temp{floor=1}` into `air.temp` and `floor=1`. */
function splitMetric(metric: string): [base: string, tags: string] {
  const start = metric.endsWith("}") ? metric.search(/\{[^={]+=/) : -1;
  return start < 0 ? [metric, ""] : [metric.slice(0, start), metric.slice(start + 1, -1)];
}

/** Series of one kind usually have one layout. They have the same source, first part, number of dots and names of tags. */
export function kindOf({ metric, device, source }: IndexEntry): string {
  const [base, tags] = splitMetric(metric);
  const parts = base.split(".");
  return [source, device === source, parts[0], parts.length, tags.replace(/=.*?(?=,[^,=]+=|$)/gs, "")].join("\0");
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
  return keys.length > 0 || text === "" ? tags : undefined;
}

function deviceTagsOf({ device, source }: IndexEntry, { deviceTags }: Layout): readonly Tag[] {
  // A source that is no gateway has its own name as the device, whatever its tag said.
  if (device === source) return deviceTags;
  if (deviceTags.length === 0) return [["device", device]];
  const parts = device.split("/");
  return deviceTags.map(([key], at) => [
    key,
    at + 1 < deviceTags.length ? (parts[at] ?? "") : parts.slice(at).join("/"),
  ]);
}

/** `integers` has `measurement.field` for each field that was written as an integer. */
export function nameBy(layout: Layout, entry: IndexEntry, integers: ReadonlySet<string>): LineName | undefined {
  const [base, text] = splitMetric(entry.metric);
  const own = parseTags(text, layout.tagKeys);
  if (!own) return undefined;
  const parts = base.split(".");
  const measurement = parts.slice(0, layout.measurementParts).join(".");
  const tags = new Map([...deviceTagsOf(entry, layout), ...own]);
  return {
    measurement,
    field: parts.slice(layout.measurementParts).join("."),
    tags,
    isInteger: integers.has(base),
    pointKey: [entry.source, entry.device, measurement, text, ...tags.keys()].join("\0"),
  };
}

/**
 * The layout by which a point of this shape would have given the series, and how well it fits. The shape follows today's
 * `deviceFields`, which may have changed since. So the stored name decides: a tag that is not in it has named the device.
 */
function fit(shape: PointShape, entry: IndexEntry): { layout: Layout; score: number } | undefined {
  const [base, text] = splitMetric(entry.metric);
  if (!base.startsWith(`${shape.measurement}.`)) return undefined;
  const all = [...shape.deviceTags, ...shape.otherTags];
  const tagKeys = all.flatMap(([key]) => (`,${text}`.includes(`,${key}=`) ? key : [])).sort(compareText);
  if (!parseTags(text, tagKeys)) return undefined;
  const naming = all.filter(([key]) => !tagKeys.includes(key));
  const isAsToday = naming.length === shape.deviceTags.length && naming.every((tag) => shape.deviceTags.includes(tag));
  // In which order several tags once made up the name of a device is not known any more.
  const isOrderLost = !isAsToday && naming.length > 1 && entry.device !== entry.source;
  const hasField = shape.fields.includes(base.slice(shape.measurement.length + 1));
  return {
    layout: { measurementParts: shape.measurement.split(".").length, tagKeys, deviceTags: isOrderLost ? [] : naming },
    score: 4 * tagKeys.length + 2 * Number(hasField) + Number(isAsToday),
  };
}

function bestLayout(shapes: readonly PointShape[], entry: IndexEntry): Layout | undefined {
  return shapes.flatMap((shape) => fit(shape, entry) ?? []).sort((a, b) => b.score - a.score)[0]?.layout;
}

/** What the points of one payload show. It has none if it was neither line protocol nor Telegraf's JSON. */
export class PayloadPoints {
  readonly integers: ReadonlySet<string>;
  readonly #shapes: readonly PointShape[];
  readonly #byDevice: ReadonlyMap<string, PointShape[]>;
  readonly #ofAnyDevice = new Map<string, Layout | undefined>();

  constructor(shapes: readonly PointShape[]) {
    this.#shapes = shapes;
    this.#byDevice = groupBy(shapes, ({ deviceTags }) => deviceTags.map(([, value]) => value).join("/"));
    this.integers = new Set(
      shapes.flatMap(({ measurement, integers }) => integers.map((field) => `${measurement}.${field}`)),
    );
  }

  /** The layout of a series that has a reading from this payload. */
  layoutOf(entry: IndexEntry): Layout | undefined {
    const [base] = splitMetric(entry.metric);
    // A point that names no device belongs to the source itself.
    const own = [entry.device, ...(entry.device === entry.source ? [""] : [])]
      .flatMap((device) => this.#byDevice.get(device) ?? [])
      .filter(({ measurement, fields }) => fields.some((field) => `${measurement}.${field}` === base));
    return bestLayout(own, entry) ?? this.#layoutOfAnyDevice(`${kindOf(entry)}\0${base}`, entry);
  }

  /** No point names the device if the source is no gateway, or if a token or a correction has given the name. */
  #layoutOfAnyDevice(key: string, entry: IndexEntry): Layout | undefined {
    if (!this.#ofAnyDevice.has(key)) this.#ofAnyDevice.set(key, bestLayout(this.#shapes, entry));
    return this.#ofAnyDevice.get(key);
  }
}
