import type { SourceOptions } from "../../../model/source.ts";
import { quote } from "../../../text/strings.ts";
import { exactInteger, type Field, Numeral, setField } from "../../frame/field.ts";
import { shortestFloat, withoutBinaryNoise } from "../../infer/types/numbers.ts";
import { readText } from "../../text.ts";
import type { CType, StructMember } from "./types.ts";

type Read = (view: DataView, at: number) => Field;

export interface RecordReader {
  readonly size: number;
  readonly read: Read;
  /** How many containers and fields one record has, for the decode budget. */
  readonly containers: number;
  readonly fields: number;
}

export const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** The members of a struct. Those of an anonymous struct inside it count as its own. */
export const membersOf = (struct: CType, start = 0): (StructMember & { name: string })[] =>
  (struct.kind === "struct" ? struct.members : []).flatMap((member) =>
    member.name === undefined
      ? membersOf(member.type, start + member.offset)
      : { ...member, name: member.name, offset: start + member.offset },
  );

/** Compiles a layout into a function that reads it, so that the types are not walked again for each payload. */
export class Compiler {
  /** Some number has more than one byte. */
  sawWideNumber = false;
  #containers = 0;
  #fields = 0;
  readonly #options: SourceOptions;
  readonly #scales: Map<string, number>;
  readonly #unusedScales: Set<string>;

  constructor(options: SourceOptions) {
    this.#options = options;
    this.#scales = new Map(Object.entries(options.scale ?? {}));
    this.#unusedScales = new Set(this.#scales.keys());
  }

  compile(struct: CType): RecordReader {
    const [containers, fields] = [this.#containers, this.#fields];
    const read = this.#reader(struct, [], undefined);
    return { size: struct.size, read, containers: this.#containers - containers, fields: this.#fields - fields };
  }

  unscaled(kind: "int" | "uint" | "float" | "char", size: number): Read {
    this.sawWideNumber ||= size > 1;
    return numberReader(kind, size, this.#options.endian !== "big");
  }

  /** A scale is named by a field's path, with or without array indexes, and applies to everything below that path. */
  #reader(type: CType, path: readonly string[], outerScale: string | undefined): Read {
    const names = [path.join("."), path.filter((part) => !/^\d/.test(part)).join(".")];
    const own = names.filter((name) => this.#scales.has(name));
    const scale =
      own.find((name) => name === names[0]) ?? (/^\d/.test(path.at(-1) ?? "") ? outerScale : (own[0] ?? outerScale));
    if (path.length > 64 || this.#fields > 65_536) throw new Error("The option struct is nested too deeply.");

    if (type.kind === "struct") return this.#struct(type, path, scale);
    if (type.kind === "array" && type.item.kind !== "char") {
      this.#containers++;
      const items = Array.from({ length: type.length }, (_, index) =>
        this.#reader(type.item, [...path, String(index)], scale),
      );
      return (view, at) => items.map((item, index) => item(view, at + index * type.item.size));
    }
    this.#fields++;
    if (type.kind === "array")
      return (view, at) => this.#text(new Uint8Array(view.buffer, view.byteOffset + at, type.length));
    if (type.kind === "bool") return (view, at) => view.getUint8(at) !== 0;

    const number = this.unscaled(type.kind, type.size);
    const factor = this.#scales.get(scale ?? "");
    if (scale === undefined || factor === undefined) return number;
    this.#unusedScales.delete(scale);
    return (view, at) => {
      const value = number(view, at);
      return withoutBinaryNoise(Number(value instanceof Numeral ? value.text : value) * factor);
    };
  }

  checkScales(): void {
    for (const name of this.#unusedScales)
      throw new Error(`The option scale names ${quote(name)}, which is no number in the struct.`);
  }

  #struct(struct: CType, path: readonly string[], scale: string | undefined): Read {
    this.#containers++;
    const readers = membersOf(struct).map(({ name, type, offset }) => ({
      name,
      offset,
      read: this.#reader(type, [...path, name], scale),
    }));
    return (view, at) => {
      const fields: Record<string, Field> = {};
      for (const { name, offset, read } of readers) setField(fields, name, read(view, at + offset));
      return fields;
    };
  }

  #text(bytes: Uint8Array): string {
    const end = bytes.indexOf(0);
    return readText(end < 0 ? bytes : bytes.subarray(0, end), { option: this.#options.charset }, false).string;
  }
}

/** A single `char` is read as a number. It is unsigned, as on ARM. */
function numberReader(kind: "int" | "uint" | "float" | "char", size: number, little: boolean): Read {
  if (kind === "float")
    return size === 4
      ? (view, at) => shortestFloat(view.getFloat32(at, little))
      : (view, at) => view.getFloat64(at, little);
  const signed = kind === "int";
  if (size === 1) return (view, at) => (signed ? view.getInt8(at) : view.getUint8(at));
  if (size === 2) return (view, at) => (signed ? view.getInt16(at, little) : view.getUint16(at, little));
  if (size === 4) return (view, at) => (signed ? view.getInt32(at, little) : view.getUint32(at, little));
  return (view, at) => exactInteger(signed ? view.getBigInt64(at, little) : view.getBigUint64(at, little));
}
