// Recognizes fields that hold a nested payload or a binary frame.
import { type Field, type Fields, isByteList, isFields } from "../frame/field.ts";
import { ENVELOPE_FIELDS, normalizedName, wordSet } from "./names.ts";
import type { InferenceInputs } from "./sample-record.ts";

/** Fields with these names are usually plain text, so they are only opened if they clearly hold a payload. */
const MESSAGE_FIELDS = wordSet("message msg json fulljson content contents raw record event telemetry");

/** Whether a text starts like JSON, or like JSON or gzip in base64 or hex. */
export const startsLikePayload = (text: string): boolean => /^\s*(?:[[{]|H4sI|eyJ|W3s|1f8b)/i.test(text);

export const looksLikeJson = (text: string): boolean => /^\s*(?:\[\s*)?\{\s*(?:["']|[\w$]{1,256}\s*:)/.test(text);

/** A stricter test than `startsLikePayload`. It also accepts base64 of a table or of pairs. */
export function looksLikePayload(text: string): boolean {
  if (looksLikeJson(text) || /^(?:H4sI|eyJ|W3s|ewo|KLUv|1f8b08|7b22)[\w+/-]{4}/.test(text)) return true;
  const start = /^[\w+/-]{12,96}/.exec(text)?.[0] ?? "";
  return /^[\t\n\r -~]*[,;=\t][\t\n\r -~]*\d[\t\n\r -~]*$/.test(Buffer.from(start, "base64").toString("latin1"));
}

const looksLikeFrame = (field: Field | undefined): boolean =>
  isByteList(field) || (typeof field === "string" && /^[\w+/-]{2,}={0,2}$/.test(field));

/** Whether a field with this name and value is worth opening, at any depth. */
export function holdsPayload(
  name: string,
  field: Field | undefined,
  { options, vocabulary }: InferenceInputs,
): boolean {
  const word = normalizedName(name);
  if (vocabulary.text.has(word) || !(ENVELOPE_FIELDS.has(word) || MESSAGE_FIELDS.has(word))) return false;
  if (typeof field === "string" && looksLikePayload(field)) return true;
  return (
    ENVELOPE_FIELDS.has(word) && Boolean(options.struct ?? options.proto ?? options.script) && looksLikeFrame(field)
  );
}

/** Whether an object only wraps a payload, as a Kinesis record or a Pub/Sub message does. */
export function wrapsPayload(fields: Fields, inputs: InferenceInputs, depth = 2): boolean {
  for (const name in fields) {
    const field = fields[name];
    if (typeof field === "number") continue;
    if (isFields(field) ? depth > 1 && wrapsPayload(field, inputs, depth - 1) : holdsPayload(name, field, inputs))
      return true;
  }
  return false;
}
