import type { Fields } from "../frame/field.ts";
import { LIMITS, tooLarge } from "../limits.ts";
import {
  ENVELOPE_FIELDS,
  isPasswordField,
  METRIC_FIELDS,
  normalize,
  TRANSPARENT_FIELDS,
  type Vocabulary,
} from "../meaning/names.ts";

/** The fields of an object, and what their names mean. Numbers are places in `slots`; -1 is none. */
export interface Shape {
  readonly names: readonly string[];
  readonly slots: readonly Slot[];
  /** Candidates, those that win first. */
  readonly time: readonly number[];
  readonly device: readonly number[];
  readonly metric: readonly number[];
  readonly date: number;
  readonly value: number;
  readonly unit: number;
  /** Fields that may hold further fields or a whole payload of the same record. */
  readonly inner: readonly number[];
  /** The fields whose names mean nothing special, and their metrics. */
  readonly plain: readonly number[];
  readonly plainMetrics: readonly string[];
}

/**
 * A place in the tree of a payload's field names. What a name means is worked out once for each place, not once for
 * each record, which is most of why reading a batch costs less than parsing it.
 */
export class Slot {
  /** The metric of a value here: the names on the way, joined with dots. */
  readonly metric: string;
  /** The last of those names, normalized. */
  readonly word: string;
  readonly parent: Slot | undefined;
  readonly staysText: boolean;
  /** A password, or a nested field that the options name as time or device. */
  readonly givesNoReading: boolean;
  /** The name has no special meaning, so a number here is a reading and nothing else. */
  readonly isPlain: boolean;
  readonly #vocabulary: Vocabulary;
  /** Shared by the whole tree. */
  readonly #tree: { slots: number };
  #children: Map<string, Slot> | undefined;
  #lastShape: Shape | undefined;

  constructor(vocabulary: Vocabulary, parent?: Slot, name = "") {
    this.#vocabulary = vocabulary;
    this.#tree = parent ? parent.#tree : { slots: 0 };
    this.parent = parent;
    this.metric = parent?.parent ? `${parent.metric}.${name}` : name;
    this.word = normalize(name);
    // A name past the limit gives no reading, and must not cost its length again for every field below it.
    const path = parent?.parent && this.metric.length <= 1024 ? normalize(this.metric) : undefined;
    const { text, time, device } = vocabulary;
    this.staysText = text.has(this.word) || text.has(path ?? this.word) || Boolean(parent?.staysText);
    this.givesNoReading =
      isPasswordField(this.word) || (path !== undefined && (time.includes(path) || device.includes(path)));
    const isSpecial = time.includes(this.word) || device.includes(this.word) || HEADING_FIELDS.has(this.word);
    this.isPlain = !isSpecial && !this.staysText && !this.givesNoReading;
  }

  get isTransparent(): boolean {
    return TRANSPARENT_FIELDS.includes(this.word);
  }

  get isEnvelope(): boolean {
    return ENVELOPE_FIELDS.includes(this.word) && !this.staysText;
  }

  child(name: string): Slot {
    this.#children ??= new Map();
    let child = this.#children.get(name);
    if (!child) {
      if (++this.#tree.slots > MAX_SLOTS) throw tooManyNames();
      child = new Slot(this.#vocabulary, this, name);
      this.#children.set(name, child);
    }
    return child;
  }

  /** The place of an item of a list. A long list's are not kept, since each serves once. */
  item(index: number): Slot {
    return index < 1024 ? this.child(String(index)) : new Slot(this.#vocabulary, this, String(index));
  }

  /** The shape of an object at this place. */
  shapeOf(fields: Fields): Shape {
    if (this.#lastShape && hasNames(fields, this.#lastShape.names)) return this.#lastShape;
    const names = Object.keys(fields);
    if (names.length > MAX_SLOTS) throw tooManyNames();
    const slots = names.map((name) => this.child(name));
    const words = slots.map((slot) => slot.word);
    const find = (wanted: readonly string[]): number[] =>
      wanted.map((word) => words.indexOf(word)).filter((index) => index >= 0);
    const value = words.indexOf("value");
    this.#lastShape = {
      names,
      slots,
      time: find(this.#vocabulary.time),
      device: find(this.#vocabulary.device),
      metric: value < 0 ? [] : find(METRIC_FIELDS),
      date: words.indexOf("date"),
      value,
      unit: value < 0 ? -1 : (find(["unit", "units"])[0] ?? -1),
      inner: find(INNER_FIELDS),
      plain: slots.map((_, place) => place).filter((place) => slots[place]?.isPlain),
      plainMetrics: slots.filter((slot) => slot.isPlain).map((slot) => slot.metric),
    };
    return this.#lastShape;
  }
}

function hasNames(fields: Fields, names: readonly string[]): boolean {
  let index = 0;
  for (const name in fields) if (name !== names[index++]) return false;
  return index === names.length;
}

/** Room for a payload of the most readings, each with a name of its own. */
const MAX_SLOTS = 1.1 * LIMITS.readings;
const tooManyNames = (): Error => tooLarge("a million different field names");

const HEADING_FIELDS = new Set([...METRIC_FIELDS, "date", "value", "unit", "units"]);
const INNER_FIELDS = [...new Set([...TRANSPARENT_FIELDS, ...ENVELOPE_FIELDS])];
