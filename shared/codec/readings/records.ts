import { type Field, type Fields, isFields, numberOf, textOf } from "../frame/field.ts";
import type { CellFormat } from "../frame/framing.ts";
import { type FieldGroup, fieldAt, firstNamed, isAbsent, nameIn, withoutNested } from "../infer/field-group.ts";
import type { InferredSchema, InnerField, TimeFields } from "../infer/inferred-schema.ts";
import { type FieldColumn, RecordSet } from "../infer/record-set.ts";
import { groupScope, recordScope, VALUES_ONLY, wrapperScope } from "../infer/scope.ts";
import { chooseTimeFields, timeIn } from "../infer/time/time-text.ts";
import { zoneOf } from "../infer/time/zone-field.ts";
import { FastPath } from "./fast-path.ts";
import { MetricNode } from "./metric-node.ts";
import { NestedFieldReader, type ObjectPosition } from "./nested.ts";
import type { Envelopes, RecordPipeline } from "./pipeline.ts";
import type { RecordContext } from "./record-context.ts";

/** A record that is being read. */
interface OpenRecord {
  readonly schema: InferredSchema;
  readonly position: ObjectPosition;
  readonly fields: Fields;
  readonly values: readonly Field[];
  readonly nodes: readonly MetricNode[];
  /** The indexes of the fields that have been read. */
  readonly taken: number[];
}

/**
 * Reads records according to their inferred schema. Readers for known senders call `group`, `field` and `text` instead.
 */
export class RecordReader {
  /** Set while the records being read come from CSV or a form. */
  cells: CellFormat | undefined;
  /** A number was used as a name, so its exact text matters. */
  sawNumberAsName = false;
  readonly #pipeline: RecordPipeline;
  readonly #envelopes: Envelopes;
  readonly #nested: NestedFieldReader;
  readonly #top: MetricNode;

