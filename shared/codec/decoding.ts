import type { Origin } from "../model/payload.ts";
import type { SourceOptions } from "../model/source.ts";
import { quote } from "../model/text.ts";
import type { BinaryFormat, Circumstances, Sender, Tools } from "./formats/format.ts";
import { SENDERS } from "./formats/formats.ts";
import { type Field, type Fields, isFields, textOf } from "./frame/field.ts";
import type { Framed } from "./frame/framing.ts";
import { FRAMINGS } from "./frame/framings.ts";
import { Input, type Setting } from "./input.ts";
import { Budget } from "./limits.ts";
import type { Vocabulary } from "./meaning/names.ts";
import { RecordSet } from "./meaning/record-set.ts";
import { Survey } from "./meaning/survey.ts";
import { Unfolder } from "./meaning/unfold.ts";
import { detect, frame, framedLayer, type Layer, type Opener, openLayers, unreadable } from "./open.ts";
import { Collector } from "./readings/collector.ts";
import type { Corrections } from "./readings/corrections.ts";
import type { Readings } from "./readings/list.ts";
import { Records } from "./readings/records.ts";
import { Scalars } from "./readings/scalars.ts";
import { type Scope, Scopes } from "./readings/scopes.ts";
import { sentinelIn } from "./readings/sentinels.ts";
import { doubtOfUntimed } from "./readings/untimed.ts";
import { Report } from "./report.ts";
import { Times } from "./time/times.ts";

/** A source's options, with what has been prepared from them. */
export interface Plan {
  readonly options: SourceOptions;
  readonly vocabulary: Vocabulary;
  readonly corrections: Corrections | undefined;
  readonly binary: BinaryFormat | undefined;
  /** Matches JSON in which the spelling of a number matters, as in an id. */
  readonly spelled: RegExp | undefined;
  readonly keepSpelling: boolean;
}

const PLAIN_TEXTS_TRIED = 100;

/** Problems that already say why records have no time. */
const EXPLAIN_ARRIVAL = ["clock_unset", "clock_ahead", "no_time"] as const;

/** One pass over one payload: it opens the bytes, and has the records of each layer read. */
export class Decoding implements Tools {
  readonly report = new Report();
  readonly records: Records;
  readonly scopes: Scopes;
  readonly times: Times;
  readonly arrival: number;
  readonly #survey: Survey;
  readonly #unfolder: Unfolder;
  readonly #scalars: Scalars;
  readonly #collector: Collector;
  readonly #plan: Plan;
  readonly #setting: Setting;
  readonly #locate: boolean;
  /** How many layers lie around the records that are being read. */
  #depth = 0;
  #misspelled = false;
  #plainTexts = 0;

