import type { XmlEvents } from "../../frame/xml/events.ts";
import { type BudgetMeter, unwrapsTooLarge } from "../../limits.ts";
import { formatNumber, type NumberStyle } from "./cell-text.ts";

/** What the cells of all sheets refer to. */
export interface WorkbookTables {
  readonly strings: readonly string[];
  readonly styles: readonly NumberStyle[];
  readonly dayZero: number;
}

const MAX_COLUMNS = 16_384;

/** `A1` gives 0, and `AB7` gives 27. */
const columnOf = (reference: string): number =>
  [...(/^[A-Z]{1,3}/.exec(reference)?.[0] ?? "")].reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0) - 1;

function asCsvCell(text: string): string {
  const plain = text.replace(/[\0-\x1f]+|_x00[01][\dA-F]_/g, " ").trim();
  return /[",;|]/.test(plain) ? `"${plain.replaceAll('"', '""')}"` : plain;
}

/** Collects the cells of one sheet, and writes them as CSV. */
export class SheetReader implements XmlEvents {
  /** The first cell whose formula has no stored value. */
  uncalculated: string | undefined;
  readonly #tables: WorkbookTables;
  readonly #budget: BudgetMeter;
  readonly #rows: { first: number; cells: string[] }[] = [];
  #room: number;
  #column = -1;
  #cell: { attributes: Readonly<Record<string, string>>; text: string; hasFormula: boolean } | undefined;
  #isInValue = false;
  #isPhonetic = false;
  #isNewRow = true;

  constructor(tables: WorkbookTables, budget: BudgetMeter, room: number) {
    this.#tables = tables;
    this.#budget = budget;
    this.#room = room;
  }

  open(name: string, attributes: Readonly<Record<string, string>>): void {
    this.#isInValue = name === "v" || (name === "t" && !this.#isPhonetic);
    this.#isPhonetic ||= name === "rPh";
    if (name === "f" && this.#cell) this.#cell.hasFormula = true;
    else if (name === "row") [this.#column, this.#isNewRow] = [-1, true];
    else if (name === "c") {
      this.#column = Math.min(Math.max(columnOf(attributes.r ?? ""), this.#column + 1), MAX_COLUMNS);
      this.#cell = { attributes, text: "", hasFormula: false };
    }
  }

  readonly text = (text: string): void => {
    if (this.#cell && this.#isInValue) this.#cell.text += text;
  };

  close(name: string): void {
    this.#isInValue = false;
    if (name === "rPh") this.#isPhonetic = false;
    if (name !== "c" || !this.#cell) return;
    const { attributes, text, hasFormula } = this.#cell;
    this.#cell = undefined;
    if (hasFormula && text === "" && attributes.t !== "str") this.uncalculated ??= attributes.r ?? "";
    const content = text === "" ? "" : this.#contentOf(attributes, text);
    if (content === "") return;
    if (this.#isNewRow) this.#rows.push({ first: this.#column, cells: [] });
    this.#isNewRow = false;
    const row = this.#rows.at(-1) as { first: number; cells: string[] };
    this.#spend(content.length + this.#column - row.first - row.cells.length);
    this.#budget.spend("fields", 1);
    row.cells[this.#column - row.first] = content;
  }

  /** Empty columns at the left and the right are left out, and all rows get the same width. */
  toCsv(): string {
    const left = this.#rows.reduce((least, { first }) => Math.min(least, first), Infinity);
    const right = this.#rows.reduce((most, { first, cells }) => Math.max(most, first + cells.length), 0);
    const lines = this.#rows.map(({ first, cells }) => {
      this.#spend(right - left);
      return `${",".repeat(first - left)}${cells.join()}${",".repeat(right - first - cells.length)}\n`;
    });
    return lines.length > 0 && right - left > 1 ? `sep=,\n${lines.join("")}` : lines.join("");
  }

  #contentOf({ t: type = "n", s: style }: Readonly<Record<string, string>>, text: string): string {
    const { strings, styles, dayZero } = this.#tables;
    if (type === "n") return asCsvCell(formatNumber(text, styles[Number(style ?? 0)] ?? "number", dayZero));
    if (type === "b") return String(text === "1");
    const content = type === "s" ? (strings[Number(text)] ?? "") : text;
    // Cleaning a long text takes time, however little is left of it.
    this.#spend(content.length >> 1);
    return asCsvCell(content);
  }

  /** One long text can stand in a million cells, so what is written is limited as well as what is unpacked. */
  #spend(length: number): void {
    this.#room -= length;
    if (this.#room < 0) throw unwrapsTooLarge();
  }
}
