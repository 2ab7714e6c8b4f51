import {
  ENVELOPE_FIELDS,
  isPasswordField,
  METRIC_FIELDS,
  normalize,
  TRANSPARENT_FIELDS,
  type Vocabulary,
} from "./names.ts";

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
  readonly #vocabulary: Vocabulary;
  #children: Map<string, Slot> | undefined;
  #lastShape: Shape | undefined;

  constructor(vocabulary: Vocabulary, parent?: Slot, name = "") {
    this.#vocabulary = vocabulary;
    this.parent = parent;
    this.metric = parent?.parent ? `${parent.metric}.${name}` : name;
    this.word = normalize(name);
    // A name past the limit gives no reading, and must not cost its length again for every field below it.
    const path = parent?.parent && this.metric.length <= 1024 ? normalize(this.metric) : undefined;
    const { text, time, device } = vocabulary;
    this.staysText = text.has(this.word) || text.has(path ?? this.word) || Boolean(parent?.staysText);
    this.givesNoReading =
      isPasswordField(this.word) || (path !== undefined && (time.includes(path) || device.includes(path)));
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
      child = new Slot(this.#vocabulary, this, name);
      this.#children.set(name, child);
    }
    return child;
  }

  /** The shape of an object with these names at this place. */
  shapeOf(names: readonly string[]): Shape {
    const last = this.#lastShape;
    if (last?.names.length === names.length && last.names.every((name, index) => name === names[index])) return last;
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
    };
    return this.#lastShape;
  }
}

const INNER_FIELDS = [...new Set([...TRANSPARENT_FIELDS, ...ENVELOPE_FIELDS])];
