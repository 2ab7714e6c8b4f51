import { quote } from "../../../text/strings.ts";
import { type CToken, DeclarationError, tokenize } from "./tokens.ts";
import {
  type Attributes,
  arrayOf,
  type CType,
  type DeclaredMember,
  type Initializer,
  SCALARS,
  structOf,
} from "./types.ts";

const MAX_BYTES = 65_536;
const MAX_DEPTH = 16;
const QUALIFIERS = new Set(["const", "constexpr", "volatile", "extern"]);
const TYPE_WORDS = new Set(["signed", "unsigned", "char", "short", "int", "long", "double"]);

/** Types whose layout depends on the compiler, and what to write instead. */
const REFUSED = new Map([
  ["long", "long has 32 bits on some processors and 64 on others. Write int32_t or int64_t."],
  ["double long", "long double depends on the compiler. Write double."],
  ["union", "a union does not say which member it holds. Declare only that member, or use a script."],
  ["enum", "the size of an enum depends on the compiler. Write uint8_t or uint32_t."],
  ["size_t", "size_t depends on the processor. Write uint32_t or uint64_t."],
  ["time_t", "time_t has 32 bits in some libraries and 64 in others. Write uint32_t or int64_t."],
]);

/**
 * Parses C source, and returns the layouts of its outermost structs, of which there is at least one. Throws a `DeclarationError` that names what is not
 * supported.
 */
export function parseDeclaration(declaration: string): CType[] {
  return new Parser(tokenize(declaration)).parse();
}

class Parser {
  readonly #tokens: readonly CToken[];
  /** Typedefs by their name, and structs by `struct tag`. */
  readonly #named = new Map<string, CType>();
  #at = 0;
  #depth = 0;
  readonly #outermost: CType[] = [];

  constructor(tokens: readonly CToken[]) {
    this.#tokens = tokens;
  }

