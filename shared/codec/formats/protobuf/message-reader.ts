import protobuf from "protobufjs";
import { quote } from "../../../text/strings.ts";
import { type Field, type Fields, numberOf, setField, textOf } from "../../frame/field.ts";
import { type BudgetMeter, LIMITS } from "../../limits.ts";
import { WrongSchema } from "./scalars.ts";
import type { FieldType, MessageType } from "./schema.ts";

const WITH_LENGTH = 2;

function simplified({ meaning }: MessageType, fields: Fields): Field {
  if (meaning === undefined) return fields;
  if (meaning === "wrapper") return fields.value ?? null;
  const [seconds = 0, nanos = 0] = [fields.seconds, fields.nanos].map(numberOf);
  if (meaning === "duration") return seconds + nanos / 1e9;
  const micros = 1e6 * seconds + Math.floor(nanos / 1000);
  return seconds > 1e9 && seconds < 1e10 ? micros : seconds;
}

/** Reads messages into fields. It throws if the bytes break off, or do not fit the schema. */
export class MessageReader {
  /** The first field that the schema does not have. */
  unknown: { readonly message: string; readonly number: number } | undefined;
  readonly #budget: BudgetMeter | undefined;

  constructor(budget?: BudgetMeter) {
    this.#budget = budget;
  }

  read(bytes: Uint8Array, type: MessageType, depth = 0): Field {
    if (depth >= LIMITS.nesting / 2) throw new WrongSchema("its messages are nested too deeply");
    this.#budget?.spend("containers", 1);
    this.#budget?.spend("fields", type.fields.size);
    const reader = protobuf.Reader.create(bytes);
    const found = new Map<FieldType, Field[]>();
    while (reader.pos < reader.len) {
      const tag = reader.uint32();
      const [number, wireType] = [tag >>> 3, tag & 7];
      if (number === 0 || ![0, 1, 2, 5].includes(wireType)) throw new WrongSchema("they are not protobuf");
      const field = type.fields.get(number);
      if (!field) {
        this.unknown ??= { message: type.name, number };
        reader.skipType(wireType);
        continue;
      }
      const values = found.get(field) ?? [];
      // Protobuf would keep the last value, and so lose all but one of several messages that were sent in a row.
      if (field.label === "single" && values.length > 0)
        throw new WrongSchema(
          `${quote(field.name)} comes twice. Several messages need their lengths, as pb_encode_delimited writes them`,
        );
      found.set(field, values);
      this.#readValues(reader, field, wireType, values, depth);
    }

    const fields: Record<string, Field> = {};
    for (const field of type.fields.values()) {
      const value = fieldValue(field, found.get(field));
      if (value !== null) setField(fields, field.name, value);
    }
    return simplified(type, fields);
  }

  #readValues(
    reader: protobuf.Reader,
    { name, type, label }: FieldType,
    wireType: number,
    values: Field[],
    depth: number,
  ): void {
    const expected = "fields" in type ? WITH_LENGTH : type.wireType;
    const isPacked = label === "repeated" && wireType === WITH_LENGTH && expected !== WITH_LENGTH;
    if (wireType !== expected && !isPacked) throw new WrongSchema(`${quote(name)} has another type than in the schema`);
    const from = isPacked ? protobuf.Reader.create(reader.bytes()) : reader;
    for (let isFirst = true; isPacked ? from.pos < from.len : isFirst; isFirst = false) {
      if (label !== "single") this.#budget?.spend("fields", 1);
      values.push("fields" in type ? this.read(from.bytes(), type, depth + 1) : type.read(from, name));
    }
  }
}

function fieldValue({ type, label, isZeroIfAbsent }: FieldType, values: readonly Field[] | undefined): Field {
  if (!values) return isZeroIfAbsent && "zero" in type ? type.zero : null;
  if (label !== "map") return label === "single" ? (values[0] as Field) : values;
  const map: Record<string, Field> = {};
  for (const { key, value = null } of values as readonly Fields[])
    setField(map, textOf(key) ?? String(key ?? ""), value);
  return map;
}