  constructor(pipeline: RecordPipeline, envelopes: Envelopes) {
    this.#pipeline = pipeline;
    this.#envelopes = envelopes;
    this.#nested = new NestedFieldReader(pipeline, envelopes, (fields, outer, position) =>
      this.#record(fields, outer, position),
    );
    this.#top = new MetricNode(pipeline.inputs.vocabulary);
  }

  /**
   * Returns a function that reads the records of a set. A record without a device or a time inherits those of `outer`.
   */
  readerOf(
    set: RecordSet,
    outer: RecordContext | undefined,
    inFrame: boolean,
  ): (fields: Fields) => RecordContext | undefined {
    const position: ObjectPosition = {
      set,
      prefix: this.#top,
      scope: inFrame && outer ? groupScope(outer) : recordScope(outer),
    };
    return (fields) => this.#record(fields, outer, position);
  }

  /**
   * Reads the fields that a sender reports for one device at one time. A field named `id` or `time` is then just a
   * reading.
   */
  group(fields: Fields, context: RecordContext): void {
    const set = new RecordSet(() => [fields], this.cells);
    this.#record(fields, context, {
      set,
      prefix: this.#top,
      scope: context.untimed ? groupScope(context) : VALUES_ONLY,
    });
  }

  /** Reads one field of any depth under the given name. */
  field(name: string, field: Field | undefined, context: RecordContext, unit?: string): void {
    if (field === undefined || !this.#pipeline.collector.acceptsName(name)) return;
    const column = new RecordSet(() => [{ [name]: field }], this.cells).column(name);
    this.#pipeline.inference.summaries?.addValue(column);
    this.#nested.field(this.#top.child(name), column, field, context, unit);
  }

  /** Adds a text that the sender declares as text, whatever it looks like. */
  text(name: string, text: string, context: RecordContext, unit?: string): void {
    const { collector } = this.#pipeline;
    if (collector.acceptsName(name) && !this.#top.child(name).isSecret) collector.add(context, name, text, unit);
  }

  /** Returns the context of the record's readings, or undefined if the record was left out. */
  #record(given: Fields, outer: RecordContext | undefined, position: ObjectPosition): RecordContext | undefined {
    const fast = position.fast?.read(given, outer);
    if (fast) return fast;
    const { inference, collector } = this.#pipeline;
    const schema = inference.inferSchema(given, position.set, position.scope);
    inference.adopt(schema);
    const time = chooseTimeFields(given, schema);
    const device = firstNamed(given, schema.devices);
    const context = this.#contextOf(given, schema, time, device, outer);
    if (!context) return undefined;

    const fields = withoutNested(withoutNested(given, time), device);
    const values = Object.values(fields);
    const children = position.prefix.childrenFor(schema);
    const { nodes, metrics } = children;
    if (position.latest !== schema) position.fast = FastPath.for(this.#pipeline, children);
    position.latest = schema;
    const isUsual = metrics && time === schema.times[0] && device === schema.devices[0];
    if (isUsual && collector.addRow(context, metrics, schema.plain, values)) return context;

    const taken: number[] = [];
    markTaken(schema.times, time, values, taken);
    markTaken(schema.devices, device, values, taken);
    if (schema.zone?.isConsumed) taken.push(schema.zone.fieldIndex);
    const before = collector.size;
    const last = this.#readFields({ schema, position, fields, values, nodes, taken }, context, time !== undefined);
    if (last.untimed && !time && collector.size > before) inference.noteUntimed(schema);
    return last;
  }

  #contextOf(
    fields: Fields,
    schema: InferredSchema,
    time?: TimeFields,
    group?: FieldGroup,
    outer?: RecordContext,
  ): RecordContext | undefined {
    const { contexts, inputs } = this.#pipeline;
    const device = group ? nameIn(fields, group, "/") : outer?.device;
    if (group) for (const path of group.paths) this.sawNumberAsName ||= typeof fieldAt(fields, path) === "number";
    const { names } = schema;
    const zone =
      (schema.zone && zoneOf(fields[names[schema.zone.fieldIndex] as string])) ?? outer?.zone ?? this.cells?.zone;
    const port = schema.port < 0 ? outer?.port : portOf(fields[names[schema.port] as string]);
    if (outer && !time) {
      const isSame = device === outer.device && zone === outer.zone && port === outer.port;
      return isSame ? outer : { ...outer, device, zone, port };
    }
    const style = zone === undefined ? time?.style : { ...time?.style, zone: time?.style.zone ?? zone };
    const seriesOf = (): string =>
      [schema.set.path, device, ...schema.metrics.map((metric) => nameIn(fields, metric, "."))].join("\0");
    const context = contexts.of(device, time ? inputs.times.read(timeIn(fields, time), style, seriesOf) : "arrival");
    return context && (outer?.pinned ?? zone ?? port) !== undefined
      ? { ...context, pinned: outer?.pinned, zone, port }
      : context;
  }

  /** Returns the context of the record's own readings, to which a nested object may have added a device or a time. */
  #readFields(row: OpenRecord, own: RecordContext, hasTime: boolean): RecordContext {
    const { schema, values, nodes, taken } = row;
    let context = own;
    for (const inner of schema.inner) {
      const found = taken.includes(inner.fieldIndex) ? undefined : this.#inner(row, inner, context);
      if (found === undefined) continue;
      taken.push(inner.fieldIndex);
      if (found !== "left out") context = contextBeside(context, found, inner, row.position, hasTime);
    }
    const named = schema.value >= 0 ? this.#namedValue(row, context) : undefined;
    for (let fieldIndex = 0; fieldIndex < values.length; fieldIndex++) {
      if (taken.includes(fieldIndex)) continue;
      const name = schema.names[fieldIndex] as string;
      // The readings of one list have the same time, so a `quality` next to each needs the metric's name as a prefix.
      // A data type needs it anywhere, since it is that of one metric.
      const hasPrefix = named && (row.position.holder || fieldIndex === schema.dataType);
      const node = hasPrefix ? named.child(name) : (nodes[fieldIndex] as MetricNode);
      const value = values[fieldIndex] as Field;
      if (typeof value === "number" && node.isPlain) this.#pipeline.collector.add(context, node.metric, value);
      else this.#nested.field(node, schema.set.column(name), value, context, undefined, values);
    }
    return context;
  }

  /**
   * Reads a field that holds more of the record, or a nested payload. Returns undefined if it turns out to be an
   * ordinary field.
   */
  #inner(
    { schema, position, values, nodes }: OpenRecord,
    inner: InnerField,
    context: RecordContext,
  ): RecordContext | "left out" | undefined {
    const { fieldIndex, kind } = inner;
    const node = nodes[fieldIndex] as MetricNode;
    const column = columnAt(schema, fieldIndex);
    const field = values[fieldIndex] ?? null;
    if (node.isSecret) return undefined;
    if (kind === "envelope" || kind === "message") {
      const opened = node.declared === "text" ? undefined : this.#envelopes.open(field, context, kind);
      if (opened) this.#pipeline.inference.summaries?.addPayload(column);
      return opened;
    }
    if (!isFields(field)) return undefined;
    const prefix = kind === "group" ? position.prefix : node;
    const scope = inner.scope ?? (kind === "group" ? groupScope(context) : wrapperScope(context));
    return (
      this.#record(field, context, { set: column.inner, prefix, scope, isWrapper: kind === "wrapper" }) ?? "left out"
    );
  }

  /**
   * Reads `value` with its metric name and unit. Returns the metric's node, if anything names it.
   */
  #namedValue(
    { schema, position, fields, values, nodes, taken }: OpenRecord,
    context: RecordContext,
  ): MetricNode | undefined {
    const { prefix, holder } = position;
    const metric = firstNamed(fields, schema.metrics);
    const name = metric && nameIn(fields, metric, ".");
    const named = name !== undefined ? prefix.child(name) : holder?.isTransparent ? undefined : holder;
    const node = named ?? (nodes[schema.value] as MetricNode);
    const all = columnAt(schema, schema.value);
    const column = metric && name !== undefined ? all.partOf(name, metric) : all;
    this.#nested.field(node, column, values[schema.value] ?? null, context, textOf(values[schema.unit]));
    taken.push(schema.value, schema.unit, ...(metric?.fieldIndexes ?? []));
    return named;
  }
}

