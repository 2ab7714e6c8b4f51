export type ScalarKind = "int" | "uint" | "float" | "bool" | "char";

/** A C type with its size and alignment. */
export type CType = { readonly size: number; readonly align: number } & (
  | { readonly kind: ScalarKind }
  | { readonly kind: "array"; readonly item: CType; readonly length: number }
  | { readonly kind: "struct"; readonly members: readonly StructMember[] }
);

export interface StructMember {
  /** Undefined for an anonymous struct, whose members count as its parent's. */
  readonly name: string | undefined;
  readonly type: CType;
  readonly offset: number;
  readonly initializer?: Initializer | undefined;
}

/** The value after a member's `=`, or why it cannot be worked out. It only matters for the option `structBy`. */
export type Initializer = number | Error;

/** What `__attribute__((…))` can say about a struct or a member. */
export interface Attributes {
  packed?: boolean;
  aligned?: number;
  /** In C++, a static member takes no space. */
  isStatic?: boolean;
}

export interface DeclaredMember extends Attributes {
  readonly initializer?: Initializer | undefined;
  readonly name: string | undefined;
  readonly type: CType;
}

/** On 32-bit ARM every scalar is aligned to its size. */
const scalar = (kind: ScalarKind, size: number): CType => ({ kind, size, align: size });

/**
 * The types that every compiler for such a processor lays out alike. The key is the type's words in alphabetical order.
 */
export const SCALARS: ReadonlyMap<string, CType> = new Map([
  ...[1, 2, 4, 8].flatMap((size): [string, CType][] => [
    [`int${8 * size}_t`, scalar("int", size)],
    [`uint${8 * size}_t`, scalar("uint", size)],
  ]),
  ...Object.entries({ short: 2, "int short": 2, int: 4, "long long": 8, "int long long": 8 }).flatMap(
    ([words, size]): [string, CType][] => [
      [words, scalar("int", size)],
      [`${words} signed`, scalar("int", size)],
      [`${words} unsigned`, scalar("uint", size)],
    ],
  ),
  ["signed", scalar("int", 4)],
  ["unsigned", scalar("uint", 4)],
  ["char", scalar("char", 1)],
  ["char signed", scalar("int", 1)],
  ["char unsigned", scalar("uint", 1)],
  ["byte", scalar("uint", 1)],
  ["bool", scalar("bool", 1)],
  ["_Bool", scalar("bool", 1)],
  ["float", scalar("float", 4)],
  ["double", scalar("float", 8)],
]);

const roundUp = (value: number, step: number): number => Math.ceil(value / step) * step;

export const arrayOf = (item: CType, length: number): CType => ({
  kind: "array",
  item,
  length,
  size: item.size * length,
  align: item.align,
});

/** Lays members out as gcc does. `pack` is the current `#pragma pack`, which caps every member's alignment. */
export function structOf(declared: readonly DeclaredMember[], attributes: Attributes, pack: number): CType {
  let end = 0;
  let align = attributes.aligned ?? 1;
  const members = declared.map(({ name, type, packed, aligned = 1, initializer }) => {
    const own = Math.min(Math.max(packed || attributes.packed ? 1 : type.align, aligned), pack);
    const offset = roundUp(end, own);
    end = offset + type.size;
    align = Math.max(align, own);
    return { name, type, offset, initializer };
  });
  return { kind: "struct", members, size: roundUp(end, align), align };
}
