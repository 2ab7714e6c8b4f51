// One line of InfluxDB's line protocol: `measurement,tag=a,other=b field=1.5,note="text" 1741944600000000000`.
import { quote } from "../../text/strings.ts";
import { exactInteger, type Field, setField } from "./field.ts";

export type LinePoint = {
  readonly name: string;
  readonly tags: Readonly<Record<string, string>>;
  readonly fields: Readonly<Record<string, Field>>;
  /** The fields that are written as integers, if there are any. */
  readonly integers: readonly string[] | null;
  /** The timestamp's digits. Their unit comes from the request's `precision`. */
  readonly timestamp: string | null;
};

/** A name ends at a comma or a space, and a key also at an equals sign, unless that is escaped with a backslash. */
const NAME = /(?:[^, \r\n]|(?<=\\)[, ])+/y;
const KEY = /(?:[^,= \r\n]|(?<=\\)[,= ])+/y;
const BARE_VALUE = /[^, \r\n]+/y;
const ENDING = /(?: +(-?\d{1,19}))? *\r?(?:\n|$)/y;

const FLOAT = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** The longest name or unquoted value. This keeps the patterns above from overflowing the stack. */
const LONGEST_WORD = 4096;

const unescaped = (text: string): string => (text.includes("\\") ? text.replace(/\\([,= "])/g, "$1") : text);

export class LineParser {
  /** After a line, the start of the next one. After an error, the position of the error. */
  at = 0;
  readonly #text: string;

  constructor(text: string) {
    this.#text = text;
  }

  /** Parses the line that starts here. Returns the point, or a text that says what is wrong. */
  parse(start: number): LinePoint | string {
    this.at = start;
    const name = this.#word(NAME);
    if (name === undefined) return "it has no measurement";
    const tags: Record<string, string> = {};
    const fields: Record<string, Field> = {};
    let integers: string[] | null = null;
    while (this.#skip(",")) {
      const key = this.#word(KEY);
      const value = key !== undefined && this.#skip("=") ? this.#word(KEY) : undefined;
      if (key === undefined || value === undefined) return "a tag is not name=value";
      if (Object.hasOwn(tags, key)) return `it has the tag ${quote(key)} twice`;
      setField(tags, key, value);
    }
    if (!this.#skip(" ")) return "it has no fields. Put a backslash before a comma, a space or = in a tag";
    while (this.#skip(" "));
    do {
      const key = this.#word(KEY);
      if (key === undefined || !this.#skip("="))
        return "a field is not name=value. Put a backslash before a space in a name";
      const value = this.#skip('"') ? this.#string() : this.#bareValue();
      if (value === undefined) return `${quote(key)} has no number, boolean or text in double quotes`;
      setField(fields, key, value);
      const suffix = this.#text[this.at - 1];
      if (suffix !== "i" && suffix !== "u") continue;
      integers ??= [];
      integers.push(key);
    } while (this.#skip(","));

    ENDING.lastIndex = this.at;
    const ending = ENDING.exec(this.#text);
    if (!ending) return "its fields are followed by something other than a whole number for the time";
    this.at = ENDING.lastIndex;
    return { name, tags, fields, integers, timestamp: ending[1] ?? null };
  }

  #skip(character: string): boolean {
    const isThere = this.#text[this.at] === character;
    if (isThere) this.at++;
    return isThere;
  }

  #word(pattern: RegExp): string | undefined {
    pattern.lastIndex = 0;
    const [word] = pattern.exec(this.#text.slice(this.at, this.at + LONGEST_WORD)) ?? [];
    this.at += word?.length ?? 0;
    return word && unescaped(word);
  }

  /** A string may span several lines. */
  #string(): string | undefined {
    const text = this.#text;
    const start = this.at;
    for (; this.at < text.length && text[this.at] !== '"'; this.at++) if (text[this.at] === "\\") this.at++;
    return this.#skip('"') ? text.slice(start, this.at - 1).replace(/\\(["\\])/g, "$1") : undefined;
  }

  #bareValue(): Field | undefined {
    const word = this.#word(BARE_VALUE) ?? "";
    if (FLOAT.test(word)) return Number(word);
    if (/^(?:-?\d+i|\d+u)$/.test(word)) return exactInteger(word.slice(0, -1));
    if (/^(?:t|true|f|false)$/i.test(word)) return /^t/i.test(word);
    // InfluxDB would reject the whole line. Here a failed sensor only loses its own field.
    return /^[+-]?(?:nan|inf|infinity|ovf)$/i.test(word) ? Number.NaN : undefined;
  }
}
