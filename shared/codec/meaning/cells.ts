import type { Value } from "../../model/reading.ts";
import { numberOrExactText } from "./values.ts";

export type DecimalMark = "." | "," | "unknown";

/** A cell such as `1,234` in a file that does not show whether its commas group thousands. */
export const AMBIGUOUS = Symbol("ambiguous number");

const MISSING = /^(?:|na|n\/a|#n\/a|null)$/i;
const NOT_A_NUMBER = /^[+-]?(?:nan|inf|infinity|ovf)$/i;
const NUMBER = /^[+-]?(?:(?:0|[1-9]\d*)(?:\.\d+)?|\.\d+)(?:e[+-]?\d+)?$/i;
const SPACED = /^[+-]?[1-9]\d{0,2}(?:[ \u00a0\u202f'’]\d{3})+(?:[.,]\d+)?$/;
const GROUPED = { ".": /^[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?$/, ",": /^[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d+)?$/ };

export const isMissingCell = (cell: string): boolean => MISSING.test(cell.trim());

/** The decimal mark that a cell shows: `unknown` if it could be either, undefined if it has none or is no number. */
export function markOf(cell: string): DecimalMark | undefined {
  const text = cell.length > 40 ? "" : ungrouped(cell);
  if (/^[+-]?[1-9]\d{0,2}[.,]\d{3}$/.test(text)) return "unknown";
  if (/^[+-]?\d*\.\d+(?:e[+-]?\d+)?$/i.test(text) || (GROUPED["."].test(text) && text.includes("."))) return ".";
  if (/^[+-]?\d*,\d+(?:e[+-]?\d+)?$/i.test(text) || (GROUPED[","].test(text) && text.includes(","))) return ",";
  return undefined;
}

/** The value of a cell of CSV or a form, in which everything is text. Undefined for no reading. */
export function valueOfCell(cell: string, mark: DecimalMark | undefined): Value | undefined | typeof AMBIGUOUS {
  const text = cell.trim();
  if (text.length > 400) return text;
  if ((mark ?? ".") === "." && NUMBER.test(text)) return numberOrExactText(text);
  if (MISSING.test(text)) return undefined;
  if (NOT_A_NUMBER.test(text)) return Number.NaN;
  if (/^(?:true|false)$/i.test(text)) return text.length === 4;
  if (mark === undefined) return text;

  const own = markOf(text);
  if (own === "unknown" && mark === "unknown") return AMBIGUOUS;
  const decimal = own === "." || own === "," ? own : mark === "," ? "," : ".";
  let digits = ungrouped(text);
  if (GROUPED[decimal].test(digits)) digits = digits.replaceAll(decimal === "." ? "," : ".", "");
  if (decimal === "," && mark !== ".") digits = digits.replace(",", ".");
  return NUMBER.test(digits) ? numberOrExactText(digits) : text;
}

/** With plain digits, a plain minus sign in front, and without the spaces or apostrophes that group thousands. */
function ungrouped(cell: string): string {
  const plain = (/[\uff00-\uffef]/.test(cell) ? cell.normalize("NFKC") : cell).trim();
  const text = plain.replace(/^\u2212([\d.,].*)$|^\((\d[\d.,]*)\)$|^(\d[\d.,]*)-$/, "-$1$2$3");
  return SPACED.test(text) ? text.replace(/[^\d.,+-]/g, "") : text;
}
