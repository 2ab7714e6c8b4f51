import type { Value } from "../../model/reading.ts";

const INTEGER = /^[+-]?\d+$/;

export function numberOrExactText(digits: string): Value {
  const number = Number(digits);
  return INTEGER.test(digits) && Math.abs(number) > Number.MAX_SAFE_INTEGER ? digits : number;
}

/** The decimal that a sum or product of decimals stands for: 21.37, not 21.370000000000001. */
export const withoutBinaryNoise = (value: number): number =>
  Number.isInteger(value) ? value : Number(value.toPrecision(15));
