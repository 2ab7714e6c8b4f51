import type { Hints } from "../model/payload.ts";
import type { SourceOptions } from "../model/source.ts";
import type { Budget } from "./limits.ts";
import { readText, type Text, trimText } from "./text.ts";

/** What all layers of one payload share. */
export interface Setting {
  readonly options: SourceOptions;
  readonly hints: Hints;
  readonly budget: Budget;
  /** Numbers in JSON keep their spelling, which takes the slow parser. */
  readonly keepSpelling: boolean;
}

/** The bytes at one depth of a payload, as wrappings and framings are given them. */
export class Input {
  readonly bytes: Uint8Array;
  readonly setting: Setting;
  /** How many layers lay around these bytes. */
  readonly depth: number;
  /** An outer layer broke off, so the bytes end anywhere, and their last value may be incomplete. */
  readonly cut: boolean;
  #text: Text | undefined;
  #trimmed: string | undefined;

  constructor(bytes: Uint8Array, setting: Setting, depth: number, cut: boolean) {
    this.bytes = bytes;
    this.setting = setting;
    this.depth = depth;
    this.cut = cut;
  }

  get text(): Text {
    const { options, hints } = this.setting;
    this.#text ??= readText(this.bytes, { option: options.charset, declared: hints.charset }, this.cut);
    return this.#text;
  }

  get trimmed(): string {
    this.#trimmed ??= trimText(this.text.string);
    return this.#trimmed;
  }

  /** How many bytes a wrapping may yield from these. */
  get room(): number {
    return this.setting.budget.room(this.depth);
  }
}
