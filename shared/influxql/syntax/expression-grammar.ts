import {
  EmbeddedActionsParser,
  type IParserErrorMessageProvider,
  type IToken,
  type TokenType,
  tokenLabel,
} from "chevrotain";
import { quote } from "../../text/strings.ts";
import type { Expression, Operator, Regex } from "./ast.ts";
import { boundLiteral, nanosOf, negated, numberLiteral, unquote } from "./literals.ts";
import * as t from "./tokens.ts";

const { KEYWORDS: K } = t;

export const describeToken = (token: IToken | undefined): string =>
  token?.image ? `${quote(token.image)} at character ${token.startOffset + 1}` : "the end of the query";

const expectedOneOf = (actual: IToken | undefined, paths: readonly TokenType[][]): string =>
  `found ${describeToken(actual)}, expected ${[...new Set(paths.flatMap(([first]) => (first ? tokenLabel(first) : [])))].join(", ")}`;

const MESSAGES: IParserErrorMessageProvider = {
  buildMismatchTokenMessage: ({ actual, expected }) => expectedOneOf(actual, [[expected]]),
  buildNotAllInputParsedMessage: ({ firstRedundant }) => `found ${describeToken(firstRedundant)}, expected ;`,
  buildNoViableAltMessage: ({ actual, expectedPathsPerAlt }) => expectedOneOf(actual[0], expectedPathsPerAlt.flat()),
  buildEarlyExitMessage: ({ actual, expectedIterationPaths }) => expectedOneOf(actual[0], expectedIterationPaths),
};

/**
 * The grammar of expressions. Chevrotain learns it by running each rule once without input. Code that needs real tokens is
 * therefore wrapped in `ACTION`.
 */
export class ExpressionGrammar extends EmbeddedActionsParser {
  parameters: Readonly<Record<string, unknown>> = {};

  constructor() {
    super(t.TOKENS, { maxLookahead: 2, errorMessageProvider: MESSAGES });
  }

  readonly name = this.RULE("name", (): string => {
    const { image } = this.CONSUME(t.Name);
    return this.ACTION(() => (image.startsWith('"') ? unquote(image) : image));
  });

  readonly regex = this.RULE("regex", (): Regex => {
    const { image } = this.CONSUME(t.RegexLiteral);
    return { kind: "regex", source: image.slice(1, -1).replaceAll("\\/", "/") };
  });

  readonly cast = this.RULE("cast", () => this.OPTION(() => this.CONSUME(t.Cast).image.slice(2).toLowerCase()));

  readonly arguments = this.RULE("arguments", (): Expression[] => {
    const args: Expression[] = [];
    this.CONSUME(t.Open);
    this.MANY_SEP({ SEP: t.Comma, DEF: () => args.push(this.SUBRULE(this.expression)) });
    this.CONSUME(t.Close);
    return args;
  });

  readonly call = this.RULE("call", (): Expression => {
    const name = this.CONSUME(t.Identifier).image.toLowerCase();
    return { kind: "call", name, args: this.SUBRULE(this.arguments) };
  });

  /** A name may have dots without quotes. */
  readonly reference = this.RULE("reference", (): Expression => {
    const parts: string[] = [];
    this.AT_LEAST_ONE_SEP({ SEP: t.Dot, DEF: () => parts.push(this.SUBRULE(this.name)) });
    return { kind: "reference", name: this.ACTION(() => parts.join(".")), cast: this.SUBRULE(this.cast) };
  });

  readonly signed = this.RULE("signed", (): Expression => {
    const isMinus = this.CONSUME(t.SumSign).image === "-";
    const operand = this.SUBRULE(this.operand);
    return this.ACTION(() => (isMinus ? negated(operand) : operand));
  });

  readonly parenthesized = this.RULE("parenthesized", (): Expression => {
    this.CONSUME(t.Open);
    const inner = this.SUBRULE(this.expression);
    this.CONSUME(t.Close);
    return inner;
  });

  readonly operand: () => Expression = this.RULE("operand", (): Expression => {
    const literal = (type: TokenType, make: (image: string) => Expression) => ({
      ALT: (): Expression => {
        const { image } = this.CONSUME(type);
        return this.ACTION(() => make(image));
      },
    });
    return this.OR<Expression>([
      { ALT: () => this.SUBRULE(this.call) },
      { ALT: () => this.SUBRULE(this.reference) },
      { ALT: () => this.SUBRULE(this.regex) },
      { ALT: () => this.SUBRULE(this.parenthesized) },
      { GATE: () => /^[-+]$/.test(this.LA(1).image), ALT: () => this.SUBRULE(this.signed) },
      { ALT: () => this.CONSUME(t.Star) && { kind: "wildcard", cast: this.SUBRULE(this.cast) } },
      { ALT: () => this.CONSUME(K.DISTINCT) && { kind: "call", name: "distinct", args: [this.SUBRULE(this.operand)] } },
      literal(t.NumberLiteral, numberLiteral),
      literal(t.DurationLiteral, (image) => ({ kind: "duration", nanos: nanosOf(image) })),
      literal(t.Text, (image) => ({ kind: "literal", value: unquote(image) })),
      literal(K.TRUE, () => ({ kind: "literal", value: true })),
      literal(K.FALSE, () => ({ kind: "literal", value: false })),
      literal(t.Parameter, (image) => boundLiteral(this.parameters, image.slice(1))),
    ]);
  });

  /** From the operators that bind most to those that bind least. */
  readonly expression: () => Expression = [t.ProductSign, t.SumSign, t.ComparisonSign, K.AND, K.OR].reduce(
    (operand, sign) =>
      this.RULE(`after${sign.name}`, (): Expression => {
        let left = this.SUBRULE(operand);
        this.MANY(() => {
          const operator = this.CONSUME(sign).image.toUpperCase().replace("<>", "!=") as Operator;
          left = { kind: "binary", operator, left, right: this.SUBRULE2(operand) };
        });
        return left;
      }),
    this.operand,
  );
}
