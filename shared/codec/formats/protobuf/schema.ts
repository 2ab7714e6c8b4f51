// Turns the text of a .proto file into plain descriptions of its messages. protobufjs only parses here. Its own decoder,
// and even its resolving of types, would generate code from the user's schema.
import protobuf from "protobufjs";
import { messageOf } from "../../../text/errors.ts";
import { quote, shorten } from "../../../text/strings.ts";
import { SCALARS, type ScalarType } from "./scalars.ts";

export interface MessageType {
  readonly name: string;
  readonly fields: Map<number, FieldType>;
  /** One of Google's types that stands for a single value. */
  readonly meaning?: "time" | "duration" | "wrapper" | undefined;
}

export interface FieldType {
  readonly name: string;
  readonly type: ScalarType | MessageType;
  readonly label: "single" | "repeated" | "map";
  /** The sender leaves it out if it is zero. */
  readonly isZeroIfAbsent: boolean;
}

const WRAPPERS = {
  Double: "double",
  Float: "float",
  Int64: "int64",
  UInt64: "uint64",
  Int32: "int32",
  UInt32: "uint32",
  Bool: "bool",
  String: "string",
  Bytes: "bytes",
};

/** What a schema may import. Nothing is ever loaded from a file. */
const WELL_KNOWN = `syntax = "proto3"; package google.protobuf;
  message Timestamp { int64 seconds = 1; int32 nanos = 2; }
  message Duration { int64 seconds = 1; int32 nanos = 2; }
  message Empty {}
  ${Object.entries(WRAPPERS)
    .map(([name, type]) => `message ${name}Value { ${type} value = 1; }`)
    .join(" ")}`;

const isWellKnown = ({ fullName }: protobuf.Type): boolean => fullName.startsWith(".google.protobuf.");

function meaningOf(type: protobuf.Type): MessageType["meaning"] {
  if (!isWellKnown(type) || type.name === "Empty") return undefined;
  return type.name === "Timestamp" ? "time" : type.name === "Duration" ? "duration" : "wrapper";
}

/** The messages of a namespace, without those that are declared inside another. */
const messagesIn = ({ nestedArray }: protobuf.NamespaceBase): protobuf.Type[] =>
  nestedArray.flatMap((one) =>
    one instanceof protobuf.Type ? [one] : one instanceof protobuf.Namespace ? messagesIn(one) : [],
  );

function enumType({ valuesById }: protobuf.Enum): ScalarType {
  const nameOf = (number: number): string | number =>
    Object.hasOwn(valuesById, number) ? (valuesById[number] as string) : number;
  return { wireType: 0, zero: nameOf(0), read: (reader) => nameOf(reader.int32()) };
}

class Describer {
  readonly #known = new Map<protobuf.Type, MessageType>();
  /** Whether the file's fields are left out when they are zero, unless they say otherwise. */
  readonly #omitsZeros: boolean;

  constructor(omitsZeros: boolean) {
    this.#omitsZeros = omitsZeros;
  }

  message(type: protobuf.Type): MessageType {
    const known = this.#known.get(type);
    if (known) return known;
    const message: MessageType = { name: type.name, fields: new Map(), meaning: meaningOf(type) };
    this.#known.set(type, message);
    for (const field of type.fieldsArray) message.fields.set(field.id, this.#field(field, type));
    return message;
  }

  #field(field: protobuf.Field, parent: protobuf.Type): FieldType {
    const { name } = field;
    const type = this.#typeNamed(field.type, parent);
    if (field instanceof protobuf.MapField) {
      const part = (partType: FieldType["type"], partName: string): FieldType => ({
        name: partName,
        type: partType,
        label: "single",
        isZeroIfAbsent: true,
      });
      const fields = new Map([
        [1, part(this.#typeNamed(field.keyType, parent), "key")],
        [2, part(type, "value")],
      ]);
      return { name, type: { name, fields }, label: "map", isZeroIfAbsent: false };
    }
    const presence: unknown = field.options?.features?.field_presence;
    const omitsZero = presence === undefined ? this.#omitsZeros || isWellKnown(parent) : presence === "IMPLICIT";
    // A field that is marked `optional` is parsed as the only member of a oneof.
    return {
      name,
      type,
      label: field.repeated ? "repeated" : "single",
      isZeroIfAbsent: omitsZero && !field.repeated && !field.partOf,
    };
  }

  #typeNamed(name: string, parent: protobuf.Type): FieldType["type"] {
    const found = SCALARS.get(name) ?? parent.lookup(name, [protobuf.Type, protobuf.Enum]);
    if (found instanceof protobuf.Type) return this.message(found);
    if (found instanceof protobuf.Enum) return enumType(found);
    if (!found || found instanceof protobuf.ReflectionObject)
      throw new Error(
        `The option proto uses the type ${quote(name)}, which it does not declare. Paste the imported file into it.`,
      );
    return found;
  }
}

/** Describes the message with this name, or else the last. Throws an error that names what is wrong. */
export function parseSchema(text: string, messageName: string | undefined): MessageType {
  const root = new protobuf.Root();
  protobuf.parse(WELL_KNOWN, root);
  try {
    protobuf.parse(text, root, { keepCase: true });
  } catch (error) {
    throw new Error(`The option proto cannot be read: ${shorten(messageOf(error), 200)}.`);
  }
  const declared = messagesIn(root).filter((type) => !isWellKnown(type));
  const record = messageName === undefined ? declared.at(-1) : root.lookup(messageName, [protobuf.Type]);
  if (declared.length === 0) throw new Error("The option proto declares no message. Paste the whole .proto file.");
  if (!(record instanceof protobuf.Type)) {
    const names = declared.slice(0, 8).map(({ name }) => name);
    throw new Error(
      `The option protoMessage names ${quote(messageName ?? "")}, but the schema has ${names.join(", ")}.`,
    );
  }
  const code = text.replace(/\/\*[\s\S]*?\*\/|\/\/.*/g, " ");
  const omitsZeros = /\bsyntax\s*=\s*["']proto3["']|\boption\s+features\.field_presence\s*=\s*IMPLICIT/.test(code);
  return new Describer(omitsZeros).message(record);
}
