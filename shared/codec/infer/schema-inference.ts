import { quote } from "../../text/strings.ts";
import { type Field, type Fields, isFields } from "../frame/field.ts";
import { LIMITS, tooManyNames } from "../limits.ts";
import { chooseField, type DecodeReport, type InferenceWarning } from "../report.ts";
import { SheetComparison } from "./device/sheets.ts";
import { FieldSummaries } from "./field-summaries.ts";
import { inferRoles } from "./infer-roles.ts";
import type { DeviceHint, InferredSchema } from "./inferred-schema.ts";
import { MissingFields } from "./missing-fields.ts";
import { normalizedName, wordSet } from "./names.ts";
import type { FieldColumn, RecordSet } from "./record-set.ts";
import { type InferenceInputs, SampleRecord } from "./sample-record.ts";
import type { InferenceScope } from "./scope.ts";
import { findTimeOfItems } from "./time/nested-times.ts";
import { type ColumnType, inferColumnType, kindOfName, typeWarning } from "./types/column-type.ts";

/** At most this many schemas are cached for one set. */
const MAX_CACHED_SCHEMAS = 1000;
const MAX_TIMED_SCHEMAS = 4;
/** A shorter list of objects with times is more likely one of probes or gateways. */
const FEWEST_SAMPLES = 3;
const MAX_LISTS_SEARCHED = 64;

/** The schemas that have been inferred for one record set. */
interface SchemaCache {
  readonly latest: InferredSchema;
  /** The earlier ones. Most sets have only one kind of record, and never need this map. */
  readonly earlier?: Map<string, InferredSchema> | undefined;
}

const RECORD_LISTS = wordSet(
  "log records readings samples measurements history updates batch backlog data feeds telemetry",
);

/** Infers the roles and types of one payload's fields, and warns about its guesses. */
export class SchemaInference {
  /** No record had more than one field. */
  sawOnlyBareValues = true;
  /** All records are those of a file, such as a table or an XML document with lists. */
  sawOnlyFiles = true;
  readonly inputs: InferenceInputs;
  /** Only collected for an explanation, because it examines every column. */
  readonly summaries: FieldSummaries | undefined;
  readonly missing: MissingFields | undefined;
  readonly #report: DecodeReport;
  /** The first few schemas that have a time. */
  readonly #timed: InferredSchema[] = [];
  readonly #caches = new WeakMap<RecordSet, SchemaCache>();
  readonly #sheets = new SheetComparison();
  #deviceHint: DeviceHint | undefined;
  #listSearchesLeft = MAX_LISTS_SEARCHED;

  constructor(inputs: InferenceInputs, report: DecodeReport, explains: boolean) {
    this.summaries = explains ? new FieldSummaries(inputs.vocabulary) : undefined;
    this.inputs = inputs;
    this.#report = report;
    this.missing = MissingFields.for(inputs.options);
  }

  /** Infers the schema of a record. That is done once for all records of a set that have the same field names. */
  inferSchema(fields: Fields, set: RecordSet, scope: InferenceScope): InferredSchema {
    const cache = this.#caches.get(set);
    const latest = cache?.latest;
    const hasSameScope = latest?.scope.time === scope.time && latest.scope.device === scope.device;
    if (hasSameScope && hasNames(fields, latest.names)) return latest;

    const names = Object.keys(fields);
    if (names.length > LIMITS.names) throw tooManyNames();
    const earlier = latest && (cache.earlier ?? new Map<string, InferredSchema>());
    if (latest && earlier && earlier.size < MAX_CACHED_SCHEMAS) earlier.set(keyOf(latest.scope, latest.names), latest);
    const known = earlier?.get(keyOf(scope, names));
    const schema =
      known && hasNames(fields, known.names) ? known : inferRoles(new SampleRecord(fields, names, set, scope, this));
    this.#caches.set(set, { latest: schema, earlier });
    return schema;
  }

