import { createToken, type IToken, Lexer, type TokenType, tokenMatcher } from "chevrotain";

const category = (name: string, label: string, categories: TokenType[] = []): TokenType =>
  createToken({ name, label, pattern: Lexer.NA, categories });

/** Any token but the semicolon. */
export const Anything = category("Anything", "anything");
/** After one of these, a slash divides. Anywhere else it starts a regular expression. */
const Operand = category("Operand", "an operand", [Anything]);
export const Name = category("Name", "a name", [Operand]);
export const ComparisonSign = category("ComparisonSign", "a comparison", [Anything]);
export const SumSign = category("SumSign", "an operator", [Anything]);
export const ProductSign = category("ProductSign", "an operator", [Anything]);

const token = (name: string, label: string, pattern: RegExp | string, ...categories: TokenType[]): TokenType =>
  createToken({ name, label, pattern, categories: [...categories, Anything] });
const sign = (name: string, text: string, ...categories: TokenType[]): TokenType =>
  token(name, text, text, ...categories);

export const Identifier = token("Identifier", "a name", /[A-Za-z_]\w*/, Name);
const QuotedIdentifier = token("QuotedIdentifier", "a name", /"(?:[^"\\\n]|\\.)*"/, Name);
export const Text = token("Text", "a string", /'(?:[^'\\\n]|\\.)*'/, Operand);
export const DurationLiteral = token("Duration", "a duration", /(?:\d+(?:ns|ms|[uµsmhdw]))+(?![A-Za-z])/, Operand);
export const NumberLiteral = token("Number", "a number", /\d+\.\d*|\.\d+|\d+/, Operand);
export const Parameter = token("Parameter", "a parameter", /\$\w+/, Operand);
export const Cast = token("Cast", "::", /::[A-Za-z]+/, Operand);
export const Open = sign("Open", "(");
export const Close = sign("Close", ")", Operand);
export const Comma = sign("Comma", ",");
export const Dot = sign("Dot", ".");
export const Star = sign("Star", "*", ProductSign, Operand);
export const Semicolon = createToken({ name: "Semicolon", label: ";", pattern: ";" });

const REGEX = /\/(?:[^/\\\n]|\\.)*\//y;

export const RegexLiteral = createToken({
  name: "Regex",
  label: "a regular expression",
  pattern(text: string, offset: number, before: IToken[]) {
    const last = before.at(-1);
    REGEX.lastIndex = offset;
    return last && tokenMatcher(last, Operand) ? null : REGEX.exec(text);
  },
  start_chars_hint: ["/"],
  line_breaks: false,
  categories: [Anything],
});

const WORDS = [
  "AND",
  "ASC",
  "AS",
  "BY",
  "DESC",
  "DISTINCT",
  "FALSE",
  "FROM",
  "GROUP",
  "INTO",
  "IN",
  "LIMIT",
  "OFFSET",
  "ON",
  "ORDER",
  "OR",
  "SELECT",
  "SHOW",
  "SLIMIT",
  "SOFFSET",
  "TRUE",
  "WHERE",
  "WITH",
] as const;

/** Other words, such as KEY and fill, only have a meaning in one place, and are identifiers here. */
export const KEYWORDS = Object.fromEntries(
  WORDS.map((word) => [
    word,
    createToken({ name: word, pattern: new RegExp(word, "i"), longer_alt: Identifier, categories: [Anything] }),
  ]),
) as Record<(typeof WORDS)[number], TokenType>;

/** In the order in which they are tried. */
export const TOKENS: TokenType[] = [
  createToken({ name: "Space", pattern: /\s+|--[^\n]*|\/\*[\s\S]*?\*\//, group: Lexer.SKIPPED }),
  ...Object.values(KEYWORDS),
  Identifier,
  QuotedIdentifier,
  Text,
  DurationLiteral,
  NumberLiteral,
  Parameter,
  RegexLiteral,
  Cast,
  token("Comparison", "a comparison", /=~|!~|!=|<>|<=|>=|[=<>]/, ComparisonSign),
  token("Sum", "an operator", /[-+|^]/, SumSign),
  token("Product", "an operator", /[/%&]/, ProductSign),
  Star,
  Open,
  Close,
  Comma,
  Dot,
  Semicolon,
  Anything,
  Operand,
  Name,
  ComparisonSign,
  SumSign,
  ProductSign,
];
