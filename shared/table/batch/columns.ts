import { copyIfLong, copyString } from "../../runtime/string-copy.ts";
import { compareText } from "../../text/strings.ts";
import { BYTES_PER_READING } from "../schema.ts";

export type Numbers = Float64Array | Uint32Array | Uint8Array;

/**
 * One column of some rows. `rows` is a selection vector into `values`, so sorting or filtering rows copies no values.
 */
export interface ColumnVector {
  /** The numbers, with NaN for null. In a text column, indexes into `texts`. */
  readonly values: Numbers;
  readonly texts?: readonly (string | null)[] | undefined;
  /** For each row, its index in `values`. */
  readonly rows: Uint32Array;
}

/** A column that is only read. One from a file has narrower indexes. */
export interface ReadColumn extends Omit<ColumnVector, "rows"> {
  readonly rows: Uint32Array | Uint16Array;
  /** If set, all rows are known to have the same value. */
  readonly isConstant?: boolean;
  /** The part of `rows` that begins at `start` and is as long as `space`, which it may use. This is cheaper than `rows`. */
  unpack?(start: number, space: Uint16Array): Uint16Array;
}

export type ColumnSet = Readonly<Record<string, ColumnVector>>;

/** The same columns with another selection of rows. */
export const mapRows = (columns: ColumnSet, pick: (rows: Uint32Array) => Uint32Array): ColumnSet =>
  Object.fromEntries(Object.entries(columns).map(([name, column]) => [name, { ...column, rows: pick(column.rows) }]));

export const textAt = ({ values, texts, rows }: ReadColumn, row: number): string | null =>
  texts?.[values[rows[row] as number] as number] ?? null;

export function concatNumbers(lists: readonly Float64Array[]): Float64Array {
  if (lists.length === 1) return lists[0] as Float64Array;
  const all = new Float64Array(lists.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const list of lists) {
    all.set(list, at);
    at += list.length;
  }
  return all;
}

/** The numbers 0, 1, … `length - 1`. */
export function sequence(length: number): Uint32Array {
  const numbers = new Uint32Array(length);
  for (let at = 0; at < length; at++) numbers[at] = at;
  return numbers;
}

/**
 * Longer strings are not deduplicated. V8 hashes them by their length alone, so a map of many would take quadratic
 * time. Names are always shorter than this.
 */
const MAX_HASHED_LENGTH = 16_383;

/** The weight of a dictionary entry, not counting its characters. */
const ENTRY_WEIGHT = 3;

/** Dictionary encoding: gives each distinct text an id. Null has the id 0. */
export class Dictionary {
  readonly texts: (string | null)[] = [null];
  /** An estimate of the texts' memory, in units of one numeric reading. */
  weight = 0;
  readonly #ids = new Map<string, number>();
  #last: string | undefined;
  #lastId = 0;

  idOf(given: string | undefined): number {
    if (given === undefined) return 0;
    const text = copyIfLong(given);
    if (text !== this.#last) {
      this.#lastId = this.#ids.get(text) ?? this.#add(text);
      this.#last = text;
    }
    return this.#lastId;
  }

  /** For each id, the position of its text in byte order. */
  ranks(): Uint32Array {
    const { texts } = this;
    const ranks = new Uint32Array(texts.length);
    // If no text has surrogates, `<` gives byte order too, and is much faster on names with a long common prefix.
    const isBefore = texts.some((text) => /[\ud800-\udfff]/.test(text ?? ""))
      ? (a: string, b: string): boolean => compareText(a, b) < 0
      : (a: string, b: string): boolean => a < b;
    const sorted = [...this.#ids.values()].sort((a, b) => (isBefore(texts[a] as string, texts[b] as string) ? -1 : 1));
    for (const [rank, id] of sorted.entries()) ranks[id] = rank + 1;
    return ranks;
  }

  #add(text: string): number {
    const copy = copyString(text);
    if (copy.length <= MAX_HASHED_LENGTH) this.#ids.set(copy, this.texts.length);
    this.weight += ENTRY_WEIGHT + copy.length / BYTES_PER_READING;
    return this.texts.push(copy) - 1;
  }
}

/** A stable counting sort of rows by the rank of their ids. It takes linear time. */
export function sortByRank(rows: Uint32Array, ids: Uint32Array, ranks: Uint32Array): Uint32Array {
  const next = new Uint32Array(ranks.length + 1);
  const rankAt = (at: number): number => ranks[ids[rows[at] as number] as number] as number;
  for (let at = 0; at < rows.length; at++) (next[rankAt(at) + 1] as number)++;
  for (let rank = 1; rank < next.length; rank++) (next[rank] as number) += next[rank - 1] as number;
  const sorted = new Uint32Array(rows.length);
  for (let at = 0; at < rows.length; at++) sorted[(next[rankAt(at)] as number)++] = rows[at] as number;
  return sorted;
}
