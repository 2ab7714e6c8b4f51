import type { Hints } from "../model/payload.ts";
import type { SourceOptions } from "../model/source.ts";
import type { BudgetMeter } from "./limits.ts";
import { readText, type Text, trimText } from "./text.ts";

/** What all layers of one payload share. */
export interface PayloadSettings {
  readonly options: SourceOptions;
  readonly hints: Hints;
  readonly budget: BudgetMeter;
  /** Numbers in JSON must keep their exact text, as in `007`. That needs the slow parser. */
  readonly keepSpelling: boolean;
}

/** The bytes of one layer of a payload. This is what wrappings and framings receive. */
export class Input {
  readonly bytes: Uint8Array;
  readonly settings: PayloadSettings;
  /** How many layers of wrapping were around these bytes. */
  readonly depth: number;
  /** An outer layer was truncated, so the bytes may end in the middle of a value. */
  readonly cut: boolean;
  /** If the bytes are a sheet of a workbook, its name. */
  readonly sheet: string | undefined;
  #text: Text | undefined;
  #trimmed: string | undefined;

  constructor(bytes: Uint8Array, settings: PayloadSettings, depth: number, cut: boolean, sheet?: string) {
    this.sheet = sheet;
    this.bytes = bytes;
    this.settings = settings;
    this.depth = depth;
    this.cut = cut;
  }

  get text(): Text {
    const { options, hints } = this.settings;
    this.#text ??= readText(this.bytes, { option: options.charset, declared: hints.charset }, this.cut);
    return this.#text;
  }

  get trimmed(): string {
    this.#trimmed ??= trimText(this.text.string);
    return this.#trimmed;
  }

  /** How many bytes a wrapping may produce from these. */
  get room(): number {
    return this.settings.budget.room(this.depth);
  }
}