const columnAt = ({ set, names }: InferredSchema, fieldIndex: number): FieldColumn =>
  set.column(names[fieldIndex] as string);

function portOf(field: Field | undefined): number | undefined {
  const port = numberOf(field) ?? Number(textOf(field));
  return Number.isInteger(port) && port >= 0 ? port : undefined;
}

/** The context for a record's remaining fields, after a nested field was read in the context `found`. */
function contextBeside(
  own: RecordContext,
  found: RecordContext,
  { kind }: InnerField,
  { holder, isWrapper }: ObjectPosition,
  hasTime: boolean,
): RecordContext {
  // A queue's metadata about a message belongs to that message. The enclosing time is that of a whole batch.
  const isNote = isWrapper || (holder !== undefined && !hasTime);
  if (kind === "envelope" || kind === "message") return isNote ? found : own;
  // Fields next to `data` belong to the device and the time that only `data` names.
  const takesTime = (!hasTime && own.untimed) || (isNote && kind === "wrapper");
  return { ...(takesTime ? found : own), device: own.device ?? found.device, port: own.port ?? found.port };
}

/** Marks the fields that give no readings: those of the group that was used, and blank ones of the other groups. */
function markTaken(
  all: readonly FieldGroup[],
  used: FieldGroup | undefined,
  values: readonly Field[],
  taken: number[],
): void {
  for (const group of all)
    for (const fieldIndex of group.fieldIndexes)
      if (group === used || isAbsent(values[fieldIndex])) taken.push(fieldIndex);
}
