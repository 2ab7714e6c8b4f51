/** Orders text by its UTF-8 bytes, as S3 and DuckDB do. JavaScript's `<` puts emoji before U+E000 to U+FFFF. */
export function compareText(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let at = 0; at < shared; at++) {
    if (a.charCodeAt(at) !== b.charCodeAt(at)) return (a.codePointAt(at) ?? 0) - (b.codePointAt(at) ?? 0);
  }
  return a.length - b.length;
}

/** The start of `text`, with an ellipsis if there is more. */
export function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length).toWellFormed()}…` : text;
}

/** Quotes and shortens a user's text, for use in a message. */
export const quote = (text: string): string => JSON.stringify(shorten(text, 40));

/** `formatCount(1, "byte")` is "1 byte"; `formatCount(1480, "byte")` is "1,480 bytes". */
export function formatCount(amount: number, noun: string): string {
  return `${String(amount).replace(/\B(?=(\d{3})+$)/g, ",")} ${noun}${amount === 1 ? "" : "s"}`;
}

/**
 * Replaces control characters with visible `\u` escapes. Devices choose their own names and text, and must not be able
 * to send control sequences to a terminal or a chat.
 */
export const escapeControls = (text: string): string =>
  text.replace(
    /[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g,
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );

const PLAIN_LETTERS: Readonly<Record<string, string>> = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ı: "i" };

/** Removes letter case and accents for searching, so that `kuche` finds `Küche`. */
export const foldForSearch = (text: string): string =>
  text
    .toLowerCase()
    .normalize("NFKD")
    .replace(/\p{M}|[ßæœøłđı]/gu, (letter) => PLAIN_LETTERS[letter] ?? "");

let collator: Intl.Collator | undefined;

/** Compares names as a person would: `cell2` comes before `cell10`. */
export function compareNaturally(a: string, b: string): number {
  collator ??= new Intl.Collator(undefined, { numeric: true });
  return collator.compare(a, b);
}
