import type { Value } from "../../model/reading.ts";
import { Numeral, type Scalar } from "../frame/field.ts";

const PLAIN_DECIMAL = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;
const INTEGER = /^[+-]?\d+$/;

/** The value of a field, or undefined for no reading. NaN and the infinities are left for the caller to report. */
export function valueOfField(field: Scalar, staysText: boolean): Value | undefined {
  if (field === null) return undefined;
  if (field instanceof Numeral) return staysText ? field.text : numberOrExactText(field.text);
  if (typeof field === "number") return staysText && Number.isFinite(field) ? String(field) : field;
  if (typeof field === "boolean" || staysText) return field;
  const text = field.length > 40 ? "" : field.trim();
  // Past 15 digits a double would change the number, and such text is mostly an id.
  return PLAIN_DECIMAL.test(text) && text.replace(/\D/g, "").length <= 15 ? Number(text) : field;
}

export function numberOrExactText(digits: string): Value {
  const number = Number(digits);
  return INTEGER.test(digits) && Math.abs(number) > Number.MAX_SAFE_INTEGER ? digits : number;
}

/** The decimal that a sum or product of decimals stands for: 21.37, not 21.370000000000001. */
export const withoutBinaryNoise = (value: number): number =>
  Number.isInteger(value) ? value : Number(value.toPrecision(15));
