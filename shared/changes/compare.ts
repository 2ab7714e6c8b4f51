import type { Change, ChangeKind } from "../model/change.ts";
import { sha256 } from "../store/store.ts";
import { formatCount } from "../text/strings.ts";

/** The fields of a thing that may be recorded. They must not hold a secret. */
export type PublicFields = Readonly<Record<string, unknown>>;

const LONGEST_VALUE = 2000;

/** Stands for a text that is too long to record, or that may hold a key. It shows whether two versions are the same. */
export const fingerprintOf = (text: string): string =>
  `(${formatCount(text.length, "character")}, SHA-256 ${sha256(text).slice(0, 8)})`;

function shortened(value: unknown): unknown {
  const json = JSON.stringify(value) ?? "";
  return json.length > LONGEST_VALUE ? fingerprintOf(json) : value;
}

/** The change from one state of a thing to another, if there is any. Undefined means that it does not exist. */
export function compareFields(
  kind: ChangeKind,
  name: string,
  before: PublicFields | undefined,
  after: PublicFields | undefined,
): Change[] {
  const fields = Object.keys({ ...before, ...after })
    .filter((field) => JSON.stringify(before?.[field]) !== JSON.stringify(after?.[field]))
    .map((field) => [field, { from: shortened(before?.[field]), to: shortened(after?.[field]) }]);
  if (Boolean(before) === Boolean(after) && fields.length === 0) return [];
  const action = before ? (after ? "changed" : "deleted") : "created";
  return [{ kind, name, action, fields: Object.fromEntries(fields) }];
}

/** Compares two versions of a list. `describe` gives an item's name and fields. */
export function compareLists<Item>(
  kind: ChangeKind,
  before: readonly Item[],
  after: readonly Item[],
  describe: (item: Item) => readonly [name: string, fields: PublicFields | undefined],
): Change[] {
  const onlyIn = (items: readonly Item[], others: ReadonlySet<Item>) =>
    new Map(items.filter((item) => !others.has(item)).map(describe));
  const [old, fresh] = [onlyIn(before, new Set(after)), onlyIn(after, new Set(before))];
  return [...new Set([...old.keys(), ...fresh.keys()])].flatMap((name) =>
    compareFields(kind, name, old.get(name), fresh.get(name)),
  );
}
