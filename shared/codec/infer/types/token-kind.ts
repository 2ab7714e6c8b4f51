import { memoizeByName, wordSet } from "../names.ts";

/** What a single text looks like, before anything is known about its column. */
export type TokenKind =
  /** An empty cell, or a text that always means one, such as `NA`. */
  | "blank"
  /** A stand-in for a missing number: `---`, `?`, `unavailable`. */
  | "placeholder"
  /** The result of a failed calculation or sensor: `nan`, `#DIV/0!`. */
  | "fault"
  | "flag"
  /** `45`: a number, unless its column holds codes. */
  | "digits"
  /** `4.5`, `-3`, `+ 0.125`. */
  | "number"
  /** `045`. */
  | "padded"
  /** A number only if its column has other numbers: `"1e3"`, `"+5"` or `"02.5"` in JSON, or `12A`. */
  | "doubtful"
  /** A number with a unit: `12.5°C`. */
  | "measure"
  /** `41E07`, which only looks as if it had an exponent. */
  | "hex"
  /** `41F0A`, `1.2.3`. */
  | "code"
  | "word";

const NO_VALUE =
  /^(?:[-–—]+(?:[.,]-+)?|[*?#+]+|\.|\\N|mm?|n\.? ?[adv]\.?|none|nil|undefined|unknown|unavailable|missing|no ?data)$/i;
const FAULT = /^(?:[+-]?(?:nan|inf|infinity|ovf)|#[\p{Lu}\d/ ]{2,12}[!?]|#NV|Err:\d{3})$/iu;
const EXPONENT = /^(?:[1-9]e\d\d?|[1-9]\d{1,2}e\d)$/i;
const SPELLED = /^(?:[+\-−] *|\()?(?:\d[\d \u00a0\u202f'’.,]*|[.,]\d+)(?:e[+-]?\d+)?[)-]?$/i;
const SPELLED_IN_JSON = /^(?:[+\-−] *)?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/i;
const GROUPED =
  /^\D*\d{1,3}(?:([ \u00a0\u202f'’.,])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d+)?\D?$|^\D*\d+(?:[.,]\d+)?(?:e[+-]?\d+)?\D?$/i;

const UNITS =
  wordSet(`% ‰ ° ℃ ℉ °c °f ºc ºf ˚c degc degf deg %rh rh% pa hpa kpa mpa bar mbar mb psi inhg mmhg ppm ppb ppt
  µg/m³ µg/m3 μg/m³ μg/m3 ug/m3 mg/m³ mg/m3 mg/l µs/cm us/cm ms/cm ntu bq/m3 bq/m³ mv kv ma mah ah kw mw wh kwh mwh va var
  hz khz db dba dbm lx lux w/m² w/m2 mm cm km ft mi m² m³ m3 ml l/min l/h m³/h m3/h mm/h in/h m/s km/h mph kn kt kts rpm kg mg lb ms sec min`);

/** Units that could also be part of a room number, a grade or a code. */
const LETTER_UNITS = wordSet("C F K V A W m s h g l L t in");

export const isUnitName = (text: string): boolean => UNITS.has(text.toLowerCase()) || LETTER_UNITS.has(text);

export const isMissingCell = (cell: string): boolean => /^(?:|na|n\/a|#n\/a|null)$/i.test(cell.trim());

/** Splits a text into a number and a known unit, if it is that. */
export function splitUnit(text: string): { number: string; unit: string } | undefined {
  const [, number, unit = ""] = /^([+\-−]? *[\d.,]*\d) ?(\D.{0,6})$/.exec(text) ?? [];
  return number && (UNITS.has(unit.toLowerCase().replace(/^° /, "°")) || LETTER_UNITS.has(unit))
    ? { number, unit }
    : undefined;
}

/** Trims a text and converts full-width digits, which Japanese keyboards produce. */
export const plainText = (text: string): string =>
  (/[\uff00-\uffef]/.test(text) ? text.normalize("NFKC") : text).trim();

function kindOfWord(given: string, isCell: boolean): TokenKind {
  const text = plainText(given);
  if (isMissingCell(text)) return isCell ? "blank" : "placeholder";
  if (NO_VALUE.test(text)) return "placeholder";
  if (FAULT.test(text)) return "fault";
  return isCell && /^(?:true|false)$/i.test(text) ? "flag" : "word";
}

// These are memoized, because a device has few states and sends them over and over.
const kindOfCellWord = memoizeByName((text) => kindOfWord(text, true));
const kindOfJsonWord = memoizeByName((text) => kindOfWord(text, false));

/** Classifies a text. `isCell` says that it comes from CSV or a form, where text is the only way to write a number. */
export function tokenKindOf(given: string, isCell: boolean): TokenKind {
  if (given.length > 400) return "word";
  if (/^-?(?:0|[1-9]\d*)\.\d+$/.test(given)) return "number";
  if (!/[\d\uff10-\uff19]/.test(given)) return (isCell ? kindOfCellWord : kindOfJsonWord)(given);
  const text = plainText(given);
  if (text !== given) return tokenKindOf(text, isCell);
  // A double would change an integer of more than 15 digits, and such a text is usually an id.
  if (/^\d+$/.test(text)) return /^0./.test(text) ? "padded" : isCell || text.length <= 15 ? "digits" : "doubtful";
  if (/^\d+e\d+$/i.test(text)) return !EXPONENT.test(text) ? "hex" : isCell ? "digits" : "doubtful";
  if (FAULT.test(text)) return "fault";
  if (isSpelledNumber(text, isCell))
    return isCell || /^[-−]\D*\d{1,15}$|^\D.*\.|e[+-]/i.test(text) ? "number" : "doubtful";
  const measure = splitUnit(text);
  if (measure && isSpelledNumber(measure.number, isCell))
    return LETTER_UNITS.has(measure.unit) && /^\d+\D+$/.test(text) && !text.includes(" ") ? "doubtful" : "measure";
  return /^[\w.]*\d[\w.]*$/.test(text) ? "code" : "word";
}

const isSpelledNumber = (text: string, isCell: boolean): boolean =>
  isCell ? SPELLED.test(text) && (GROUPED.test(text) || /^\d+\.$/.test(text)) : SPELLED_IN_JSON.test(text);
