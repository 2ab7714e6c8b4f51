import type { Origin } from "../model/payload.ts";
import type { Reading } from "../model/reading.ts";
import type { SourceOptions } from "../model/source.ts";
import { quote } from "../model/text.ts";
import type { BinaryFormat, Sender, Tools } from "./formats/format.ts";
import { SENDERS } from "./formats/formats.ts";
import { type Field, type Fields, isFields, textOf } from "./frame/field.ts";
import type { Framed } from "./frame/framing.ts";
import { FRAMINGS } from "./frame/framings.ts";
import { Input, type Setting } from "./input.ts";
import { Budget } from "./limits.ts";
import { detect, frame, framedLayer, type Layer, type Opener, openLayers, unreadable } from "./open.ts";
import type { Scope } from "./readings/collector.ts";
import { Records } from "./readings/records.ts";
import { Report } from "./report.ts";

/** A source's options, with what has been prepared from them. */
export interface Plan {
  readonly options: SourceOptions;
  readonly binary: BinaryFormat | undefined;
  readonly spelled: RegExp | undefined;
}

/** One pass over one payload: it opens the bytes, and has the records of each layer read. */
export class Decoding implements Tools {
  readonly report = new Report();
  readonly records: Records;
  readonly arrival: number;
  readonly #plan: Plan;
  readonly #setting: Setting;
  readonly #locate: boolean;
  /** How many layers lie around the records that are being read. */
  #depth = 0;

  /** With `locate`, a problem in a record gets the record's offset, which can take a second parse. */
  constructor(plan: Plan, origin: Origin, locate: boolean) {
    this.records = new Records(origin, plan.options, this.report, (text, scope) => this.openText(text, scope));
    this.arrival = origin.arrival;
    this.#plan = plan;
    this.#setting = { options: plan.options, hints: origin.hints, spelled: plan.spelled, budget: new Budget() };
    this.#locate = locate;
  }

  run(bytes: Uint8Array): Reading[] {
    const input = new Input(bytes, this.#setting, 0, false);
    this.#read(this.#open(input) ?? unreadable(input), undefined);
    return this.records.collector.finish();
  }

  openText(text: string, scope: Scope | undefined): boolean {
    const input = new Input(Buffer.from(text), this.#setting, this.#depth + 1, false);
    const layer = detect(input);
    // Text such as `mode=auto` is a value. Only a wrapping or JSON shows that a payload is meant.
    if (!layer || layer.framed?.cells || (layer.framed && !layer.framed.records.some(isFields))) return false;
    if (layer.framed && !/^\s*[[{]/.test(text)) return false;
    this.#setting.budget.spendBytes(this.#depth, input.bytes.length);
    this.#within(() => this.#read(layer, scope));
    return true;
  }

  openFrame(bytes: Uint8Array, port: number | undefined, scope: Scope): boolean {
    const { binary } = this.#plan;
    if (!binary) return false;
    const input = new Input(bytes, this.#setting, this.#depth + 1, false);
    const layer = framedLayer(input, binary.split(input, { port, time: scope.time }));
    this.#within(() => this.#read(layer, scope, true));
    return true;
  }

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
    const sender = framed && !outer ? this.#senderOf(framed.records) : undefined;
    const title = sender ? `${name} (${sender.title})` : name;
    const size = inner ? { bytes: inner.bytes } : { records: layer.records };
    const step = this.report.step({ name: title, input, ...size }, problems);
    for (const next of inner?.layers ?? []) this.#within(() => this.#read(next, outer));
    if (!framed) return;

    const general = (record: Fields): void =>
      inFrame && outer ? this.records.group(record, outer) : this.records.record(record, outer);
    this.#readRecords(framed, step, sender?.reader(this) ?? general, outer);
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
  }

  #senderOf(records: readonly Field[]): Sender | undefined {
    const { format = "auto" } = this.#plan.options;
    if (format !== "auto") return SENDERS.find(({ name }) => name === format);
    return records.length > 0 && records.every(isFields)
      ? SENDERS.find((sender) => sender.recognizes(records))
      : undefined;
  }

  #within(work: () => void): void {
    this.#depth++;
    work();
    this.#depth--;
  }
}
