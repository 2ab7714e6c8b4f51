// A field has the type of its newest value. But a thermometer that has just sent "error" still has its temperatures, and
// mean() must not refuse them. So a field counts as numeric if a function needs numbers and the period has some.
import { isNumeric, type Samples } from "../../query/arrays/samples.ts";
import type { Micros } from "../../text/time.ts";
import { isPattern, namesFitting } from "../columns.ts";
import { Condition, splitWhere, toPeriod } from "../conditions.ts";
import { isMath } from "../evaluate.ts";
import type { Input } from "../frames.ts";
import { takes } from "../functions/calls.ts";
import { partsOf, type Select } from "../syntax/ast.ts";

/** The fields that the statement gives to a function of numbers, although their type is another. */
function fieldsInDoubt({ columns }: Select, { fieldTypes }: Input): string[] {
  const fields = columns
    .flatMap(({ expression }) => partsOf(expression))
    .flatMap((part) => {
      if (part.kind !== "call" || isMath(part) || takes(part.name, "string")) return [];
      const [argument] = part.args;
      if (isPattern(argument)) return namesFitting(argument, fieldTypes.keys());
      return argument?.kind === "reference" ? argument.name : [];
    });
  return [...new Set(fields)].filter((field) => /string|boolean/.test(fieldTypes.get(field) ?? ""));
}

const hasNumber = (samples: Samples | undefined): boolean =>
  samples !== undefined &&
  (isNumeric(samples)
    ? samples.times.length > 0
    : Array.from(samples.values).some((value) => typeof value === "number"));

/** Returns the input with those fields as floats that have a number among the values that the statement selects. */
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
  for (const field of fields)
    if (frames?.some((frame) => hasNumber(frame.fields.get(field)))) fieldTypes.set(field, "float");
  return { ...input, fieldTypes };
}
