import type { Origin } from "../../model/payload.ts";
import type { SourceOptions } from "../../model/source.ts";
import { quote } from "../../model/text.ts";
import { type Field, type Fields, isFields, isList, isScalar, type Scalar, textOf } from "../frame/field.ts";
import type { Cells } from "../frame/framing.ts";
import { AMBIGUOUS, isMissingCell, valueOfCell } from "../meaning/cells.ts";
import type { Vocabulary } from "../meaning/names.ts";
import { valueOfField } from "../meaning/values.ts";
import type { Report } from "../report.ts";
import { type RecordTime, Times } from "../time/times.ts";
import { Collector, type Scope } from "./collector.ts";
import type { Corrections } from "./corrections.ts";
import { type Found, findDevice, findMetric, findTime, isReading, isRecord, type Row } from "./heading.ts";
import { Slot } from "./slot.ts";

/** Reads the text of an envelope's field as a payload of its own. False if it is just text. */
export type OpenEnvelope = (text: string, scope: Scope) => boolean;

export interface Rules {
  readonly options: SourceOptions;
  readonly vocabulary: Vocabulary;
  readonly corrections: Corrections | undefined;
}

/** Where an object stands. */
interface Position {
  /** The place whose name its metrics start with. */
  readonly prefix: Slot;
  /** The field that holds it, or holds its list. A lone `value` takes this name. */
  readonly holder?: Slot;
  /** It only groups fields of the record around it, as under `data`. */
  readonly grouping?: true;
  /** The sender has said when, and no field can say otherwise. */
  readonly timed?: boolean;
}

const NONE: readonly number[] = [];

/** The general rules by which records become readings. Senders with a shape of their own use the parts they need. */
export class Records {
  readonly times: Times;
  readonly collector: Collector;
  /** Set while the records being read come from CSV or a form. */
  cells: Cells | undefined;
  /** A number was taken as a name or as text, where it matters how it was spelled. */
  sawNumberAsText = false;
  readonly #vocabulary: Vocabulary;
  readonly #top: Position;
  readonly #report: Report;
  readonly #openEnvelope: OpenEnvelope;
  readonly #arrival: number;
  #untimed = 0;

  constructor(origin: Origin, { options, vocabulary, corrections }: Rules, report: Report, openEnvelope: OpenEnvelope) {
    this.times = new Times(options, origin.arrival, report);
    this.collector = new Collector(origin, options, corrections, report);
    this.#vocabulary = vocabulary;
    this.#top = { prefix: new Slot(this.#vocabulary) };
    this.#report = report;
    this.#openEnvelope = openEnvelope;
    this.#arrival = origin.arrival;
  }

