import { RE2JS } from "re2js";
import { messageOf } from "../text/errors.ts";
import { shorten } from "../text/strings.ts";
import { QueryError, type Regex } from "./syntax/ast.ts";

/** Matching takes time in proportion to the length of the text times the size of the program. */
const MAX_PROGRAM_SIZE = 100_000;
const TEXTS_REMEMBERED = 10_000;
const PATTERNS_REMEMBERED = 200;

type Test = (text: string) => boolean;

const compiled = new Map<string, RE2JS>();
const tests = new WeakMap<Regex, Test>();

function compile(source: string): RE2JS {
  try {
    const pattern = RE2JS.compile(source);
    if (pattern.programSize() > MAX_PROGRAM_SIZE) throw new Error("it is too large");
    return pattern;
  } catch (error) {
    throw new QueryError(`invalid regular expression /${shorten(source, 60)}/: ${shorten(messageOf(error), 200)}`);
  }
}

/** InfluxDB's regular expressions are those of RE2, which never backtracks. JavaScript's could take exponential time. */
export function testFor(regex: Regex): Test {
  const known = tests.get(regex);
  if (known) return known;
  const pattern = compiled.get(regex.source) ?? compile(regex.source);
  if (compiled.size >= PATTERNS_REMEMBERED) compiled.clear();
  if (regex.source.length < 1000) compiled.set(regex.source, pattern);
  const results = new Map<string, boolean>();
  const test: Test = (text) => {
    const result = results.get(text) ?? pattern.test(text);
    if (results.size < TEXTS_REMEMBERED) results.set(text, result);
    return result;
  };
  tests.set(regex, test);
  return test;
}
