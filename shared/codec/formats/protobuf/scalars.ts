import { isUtf8 } from "node:buffer";
import type { Long, Reader } from "protobufjs";
import { bufferOf } from "../../bytes.ts";
import { exactInteger, type Field } from "../../frame/field.ts";
import { kindOfName } from "../../infer/types/column-type.ts";
import { shortestFloat } from "../../infer/types/numbers.ts";

export interface ScalarType {
  /** 0 is a varint, 1 has eight bytes, 2 has its length in front, and 5 has four bytes. */
  readonly wireType: 0 | 1 | 2 | 5;
  /** What it is if proto3 leaves it out. An empty text gives no reading. */
  readonly zero: Field;
  read(reader: Reader, name: string): Field;
}

/** Thrown for bytes that are valid protobuf, but not of this schema. */
export class WrongSchema extends Error {}

function exact({ low, high, unsigned }: Long): Field {
  return exactInteger((BigInt(unsigned ? high >>> 0 : high) << 32n) + BigInt(low >>> 0));
}

const number = (wireType: ScalarType["wireType"], read: ScalarType["read"]): ScalarType => ({
  wireType,
  zero: 0,
  read,
});

function readText(reader: Reader, name: string): string {
  const bytes = bufferOf(reader.bytes());
  if (!isUtf8(bytes)) throw new WrongSchema(`${name} is not UTF-8`);
  return bytes.toString();
}

/** An id such as `mac` is written in hex. Other bytes become base64, as in protobuf's JSON. */
function readBytes(reader: Reader, name: string): string {
  const bytes = bufferOf(reader.bytes());
  return bytes.toString(bytes.length <= 16 && (kindOfName(name) === "code" || /^dev/i.test(name)) ? "hex" : "base64");
}

export const SCALARS: ReadonlyMap<string, ScalarType> = new Map<string, ScalarType>([
  ["int32", number(0, (reader) => reader.int32())],
  ["uint32", number(0, (reader) => reader.uint32())],
  ["sint32", number(0, (reader) => reader.sint32())],
  ["int64", number(0, (reader) => exact(reader.int64()))],
  ["uint64", number(0, (reader) => exact(reader.uint64()))],
  ["sint64", number(0, (reader) => exact(reader.sint64()))],
  ["fixed32", number(5, (reader) => reader.fixed32())],
  ["sfixed32", number(5, (reader) => reader.sfixed32())],
  ["float", number(5, (reader) => shortestFloat(reader.float()))],
  ["fixed64", number(1, (reader) => exact(reader.fixed64()))],
  ["sfixed64", number(1, (reader) => exact(reader.sfixed64()))],
  ["double", number(1, (reader) => reader.double())],
  ["bool", { wireType: 0, zero: false, read: (reader) => reader.bool() }],
  ["string", { wireType: 2, zero: null, read: readText }],
  ["bytes", { wireType: 2, zero: null, read: readBytes }],
]);