  /** The scope for a device and a time, or undefined if the time cannot be read and the record is left out. */
  scope(device: string | undefined, time: RecordTime): Scope | undefined {
    if (time === "unreadable") return undefined;
    if (time !== "arrival") return { device, time, byArrival: false };
    return { device, time: this.#arrival + this.#untimed++, byArrival: true };
  }

  /** The same for a sender that knows where its device and its time stand. */
  senderScope(device: string | undefined, time: Field | undefined): Scope | undefined {
    const scope = this.scope(device, this.times.read(time));
    return scope && { ...scope, pinned: true };
  }

  /** Reads a record, which may name its own device and time. What it does not name it takes from `outer`. */
  record(fields: Fields, outer?: Scope): void {
    this.#record(this.#row(fields, this.#top.prefix), outer, this.#top);
  }

  /** Reads the fields that a sender wraps for one device at one time. A field named `id` or `time` is just a reading. */
  group(fields: Fields, scope: Scope, time?: "may have its own time"): void {
    this.#record(this.#row(fields, this.#top.prefix), scope, { ...this.#top, grouping: true, timed: !time });
  }

  /** Reads one field, of any depth, under the name given. */
  field(name: string, field: Field | undefined, scope: Scope, unit?: string): void {
    if (field !== undefined) this.#field(this.#top.prefix.child(name), field, scope, unit);
  }

  /** Adds text that is declared to be text, whatever it looks like. */
  text(name: string, text: string, scope: Scope, unit?: string): void {
    if (!this.#top.prefix.child(name).givesNoReading) this.collector.add(scope, name, text, unit);
  }

  #row(fields: Fields, prefix: Slot): Row {
    return { fields, shape: prefix.shapeOf(fields), values: Object.values(fields) };
  }

  /** Returns the scope of the record's readings, or undefined if it was left out. */
  #record(row: Row, outer: Scope | undefined, position: Position): Scope | undefined {
    const { shape, values } = row;
    const inherits = position.grouping && outer;
    const device = this.#ownDevice(row, outer, Boolean(inherits));
    let time = findTime(row, this.#vocabulary);
    if (inherits && !outer.byArrival && time && !isList(time.value)) {
      // Among the values of a timed record, a mere date is one of them: that of a calibration, say.
      const isValue = position.timed || time.from[0] === shape.date || !this.times.isUsable(time.value);
      if (isValue) time = undefined;
    }

    const name = device?.value ?? outer?.device;
    const taken: number[] = [];
    for (const place of device?.from ?? NONE) taken.push(place);
    for (const place of time?.from ?? NONE) taken.push(place);
    if (time && isList(time.value)) return this.#columns(row, time.value, taken, name, outer);
    const utc = shape.slots[time?.from[0] ?? -1]?.word === "dateutc";
    let scope = time || !outer ? this.scope(name, this.times.read(time?.value, utc)) : outer;
    if (!scope) return undefined;
    if (scope.device !== name || scope.pinned !== outer?.pinned)
      scope = { ...scope, device: name, pinned: outer?.pinned };

    const isFlat = taken.length + shape.plain.length === values.length;
    if (isFlat && this.collector.addNumbers(scope, shape.plainMetrics, shape.plain, values)) return scope;

    for (const place of shape.inner) {
      const inner = this.#inner(shape.slots[place] as Slot, values[place], scope, position);
      if (inner === false) continue;
      taken.push(place);
      // What stands beside `data` belongs to the device and time that only `data` names.
      if (inner) scope = { ...(scope.byArrival && !time ? inner : scope), device: scope.device ?? inner.device };
    }
    const prefix = shape.value >= 0 ? this.#namedValue(row, taken, scope, position) : undefined;
    for (let place = 0; place < values.length; place++) {
      const value = values[place] as Field;
      const slot = prefix ? prefix.child(shape.names[place] as string) : (shape.slots[place] as Slot);
      const isBlankTime = typeof value === "string" && shape.time.includes(place) && isMissingCell(value);
      if (taken.includes(place) || isBlankTime) continue;
      if (isList(value) && !slot.givesNoReading) this.#list(slot, value, scope, undefined, values);
      else this.#field(slot, value, scope);
    }
    return scope;
  }

  /**
   * The device that an object names for itself. Where one is named around it, a mere `id` is that of a sensor or a
   * row, and among the values under `data` only a field that can be nothing else counts.
   */
  #ownDevice(row: Row, outer: Scope | undefined, grouping: boolean): Found<string> | undefined {
    const found = outer?.pinned ? undefined : findDevice(row, this.#vocabulary);
    if (found && !this.sawNumberAsText)
      this.sawNumberAsText = this.#vocabulary.joinsDevice || typeof row.values[found.from[0] ?? 0] === "number";
    if (!found || outer?.device === undefined || this.#vocabulary.joinsDevice) return found;
    const word = row.shape.slots[found.from[0] ?? -1]?.word ?? "";
    return (grouping ? word.startsWith("dev") : word !== "id") ? found : undefined;
  }

  /** Reads a field such as `data`, if it holds more of the record or a whole payload. False if it is an ordinary one. */
  #inner(slot: Slot, field: Field | undefined, scope: Scope, position: Position): Scope | undefined | false {
    if (typeof field === "string") return slot.isEnvelope && this.#openEnvelope(field, scope) ? undefined : false;
    if (!slot.isTransparent || !isFields(field)) return false;
    return this.#record(this.#row(field, position.prefix), scope, { prefix: position.prefix, grouping: true });
  }

  /** Reads `value` with its name and unit. Returns the prefix for the record's other fields, if they need one. */
  #namedValue(row: Row, taken: number[], scope: Scope, { prefix, holder }: Position): Slot | undefined {
    const { shape, values } = row;
    const metric = findMetric(row, taken);
    const named = metric ? prefix.child(metric.value) : holder?.isTransparent ? undefined : holder;
    const unit = textOf(values[shape.unit]);
    const [own, value] = [shape.slots[shape.value] as Slot, values[shape.value] ?? null];
    if (isScalar(value) && !named?.givesNoReading) this.#scalar(named ?? own, value, scope, unit, own.metric);
    else this.#field(named ?? own, value, scope, unit);
    taken.push(shape.value, shape.unit, ...(metric?.from ?? NONE));
    // The readings of one list share a time, so a `quality` beside each needs the reading's name to be told apart.
    return holder ? named : undefined;
  }

