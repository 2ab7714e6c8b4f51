import type { SourceOptions } from "../../model/source.ts";
import { type Field, type Fields, isFields, isList } from "../frame/field.ts";
import type { Times } from "../time/times.ts";
import type { Doubt, Heading, Licence, Path } from "./meaning.ts";
import { normalize, type Vocabulary, wordOf } from "./names.ts";
import type { Column, RecordSet } from "./record-set.ts";

/** What is known before any record is seen. */
export interface Givens {
  readonly options: SourceOptions;
  readonly vocabulary: Vocabulary;
  readonly times: Times;
  /** Whether the corrections drop every reading of a metric. */
  isDropped(metric: string): boolean;
}

/** The first record of a set that has certain names, while it is being decided what they mean. */
export class Specimen {
  readonly fields: Fields;
  readonly set: RecordSet;
  readonly licence: Licence;
  readonly givens: Givens;
  readonly names: readonly string[];
  /** The names, normalized. */
  readonly words: readonly string[];
  readonly columns: readonly Column[];
  readonly doubts: Doubt[] = [];

  constructor(fields: Fields, names: readonly string[], set: RecordSet, licence: Licence, givens: Givens) {
    this.fields = fields;
    this.set = set;
    this.licence = licence;
    this.givens = givens;
    this.names = names;
    this.words = names.map(wordOf);
    this.columns = names.map((name) => set.column(name));
  }

  /** The places of those of the words that the record has, in the order of the words. */
  placesOf(words: Iterable<string>): number[] {
    const places: number[] = [];
    for (const word of words) {
      const place = this.words.indexOf(word);
      if (place >= 0) places.push(place);
    }
    return places;
  }

  headingAt(...places: number[]): Heading {
    return { paths: places.map((place) => [this.nameAt(place)]), places };
  }

  /** Those of the fields that the record has, as one heading. A name such as `meta.id` reaches into an object. */
  headingOf(words: readonly string[]): Heading | undefined {
    const paths = words.map((word) => this.#pathTo(word)).filter((path) => path !== undefined);
    const places = paths.filter((path) => path.length === 1).map(([name = ""]) => this.names.indexOf(name));
    return paths.length > 0 ? { paths, places } : undefined;
  }

  nameAt(place: number): string {
    return this.names[place] as string;
  }

  columnAt(place: number): Column {
    return this.columns[place] as Column;
  }

  /** A deeper field may be in any record of the set, although this one lacks it. */
  #pathTo(word: string): Path | undefined {
    const place = this.words.indexOf(word);
    if (place >= 0) return [this.nameAt(place)];
    if (!word.includes(".") || !this.words.some((outer) => word.startsWith(`${outer}.`))) return undefined;
    const inAny = (records: readonly Fields[]): Path | undefined =>
      pathIn(
        records.find((record) => pathIn(record, word)),
        word,
      );
    return pathIn(this.fields, word) ?? this.set.study(["path", word], inAny);
  }
}

/** The names that lead to a field which is given as normalized words with dots. A name may itself hold dots. */
function pathIn(field: Field | undefined, wanted: string): Path | undefined {
  if (!isFields(field) && !isList(field)) return undefined;
  for (const [name, value] of Object.entries(field)) {
    const word = normalize(name);
    if (word === wanted) return [name];
    const rest = wanted.startsWith(`${word}.`) ? pathIn(value, wanted.slice(word.length + 1)) : undefined;
    if (rest) return [name, ...rest];
  }
  return undefined;
}
