import { type Field, type Fields, isFields, isList, isScalar, textOf } from "../frame/field.ts";
import type { Cells } from "../frame/framing.ts";
import { fieldAt, isAbsent, nameIn, without } from "../meaning/heading.ts";
import type { Heading, Licence, Meaning, TimeFields } from "../meaning/meaning.ts";
import { ENVELOPE_FIELDS, type Vocabulary, wordOf } from "../meaning/names.ts";
import { type Column, RecordSet } from "../meaning/record-set.ts";
import type { Survey } from "../meaning/survey.ts";
import { timeIn } from "../meaning/time-text.ts";
import { zoneOf } from "../meaning/zone-field.ts";
import { isTimeOfDay } from "../time/dates.ts";
import type { Times } from "../time/times.ts";
import type { Collector } from "./collector.ts";
import type { Scalars } from "./scalars.ts";
import type { Scope, Scopes } from "./scopes.ts";
import { Slot } from "./slot.ts";

export interface RecordsParts {
  readonly vocabulary: Vocabulary;
  readonly survey: Survey;
  readonly times: Times;
  readonly scopes: Scopes;
  readonly scalars: Scalars;
  readonly collector: Collector;
  /** Reads the text of an envelope's field as a payload of its own. False if it is just text. */
  openText(text: string, scope: Scope): boolean;
}

/** Where an object stands. */
interface Position {
  readonly set: RecordSet;
  /** The place whose name its metrics start with. */
  readonly prefix: Slot;
  /** The field that holds it, or holds its list. A lone `value` takes this name. */
  readonly holder?: Slot | undefined;
  readonly licence: Licence;
}

/** A record while it is read. */
interface Row {
  readonly meaning: Meaning;
  readonly fields: Fields;
  readonly values: readonly Field[];
  readonly slots: readonly Slot[];
  /** The places of the fields that have been read. */
  readonly taken: number[];
}

const ANYTHING: Licence = { time: "any", device: "any" };
const NOTHING: Licence = { time: "none", device: "none" };

/** For a record of its own, which may stand in another. */
function asRecordIn(outer: Scope | undefined): Licence {
  if (!outer) return ANYTHING;
  return {
    time: outer.untimed ? "any" : "hinted",
    device: outer.pinned ? "none" : outer.device === undefined ? "any" : "notId",
  };
}

/** For an object that only groups fields of the record around it, as under `data`. */
function asGroupIn({ untimed, pinned, device }: Scope): Licence {
  return { time: untimed ? "any" : "usable", device: pinned ? "none" : device === undefined ? "any" : "sure" };
}

/** For an object that is one reading. Nothing is guessed about it. */
const asReadingIn = (scope: Scope): Licence => ({ ...asGroupIn(scope), time: scope.untimed ? "usual" : "usable" });

/** Reads records by what the survey has decided of their fields. Senders with a shape of their own use the parts they need. */
export class Records {
  /** Set while the records being read come from CSV or a form. */
  cells: Cells | undefined;
  /** A number was taken as a name, where it matters how it was spelled. */
  sawNumberAsName = false;
  readonly #parts: RecordsParts;
  readonly #top: Slot;

  constructor(parts: RecordsParts) {
    this.#parts = parts;
    this.#top = new Slot(parts.vocabulary);
  }

