// Reads from a record the fields that inference has chosen for its time, device or metric.
import { type Field, type Fields, isByteList, isFields, isList, textOf } from "../frame/field.ts";
import { isMissingCell } from "./types/token-kind.ts";

/** The names that lead to a field, from the outside in. */
export type Path = readonly string[];

/** Fields that together give one fact about their record, such as its device. They give no readings. */
export interface FieldGroup {
  readonly paths: readonly Path[];
  /** The indexes of those fields that are in the record itself, and not nested. */
  readonly fieldIndexes: readonly number[];
}

export function fieldAt(fields: Fields, path: Path): Field | undefined {
  const first = path[0] as string;
  if (path.length === 1) return Object.hasOwn(fields, first) ? fields[first] : undefined;
  let field: Field | undefined = fields;
  for (const name of path) {
    const holds: boolean = (isFields(field) || isList(field)) && Object.hasOwn(field, name);
    field = holds ? (field as Fields)[name] : undefined;
  }
  return field;
}

/** A text that is the same for records with the same values at these paths. */
export const keyAt = (record: Fields, paths: readonly Path[]): string =>
  paths.map((path) => textOf(fieldAt(record, path))?.slice(0, 256)).join("\0");

/** A copy of a record in which a nested field is null. */
function without(fields: Fields, [name = "", ...rest]: Path): Fields {
  const inner = fields[name];
  if (rest.length === 0) return { ...fields, [name]: null };
  return isFields(inner) || isList(inner) ? { ...fields, [name]: without(inner as Fields, rest) } : fields;
}

export const isAbsent = (field: Field | undefined): boolean =>
  field === undefined || field === null || (typeof field === "string" && field.length < 8 && isMissingCell(field));

/** An id as trimmed text. A list of bytes, as in a struct, is written in hex. */
function idText(field: Field | undefined): string | undefined {
  if (typeof field === "string")
    return (field.endsWith("\0") ? field.split("\0", 1).join() : field).trim() || undefined;
  return isByteList(field) && field.length > 1 && field.length <= 16
    ? Buffer.from(field).toString("hex")
    : textOf(field);
}

/** The name of a device or a metric. If it comes from several fields, they are joined with `separator`. */
export function nameIn(fields: Fields, { paths }: FieldGroup, separator: string): string | undefined {
  if (paths.length === 1) return idText(fieldAt(fields, paths[0] as Path));
  return paths.flatMap((path) => idText(fieldAt(fields, path)) ?? []).join(separator) || undefined;
}

export function firstNamed(fields: Fields, groups: readonly FieldGroup[]): FieldGroup | undefined {
  for (const group of groups) if (nameIn(fields, group, "") !== undefined) return group;
  return undefined;
}

/** The record with the nested fields of a group set to null, so that they give no readings. */
export function withoutNested(fields: Fields, group: FieldGroup | undefined): Fields {
  if (!group || group.paths.length === group.fieldIndexes.length) return fields;
  return group.paths.reduce(without, fields);
}
