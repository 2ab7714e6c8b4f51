/** A number whose exact text matters: an integer beyond 2^53, or an id such as `007`. */
export class Numeral {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** An integer as a number, or as a `Numeral` if a number would round it. */
export const exactInteger = (integer: bigint | string): number | Numeral =>
  Number.isSafeInteger(Number(integer)) ? Number(integer) : new Numeral(String(integer));

export type Scalar = null | boolean | number | string | Numeral;

/** A value in a record, whichever framing it came from. */
export type Field = Scalar | readonly Field[] | Fields;

export interface Fields {
  readonly [name: string]: Field;
}

export const isList = (field: Field | undefined): field is readonly Field[] => Array.isArray(field);

export const isByteList = (field: Field | undefined): field is readonly number[] =>
  isList(field) && field.length > 0 && field.every((byte) => typeof byte === "number" && byte === (byte & 0xff));

export const isFields = (field: Field | undefined): field is Fields =>
  typeof field === "object" && field !== null && !Array.isArray(field) && !(field instanceof Numeral);

export const isScalar = (field: Field | undefined): field is Scalar =>
  field !== undefined && (typeof field !== "object" || field === null || field instanceof Numeral);

/** The field if it is an object, and otherwise an empty object. This helps with optional parts of a sender's format. */
export const asFields = (field: Field | undefined): Fields => (isFields(field) ? field : {});

/** The field as the exact text of a name or id, or undefined if it cannot be one. */
export function textOf(field: Field | undefined): string | undefined {
  if (field instanceof Numeral) return field.text;
  if (typeof field === "number") return Number.isFinite(field) ? String(field) : undefined;
  return typeof field === "string" && field !== "" ? field : undefined;
}

export function numberOf(field: Field | undefined): number | undefined {
  if (field instanceof Numeral) return Number(field.text);
  return typeof field === "number" ? field : undefined;
}

/** Sets a field with any name. Plain assignment would treat `__proto__` specially. */
export function setField(fields: Record<string, Field>, name: string, value: Field): void {
  if (name === "__proto__") Object.defineProperty(fields, name, { value, enumerable: true, configurable: true });
  else fields[name] = value;
}

/** Builds a record from a form's fields. A name that repeats becomes a list. */
export function recordOfPairs(pairs: Iterable<readonly [name: string, value: string]>): Fields {
  const values = new Map<string, string[]>();
  for (const [given, value] of pairs) {
    const name = given.replace(/\[\]$/, "");
    const list = values.get(name) ?? [];
    list.push(value);
    values.set(name, list);
  }
  const record: Record<string, Field> = {};
  for (const [name, list] of values) setField(record, name, list.length > 1 ? list : (list[0] ?? ""));
  return record;
}
