import * as v from "valibot";
import { LIMITS } from "../../../shared/codec/limits.ts";
import { normalizeText } from "../../../shared/codec/readings/name-rules.ts";
import {
  isShortLine,
  isTagName,
  parseTagSelector,
  splitTag,
  TAG_NAME_RULE,
  type TagSelector,
} from "../../../shared/model/device.ts";
import type { DeviceFilter } from "../../../shared/query/devices.ts";
import { namesParameter } from "../parameters.ts";

/** Accepts only names that the decoder can produce, because no reading could have any other. */
export const DeviceNameSchema = v.pipe(
  v.string(),
  v.check(
    (name) => name !== "" && name === normalizeText(name.trim()) && Buffer.byteLength(name) <= LIMITS.nameBytes,
    `must be a device's name of up to ${LIMITS.nameBytes} bytes, with no space at its ends`,
  ),
);

export const DeviceLabelSchema = v.pipe(
  v.string(),
  v.trim(),
  v.check(isShortLine, "must be one line of up to 100 characters"),
);

const isTagValue = (text: string): boolean => text !== "" && isShortLine(text);

export const TagNameSchema = v.pipe(v.string(), v.check(isTagName, "must be the name of a tag, such as shop"));
const TagValueSchema = v.pipe(v.string(), v.trim(), v.check(isTagValue, "must be one line of 1 to 100 characters"));

/** An object from tag names to values. */
const tagRecord = <Value extends v.GenericSchema>(value: Value) =>
  v.pipe(
    v.unknown(),
    v.rawCheck(({ dataset: { value: given }, addIssue }) => {
      if (Array.isArray(given))
        addIssue({ message: 'must be an object such as {"shop": "north"}', received: "a list" });
      const odd = typeof given === "object" ? Object.keys(given ?? {}).find((name) => !isTagName(name)) : undefined;
      if (odd !== undefined)
        addIssue({
          message: `must have names of ${TAG_NAME_RULE}`,
          received: JSON.stringify(odd),
        });
    }),
    v.record(v.string(), value),
  );

export const TagsSchema = v.record(v.string(), v.string());
export const TagChangesSchema = tagRecord(v.nullable(TagValueSchema));

export const TagSelectorSchema = v.pipe(
  tagRecord(
    v.union(
      [TagValueSchema, v.pipe(v.array(TagValueSchema), v.minLength(1), v.maxLength(100))],
      "must be a text, or a list of texts",
    ),
  ),
  v.check((tags) => Object.keys(tags).length > 0 && Object.keys(tags).length <= 32, "must name 1 to 32 tags"),
  v.description("The devices that have all of these tags. For a list, any of its values will do"),
);

/** The query parameters that choose devices. A device must fit all that are given. */
export const DEVICES = {
  device: namesParameter("device"),
  devices: v.optional(
    v.pipe(v.string(), v.maxLength(256), v.description("A pattern of names, in which `*` is any text")),
  ),
  tag: v.optional(
    v.pipe(
      v.array(
        v.pipe(
          v.string(),
          v.check(
            (text) => isTagName(splitTag(text)[0]) && splitTag(text)[1] !== "",
            "must be a tag such as shop:north",
          ),
        ),
      ),
      v.maxLength(100),
      v.description("Such as `shop:north`. May repeat: different tags must all fit, and of one tag any value"),
      v.transform((texts) => parseTagSelector(texts)),
    ),
  ),
};

export const devicesOf = (query: { device?: string[]; devices?: string; tag?: TagSelector }): DeviceFilter => ({
  devices: query.device,
  devicePattern: query.devices,
  tags: query.tag,
});