  parse(): CType[] {
    while (this.#peek()) {
      if (this.#take(";")) continue;
      if (this.#take("_Static_assert") || this.#take("static_assert")) while (this.#next() !== ";");
      else this.#declaration();
    }
    if (this.#outermost.length > 0) return this.#outermost;
    return this.#fail("there is no struct. Paste its declaration, such as struct s { int16_t temp; };");
  }

  #declaration(): void {
    const isTypedef = this.#take("typedef");
    for (const { name, type, packed, aligned } of this.#members()) {
      if (!isTypedef || name === undefined) continue;
      // gcc ignores an attribute in this position with a warning, while other compilers apply it.
      if (packed || aligned)
        this.#fail(`an attribute after ${quote(name)} depends on the compiler. Put it after the word struct.`);
      this.#named.set(name, type);
    }
  }

  /** Parses one declaration in a struct: a type and any number of names. */
  #members(): DeclaredMember[] {
    const shared = this.#attributes();
    const isUntagged = this.#peek() === "struct" && !this.#isTagged();
    const base = this.#type();
    this.#attributes(shared);
    const members: DeclaredMember[] = [];
    for (let more = this.#peek() !== ";" && this.#peek() !== ""; more; more = this.#take(",")) {
      if (this.#peek() === "*" || this.#peek() === "(")
        this.#fail("a pointer is an address in the device, not data. Declare an array.");
      const name = this.#peek() === ":" ? "" : this.#name();
      const type = this.#dimensions(base, name);
      if (this.#peek() === ":")
        this.#fail(`the bit-field ${quote(name)} is laid out as the compiler likes. Use a whole integer, or a script.`);
      const attributes = this.#attributes({ ...shared });
      const initializer = this.#initializer();
      if (!attributes.isStatic) members.push({ name, type, initializer, ...attributes });
    }
    if (this.#peek() || this.#depth > 0) this.#expect(";");
    if (shared.packed && this.#depth === 0)
      this.#fail("packed before the word struct depends on the compiler. Put it after.");
    return members.length === 0 && isUntagged && !shared.isStatic ? [{ name: undefined, type: base }] : members;
  }

  #initializer(): Initializer | undefined {
    if (this.#peek() !== "=" && this.#peek() !== "{") return undefined;
    const start = this.#at;
    let value: Initializer;
    try {
      this.#take("=");
      const inBraces = this.#take("{");
      value = this.#sum();
      if (inBraces) this.#expect("}");
      if (this.#peek() !== ",") this.#expect(";");
    } catch (error) {
      value = error as Error;
    }
    this.#at = start;
    for (let depth = 0; depth > 0 || (this.#peek() !== ";" && this.#peek() !== ","); ) {
      const token = this.#next();
      depth += Number(token === "{" || token === "(") - Number(token === "}" || token === ")");
    }
    return value;
  }

  #isTagged(): boolean {
    const start = this.#at++;
    this.#attributes();
    const tagged = this.#peek() !== "{";
    this.#at = start;
    return tagged;
  }

  #type(): CType {
    if (this.#take("struct")) return this.#struct();
    const words = [this.#next()];
    if (words[0] === "std" && this.#take(":") && this.#take(":")) words[0] = this.#next();
    while (TYPE_WORDS.has(words[0] ?? "") && TYPE_WORDS.has(this.#peek())) words.push(this.#next());
    const name = words.toSorted().join(" ");
    const type = this.#named.get(name) ?? SCALARS.get(name) ?? this.#named.get(`struct ${name}`);
    const reason = REFUSED.get(name) ?? (words.includes("long") ? REFUSED.get("long") : undefined);
    return (
      type ??
      this.#fail(
        reason ?? `the type ${quote(words.join(" "))} is not known. Declare it above, or write one such as int16_t.`,
        -1,
      )
    );
  }

  #struct(): CType {
    const attributes = this.#attributes();
    const tag = this.#peek() === "{" ? undefined : `struct ${this.#name()}`;
    if (!this.#take("{")) return this.#named.get(tag ?? "") ?? this.#fail(`${tag} is not declared above.`);
    if (++this.#depth > MAX_DEPTH) this.#fail("structs are nested too deeply.");
    const members: DeclaredMember[] = [];
    while (this.#peek() !== "}") if (!this.#take(";")) members.push(...this.#members());
    const pack = this.#tokens[this.#at++]?.pack ?? Infinity;
    this.#depth--;

    const names = members.flatMap(({ name }) => name ?? []);
    const twice = names.toSorted().find((name, index, sorted) => name === sorted[index + 1]);
    if (twice || members.length === 0)
      this.#fail(twice ? `${quote(twice)} is declared twice.` : "the struct is empty.", -1);
    const type = this.#bounded(structOf(members, this.#attributes(attributes), pack));
    if (tag) this.#named.set(tag, type);
    if (this.#depth === 0) this.#outermost.push(type);
    return type;
  }

  #dimensions(base: CType, name: string, depth = 0): CType {
    if (!this.#take("[")) return base;
    const length = this.#peek() === "]" ? 0 : this.#sum();
    if (!(length >= 1) || depth > MAX_DEPTH) this.#fail(`the array ${quote(name)} needs a fixed length.`);
    this.#expect("]");
    return this.#bounded(arrayOf(this.#dimensions(base, name, depth + 1), length));
  }

  #attributes(found: Attributes = {}): Attributes {
    for (;;) {
      if (QUALIFIERS.has(this.#peek())) this.#at++;
      else if (this.#take("static")) found.isStatic = true;
      else if (this.#take("__packed") || this.#take("__PACKED")) found.packed = true;
      else if (this.#take("__attribute__")) {
        this.#expect("(", "(");
        do this.#attribute(found);
        while (this.#take(","));
        this.#expect(")", ")");
      } else return found;
    }
  }

  #attribute(found: Attributes): void {
    const name = this.#next().replace(/^__|__$/g, "");
    if (name === "packed") found.packed = true;
    else if (name === "aligned" && this.#peek() === "(") found.aligned = this.#factor();
    else if (name !== "unused")
      this.#fail(`the attribute ${quote(name)} is not supported. Only packed and aligned(n) are.`, -1);
    if (!Number.isInteger(Math.log2(found.aligned ?? 1))) this.#fail("aligned takes a power of two.");
  }

  #sum(): number {
    let value = this.#product();
    while (this.#peek() === "+" || this.#peek() === "-") value += (this.#next() === "+" ? 1 : -1) * this.#product();
    return this.#take("<<") ? value * 2 ** this.#sum() : value;
  }

  #product(): number {
    let value = this.#factor();
    while (this.#peek() === "*" || this.#peek() === "/")
      value = this.#next() === "*" ? value * this.#factor() : Math.trunc(value / this.#factor());
    return value;
  }

  #factor(): number {
    const text = this.#next();
    if (text === "-") return -this.#factor();
    if (text === "'" && this.#peek().length === 1) {
      const letter = this.#next();
      this.#expect("'");
      return letter.charCodeAt(0);
    }
    if (text === "(") {
      const value = this.#sum();
      this.#expect(")");
      return value;
    }
    const digits =
      /^(0x[\da-f]+|0b[01]+|\d+)[ul]*$/i.exec(text)?.[1] ??
      this.#fail(`${quote(text)} is no number. #define it above.`, -1);
    return Number(/^0\d/.test(digits) ? `0o${digits}` : digits);
  }

  #bounded(type: CType): CType {
    return type.size <= MAX_BYTES ? type : this.#fail("a record may have at most 64 KiB.");
  }

  #name(): string {
    return /^[A-Za-z_]/.test(this.#peek()) ? this.#next() : this.#fail(`expected a name, not ${quote(this.#peek())}.`);
  }

  #peek(): string {
    return this.#tokens[this.#at]?.text ?? "";
  }

  #next(): string {
    return this.#tokens[this.#at++]?.text ?? this.#fail("the declaration ends too early.");
  }

  #take(text: string): boolean {
    const found = this.#peek() === text;
    if (found) this.#at++;
    return found;
  }

  #expect(...texts: readonly string[]): void {
    for (const text of texts) if (!this.#take(text)) this.#fail(`expected ${quote(text)}, not ${quote(this.#peek())}.`);
  }

  #fail(message: string, shift = 0): never {
    throw new DeclarationError((this.#tokens[this.#at + shift] ?? this.#tokens.at(-1))?.line ?? 1, message);
  }
}
