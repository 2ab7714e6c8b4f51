import type { SourceOptions } from "../../model/source.ts";
import { type Field, type Fields, isFields, isList, isScalar, textOf } from "../frame/field.ts";
import type { InferenceWarning } from "../report.ts";
import type { TimeReader } from "../time/times.ts";
import { type Cardinality, measureCardinality } from "./cardinality.ts";
import { type FieldGroup, isAbsent, type Path } from "./field-group.ts";
import type { InferredSchema } from "./inferred-schema.ts";
import { isPasswordField, normalize, normalizedName, type Vocabulary } from "./names.ts";
import type { FieldColumn, RecordSet } from "./record-set.ts";
import type { InferenceScope } from "./scope.ts";
import { kindOfName } from "./types/column-type.ts";

/** What inference knows before it sees any record. */
export interface InferenceInputs {
  readonly options: SourceOptions;
  readonly vocabulary: Vocabulary;
  readonly times: TimeReader;
  /** `?device=` gives the device for records that name none. */
  readonly hasUrlDevice: boolean;
  /** Whether the corrections drop every reading of a metric. */
  isDropped(metric: string): boolean;
}

interface Inferrer {
  readonly inputs: InferenceInputs;
  inferSchema(fields: Fields, set: RecordSet, scope: InferenceScope): InferredSchema;
}

/** Beyond this many fields in one record, only the name can give a field a role. */
const MAX_GUESSED = 256;
const MAX_KEYS_TRIED = 8;

/**
 * The first record of a set that has a certain list of field names. Inference examines it, and through it the whole
 * set.
 */
export class SampleRecord {
  readonly fields: Fields;
  readonly set: RecordSet;
  readonly scope: InferenceScope;
  readonly inputs: InferenceInputs;
  readonly names: readonly string[];
  /** The normalized field names. */
  readonly words: readonly string[];
  /**
   * The indexes of the fields whose role may be guessed. That excludes secrets, and fields whose type the options
   * declare.
   */
  readonly guessable: readonly number[];
  readonly warnings: InferenceWarning[] = [];
  readonly #inference: Inferrer;
  #seriesPaths: readonly Path[] = [];
  #valueIndexes: readonly number[] = [];

  constructor(fields: Fields, names: readonly string[], set: RecordSet, scope: InferenceScope, inference: Inferrer) {
    const { inputs } = inference;
    this.#inference = inference;
    this.fields = fields;
    this.set = set;
    this.scope = scope;
    this.inputs = inputs;
    this.names = names;
    this.words = names.map(normalizedName);
    const { text, number } = inputs.vocabulary;
    const guessable: number[] = [];
    for (let fieldIndex = 0; fieldIndex < Math.min(names.length, MAX_GUESSED); fieldIndex++) {
      const word = this.words[fieldIndex] as string;
      const isDeclared = text.size + number.size > 0 && (text.has(word) || number.has(word));
      if (!isDeclared && !isPasswordField(names[fieldIndex] as string)) guessable.push(fieldIndex);
    }
    this.guessable = guessable;
  }

  /** Whether it is a record in its own right, so that fields without the usual names may get a role. */
  get isRecord(): boolean {
    return this.scope.time === "any" || this.scope.time === "hinted";
  }

  /** Whether it is the only record and not a row of a file, so it was probably just measured. */
  get isLive(): boolean {
    return !this.set.cells?.isFile && this.set.records.length < 2;
  }

  /** A value of the field, from this record or else from another. */
  exampleAt(fieldIndex: number): Field | undefined {
    const own = this.fields[this.nameAt(fieldIndex)];
    return isAbsent(own) ? this.sampleAt(fieldIndex)[0] : own;
  }

  /** Infers the schema of the nested object in a field. */
  inferNested(fieldIndex: number, scope: InferenceScope): InferredSchema {
    return this.#inference.inferSchema(this.exampleAt(fieldIndex) as Fields, this.columnAt(fieldIndex).inner, scope);
  }

  /** A sample of the field's whole column. */
  sampleAt(fieldIndex: number): readonly Field[] {
    const own = this.fields[this.nameAt(fieldIndex)];
    const { sample } = this.columnAt(fieldIndex);
    return sample.length > 0 || own === undefined || isAbsent(own) ? sample : [own];
  }

  /** Whether most values of a field pass a test. One summary row or torn cell must not decide. */
  mostly(fieldIndex: number, test: (value: Field) => boolean): boolean {
    const sample = isList(this.fields[this.nameAt(fieldIndex)]) ? [] : this.sampleAt(fieldIndex);
    return sample.filter(test).length > 0.6 * sample.length;
  }

  /** Sets the fields that identify a series (device and metric), and those that hold the value and its unit. */
  setSeriesFields(device: FieldGroup | undefined, metric: FieldGroup | undefined, ...valueIndexes: number[]): void {
    this.#seriesPaths = [...(device?.paths ?? []), ...(metric?.paths ?? [])];
    this.#valueIndexes = valueIndexes;
  }

