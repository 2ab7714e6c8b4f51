// Reads records of several structs. In each, the field that the option `structBy` names has its value as an initializer.
import type { Problem } from "../../../model/problem.ts";
import { formatCount, quote } from "../../../text/strings.ts";
import type { Field } from "../../frame/field.ts";
import type { BinaryFormat } from "../format.ts";
import { type Compiler, membersOf, type RecordReader, viewOf } from "./compiler.ts";
import type { CType } from "./types.ts";

interface Version extends RecordReader {
  readonly value: number;
  /** Where in the record the field ends. */
  readonly fieldEnd: number;
  readField(view: DataView, recordAt: number): Field;
}

function versionOf(struct: CType, name: string, compiler: Compiler): Version[] {
  const { type, offset = 0, initializer: value } = membersOf(struct).find((member) => member.name === name) ?? {};
  if (!type || value === undefined) return [];
  if (value instanceof Error) throw value;
  if (type.kind !== "int" && type.kind !== "uint" && type.kind !== "char")
    throw new Error(`The option structBy names ${quote(name)}, which is no integer.`);
  const least = type.kind === "int" ? -(2 ** (8 * type.size - 1)) : 0;
  if (!(value >= least && value < least + 2 ** (8 * type.size)))
    throw new Error(`The option struct gives ${quote(name)} the value ${value}, which its type cannot hold.`);
  const read = compiler.unscaled(type.kind, type.size);
  const readField = (view: DataView, recordAt: number): Field => read(view, recordAt + offset);
  return [{ ...compiler.compile(struct), value, fieldEnd: offset + type.size, readField }];
}

function findVersions(structs: readonly CType[], name: string, compiler: Compiler): Version[] {
  const versions = structs.flatMap((struct) => versionOf(struct, name, compiler));
  const example = `Write it like uint8_t ${name} = 2;`;
  if (versions.length === 0)
    throw new Error(`The option structBy names ${quote(name)}, but no struct gives that field a value. ${example}`);
  const isPart = (struct: CType): boolean =>
    structs.some((other) => membersOf(other).some(({ type }) => type === struct));
  const lacksValue = (struct: CType): boolean =>
    membersOf(struct).some((member) => member.name === name && member.initializer === undefined);
  if (structs.some((struct) => lacksValue(struct) && !isPart(struct)))
    throw new Error(`One struct gives ${quote(name)} no value, which the option structBy needs. ${example}`);
  const twice = versions.find(({ value }, at) => versions.findIndex((other) => other.value === value) < at);
  if (twice)
    throw new Error(`Two structs give ${quote(name)} the value ${twice.value}, so structBy cannot tell them apart.`);
  return versions;
}

export function versionedFormat(
  structs: readonly CType[],
  name: string,
  compiler: Compiler,
): Pick<BinaryFormat, "fits" | "split"> {
  const versions = findVersions(structs, name, compiler);
  const matchesAt = (view: DataView, at: number): Version[] =>
    versions.filter((one) => at + one.fieldEnd <= view.byteLength && one.readField(view, at) === one.value);

  /** Visits each record, and returns where that has ended. Without a record's size, the next one cannot be found. */
  function walk(view: DataView, visit?: (version: Version, at: number) => void): number {
    let at = 0;
    for (;;) {
      const [version, other] = matchesAt(view, at);
      if (!version || other || at + version.size > view.byteLength) return at;
      visit?.(version, at);
      at += version.size;
    }
  }

  function describeRest(view: DataView, offset: number): Problem {
    const [version, other] = matchesAt(view, offset);
    const rest = `${formatCount(view.byteLength - offset, "byte")} at byte ${offset}`;
    const first = versions[0] as Version;
    if (other)
      return {
        code: "unrecognized",
        message: `${rest} fit two structs. Put ${quote(name)} at the same place in all.`,
        offset,
      };
    if (version || offset + first.fieldEnd > view.byteLength) {
      const needed = version
        ? `the struct with ${name} ${version.value} has ${version.size}`
        : "no struct is that short";
      return {
        code: "truncated",
        message: `${rest} left over, where ${needed}. If none were lost, check its padding.`,
        offset,
      };
    }
    const found = JSON.stringify(first.readField(view, offset));
    return {
      code: "unrecognized",
      message: `${rest} fit no struct, since ${quote(name)} is ${found}. Add that version to the option struct, or check the size of the one before.`,
      offset,
    };
  }

  return {
    fits: (bytes) => walk(viewOf(bytes)) === bytes.length,
    split({ bytes, settings: { budget }, cut }) {
      const view = viewOf(bytes);
      const records: Field[] = [];
      const starts: number[] = [];
      const end = walk(view, ({ read, containers, fields }, at) => {
        budget.spend("containers", containers);
        budget.spend("fields", fields);
        records.push(read(view, at));
        starts.push(at);
      });
      const rest = end < bytes.length ? describeRest(view, end) : undefined;
      const problems = rest && !(cut && rest.code === "truncated") ? [rest] : [];
      return { name: "struct", records, problems, offsetOf: (index) => starts[index] };
    },
  };
}