  /** A list of times beside lists of equal length: one record for each time. */
  #columns(row: Row, times: readonly Field[], taken: readonly number[], device?: string, outer?: Scope): undefined {
    const scopes = times.map((time) => this.scope(device, this.times.read(time)));
    let rest: Scope | undefined;
    const { shape, values } = row;
    const [metric, unit] = [findMetric(row, taken), textOf(values[shape.unit])];
    const readColumn = (slot: Slot, field: Field, unit?: string): void => {
      if (isList(field) && field.length === times.length) {
        for (const [index, scope] of scopes.entries()) if (scope) this.#field(slot, field[index] ?? null, scope, unit);
      } else if (isFields(field)) {
        const prefix = slot.isTransparent ? (slot.parent as Slot) : slot;
        for (const [name, inner] of Object.entries(field)) readColumn(prefix.child(name), inner);
      } else if (isList(field) && field.length > 0) {
        this.#report.problem(
          "broken_record",
          () => `${quote(slot.metric)} has ${field.length} values for ${times.length} times, and is left out.`,
        );
      } else {
        rest ??= outer ? { ...outer, device } : this.scope(device, "arrival");
        if (rest) this.#field(slot, field, rest);
      }
    };
    const heading = [...taken, ...(metric?.from ?? NONE), unit === undefined ? -1 : shape.unit];
    for (const [place, slot] of shape.slots.entries()) {
      const named = metric ? (slot.parent as Slot).child(metric.value) : slot;
      if (place === shape.value) readColumn(named, values[place] ?? null, unit);
      else if (!heading.includes(place)) readColumn(slot, values[place] ?? null);
    }
    return undefined;
  }

  #field(slot: Slot, field: Field, scope: Scope, unit?: string): void {
    if (slot.givesNoReading) return;
    if (typeof field === "number" && !slot.staysText) this.collector.add(scope, slot.metric, field, unit);
    else if (isScalar(field)) this.#scalar(slot, field, scope, unit);
    else if (isList(field)) this.#list(slot, field, scope, unit);
    else this.#object(slot, field, scope, unit);
  }

  #scalar(slot: Slot, field: Scalar, scope: Scope, unit: string | undefined, column = slot.metric): void {
    const { cells } = this;
    if (typeof field === "number" && slot.staysText) this.sawNumberAsText = true;
    const isCell = cells && typeof field === "string" && (!slot.staysText || field === "");
    const value = isCell ? valueOfCell(field, cells.decimalMark(column)) : valueOfField(field, slot.staysText);
    if (value === AMBIGUOUS) {
      this.#report.problem(
        "ambiguous_number",
        () => `${quote(String(field))} in ${quote(slot.metric)} may be a decimal or thousands. Set the option decimal.`,
      );
    } else if (value !== undefined) this.collector.add(scope, slot.metric, value, unit ?? cells?.units?.get(column));
  }

  #object(slot: Slot, fields: Fields, scope: Scope, unit: string | undefined): void {
    const row = this.#row(fields, slot);
    const parent = slot.parent as Slot;
    if (findMetric(row, NONE)) {
      // The field's own name stays in front. Two fields may both hold a value of the type "Number".
      this.#record(row, scope, { prefix: slot, holder: slot, grouping: true });
    } else if (isReading(row)) {
      this.#record(this.#row(fields, parent), scope, { prefix: parent, holder: slot, grouping: true });
    } else if (isList(findTime(row, this.#vocabulary)?.value)) {
      this.#record(row, scope, { prefix: slot });
    } else {
      for (const [place, child] of row.shape.slots.entries()) {
        const value = row.values[place] ?? null;
        if (child.isTransparent && isFields(value)) this.#object(slot, value, scope, unit);
        else this.#field(child, value, scope, unit);
      }
    }
  }

  #list(
    slot: Slot,
    items: readonly Field[],
    scope: Scope,
    unit: string | undefined,
    siblings: readonly Field[] = [],
  ): void {
    const parent = slot.parent as Slot;
    // A list of records adds no prefix, unless another stands beside it, as "inside" does beside "outside".
    const hasRival = (other: Field): boolean => other !== items && isList(other) && isFields(other[0]);
    const needsName = isFields(items[0]) && !slot.isTransparent && siblings.length <= 1024 && siblings.some(hasRival);
    const prefix = needsName ? slot : parent.isTransparent ? (parent.parent as Slot) : parent;
    const isOwnRecord = (item: Field): boolean => {
      if (!isFields(item)) return false;
      const row = this.#row(item, prefix);
      return (
        isRecord(row, this.#vocabulary) || (slot.isTransparent && this.#ownDevice(row, scope, false) !== undefined)
      );
    };
    const ofRecords = items.some(isOwnRecord);
    for (const [index, item] of items.entries()) {
      if (ofRecords && isFields(item)) this.#record(this.#row(item, prefix), scope, { prefix, holder: slot });
      else this.#field(slot.item(index), item, scope, unit);
    }
  }
}
