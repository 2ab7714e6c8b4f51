/** A query that InfluxQL does not allow, or that sensorlake does not support. Its message goes to the user. */
export class QueryError extends Error {}

export const notSupported = (what: string): QueryError => new QueryError(`sensorlake does not support ${what}`);

export type Comparison = "=" | "!=" | "<" | "<=" | ">" | ">=";
export type Operator = "OR" | "AND" | Comparison | "=~" | "!~" | "+" | "-" | "|" | "^" | "*" | "/" | "%" | "&";

/** A field or a tag. `cast` is what follows `::`. */
export interface Reference {
  readonly kind: "reference";
  readonly name: string;
  readonly cast?: string | undefined;
}

export interface Wildcard {
  readonly kind: "wildcard";
  readonly cast?: string | undefined;
}

export interface Regex {
  readonly kind: "regex";
  readonly source: string;
}

export interface Literal {
  readonly kind: "literal";
  readonly value: number | string | boolean;
  /** The exact value of a whole number. Times in nanoseconds are too large for `value`. */
  readonly integer?: bigint | undefined;
}

export interface Duration {
  readonly kind: "duration";
  readonly nanos: bigint;
}

export interface Call {
  readonly kind: "call";
  /** In lower case. */
  readonly name: string;
  readonly args: readonly Expression[];
}

export interface Binary {
  readonly kind: "binary";
  readonly operator: Operator;
  readonly left: Expression;
  readonly right: Expression;
}

export type Expression = Reference | Wildcard | Regex | Literal | Duration | Call | Binary;

export interface Column {
  readonly expression: Expression;
  readonly alias?: string | undefined;
}

/** In `db.policy.name`, the parser ignores the database. */
export type Measurement = ({ readonly kind: "measurement"; readonly name: string } | Regex) & {
  /** The retention policy, if one is named. */
  readonly policy?: string | undefined;
};

export type Fill = "null" | "none" | "previous" | "linear" | number;

export interface Paging {
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
}

export interface Select extends Paging {
  readonly kind: "select";
  readonly columns: readonly Column[];
  readonly sources: readonly (Measurement | Select)[];
  readonly where?: Expression | undefined;
  readonly groupBy: readonly Expression[];
  readonly fill?: Fill | undefined;
  readonly isDescending?: boolean | undefined;
  /** SLIMIT and SOFFSET. */
  readonly series: Paging;
  readonly timezone?: string | undefined;
}

export type ShowSubject =
  "databases" | "retention policies" | "measurements" | "field keys" | "tag keys" | "tag values" | "series";

export interface Show extends Paging {
  readonly kind: "show";
  readonly subject: ShowSubject;
  /** From FROM, or from WITH MEASUREMENT. Empty for all. */
  readonly sources: readonly Measurement[];
  /** From WITH KEY. */
  readonly keys?: { readonly among: readonly string[] | Regex; readonly isNegated: boolean } | undefined;
  readonly where?: Expression | undefined;
}

/** Any other statement. `words` are its first ones, in upper case. */
export interface OtherStatement {
  readonly kind: "other";
  readonly words: readonly string[];
}

export type Statement = Select | Show | OtherStatement;

/** An expression and all that it is made of. */
export function partsOf(expression: Expression | undefined, parts: Expression[] = []): Expression[] {
  if (expression) parts.push(expression);
  if (expression?.kind === "binary") partsOf(expression.right, partsOf(expression.left, parts));
  if (expression?.kind === "call") for (const argument of expression.args) partsOf(argument, parts);
  return parts;
}

export const referencesIn = (expression: Expression | undefined): Reference[] =>
  partsOf(expression).filter((part) => part.kind === "reference");

export const isTime = (expression: Expression): boolean =>
  expression.kind === "reference" && expression.name.toLowerCase() === "time";