  /** Returns what reads the records of a set. What one does not say of its device and time, it takes from `outer`. */
  readerOf(set: RecordSet, outer: Scope | undefined, inFrame = false): (fields: Fields) => Scope | undefined {
    const position = { set, prefix: this.#top, licence: inFrame && outer ? asGroupIn(outer) : asRecordIn(outer) };
    return (fields) => this.#record(fields, outer, position);
  }

  /** Reads the fields that a sender wraps for one device at one time. A field named `id` or `time` is just a reading. */
  group(fields: Fields, scope: Scope): void {
    const set = new RecordSet(() => [fields], this.cells);
    this.#record(fields, scope, { set, prefix: this.#top, licence: scope.untimed ? asGroupIn(scope) : NOTHING });
  }

  /** Reads one field, of any depth, under the name given. */
  field(name: string, field: Field | undefined, scope: Scope, unit?: string): void {
    if (field === undefined) return;
    const column = new RecordSet(() => [{ [name]: field }], this.cells).column(name);
    this.#field(this.#top.child(name), column, field, scope, unit);
  }

  /** Adds text that is declared to be text, whatever it looks like. */
  text(name: string, text: string, scope: Scope, unit?: string): void {
    if (!this.#top.child(name).isSecret) this.#parts.collector.add(scope, name, text, unit);
  }

  /** Returns the scope of the record's readings, or undefined if it was left out. */
  #record(given: Fields, outer: Scope | undefined, position: Position): Scope | undefined {
    const { survey, collector } = this.#parts;
    const meaning = survey.meaningOf(given, position.set, position.licence);
    survey.adopt(meaning);
    const time = timeFieldsIn(given, meaning);
    const device = firstNamed(given, meaning.devices);
    let scope = this.#scopeOf(given, meaning, time, device, outer);
    if (!scope) return undefined;
    const sizeBefore = collector.size;

    const fields = withoutDeeper(withoutDeeper(given, time), device);
    const values = Object.values(fields);
    const { slots, metrics } = position.prefix.childrenFor(meaning);
    const isUsual = metrics && time === meaning.times[0] && device === meaning.devices[0];
    if (isUsual && collector.addNumbers(scope, metrics, meaning.plain, values)) return scope;

    const row = { meaning, fields, values, slots, taken: [...(time?.places ?? []), ...(device?.places ?? [])] };
    if (meaning.zone?.isUsedUp) row.taken.push(meaning.zone.place);
    takeBlanks(row, meaning.times);
    takeBlanks(row, meaning.devices);
    scope = this.#innerFields(row, scope, position, time !== undefined);
    const prefix = meaning.value >= 0 ? this.#namedValue(row, scope, position) : undefined;
    for (let place = 0; place < values.length; place++) {
      if (row.taken.includes(place)) continue;
      const [column, value] = [meaning.columns[place] as Column, values[place] as Field];
      const slot = prefix ? prefix.child(column.name) : (slots[place] as Slot);
      if (isList(value) && !slot.isSecret) this.#list(slot, column, value, scope, undefined, values);
      else this.#field(slot, column, value, scope);
    }
    if (scope.untimed && !time && collector.size > sizeBefore) survey.noteUntimed(meaning);
    return scope;
  }

  #scopeOf(fields: Fields, meaning: Meaning, time?: TimeFields, heading?: Heading, outer?: Scope): Scope | undefined {
    const { scopes, times } = this.#parts;
    const device = heading ? nameIn(fields, heading, "/") : outer?.device;
    if (heading) this.sawNumberAsName ||= heading.paths.some((path) => typeof fieldAt(fields, path) === "number");
    const zone =
      (meaning.zone && zoneOf(fields[meaning.names[meaning.zone.place] as string])) ?? outer?.zone ?? this.cells?.zone;
    if (outer && !time) return device === outer.device && zone === outer.zone ? outer : { ...outer, device, zone };

    const style = zone === undefined ? time?.style : { ...time?.style, zone: time?.style.zone ?? zone };
    const scope = scopes.of(device, time ? times.read(timeIn(fields, time), style) : "arrival");
    return scope && (outer?.pinned ?? zone) ? { ...scope, pinned: outer?.pinned, zone } : scope;
  }

  /** Reads the fields such as `data` that hold more of the record or a whole payload. Returns the scope for the others. */
  #innerFields({ meaning, values, slots, taken }: Row, own: Scope, { prefix }: Position, hasTime: boolean): Scope {
    let scope = own;
    for (const { place } of meaning.inner) {
      const [slot, column, field] = [slots[place] as Slot, meaning.columns[place] as Column, values[place]];
      if (taken.includes(place)) continue;
      if (typeof field === "string") {
        const isEnvelope = ENVELOPE_FIELDS.has(wordOf(column.name)) && slot.declared !== "text";
        if (isEnvelope && this.#parts.openText(field, scope)) taken.push(place);
      } else if (slot.isTransparent && isFields(field)) {
        taken.push(place);
        const inner = this.#record(field, scope, { set: column.inner, prefix, licence: asGroupIn(scope) });
        // What stands beside `data` belongs to the device and time that only `data` names.
        if (inner) scope = { ...(scope.untimed && !hasTime ? inner : scope), device: scope.device ?? inner.device };
      }
    }
    return scope;
  }

