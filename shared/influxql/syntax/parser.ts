import { Lexer, type TokenType } from "chevrotain";
import { quote } from "../../text/strings.ts";
import {
  type Column,
  type Expression,
  type Fill,
  type Measurement,
  notSupported,
  QueryError,
  type Select,
  type Show,
  type ShowSubject,
  type Statement,
} from "./ast.ts";
import { describeToken, ExpressionGrammar } from "./expression-grammar.ts";
import * as t from "./tokens.ts";

const { KEYWORDS: K } = t;

const SUBJECTS: readonly string[] = [
  "databases",
  "retention policies",
  "measurements",
  "field keys",
  "tag keys",
  "tag values",
  "series",
] satisfies ShowSubject[];

function fillOf([argument, surplus]: readonly Expression[]): Fill {
  const value =
    argument?.kind === "reference" ? argument.name.toLowerCase() : argument?.kind === "literal" && argument.value;
  if (!surplus && (typeof value === "number" || /^(?:null|none|previous|linear)$/.test(String(value))))
    return value as Fill;
  throw new QueryError("fill takes null, none, previous, linear or a number");
}

function zoneOf([argument]: readonly Expression[]): string {
  if (argument?.kind === "literal" && typeof argument.value === "string") return argument.value;
  throw new QueryError("tz takes a string, such as 'Europe/Berlin'");
}

class StatementGrammar extends ExpressionGrammar {
  constructor() {
    super();
    this.performSelfAnalysis();
  }

  /** `db.policy.name`, `policy.name`, `db..name` or `name`. The name may be a regular expression. */
  readonly measurement = this.RULE("measurement", (): Measurement => {
    const part = (): Measurement => this.SUBRULE(this.measurementPart);
    let last = part();
    this.MANY(() => {
      let dots = 0;
      this.AT_LEAST_ONE(() => {
        this.CONSUME(t.Dot);
        dots++;
      });
      const next = this.SUBRULE2(this.measurementPart);
      last = this.ACTION(() => ({
        ...next,
        policy: dots === 1 && last.kind === "measurement" ? last.name : undefined,
      }));
    });
    return last;
  });

  readonly measurementPart = this.RULE("measurementPart", () =>
    this.OR<Measurement>([
      { ALT: () => this.SUBRULE(this.regex) },
      { ALT: () => ({ kind: "measurement", name: this.SUBRULE(this.name) }) },
    ]),
  );

  readonly source = this.RULE("source", () =>
    this.OR<Measurement | Select>([
      { ALT: () => this.SUBRULE(this.measurement) },
      {
        ALT: () => {
          this.CONSUME(t.Open);
          const subquery = this.SUBRULE(this.select);
          this.CONSUME(t.Close);
          return subquery;
        },
      },
    ]),
  );

  readonly column = this.RULE(
    "column",
    (): Column => ({
      expression: this.SUBRULE(this.expression),
      alias: this.OPTION(() => this.CONSUME(K.AS) && this.SUBRULE(this.name)),
    }),
  );

  readonly where = this.RULE("where", () => this.OPTION(() => this.CONSUME(K.WHERE) && this.SUBRULE(this.expression)));

  readonly groupBy = this.RULE("groupBy", (): Expression[] => {
    this.CONSUME(K.GROUP);
    this.CONSUME(K.BY);
    return this.#list(this.operand);
  });

  readonly orderBy = this.RULE("orderBy", (): boolean => {
    this.CONSUME(K.ORDER);
    this.CONSUME(K.BY);
    const name = this.OPTION(() => this.SUBRULE(this.name));
    this.ACTION(() => {
      if (name !== undefined && name.toLowerCase() !== "time") throw new QueryError("only ORDER BY time is supported");
    });
    return (
      this.OR([
        { ALT: () => Boolean(this.CONSUME(K.DESC)) },
        { ALT: () => this.OPTION2(() => this.CONSUME(K.ASC)) && false },
      ]) ?? false
    );
  });

