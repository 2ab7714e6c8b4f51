import { escapeControls, quote } from "../text/strings.ts";

export type Tags = Readonly<Record<string, string>>;

/** What users say about a device. It changes no reading. */
export interface DeviceDetails {
  readonly label?: string | undefined;
  readonly tags?: Tags | undefined;
}

/** Changes a device's details. Tags that are not named stay. A null removes the label, one tag or all tags. */
export interface DevicePatch {
  readonly device: string;
  readonly label?: string | null | undefined;
  readonly tags?: Readonly<Record<string, string | null>> | null | undefined;
}

/** Selects the devices that have all of these tags. For a list, any of its values will do. */
export type TagSelector = Readonly<Record<string, string | readonly string[]>>;

/** A tag, and how many devices have it and each of its values. */
export interface TagSummary {
  readonly name: string;
  readonly devices: number;
  readonly values: readonly { readonly value: string; readonly devices: number }[];
  /** How many more values it has than are listed, if any. */
  readonly moreValues?: number | undefined;
}

/** Queries and CSV files use the first three for columns of their own. The validator would drop the others in silence. */
const RESERVED = ["device", "label", "source", "constructor", "prototype"];

export const TAG_NAME_RULE = `up to 64 letters, digits, _, . and -, other than ${RESERVED.join(", ")}`;

export const isTagName = (name: string): boolean =>
  /^[\p{L}\p{N}][\p{L}\p{M}\p{N}_.-]{0,63}$/u.test(name) && !RESERVED.includes(name.toLowerCase());

/** Whether a text may be a label or a tag's value. */
export const isShortLine = (text: string): boolean =>
  text.length <= 100 && text.isWellFormed() && escapeControls(text) === text;

/** The changes that remove these tags. `shop:north` is refused, because `shop` would also go where it is `south`. */
export function untagging(names: readonly string[]): Record<string, null> {
  const odd = names.find((name) => /[:=]/.test(name));
  if (odd !== undefined)
    throw new Error(`A tag is removed whatever its value is. Give only its name, not ${quote(odd)}.`);
  return Object.fromEntries(names.map((name) => [name, null]));
}

export const tagOf = ({ tags }: DeviceDetails, name: string): string | undefined =>
  tags && Object.hasOwn(tags, name) ? tags[name] : undefined;

export function compileSelector(selector: TagSelector = {}): (details: DeviceDetails) => boolean {
  const wanted = Object.entries(selector).map(([name, values]) => ({ name, values: [values].flat() }));
  return (details) => wanted.every(({ name, values }) => values.includes(tagOf(details, name) ?? ""));
}

/** Each tag as it is written in a URL or a flag: `shop:north`. */
export const formatTags = (tags: TagSelector = {}): string[] =>
  Object.entries(tags).flatMap(([name, values]) => [values].flat().map((value) => `${name}:${value}`));

/** Splits `shop:north` at its first colon. Without a colon, the value is empty. */
export function splitTag(text: string): [name: string, value: string] {
  const [name = "", ...value] = text.split(":");
  return [name.trim(), value.join(":").trim()];
}

/** The reverse of `formatTags`. */
export function parseTagSelector(texts: readonly string[]): TagSelector {
  const values = new Map<string, string[]>();
  for (const [name, value] of texts.map(splitTag)) values.set(name, [...(values.get(name) ?? []), value]);
  return Object.fromEntries([...values].map(([name, all]) => [name, all.length === 1 ? (all[0] as string) : all]));
}

/** A device for a person to read: `Freezer 1 (a4:cf:12:9b)`. */
export const describeDevice = (device: string, label: string | undefined): string =>
  label ? `${label} (${device})` : device;