  /** With `locate`, a problem in a record gets the record's offset, which can take a second parse. */
  constructor(plan: Plan, origin: Origin, locate: boolean) {
    const { options, vocabulary, corrections } = plan;
    const { report, openText } = this;
    const times = new Times(options, origin.arrival, report);
    const scopes = new Scopes(origin, times, report);
    const collector = new Collector(origin, options, corrections, report);
    const givens = {
      options,
      vocabulary,
      times,
      hasUrlDevice: origin.hints.device !== undefined,
      isDropped: (metric: string) => Boolean(corrections?.dropsAllOf(metric)),
    };
    const survey = new Survey(givens, report);
    const scalars = new Scalars(survey, collector, report);
    this.records = new Records({ vocabulary, survey, times, scopes, scalars, collector, openText });
    this.#unfolder = new Unfolder(givens, report);
    [this.times, this.scopes, this.#collector, this.#scalars, this.#survey] = [
      times,
      scopes,
      collector,
      scalars,
      survey,
    ];
    this.arrival = origin.arrival;
    this.#plan = plan;
    this.#setting = {
      options: plan.options,
      hints: origin.hints,
      keepSpelling: plan.keepSpelling,
      budget: new Budget(),
    };
    this.#locate = locate;
  }

  run(bytes: Uint8Array): Readings {
    const input = new Input(bytes, this.#setting, 0, false);
    this.#read(this.#open(input) ?? unreadable(input), undefined);
    const readings = this.#collector.finish(() => this.#survey.adviceOnConflict());
    if (readings.length > 0) this.#review(readings);
    return readings;
  }

  /** Gives the warnings that only the whole payload shows. */
  #review(readings: Readings): void {
    const { report } = this;
    this.#survey.finish(this.#collector.sawDevice);
    const isExplained =
      this.#plan.options.timeField?.length === 0 || EXPLAIN_ARRIVAL.some((code) => report.problems.has(code));
    const untimed = isExplained ? [] : this.#collector.untimedCounts();
    for (const doubt of [doubtOfUntimed(untimed, this.#survey.sawOnlyBareValues), sentinelIn(readings, this.#plan)])
      if (doubt) report.doubt(doubt);
  }

  /** The plan for a second pass, if this one learnt something that changes what it has already read. */
  get revisedPlan(): Plan | undefined {
    const plan = this.#plan;
    const dateOrder = this.times.settledOrder;
    if (this.#misspelled && !plan.keepSpelling) return { ...plan, keepSpelling: true };
    return dateOrder && { ...plan, options: { ...plan.options, dateOrder } };
  }

  readonly openText = (text: string, scope: Scope | undefined): boolean => {
    // Trying every wrapping is slow, and a field that held only text so often will not start to hold more.
    const isLikely = /^\s*(?:[[{]|H4sI|eyJ|W3s|1f8b)/i.test(text);
    if (!isLikely && (text.length < 8 || this.#plainTexts > PLAIN_TEXTS_TRIED)) return false;
    const input = new Input(Buffer.from(text), this.#setting, this.#depth + 1, false);
    const layer = detect(input);
    // Text such as `mode=auto` is a value. Only a wrapping or JSON shows that a payload is meant.
    const isPayload = layer?.convincing && (!layer.framed || (!layer.framed.cells && isLikely));
    this.#plainTexts = isPayload ? -Infinity : this.#plainTexts + 1;
    if (!isPayload) return false;
    this.#setting.budget.spendBytes(this.#depth, input.bytes.length);
    this.#within(() => this.#read(layer, scope));
    return true;
  };

  readonly openFrame = (bytes: Uint8Array, port: number | undefined, scope: Scope): boolean => {
    const { binary } = this.#plan;
    if (!binary) return false;
    const input = new Input(bytes, this.#setting, this.#depth + 1, false);
    const layer = framedLayer(input, binary.split(input, { port, time: scope.time }));
    this.#within(() => this.#read(layer, scope, true));
    return true;
  };

  #open(input: Input): Layer | undefined {
    const { binary, options } = this.#plan;
    const { format, wrapping } = options;
    if (binary && (format === "struct" || format === "script")) {
      const facts = { port: this.#setting.hints.port, time: this.arrival };
      return openLayers(input, wrapping ?? [], (inner) => framedLayer(inner, binary.split(inner, facts)));
    }
    const chosen = FRAMINGS.filter(({ name }) => name === format);
    const framings = chosen.length > 0 ? chosen : FRAMINGS;
    const innermost: Opener = (inner) => frame(inner, framings, chosen.length > 0);
    return wrapping ? openLayers(input, wrapping, innermost) : detect(input, framings);
  }

  /** `inFrame` says that the records are what a struct or script made of a sender's radio frame. */
  #read(layer: Layer, outer: Scope | undefined, inFrame = false): void {
    const { name, input, problems, inner, framed } = layer;
    const sender = framed && !outer?.pinned ? this.#senderOf(framed) : undefined;
    const title = sender ? `${name} (${sender.title})` : name;
    const size = inner ? { bytes: inner.bytes } : { records: layer.records };
    const step = this.report.step({ name: title, input, ...size }, problems);
    for (const next of inner?.layers ?? []) this.#within(() => this.#read(next, outer));
    if (!framed) return;

    const { records, cells } = framed;
    for (const [index, record] of records.entries())
      if (isFields(record)) records[index] = this.#unfolder.record(record);
    const general = this.records.readerOf(new RecordSet(() => records, cells), outer, inFrame);
    const before = this.#collector.size;
    this.#readRecords(
      framed,
      step,
      sender?.reader(this) ?? this.#mixedReader(framed, outer, general) ?? general,
      outer,
    );
    if (
      sender &&
      this.#collector.size === before &&
      !sender.recognizes(framed.records.filter(isFields), { inArray: true, namesDevices: true })
    ) {
      this.report.problem(
        "unrecognized",
        () => `The records are not those of ${sender.title}, which the option format names.`,
      );
    }
    // V8 soon allocates layers in its old generation, where even a dead one keeps its records alive for a long time.
    framed.records.length = 0;
  }

  #readRecords(framed: Framed, step: number | undefined, read: (record: Fields) => void, outer?: Scope): void {
    const [place, cells] = [this.report.place, this.records.cells];
    let index = 0;
    this.report.place = () => ({ step, offset: this.#locate ? framed.offsetOf?.(index) : undefined });
    this.records.cells = framed.cells;
    for (const record of framed.records) {
      if (isFields(record)) read(record);
      else if (record !== null && !(typeof record === "string" && this.openText(record, outer))) {
        const shown = (): string => quote(textOf(record) ?? String(record));
        this.report.problem(
          "unrecognized",
          () => `The value ${shown()} has no name. Send objects, such as {"temp":21.5}.`,
        );
      }
      index++;
    }
    [this.report.place, this.records.cells] = [place, cells];
    const spellingMatters = this.records.sawNumberAsName || this.#scalars.sawNumberAsText;
    this.#misspelled ||= spellingMatters && Boolean(this.#plan.spelled?.test(framed.json ?? ""));
  }

  #senderOf({ records, name: framing }: Framed): Sender | undefined {
    const { format = "auto" } = this.#plan.options;
    if (format !== "auto") return SENDERS.find(({ name }) => name === format);
    return records.length > 0 && records.every(isFields)
      ? SENDERS.find((sender) => sender.recognizes(records, this.#circumstances(framing === "JSON array")))
      : undefined;
  }

  /** For a log of a sender's messages with other lines among them: each record is recognized on its own. */
  #mixedReader(
    { records }: Framed,
    outer: Scope | undefined,
    general: (record: Fields) => void,
  ): ((record: Fields) => void) | undefined {
    const senderOf = (record: Field | undefined): Sender | undefined =>
      isFields(record) ? SENDERS.find((sender) => sender.recognizes([record], this.#circumstances(false))) : undefined;
    const isAuto = (this.#plan.options.format ?? "auto") === "auto" && !outer?.pinned;
    if (!isAuto || records.length < 2 || !(senderOf(records[0]) ?? senderOf(records.at(-1)))) return undefined;
    return (record) => (senderOf(record)?.reader(this) ?? general)(record);
  }

  #circumstances(inArray: boolean): Circumstances {
    const { options, hints } = this.#setting;
    return { inArray, namesDevices: Boolean(options.gateway) && !options.deviceFields && hints.device === undefined };
  }

  #within(work: () => void): void {
    this.#depth++;
    work();
    this.#depth--;
  }
}
