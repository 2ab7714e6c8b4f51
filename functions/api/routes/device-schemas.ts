import * as v from "valibot";
import { LIMITS } from "../../../shared/codec/limits.ts";
import { normalizeText } from "../../../shared/codec/readings/name-rules.ts";
import type { TagSelector } from "../../../shared/model/device.ts";
import { parseTagSelector, splitTag } from "../../../shared/model/device.ts";
import type { DeviceFilter } from "../../../shared/query/devices.ts";
import { escapeControls } from "../../../shared/text/strings.ts";
import { namesParameter } from "../parameters.ts";

/** A name that decoding could give. No reading would ever belong to another. */
export const DeviceNameSchema = v.pipe(
  v.string(),
  v.check(
    (name) => name !== "" && name === normalizeText(name.trim()) && Buffer.byteLength(name) <= LIMITS.nameBytes,
    `must be a device's name of up to ${LIMITS.nameBytes} bytes, with no space at its ends`,
  ),
);

const isOneLine = (text: string): boolean => text.isWellFormed() && escapeControls(text) === text;

export const DeviceLabelSchema = v.pipe(
  v.string(),
  v.trim(),
  v.check((text) => text.length <= 100 && isOneLine(text), "must be one line of up to 100 characters"),
);

/** Queries use the first two for columns of their own. The others would be dropped in silence by the validator. */
const RESERVED = ["device", "source", "constructor", "prototype"];

const isTagName = (name: string): boolean =>
  /^[\p{L}\p{N}][\p{L}\p{N}_.-]{0,63}$/u.test(name) && !RESERVED.includes(name);
const isTagValue = (text: string): boolean => text !== "" && text.length <= 100 && isOneLine(text);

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
          message: `must have names of up to 64 letters, digits, _, . and -, other than ${RESERVED.join(", ")}`,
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
