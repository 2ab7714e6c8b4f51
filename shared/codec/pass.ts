import type { FieldSummary } from "../model/explanation.ts";
import type { Origin } from "../model/payload.ts";
import type { SourceOptions } from "../model/source.ts";
import { quote } from "../text/strings.ts";
import type { Sender, SenderTools } from "./formats/format.ts";
import { readFrameIn } from "./formats/frame-text.ts";
import { mixedReader, recognizeSender } from "./formats/recognize.ts";
import { lineProtocolSender } from "./formats/senders/points.ts";
import { type Field, type Fields, isFields, textOf } from "./frame/field.ts";
import type { Attachment, Framed } from "./frame/framing.ts";
import { parseWhole } from "./frame/json.ts";
import { looksLikePayload, startsLikePayload } from "./infer/envelopes.ts";
import { RecordSet } from "./infer/record-set.ts";
import { Input, type PayloadSettings } from "./input.ts";
import { type BudgetMeter, DECODE_BUDGETS, LIMITS } from "./limits.ts";
import { detect, framedLayer, framingsIn, type Layer, releaseRecords, unreadableLayer } from "./open.ts";
import { openPayload } from "./open-payload.ts";
import type { DecodePlan } from "./plan.ts";
import type { Readings } from "./readings/list.ts";
import { createPipeline, type Envelopes, finishReadings, type RecordPipeline } from "./readings/pipeline.ts";
import type { RecordContext, RecordContexts } from "./readings/record-context.ts";
import { RecordReader } from "./readings/records.ts";
import { DecodeReport } from "./report.ts";
import { reshapeField, reshapeRecords } from "./reshape/reshape.ts";
import type { ReshapeContext } from "./reshape/shape.ts";
import type { TimeReader } from "./time/times.ts";

const PLAIN_TEXTS_TRIED = 100;

/** One pass over one payload. It opens the layers, and has the records of each one read. */
export class DecodePass implements SenderTools, Envelopes {
  readonly report = new DecodeReport();
  /** Text in an ordinary field was opened as a payload. */
  openedText = false;
  readonly records: RecordReader;
  readonly contexts: RecordContexts;
  readonly times: TimeReader;
  readonly arrival: number;
  readonly options: SourceOptions;
  readonly missing: SenderTools["missing"];
  readonly #pipeline: RecordPipeline;
  readonly #plan: DecodePlan;
  readonly #settings: PayloadSettings;
  readonly #reshaping: ReshapeContext;
  readonly #explains: boolean;
  /** How many layers are around the records that are being read. */
  #depth = 0;
  /** A number was used as a name or a text, and `JSON.parse` may have changed how it was written. */
  #lostSpelling = false;
  #plainTexts = 0;
  /** The records that are being read came from the source's binary format, so their fields hold no further frames. */
  #areFromFrame = false;

