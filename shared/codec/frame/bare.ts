import type { Input } from "../input.ts";
import type { Framed } from "./framing.ts";
import { parseWhole } from "./json.ts";

/** Whether the text is a short plain value, even if it is also valid hex or base64. */
export const isPlainValue = ({ trimmed }: Input): boolean => /^[\w.+-]{1,20}$/.test(trimmed);

/** Reads a value without a name, such as `21.5` or `ON`, for a topic that names the metric. */
export function readBareValue(input: Input): Framed | undefined {
  const { trimmed, text, settings } = input;
  if (trimmed === "" || input.cut || /[\0-\b\n-\x1f\x7f]/.test(trimmed)) return undefined;
  const name = "value";
  const problems = text.problem ? [text.problem] : [];
  const json = /^["[]/.test(trimmed) ? parseWhole(trimmed, settings.budget) : undefined;
  if (json !== undefined) return { name, records: [{ value: json }], problems };
  const mark = settings.options.decimal ?? (trimmed.includes(",") ? "unknown" : undefined);
  return { name, records: [{ value: trimmed }], problems, cells: { decimalMark: () => mark } };
}
