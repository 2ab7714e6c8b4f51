// Converts the values of the CBOR and MessagePack libraries to fields. This file is only loaded when such a payload
// arrives.
import { Decoder, decodeTimestampToTimeSpec, EXT_TIMESTAMP, ExtData } from "@msgpack/msgpack";
import { decode } from "cbor2/decoder";
import { Tag } from "cbor2/tag";
import { formatTime, SECOND } from "../../../text/time.ts";
import { shortestFloat } from "../../infer/types/numbers.ts";
import { exactInteger, type Field, setField, textOf } from "../field.ts";

/** SenML's labels in CBOR, from -6 to 8 (RFC 8428, section 6). */
const SENML_LABELS = "bs bv bu bt bn bver n u v vs vb s t ut vd".split(" ");

const TAGS = { bigNumber: 2, negativeBigNumber: 3, decimal: 4 };

const messagePack = new Decoder({
  useBigInt64: true,
  mapKeyConverter: String,
  extensionCodec: { tryToEncode: () => null, decode: (data, type) => new ExtData(type, data) },
});

/** These throw if the bytes are not exactly one value. */
export const BUILDERS = {
  CBOR: (bytes: Uint8Array): unknown => decode(bytes, { preferMap: true, ignoreGlobalTags: true }),
  MessagePack: (bytes: Uint8Array): unknown => messagePack.decode(bytes),
};

/**
 * With `hasShortFloat`, a number that fits 32 bits is assumed to have been sent in 32. It becomes 21.37, not
 * 21.3700008392334.
 */
export function toField(value: unknown, hasShortFloat: boolean): Field {
  const inner = (item: unknown): Field => toField(item, hasShortFloat);
  if (typeof value === "number")
    return hasShortFloat && !Number.isInteger(value) && Math.fround(value) === value ? shortestFloat(value) : value;
  if (typeof value === "string" || typeof value === "boolean") return value;
  if (typeof value === "bigint") return exactInteger(value);
  if (typeof value !== "object" || value === null) return null;
  if (Array.isArray(value)) return value.map(inner);
  // Fields hold text, so a nested payload or frame is passed on as base64.
  if (value instanceof Uint8Array) return Buffer.from(value).toString("base64");
  if (value instanceof Tag) return inner(untagged(value));
  if (value instanceof ExtData)
    return inner(value.type === EXT_TIMESTAMP ? timeOf(value.data as Uint8Array) : value.data);

  const pairs = value instanceof Map ? [...value] : Object.entries(value);
  const isSenml =
    pairs.some(([key]) => key === 0 || key === -2 || key === 2) && pairs.every(([key, item]) => fitsSenml(key, item));
  const fields: Record<string, Field> = {};
  for (const [key, item] of pairs) {
    const name = isSenml && typeof key === "number" ? SENML_LABELS[key + 6] : (textOf(inner(key)) ?? String(key));
    setField(
      fields,
      name as string,
      name === "vd" && item instanceof Uint8Array ? Buffer.from(item).toString("base64url") : inner(item),
    );
  }
  return fields;
}

/**
 * Whether a key and its value could be SenML. Other senders also number their fields, but their types do not match
 * SenML's.
 */
function fitsSenml(key: unknown, item: unknown): boolean {
  if (typeof key !== "number") return typeof key === "string";
  const label = SENML_LABELS[key + 6];
  return label !== undefined && ["bn", "bu", "n", "u", "vs"].includes(label) === (typeof item === "string");
}

/** Resolves tags for big numbers and decimals. Other tags add nothing that a reading could keep. */
function untagged({ tag, contents }: Tag): unknown {
  if (
    (tag === TAGS.bigNumber || tag === TAGS.negativeBigNumber) &&
    contents instanceof Uint8Array &&
    contents.length <= 128
  ) {
    const size = BigInt(`0x0${Buffer.from(contents).toString("hex")}`);
    return tag === TAGS.bigNumber ? size : -1n - size;
  }
  if (tag !== TAGS.decimal || !Array.isArray(contents)) return contents;
  const [exponent, digits] = contents.map((part) => (part instanceof Tag ? untagged(part) : part));
  return Number(`${digits}e${exponent}`);
}

function timeOf(data: Uint8Array): string {
  const { sec, nsec } = decodeTimestampToTimeSpec(data);
  return formatTime(sec * SECOND + Math.floor(nsec / 1000));
}