  readonly select: () => Select = this.RULE("select", (): Select => {
    this.CONSUME(K.SELECT);
    const columns = this.#list(this.column);
    this.OPTION(() => {
      this.CONSUME(K.INTO);
      this.ACTION(() => {
        throw notSupported("SELECT INTO. Queries cannot write");
      });
    });
    this.CONSUME(K.FROM);
    return {
      kind: "select",
      columns,
      sources: this.#list(this.source, 1),
      where: this.SUBRULE(this.where),
      groupBy: this.OPTION1(() => this.SUBRULE(this.groupBy)) ?? [],
      fill: this.#clause(2, "fill", fillOf),
      isDescending: this.OPTION3(() => this.SUBRULE(this.orderBy)),
      limit: this.#count(4, K.LIMIT),
      offset: this.#count(5, K.OFFSET),
      series: { limit: this.#count(6, K.SLIMIT), offset: this.#count(7, K.SOFFSET) },
      timezone: this.#clause(8, "tz", zoneOf),
    };
  });

  /** WITH MEASUREMENT or WITH KEY. */
  readonly with = this.RULE("with", (): Partial<Show> => {
    this.CONSUME(K.WITH);
    const word = this.CONSUME(t.Identifier);
    const { sign, among } = this.OR<{ sign: string; among: readonly Expression[] }>([
      { ALT: () => ({ sign: this.CONSUME(K.IN) && "=", among: this.SUBRULE(this.arguments) }) },
      { ALT: () => ({ sign: this.CONSUME(t.ComparisonSign).image, among: [this.SUBRULE(this.operand)] }) },
    ]);
    return this.ACTION(() => {
      const [first] = among;
      const names = among.flatMap((one) => (one.kind === "reference" ? one.name : []));
      const regex = first?.kind === "regex" && sign.endsWith("~") ? first : undefined;
      const isValid = regex ?? (names.length === among.length && /^(?:=|!=|<>)$/.test(sign));
      const isNegated = !sign.startsWith("=");
      if (isValid && /^key$/i.test(word.image)) return { keys: { among: regex ?? names, isNegated } };
      if (isValid && /^measurement$/i.test(word.image) && !isNegated)
        return { sources: regex ? [regex] : names.map((name) => ({ kind: "measurement" as const, name })) };
      throw new QueryError(
        `found ${describeToken(word)}, expected KEY or MEASUREMENT, and then = "name" or =~ /pattern/`,
      );
    });
  });

  readonly show = this.RULE("show", (): Show => {
    const words: string[] = [];
    this.CONSUME(K.SHOW);
    this.AT_LEAST_ONE(() => words.push(this.CONSUME(t.Identifier).image.toLowerCase()));
    this.OPTION(() => this.CONSUME(K.ON) && this.SUBRULE(this.name));
    const sources = this.OPTION1(() => this.CONSUME(K.FROM) && this.#list(this.measurement)) ?? [];
    const chosen = this.OPTION2(() => this.SUBRULE(this.with));
    const rest = { where: this.SUBRULE(this.where), limit: this.#count(4, K.LIMIT), offset: this.#count(5, K.OFFSET) };
    return { kind: "show", subject: words.join(" ") as ShowSubject, sources, ...chosen, ...rest };
  });

  readonly other = this.RULE("other", (): Statement => {
    const words: string[] = [];
    this.AT_LEAST_ONE(() => words.push(this.CONSUME(t.Anything).image.toUpperCase()));
    return { kind: "other", words };
  });

  readonly statements = this.RULE("statements", (): Statement[] => {
    const statements: Statement[] = [];
    this.MANY(() => this.CONSUME(t.Semicolon));
    this.MANY1(() => {
      const statement = this.OR<Statement>({
        IGNORE_AMBIGUITIES: true,
        MAX_LOOKAHEAD: 1,
        DEF: [
          { GATE: () => this.#isShow(), ALT: () => this.SUBRULE(this.show) },
          { GATE: () => this.LA(1).tokenType !== K.SELECT, ALT: () => this.SUBRULE(this.other) },
          { ALT: () => this.SUBRULE(this.select) },
        ],
      });
      statements.push(statement);
      this.ACTION(() => {
        const next = this.LA(1);
        if (next.image && next.tokenType !== t.Semicolon)
          throw new QueryError(`found ${describeToken(next)}, expected ;`);
      });
      this.MANY2(() => this.CONSUME1(t.Semicolon));
    });
    return statements;
  });

  #isShow(): boolean {
    const words: string[] = [];
    while (words.length < 3 && this.LA(words.length + 2).tokenType === t.Identifier)
      words.push(this.LA(words.length + 2).image);
    return SUBJECTS.includes(words.join(" ").toLowerCase());
  }

  /** Chevrotain tells apart the calls within one rule by an index, which these helpers pass on. */
  #list<Item>(rule: () => Item, index = 0): Item[] {
    const items = [this.subrule(10 + index, rule)];
    this.many(10 + index, () => this.consume(10 + index, t.Comma) && items.push(this.subrule(20 + index, rule)));
    return items;
  }

  #count(index: number, keyword: TokenType): number | undefined {
    return this.option(index, () => {
      this.consume(index, keyword);
      const token = this.consume(index, t.NumberLiteral);
      return this.ACTION(() => {
        if (/^\d+$/.test(token.image)) return Number(token.image);
        throw new QueryError(`found ${describeToken(token)}, expected a whole number`);
      });
    });
  }

  #clause<Value>(index: number, word: string, read: (args: readonly Expression[]) => Value): Value | undefined {
    return this.option(index, {
      GATE: () => this.LA(1).image.toLowerCase() === word,
      DEF: () => {
        this.consume(index, t.Identifier);
        const args = this.subrule(index, this.arguments);
        return this.ACTION(() => read(args));
      },
    });
  }
}

const MAX = { tokens: 20_000, depth: 50 };

const lexer = new Lexer(t.TOKENS, { positionTracking: "onlyOffset", recoveryEnabled: false });
const grammar = new StatementGrammar();

/** Throws a `QueryError` that says what was found where. */
export function parseQuery(text: string, parameters: Readonly<Record<string, unknown>> = {}): Statement[] {
  const unquoted = text.replace(/'[^']*'|"[^"]*"|\/.*\//g, '""');
  if (/\|>|^\s*(?:import\s+"|from\s*\()/.test(unquoted))
    throw notSupported("Flux. Choose InfluxQL as the query language");
  const { tokens, errors } = lexer.tokenize(text);
  const [error] = errors;
  if (error) throw new QueryError(`cannot read ${quote(text.slice(error.offset))} at character ${error.offset + 1}`);
  if (tokens.length > MAX.tokens) throw new QueryError(`the query has more than ${MAX.tokens} words and signs`);
  let depth = 0;
  for (const { tokenType } of tokens) {
    depth += Number(tokenType === t.Open) - Number(tokenType === t.Close);
    if (depth > MAX.depth) throw new QueryError(`the query is nested more than ${MAX.depth} deep`);
  }
  Object.assign(grammar, { input: tokens, parameters });
  const statements = grammar.statements();
  if (grammar.errors[0]) throw new QueryError(grammar.errors[0].message);
  return statements;
}
