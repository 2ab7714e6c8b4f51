// A field has the type of its newest value. But a thermometer that has just sent "error" still has its temperatures, and
// mean() must not refuse them. So a field counts as numeric if a function needs numbers and the period has some.
import { isNumeric, type Samples } from "../../query/arrays/samples.ts";
import type { Micros } from "../../text/time.ts";
import { isPattern, namesFitting } from "../columns.ts";
import { Condition, splitWhere, toPeriod } from "../conditions.ts";
import { isMath } from "../evaluate.ts";
import type { Input } from "../frames.ts";
import { takes } from "../functions/calls.ts";
import { type Call, partsOf, type Select } from "../syntax/ast.ts";

/** The fields whose values reach this call as they are: `temp` in `difference(last(temp))`, but not inside `count()`. */
function fieldsUnder({ args: [argument] }: Call, fields: readonly string[]): string[] {
  if (isPattern(argument)) return namesFitting(argument, fields);
  if (argument?.kind === "call") return argument.name === "count" ? [] : fieldsUnder(argument, fields);
  return argument?.kind === "reference" ? [argument.name] : [];
}

/** The fields that the statement treats as numbers, although their type is another. `fill(0)` treats all of them so. */
function fieldsInDoubt({ columns, fill }: Select, { fieldTypes }: Input): string[] {
  const others = [...fieldTypes].flatMap(([field, type]) => (type === "string" || type === "boolean" ? field : []));
  const needsNumbers = ({ name }: Call): boolean =>
    !takes(name, "string") || (typeof fill === "number" && name !== "count");
  const fields = columns
    .flatMap(({ expression }) => partsOf(expression))
    .flatMap((part) => (part.kind === "call" && !isMath(part) && needsNumbers(part) ? fieldsUnder(part, others) : []));
  return others.filter((field) => fields.includes(field));
}

const has = (type: "number" | "boolean", samples: Samples | undefined): boolean =>
  samples !== undefined &&
  (isNumeric(samples)
    ? type === "number" && samples.times.length > 0
    : Array.from(samples.values).some((value) => typeof value === type));

/** Gives each field in doubt the type float if the selected values include a number, or else boolean if they include one. */
export async function withNumericTypes(
  input: Input,
  statement: Select,
  clock: { readonly now: Micros; readonly timezone: string | undefined },
): Promise<Input> {
  const fields = fieldsInDoubt(statement, input);
  if (fields.length === 0) return input;
  const { range, terms } = splitWhere(statement.where, clock);
  const condition = new Condition(terms, input);
  const frames = await input.read({ fields, period: toPeriod(range), isWanted: ({ tags }) => condition.allows(tags) });
  const fieldTypes = new Map(input.fieldTypes);
  for (const field of fields) {
    const samples = (frames ?? []).map((frame) => frame.fields.get(field));
    if (samples.some((own) => has("number", own))) fieldTypes.set(field, "float");
    else if (samples.some((own) => has("boolean", own))) fieldTypes.set(field, "boolean");
  }
  return { ...input, fieldTypes };
}