  /**
   * Marks a schema as used, and reports its warnings. Other schemas are only tried out, and their warnings do not
   * matter.
   */
  adopt(schema: InferredSchema): void {
    if (schema.isAdopted) return;
    schema.isAdopted = true;
    this.summaries?.addRecord(schema);
    this.missing?.note(schema);
    this.#deviceHint ??= schema.deviceHint;
    if (schema.times.length > 0 && this.#timed.length < MAX_TIMED_SCHEMAS) this.#timed.push(schema);
    this.sawOnlyFiles &&= Boolean(schema.set.cells?.isFile);
    this.sawOnlyBareValues &&= schema.names.length === 1 && !schema.set.cells?.isFile;
    for (const warning of schema.warnings) this.#report.warn(warning);
    const ofSheets = this.inputs.options.deviceFields ? undefined : this.#sheets.add(schema, this.inputs);
    if (ofSheets) this.#report.warn(ofSheets);
  }

  /**
   * Called for a record without a time. Warns if it is a row of a file whose other rows have one, since it is then no
   * live reading.
   */
  noteUntimed({ times: [time], set }: InferredSchema): void {
    const column = time && set.cells?.isFile && set.column(time.paths[0]?.[0] ?? "");
    if (!column || column.sample.length === 0 || this.#report.problems.has("no_time")) return;
    const message = `A row has nothing in ${quote(column.name)}, and is dated as if just measured. Give it a time, or leave it out.`;
    this.#report.warn({ code: "no_time", message });
  }

  /**
   * Called when the objects of a list are numbered as parts of one record. Warns if each has a time of its own, or
   * if the list has a name such as `log`. Both suggest separate records.
   */
  noteNumbered(column: FieldColumn, items: readonly Field[]): void {
    const [first] = items;
    if (items.length < 2 || !isFields(first)) return;
    if (this.inputs.options.timeField !== undefined || this.#report.problems.has("no_time")) return;
    const maySearch = items.length >= FEWEST_SAMPLES && this.#listSearchesLeft-- > 0;
    const timeField = maySearch ? findTimeOfItems(items, this.inputs.times)?.join(".") : undefined;
    if (timeField !== undefined) {
      const message = `The items of ${quote(column.name)} have a time in ${quote(timeField)}, but are numbered as parts of one record. ${chooseField("timeField")}`;
      this.#report.warn({ code: "no_time", message, fix: { timeField } });
      return;
    }
    if (!RECORD_LISTS.has(normalizedName(column.name))) return;
    const isLabelled = Object.keys(first).some(
      (name) => kindOfName(name) === "code" || normalizedName(name) === "name",
    );
    if (isLabelled) return;
    const message = `The items of ${quote(column.path)} have no time, so they are numbered as parts of one record. ${chooseField("timeField")}`;
    this.#report.warn({ code: "no_time", message });
  }

  /** The type of the column for `metric`. `text` is one of its values. */
  typeOf(column: FieldColumn, metric: string, text: string): ColumnType {
    if (column.type) return column.type;
    const { values, set } = column;
    const decided = inferColumnType(metric, values.length > 0 ? values : [text], set.cells !== undefined);
    if (values.length > 0) column.type = decided;
    if (decided.ambiguity && !this.inputs.isDropped(metric))
      this.#report.warn(typeWarning(metric, decided.ambiguity, this.inputs.options));
    return decided;
  }

  /** The option `timeField` matched no field. */
  get missesTimeField(): boolean {
    return Boolean(this.missing?.misses("timeField"));
  }

  /** Reports the warnings that depend on the whole payload. */
  finish(namedDevice: boolean): void {
    for (const warning of this.missing?.warnings() ?? []) this.#report.warn(warning);
    const hint = this.#deviceHint;
    if (hint && (hint.isStrong || !namedDevice)) this.#report.warn(hint.warning);
  }

  /** Advice on how to keep two values with the same time apart, if some field distinguishes their records. */
  adviceOnConflict(): Omit<InferenceWarning, "code"> | undefined {
    for (const schema of this.#timed) {
      const key = schema.findDistinguishingFields();
      if (key === undefined) continue;
      const known = schema.devices[0]?.paths.map((path) => path.join(".")) ?? [];
      const message = `${key.map(quote).join(" with ")} tells the records apart: set the options gateway and deviceFields.`;
      return { message, fix: { gateway: true, deviceFields: [...known, ...key] } };
    }
    return undefined;
  }
}

function hasNames(fields: Fields, names: readonly string[]): boolean {
  let index = 0;
  for (const name in fields) if (name !== names[index++]) return false;
  return index === names.length;
}

const keyOf = ({ time, device }: InferenceScope, names: readonly string[]): string =>
  `${time} ${device} ${names.join("\0")}`;
