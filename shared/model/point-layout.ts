// A point of line protocol is stored as the metrics `measurement.field{tag=value}` of a device. Such a name does not say which
// of its dots ends the measurement, or which tags named the device. The layout does, and the series index keeps it as text.

export interface PointLayout {
  readonly measurement: string;
  /** The keys of the tags in the metric's name, in that order. */
  readonly tagKeys: readonly string[];
  /** The keys of the tags that named the device. */
  readonly deviceKeys: readonly string[];
  /** Their values. This is empty if the device's name gives them. */
  readonly deviceValues: readonly string[];
  /** The field was written as an integer, such as `7i`. */
  readonly isInteger: boolean;
}

/** The layout of a series that did not come as line protocol or as Telegraf's JSON. */
export const NO_LAYOUT = "";

/** For `air,host=pi,floor=1 temp=7i` from a gateway, this is `["air",["floor"],["host"],[],true]`. */
export const formatLayout = ({ measurement, tagKeys, deviceKeys, deviceValues, isInteger }: PointLayout): string =>
  JSON.stringify([measurement, tagKeys, deviceKeys, deviceValues, isInteger]);

export function parseLayout(text: string): PointLayout {
  const [measurement, tagKeys, deviceKeys, deviceValues, isInteger] = JSON.parse(text);
  return { measurement, tagKeys, deviceKeys, deviceValues, isInteger };
}

/**
 * The layout of a metric that a correction has renamed. The new name is read as `measurement.field{tag=value}`. Its
 * measurement is the old one if that still fits, and otherwise ends at the first dot. A name without a dot has no layout.
 */
export function layoutOfRenamed(text: string, metric: string): string | undefined {
  const old = parseLayout(text);
  const start = metric.endsWith("}") ? metric.search(/\{[^={]+=/) : -1;
  const base = start < 0 ? metric : metric.slice(0, start);
  if (!base.includes(".")) return undefined;
  const measurement = base.startsWith(`${old.measurement}.`) ? old.measurement : base.slice(0, base.indexOf("."));
  const tagKeys = Array.from(metric.slice(base.length).matchAll(/[{,]([^,={]+)=/g), ([, key]) => key as string);
  return formatLayout({ ...old, measurement, tagKeys });
}
