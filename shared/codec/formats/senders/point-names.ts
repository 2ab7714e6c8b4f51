// Line protocol and Telegraf's JSON both send points with tags. They name their readings in the same way.
import type { PointLayout } from "../../../model/point-layout.ts";
import type { SourceOptions } from "../../../model/source.ts";
import { compareText, shorten } from "../../../text/strings.ts";
import { type Fields, textOf } from "../../frame/field.ts";
import { LIMITS } from "../../limits.ts";

export interface PointNames {
  /** What the point's tags add to each metric's name, such as `{a=1,b=2}`. */
  readonly suffix: string;
  readonly layout: PointLayout;
}

/** The suffix for these tags, in the order of `keys`. */
export function tagSuffix(tags: Fields, keys = Object.keys(tags).sort(compareText)): string {
  return keys.length > 0 ? `{${keys.map((key) => `${key}=${textOf(tags[key]) ?? ""}`).join(",")}}` : "";
}

const bounded = (name: string): string => shorten(name, LIMITS.nameBytes);

/** `deviceKeys` are the tags that name the device. All others become part of the metrics' names. */
export function namePoint(
  measurement: string,
  tags: Fields,
  deviceKeys: readonly string[],
  { gateway }: SourceOptions,
): PointNames {
  const tagKeys = Object.keys(tags)
    .filter((key) => !deviceKeys.includes(key))
    .sort(compareText);
  const values = deviceKeys.map((key) => textOf(tags[key]) ?? "");
  // A gateway's device is named by the values, joined with slashes. Any other source is one device with its own name.
  const isInName =
    gateway && values.every((value) => value.trim()) && !values.slice(0, -1).some((value) => value.includes("/"));
  const deviceValues = isInName ? [] : values.map(bounded);
  return {
    suffix: tagSuffix(tags, tagKeys),
    layout: { measurement, tagKeys, deviceKeys: deviceKeys.map(bounded), deviceValues, isInteger: false },
  };
}
