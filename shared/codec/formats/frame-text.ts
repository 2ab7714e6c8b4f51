import type { SourceOptions } from "../../model/source.ts";
import { quote } from "../../text/strings.ts";
import { type Field, isByteList } from "../frame/field.ts";
import type { InferenceWarning } from "../report.ts";
import type { BinaryFormat } from "./format.ts";

const HEX = /^(?:0x)?([\da-f :]+)$/i;
const BASE64 = /^[\w+/-]{2,}={0,2}$/;

export interface DecodedFrameText {
  readonly bytes: Uint8Array;
  readonly encoding: "hex" | "base64";
  readonly warning?: InferenceWarning;
}

/**
 * Decodes a binary frame that an envelope carries as hex or base64. Returns undefined if the text is neither. Hex is
 * also valid base64, but base64 is seldom valid hex unless it is short.
 */
export function decodeFrameText(
  given: string,
  format: BinaryFormat,
  { frameEncoding }: SourceOptions,
): DecodedFrameText | undefined {
  const text = given.trim();
  const digits = frameEncoding === "base64" ? undefined : HEX.exec(text)?.[1]?.replace(/\W/g, "");
  const isHex = digits !== undefined && digits.length % 2 === 0;
  const hex = isHex ? ({ encoding: "hex", bytes: Buffer.from(digits, "hex") } as const) : undefined;
  const isBase64 = frameEncoding !== "hex" && BASE64.test(text) && text.replace(/=/g, "").length % 4 !== 1;
  const base64 = isBase64 ? ({ encoding: "base64", bytes: Buffer.from(text, "base64") } as const) : undefined;
  if (!hex || !base64 || digits !== text || text.length % 4 !== 0) return hex ?? base64;

  const hasBothCases = /[a-f]/.test(text) && /[A-F]/.test(text);
  const fitting = [hex, base64].filter(({ bytes }) => format.fits?.(bytes) ?? true);
  // In base64, zero bytes become capital A. So text in one letter case without any A is taken as hex.
  if (!hasBothCases && !text.includes("A")) return hex;
  if (fitting.length === 1) return fitting[0];
  if (hasBothCases) return base64;
  if (text.length > 8 && /\d/.test(text)) return hex;
  const message = `${quote(text)} is read as hex, but may be base64. Set the option frameEncoding.`;
  return { ...hex, warning: { code: "guessed_type", message } };
}

/** The frame in an envelope's field, which may also be a list of numbers. */
export function readFrameIn(
  field: Field,
  format: BinaryFormat,
  options: SourceOptions,
): Omit<DecodedFrameText, "encoding"> | undefined {
  if (isByteList(field)) return { bytes: Uint8Array.from(field) };
  return typeof field === "string" ? decodeFrameText(field, format, options) : undefined;
}