  /** Counts the set's records, its series, and the distinct values of these fields within each series. */
  cardinalityOf(fieldIndexes: readonly number[]): Cardinality {
    return this.cardinalityOfPaths(this.groupAt(...fieldIndexes).paths);
  }

  cardinalityOfPaths(paths: readonly Path[]): Cardinality {
    const series = this.#seriesPaths;
    const cardinality = this.set.analyze(["cardinality", series, paths], (records) =>
      measureCardinality(records, series, paths),
    );
    return cardinality?.records ? cardinality : { records: 1, series: 1, distinct: 1 };
  }

  /** Whether two records of one series have the same values in these fields. */
  repeats(fieldIndexes: readonly number[]): boolean {
    const { records, distinct } = this.cardinalityOf(fieldIndexes);
    return distinct < records;
  }

  /** Whether two records of one series differ in these fields. */
  varies(fieldIndexes: readonly number[]): boolean {
    const { series, distinct } = this.cardinalityOf(fieldIndexes);
    return distinct > series;
  }

  /** The index of a name or id field that tells apart the records of one series which have the same time. */
  findKeyBeside(time: FieldGroup): number | undefined {
    const isLabel = (fieldIndex: number): boolean => {
      const name = this.nameAt(fieldIndex);
      const value = this.fields[this.nameAt(fieldIndex)];
      if (time.fieldIndexes.includes(fieldIndex) || this.#valueIndexes.includes(fieldIndex) || isAbsent(value))
        return false;
      return typeof value === "string" && /^\D/.test(value) && !/^[+.-]/.test(value)
        ? true
        : isScalar(value) && kindOfName(name) === "code";
    };
    const labels = this.guessable.filter(isLabel).slice(0, MAX_KEYS_TRIED);
    if (labels.length === 0 || time.fieldIndexes.length === 0 || this.isLive || !this.repeats(time.fieldIndexes))
      return undefined;
    // A few duplicates are allowed, because the hour that repeats in autumn may be in the file twice.
    const { records, distinct } = this.cardinalityOf(time.fieldIndexes);
    const tellsApart = (fieldIndex: number): boolean =>
      records - this.cardinalityOf([...time.fieldIndexes, fieldIndex]).distinct <= 0.02 * (records - distinct);
    // Of the fields that tell the records apart, a real key has the fewest distinct values. A row id has the most.
    const valuesIn = (fieldIndex: number): number => this.cardinalityOf([fieldIndex]).distinct;
    const [key] = labels.filter(tellsApart).sort((a, b) => valuesIn(a) - valuesIn(b));
    return key !== undefined && (valuesIn(key) < records || distinct === this.cardinalityOf([]).series)
      ? key
      : undefined;
  }

  /** Whether a column of numbers mostly rises, or mostly falls. */
  isOrdered(fieldIndex: number): boolean {
    const numbers = this.sampleAt(fieldIndex).map((value) => Number(textOf(value)));
    const steps = numbers.slice(1).map((number, index) => Math.sign(number - (numbers[index] ?? 0)));
    return [1, -1].some((wrong) => steps.filter((step) => step === wrong).length <= 0.2 * steps.length);
  }

  /** The indexes of the fields that have these normalized names, in the order of the names. */
  indexesOf(wanted: ReadonlySet<string>): number[] {
    const { words } = this;
    const fieldIndexes: number[] = [];
    if (!words.some((word) => wanted.has(word))) return fieldIndexes;
    for (const word of wanted) {
      const fieldIndex = words.indexOf(word);
      if (fieldIndex >= 0) fieldIndexes.push(fieldIndex);
    }
    return fieldIndexes;
  }

  groupAt(...fieldIndexes: number[]): FieldGroup {
    return { paths: fieldIndexes.map((fieldIndex) => [this.nameAt(fieldIndex)]), fieldIndexes };
  }

  /** Groups those of the named fields that the record has. A name such as `meta.id` refers to a nested field. */
  groupNamed(words: readonly string[]): FieldGroup | undefined {
    const paths = words.map((word) => this.#pathTo(word)).filter((path) => path !== undefined);
    const fieldIndexes = paths.filter((path) => path.length === 1).map(([name = ""]) => this.names.indexOf(name));
    return paths.length > 0 ? { paths, fieldIndexes } : undefined;
  }

  nameAt(fieldIndex: number): string {
    return this.names[fieldIndex] as string;
  }

  columnAt(fieldIndex: number): FieldColumn {
    return this.set.column(this.nameAt(fieldIndex));
  }

  /** A nested field may be in another record of the set, even if this one lacks it. */
  #pathTo(word: string): Path | undefined {
    const fieldIndex = this.words.indexOf(word);
    if (fieldIndex >= 0) return [this.nameAt(fieldIndex)];
    if (!word.includes(".") || !this.words.some((outer) => word.startsWith(`${outer}.`))) return undefined;
    const inAny = (records: readonly Fields[]): Path | undefined =>
      pathIn(
        records.find((record) => pathIn(record, word)),
        word,
      );
    return pathIn(this.fields, word) ?? this.set.analyze(["path", word], inAny);
  }
}

/**
 * Finds the path to a field that is given as normalized names joined with dots. A field's own name may contain dots.
 */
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
