import type { SourceOptions } from "../../../model/source.ts";
import { quote } from "../../../text/strings.ts";
import type { Field } from "../../frame/field.ts";
import type { InferenceWarning } from "../../report.ts";
import { memoizeByName, splitName, wordSet } from "../names.ts";
import { type TokenKind, tokenKindOf } from "./token-kind.ts";

/** How the texts in a column are read. A value that JSON itself gives as a number or a boolean keeps its type. */
export interface ColumnType {
  readonly type: "number" | "text";
  /** In this column, words such as `none` are real states and not placeholders for a missing number. */
  readonly keepsWords?: true;
  /** Set if the other type is possible too: why, and a value that shows it. */
  readonly ambiguity?: { readonly kind: "words" | "padded" | "list"; readonly example: string };
}

const CODES =
  wordSet(`id uid uuid code zip zipcode plz postal postcode serial sn phone tel imei iccid imsi msisdn version
  ver fw firmware rev revision hw sw build mac eui addr address hex crc checksum hash key pin tag rfid card badge number nr num
  batch lot sku room model flags channel station site color colour ean barcode icon symbol`);

const QUANTITIES = wordSet(`temp tempf tempc temperature hum humidity rh pressure dir direction winddir heading bearing
  course azimuth angle speed wind gust rain level depth height altitude distance volt volts voltage current power energy
  battery bat rssi snr count counter total sum avg mean flow volume weight mass lux light co pm lat lon lng latitude longitude
  bytes pulses wh kwh hz freq frequency odometer meter reading value seq sequence rx tx
  year month day hour minute second`);

/**
 * Whether a field's name suggests a code or a measured quantity. The last meaningful word decides: `room_temp` is a
 * quantity, and `temp_id` a code.
 */
export const kindOfName = memoizeByName((name): "code" | "quantity" | undefined => {
  const word = splitName(name)
    .flatMap((token) => [token.replace(/s$/, ""), token])
    .findLast((token) => CODES.has(token) || QUANTITIES.has(token));
  return word === undefined ? undefined : CODES.has(word) ? "code" : "quantity";
});

/** Counts the token kinds of a column's values. */
class TokenCounts {
  readonly #counts = new Map<TokenKind, number>();
  readonly examples = new Map<TokenKind, string>();
  /** The common length of the values, or -1 if their lengths differ. */
  width: number | undefined;
  allHex = true;
  /** The number of placeholders such as `none`, which could also be real states. */
  vagueWords = 0;

  constructor(values: readonly Field[], areCells: boolean) {
    for (const value of values) {
      if (typeof value === "string") this.#add(tokenKindOf(value, areCells), value);
      else if (typeof value === "number") this.#add("number", "");
    }
  }

  count(...kinds: TokenKind[]): number {
    return kinds.reduce((sum, kind) => sum + (this.#counts.get(kind) ?? 0), 0);
  }

  #add(kind: TokenKind, text: string): void {
    const count = this.#counts.get(kind) ?? 0;
    this.#counts.set(kind, count + 1);
    if (count === 0) this.examples.set(kind, text);
    if (kind === "placeholder" && /^(?:none|unknown|m)$/i.test(text)) this.vagueWords++;
    if (kind === "blank" || kind === "placeholder" || kind === "fault") return;
    this.width = (this.width ?? text.length) === text.length ? text.length : -1;
    this.allHex &&= kind !== "number" && /^[\da-f]+$/i.test(text);
  }
}

const NUMBER: ColumnType = { type: "number" };
const TEXT: ColumnType = { type: "text" };

/** Infers the type of a column from its name and all its values. */
export function inferColumnType(name: string, values: readonly Field[], areCells: boolean): ColumnType {
  const counts = new TokenCounts(values, areCells);
  // The digits in `siteCode.value` are the site's code.
  const isPaddedValue = counts.count("padded") > 0 && counts.allHex && /\.value$/i.test(name);
  const kind = (isPaddedValue ? kindOfName(name.slice(0, -".value".length)) : undefined) ?? kindOfName(name);
  const numbers = counts.count("digits", "number");
  const words = counts.count("word", "code", "hex");
  const spelled = counts.count("padded", "doubtful", "measure");
  const isSeldomNumber = kind !== "quantity" && counts.vagueWords > numbers && counts.count("number") === 0;
  if (isSeldomNumber && numbers > 0) return areCells ? TEXT : { ...NUMBER, keepsWords: true };
  // In a coordinate, the W of `13.4W` means west and not watts.
  if (
    counts.count("measure", "doubtful") > 0 &&
    splitName(name).some((token) => /^(?:lat|lon|lng|l\w+itude)$/.test(token))
  )
    return TEXT;
  // `255,128,100` could be millions, but is more likely a list if the column has no smaller number.
  const mayBeList = (value: Field): boolean => typeof value === "string" && /^(?:\d{3}(?:,\d{3}){2,})?$/.test(value);
  const list = areCells && kind !== "quantity" ? counts.examples.get("number") : undefined;
  if (list && values.every(mayBeList)) return { ...TEXT, ambiguity: { kind: "list", example: list } };
  // Cells that hold nothing but a dash belong to a sensor that is not there.
  const isDash = (value: Field): boolean => typeof value === "string" && /^[-–—]?$/.test(value);
  if (words + spelled === 0) return numbers > 0 || (areCells && values.every(isDash)) ? NUMBER : TEXT;

  if (kind === "code" && counts.count("padded", "doubtful", "measure", "hex", "code") > 0) return TEXT;
  if (kind !== "quantity" && counts.allHex) {
    const width = counts.width ?? -1;
    const lettered = words + counts.count("doubtful");
    const isHex = width >= 4 ? lettered > 0 : words > 0 && lettered >= numbers;
    if (isHex) return TEXT;
    // `00712` next to `10115` could be a counter, but is more likely a code.
    const example = counts.examples.get("padded");
    if (example && width >= 5) return numbers > 0 ? { ...TEXT, ambiguity: { kind: "padded", example } } : TEXT;
  }

  const sure = numbers + counts.count("measure") + (kind === "quantity" ? spelled : 0);
  const isMostlyWords = areCells && kind !== "quantity" && words > sure && counts.count("number", "measure") === 0;
  if (sure === 0 || isMostlyWords) return TEXT;
  // In a file, a word among numbers deserves a warning. In JSON it does not, since JSON marks text itself and a metric
  // may change its type.
  const example = counts.examples.get("word") ?? counts.examples.get("code") ?? counts.examples.get("hex");
  return areCells && example !== undefined ? { ...NUMBER, ambiguity: { kind: "words", example } } : NUMBER;
}

export function typeWarning(
  metric: string,
  { kind, example }: NonNullable<ColumnType["ambiguity"]>,
  options: SourceOptions,
): InferenceWarning {
  const seen =
    kind === "words"
      ? `has ${quote(example)} among numbers, and that is kept as text`
      : `is read as text, since ${quote(example)} looks like a ${kind === "list" ? "list" : "code"}`;
  const message = `${quote(metric)} ${seen}. Name it in the option numberFields or textFields.`;
  const option = kind === "words" ? "numberFields" : "textFields";
  return { code: "guessed_type", message, fix: { [option]: [...(options[option] ?? []), metric] } };
}