  /**
   * If `explains` is set, the fields are described and each problem gets its record's offset, which can need a second
   * parse.
   */
  constructor(plan: DecodePlan, origin: Origin, budget: BudgetMeter, explains: boolean) {
    this.#pipeline = createPipeline(plan, origin, this.report, explains);
    this.records = new RecordReader(this.#pipeline, this);
    this.contexts = this.#pipeline.contexts;
    this.times = this.#pipeline.inputs.times;
    this.missing = this.#pipeline.inference.missing;
    this.arrival = origin.arrival;
    this.#plan = plan;
    this.#settings = { options: plan.options, hints: origin.hints, keepSpelling: plan.keepSpelling, budget };
    this.#reshaping = { inputs: this.#pipeline.inputs, report: this.report, budget };
    this.#explains = explains;
    this.options = plan.options;
  }

  run(bytes: Uint8Array): Readings {
    const input = new Input(bytes, this.#settings, 0, false);
    const layer = openPayload(input, this.#plan, this.contexts.received);
    this.#readAll(layer, undefined);
    const readings = finishReadings(this.#pipeline, this.report, this.#settings.budget);
    releaseRecords(layer);
    return readings;
  }

  get fields(): readonly FieldSummary[] {
    return this.#pipeline.inference.summaries?.fields ?? [];
  }

  /** The plan for a second pass, if this one learnt something that changes how earlier records must be read. */
  get revisedPlan(): DecodePlan | undefined {
    const plan = this.#plan;
    const dateOrder = this.times.inferredOrder;
    if (this.#lostSpelling && !plan.keepSpelling) return { ...plan, keepSpelling: true };
    if (dateOrder) return { ...plan, options: { ...plan.options, dateOrder } };
    const repeatedHours = this.times.inferredChoices;
    return repeatedHours && { ...plan, repeatedHours };
  }

  readonly openText = (text: string, context: RecordContext | undefined): boolean => {
    const layer = this.#detectPayload(text);
    if (layer) this.#readInner(layer, context);
    return layer !== undefined;
  };

  readonly openFrame = (bytes: Uint8Array, port: number | undefined, context: RecordContext): boolean => {
    const { binary } = this.#plan;
    if (!binary || this.#areFromFrame) return false;
    const input = new Input(bytes, this.#settings, this.#depth + 1, false);
    const layer = framedLayer(input, binary.split(input, { port, time: context.time }));
    this.#within(() => this.#readAll(layer, context, true));
    return true;
  };

  open(field: Field, context: RecordContext, kind: "envelope" | "message"): RecordContext | undefined {
    if (kind === "message" && !this.#mayOpenText()) return undefined;
    const binary = kind === "envelope" && !this.#areFromFrame ? this.#plan.binary : undefined;
    const text = typeof field === "string" ? field : "";
    // A few bytes of a binary frame can look like anything. So if the source expects frames, the text is only opened as
    // something else if it clearly is that.
    const layer = binary && !/^\s*[[{]/.test(text) && !looksLikePayload(text) ? undefined : this.#detectPayload(text);
    if (layer && !(layer.lossy && kind === "message")) return this.#readInner(layer, context) ?? context;

    const frame = binary && readFrameIn(field, binary, this.#plan.options);
    if (!frame) return undefined;
    if (frame.warning && !this.report.problems.has(frame.warning.code)) this.report.warn(frame.warning);
    this.openFrame(frame.bytes, context.port ?? this.#settings.hints.port, context);
    return context;
  }

  parse(text: string, read: (field: Field) => void): boolean {
    if (!this.#mayOpenText()) return false;
    const { budget } = this.#settings;
    const field =
      this.#depth < LIMITS.layers && text.length <= budget.room(this.#depth, DECODE_BUDGETS.full)
        ? parseWhole(text, budget)
        : undefined;
    if (field === undefined) return false;
    budget.spendBytes(this.#depth, text.length);
    this.#within(() => read(reshapeField(field, this.#reshaping)));
    return true;
  }

  #mayOpenText(): boolean {
    this.openedText = !this.#plan.keepText;
    const message =
      "JSON in a field is kept as text, since it would take the payload past a limit. Send smaller parts, or name the field in textFields.";
    if (!this.openedText) this.report.warn({ code: "guessed_type", message });
    return this.openedText;
  }

  /** Opens a field's text as a payload, if it is one. */
  #detectPayload(text: string): Layer | undefined {
    // Trying every wrapping is slow. After many texts that were only text, only those that start like a payload are
    // tried.
    const isLikely = startsLikePayload(text);
    if (!isLikely && (text.length < 8 || this.#plainTexts > PLAIN_TEXTS_TRIED)) return undefined;
    const layer = detect(new Input(Buffer.from(text), this.#settings, this.#depth + 1, false));
    // Text such as `mode=auto` is just a value. Only a wrapping or JSON shows that a payload is meant.
    const isPayload = layer?.convincing && (!layer.framed || (!layer.framed.cells && isLikely));
    this.#plainTexts = isPayload ? -Infinity : this.#plainTexts + 1;
    return isPayload ? layer : undefined;
  }

  #readInner(layer: Layer, outer: RecordContext | undefined): RecordContext | undefined {
    this.#settings.budget.spendBytes(this.#depth, layer.input.length);
    const first = this.#within(() => this.#readAll(layer, outer));
    releaseRecords(layer);
    return first;
  }

  /**
   * Reads a layer and everything inside it, and returns the context of its first record. `inFrame` says that a struct
   * or script made the records from a radio frame.
   */
  #readAll(layer: Layer, outer: RecordContext | undefined, inFrame = false): RecordContext | undefined {
    const framings = framingsIn(layer);
    for (const framed of framings) if (!framed.cells) reshapeRecords(framed, this.#reshaping);
    // Records that were wrapped one by one still belong to one record set.
    const shared = new RecordSet(() => framings.flatMap(({ records, cells }) => (cells ? [] : records)));
    const setOf = ({ records, cells }: Framed): RecordSet => (cells ? new RecordSet(() => records, cells) : shared);
    return this.#read(layer, outer, (framed) => this.records.readerOf(setOf(framed), outer, inFrame));
  }

  #read(
    layer: Layer,
    outer: RecordContext | undefined,
    readerOf: (framed: Framed) => ReadRecord,
  ): RecordContext | undefined {
    const { name, input, problems, inner, framed } = layer;
    const sender = framed?.arePoints
      ? lineProtocolSender(this.#settings)
      : framed && !outer?.pinned
        ? recognizeSender(framed, this.#settings)
        : undefined;
    const title = sender ? `${name} (${sender.title})` : name;
    const size = inner ? { bytes: inner.bytes } : { records: layer.records };
    const step = this.report.addStep({ name: title, input, ...size }, problems);
    if (!framed) return inner?.layers.map((next) => this.#within(() => this.#read(next, outer, readerOf)))[0];
    if (sender) return void this.#readAsSender(framed, step, sender);

    const general = readerOf(framed);
    const mixed = outer?.pinned ? undefined : mixedReader(framed, this.#settings, this, general);
    const first = this.#readRecords(framed, step, mixed ?? general, outer);
    for (const file of framed.attachments ?? []) if (first) this.#readAttachment(file, first);
    return first;
  }

  #readAttachment({ bytes, cut }: Attachment, context: RecordContext): void {
    const input = new Input(bytes, this.#settings, this.#depth + 1, cut);
    const layer = detect(input);
    const isFrame = !layer && !cut && this.openFrame(bytes, context.port ?? this.#settings.hints.port, context);
    if (!isFrame) this.#readInner(layer ?? unreadableLayer(input), context);
  }

  #readAsSender(framed: Framed, step: number | undefined, sender: Sender): void {
    const { collector } = this.#pipeline;
    const before = collector.size;
    const read = sender.reader(this);
    this.#readRecords(framed, step, (record) => void read(record), undefined);
    if (
      collector.size > before ||
      sender.recognizes(framed.records.filter(isFields), { inArray: true, namesDevices: true })
    )
      return;
    this.report.addProblem(
      "unrecognized",
      () => `The records are not those of ${sender.title}, which the option format names.`,
    );
  }

  #readRecords(
    framed: Framed,
    step: number | undefined,
    read: ReadRecord,
    outer: RecordContext | undefined,
  ): RecordContext | undefined {
    const location = this.report.location;
    const cells = this.records.cells;
    const wereFromFrame = this.#areFromFrame;
    this.#areFromFrame ||= framed.name === this.#plan.binary?.name;
    let index = 0;
    let first: RecordContext | undefined;
    this.report.location = () => ({ step, offset: this.#explains ? framed.offsetOf?.(index) : undefined });
    this.records.cells = framed.cells;
    for (const record of framed.records) {
      if (isFields(record)) {
        const context = read(record);
        first ??= context;
      } else if (record !== null && !(typeof record === "string" && this.openText(record, outer))) {
        const shown = (): string => quote(textOf(record) ?? String(record));
        this.report.addProblem(
          "unrecognized",
          () => `The value ${shown()} has no name. Send objects, such as {"temp":21.5}.`,
        );
      }
      index++;
    }
    this.report.location = location;
    this.records.cells = cells;
    this.#areFromFrame = wereFromFrame;
    const spellingMatters = this.records.sawNumberAsName || this.#pipeline.scalars.sawNumberAsText;
    this.#lostSpelling ||= spellingMatters && Boolean(this.#plan.spellingPattern?.test(framed.json ?? ""));
    return first;
  }

  #within<T>(work: () => T): T {
    this.#depth++;
    const result = work();
    this.#depth--;
    return result;
  }
}

type ReadRecord = (record: Fields) => RecordContext | undefined;