  /** Reads `value` with its name and unit. Returns the prefix for the record's other fields, if they need one. */
  #namedValue({ meaning, fields, values, slots, taken }: Row, scope: Scope, position: Position): Slot | undefined {
    const { prefix, holder } = position;
    const metric = firstNamed(fields, meaning.metrics);
    const name = metric && nameIn(fields, metric, ".");
    const named = name !== undefined ? prefix.child(name) : holder?.isTransparent ? undefined : holder;
    const [slot, all] = [named ?? (slots[meaning.value] as Slot), meaning.columns[meaning.value] as Column];
    const column = metric && name !== undefined ? all.partOf(name, metric) : all;
    this.#field(slot, column, values[meaning.value] ?? null, scope, textOf(values[meaning.unit]));
    taken.push(meaning.value, meaning.unit, ...(metric?.places ?? []));
    // The readings of one list share a time, so a `quality` beside each needs the reading's name to be told apart.
    return holder ? named : undefined;
  }

  #field(slot: Slot, column: Column, field: Field, scope: Scope, unit?: string): void {
    if (slot.isSecret) return;
    if (isScalar(field)) this.#parts.scalars.read(slot, column, field, scope, unit);
    else if (isList(field)) this.#list(slot, column, field, scope, unit);
    else this.#object(slot, column.inner, field, scope, unit);
  }

  #object(slot: Slot, set: RecordSet, fields: Fields, scope: Scope, unit: string | undefined): void {
    const meaning = this.#parts.survey.meaningOf(fields, set, NOTHING);
    const values = Object.values(fields);
    // The field's own name stays in front of one inside. Two fields may both hold a value of the type "Number".
    const isNamed = firstNamed(fields, meaning.metrics) !== undefined;
    if (isNamed || (meaning.isReading && isScalar(values[meaning.value]))) {
      const prefix = isNamed ? slot : (slot.parent as Slot);
      this.#record(fields, scope, { set, prefix, holder: slot, licence: asReadingIn(scope) });
      return;
    }
    this.#parts.survey.adopt(meaning);
    for (const [place, child] of slot.childrenFor(meaning).slots.entries()) {
      const [column, value] = [meaning.columns[place] as Column, values[place] ?? null];
      if (child.isTransparent && isFields(value)) this.#object(slot, column.inner, value, scope, unit);
      else this.#field(child, column, value, scope, unit);
    }
  }

  #list(
    slot: Slot,
    column: Column,
    items: readonly Field[],
    scope: Scope,
    unit: string | undefined,
    siblings: readonly Field[] = [],
  ): void {
    const licence = asRecordIn(scope);
    const isRecord = (item: Field): boolean => {
      if (!isFields(item)) return false;
      const meaning = this.#parts.survey.meaningOf(item, column.inner, licence);
      const found = firstNamed(item, meaning.devices);
      const device = found && (slot.isTransparent || meaning.isDeviceOfItsOwn) ? found : undefined;
      return (firstNamed(item, meaning.metrics) ?? timeFieldsIn(item, meaning) ?? device) !== undefined;
    };
    const prefix = items.some(isRecord) ? prefixOfList(slot, items, siblings) : undefined;
    const position = prefix && { set: column.inner, prefix, holder: slot, licence };
    for (const [index, item] of items.entries()) {
      if (position && isFields(item)) this.#record(item, scope, position);
      else this.#field(slot.item(index), column, item, scope, unit);
    }
  }
}

/** A list of records adds no prefix, unless another stands beside it, as "inside" does beside "outside". */
function prefixOfList(slot: Slot, items: readonly Field[], siblings: readonly Field[]): Slot {
  const isRival = (other: Field): boolean => other !== items && isList(other) && isFields(other[0]);
  if (isFields(items[0]) && !slot.isTransparent && siblings.length <= 1024 && siblings.some(isRival)) return slot;
  const parent = slot.parent as Slot;
  return parent.isTransparent ? (parent.parent as Slot) : parent;
}

function firstNamed(fields: Fields, headings: readonly Heading[]): Heading | undefined {
  for (const heading of headings) if (nameIn(fields, heading, "") !== undefined) return heading;
  return undefined;
}

/** The first that holds a time. An hour without a date comes last, and is then reported. */
function timeFieldsIn(fields: Fields, { times }: Meaning): TimeFields | undefined {
  let undated: TimeFields | undefined;
  for (const time of times) {
    const written = timeIn(fields, time);
    if (typeof written === "string" && isTimeOfDay(written)) undated ??= time;
    else if (written !== undefined) return time;
  }
  return undated;
}

/** The record without those fields of a heading that lie deeper in it. */
function withoutDeeper(fields: Fields, heading: Heading | undefined): Fields {
  if (!heading || heading.paths.length === heading.places.length) return fields;
  return heading.paths.reduce(without, fields);
}

/** A time or a device that was left blank is no reading either. */
function takeBlanks({ values, taken }: Row, headings: readonly Heading[]): void {
  for (const { places } of headings) for (const place of places) if (isAbsent(values[place])) taken.push(place);
}
