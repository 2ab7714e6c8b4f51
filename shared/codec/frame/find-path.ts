import { type Field, isFields, isList, isScalar } from "./field.ts";

/** The search is only for advice, so it gives up early. */
const MOST = { depth: 4, fields: 256 };

/** The path to the first value inside an object or a list that passes a test. */
export function findPath(
  field: Field | undefined,
  test: (value: Field, path: readonly string[]) => boolean,
): string[] | undefined {
  let fieldsLeft = MOST.fields;
  function search(inner: Field, path: string[]): string[] | undefined {
    if (isScalar(inner)) return path.length > 0 && test(inner, path) ? path : undefined;
    if (path.length >= MOST.depth || !(isFields(inner) || isList(inner))) return undefined;
    for (const [name, value] of isList(inner) ? inner.entries() : Object.entries(inner)) {
      if (fieldsLeft-- <= 0) break;
      const found = search(value, [...path, String(name)]);
      if (found) return found;
    }
    return undefined;
  }
  return field === undefined ? undefined : search(field, []);
}
