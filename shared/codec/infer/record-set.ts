import { type Field, type Fields, isFields, isList, setField } from "../frame/field.ts";
import type { CellFormat } from "../frame/framing.ts";
import { type FieldGroup, fieldAt, isAbsent, nameIn } from "./field-group.ts";
import type { ColumnType } from "./types/column-type.ts";

/**
 * Beyond this many columns in one payload, each value's type is inferred from that value alone. That bounds the memory.
 */
const MAX_COLUMNS = 20_000;

/** How many different analyses may scan all records of a set. That keeps inference linear. */
const MAX_ANALYSES = 64;

const SAMPLE_SIZE = 32;

/**
 * All objects at one path in a payload: the rows of a file, or everything under `gps`. Columns are only collected on
 * demand, so records whose field names are enough are scanned just once.
 */
export class RecordSet {
  /** The field names that lead here, joined with dots. Empty at the top level. */
  readonly path: string;
  /** Set if every value is text, as in CSV. */
  readonly cells: CellFormat | undefined;

  readonly #items: () => readonly Field[];
  /** Shared with the nested sets. */
  readonly #tree: { columns: number };
  #columns: Map<string, FieldColumn> | undefined;
  #analyses: Map<string, unknown> | undefined;
  #records: readonly Fields[] | undefined;
  #values: Map<string, Field[]> | undefined;

  constructor(items: () => readonly Field[], cells?: CellFormat, path = "", tree = { columns: 0 }) {
    this.#items = items;
    this.cells = cells;
    this.path = path;
    this.#tree = tree;
  }

  get records(): readonly Fields[] {
    this.#records ??= this.#items().filter(isFields);
    return this.#records;
  }

  column(name: string): FieldColumn {
    this.#columns ??= new Map();
    let column = this.#columns.get(name);
    if (column) return column;
    if (this.#tree.columns >= MAX_COLUMNS) return new FieldColumn(name, this, () => []);
    column = new FieldColumn(name, this, () => this.#gather().get(name) ?? []);
    this.#tree.columns++;
    this.#columns.set(name, column);
    return column;
  }

  /**
   * Runs an analysis over all records, and caches its result under `cacheKey`. Returns undefined if there have been too
   * many.
   */
  analyze<T>(cacheKey: readonly unknown[], compute: (records: readonly Fields[]) => T): T | undefined {
    this.#analyses ??= new Map();
    const key = JSON.stringify(cacheKey);
    if (!this.#analyses.has(key) && this.#analyses.size < MAX_ANALYSES) this.#analyses.set(key, compute(this.records));
    return this.#analyses.get(key) as T | undefined;
  }

  /** A nested set, of the objects among the values that were found under a name. */
  within(name: string, values: () => readonly Field[]): RecordSet {
    return new RecordSet(values, this.cells, this.pathOf(name), this.#tree);
  }

  pathOf(name: string): string {
    // A path is only for messages. It is truncated, so that deep nesting does not multiply its length.
    return this.path ? `${this.path.slice(0, 256)}.${name}` : name;
  }

  #gather(): ReadonlyMap<string, Field[]> {
    if (this.#values) return this.#values;
    const byName = new Map<string, Field[]>();
    for (const record of this.records) {
      for (const name in record) {
        if (!byName.has(name) && byName.size < MAX_COLUMNS) byName.set(name, []);
        const values = byName.get(name);
        if (values) addValues(values, record[name] as Field);
      }
    }
    this.#values = byName;
    return byName;
  }
}

function addValues(values: Field[], field: Field): void {
  if (isList(field)) for (const item of field) addValues(values, item);
  else if (field !== null) values.push(field);
}

/** A truncated copy of a large value. Each kind of record examines a column's sample, so that must stay small. */
function truncateField(field: Field, room = { fields: 64 }): Field {
  if (typeof field === "string") return field.slice(0, 400);
  if (isList(field)) return field.slice(0, 4).map((item) => (room.fields-- > 0 ? truncateField(item, room) : null));
  if (!isFields(field)) return field;
  const start: Record<string, Field> = {};
  for (const name in field) {
    if (room.fields-- <= 0) break;
    if (name.length <= 400) setField(start, name, truncateField(field[name] as Field, room));
  }
  return start;
}

/** The values of one field in all records of a set. */
export class FieldColumn {
  readonly name: string;
  readonly set: RecordSet;
  readonly #values: () => readonly Field[];
  /** The inferred type, once a text value has needed it. */
  type: ColumnType | undefined;
  #inner: RecordSet | undefined;
  #sample: readonly Field[] | undefined;
  #parts: Map<string, FieldColumn> | undefined;

  constructor(name: string, set: RecordSet, values: () => readonly Field[]) {
    this.name = name;
    this.set = set;
    this.#values = values;
  }

  /** All values except null. Lists are flattened. */
  get values(): readonly Field[] {
    return this.#values();
  }

  /** Some of the values that are not blank, evenly spaced from the first to the last. */
  get sample(): readonly Field[] {
    if (!this.#sample) {
      const present = this.values.filter((value) => !isAbsent(value));
      const size = Math.min(present.length, SAMPLE_SIZE);
      const step = (present.length - 1) / Math.max(size - 1, 1);
      this.#sample = Array.from({ length: size }, (_, index) =>
        truncateField(present[Math.round(index * step)] as Field),
      );
    }
    return this.#sample;
  }

  /** The set of the objects among its values. */
  get inner(): RecordSet {
    this.#inner ??= this.set.within(this.name, this.#values);
    return this.#inner;
  }

  /** In a long table, which has a column of metric names, the values of one metric. Each metric has its own type. */
  partOf(metric: string, names: FieldGroup): FieldColumn {
    this.#parts ??= new Map();
    const known = this.#parts.get(metric);
    if (known) return known;
    const byMetric = (records: readonly Fields[]): Map<string | undefined, Field[]> => {
      const groups = new Map<string | undefined, Field[]>();
      for (const record of records) {
        const name = nameIn(record, names, ".");
        if (!groups.has(name) && groups.size < MAX_COLUMNS) groups.set(name, []);
        addValues(groups.get(name) ?? [], fieldAt(record, [this.name]) ?? null);
      }
      return groups;
    };
    const values = (): Field[] => this.set.analyze(["parts", this.name, names.paths], byMetric)?.get(metric) ?? [];
    const part = new FieldColumn(this.name, this.set, values);
    if (this.#parts.size < MAX_COLUMNS) this.#parts.set(metric, part);
    return part;
  }

  get path(): string {
    return this.set.pathOf(this.name);
  }
}
