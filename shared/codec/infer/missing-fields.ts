import type { SourceOptions } from "../../model/source.ts";
import { quote } from "../../text/strings.ts";
import type { InferenceWarning } from "../report.ts";
import type { FieldGroup } from "./field-group.ts";
import type { InferredSchema } from "./inferred-schema.ts";
import { normalize } from "./names.ts";

/** The options that name fields, and where each one's result is in an inferred schema. */
const FINDS = {
  timeField: ({ times }: InferredSchema): readonly FieldGroup[] => times,
  deviceFields: ({ devices }: InferredSchema): readonly FieldGroup[] => devices,
  metricFields: ({ metrics }: InferredSchema): readonly FieldGroup[] => metrics,
  valueField: ({ names, value }: InferredSchema): readonly FieldGroup[] =>
    value < 0 ? [] : [{ paths: [[names[value] ?? ""]], fieldIndexes: [value] }],
};

type Option = keyof typeof FINDS;

const OPTIONS = Object.keys(FINDS) as Option[];
const NAMES_COMPARED = 200;

/** Warns if an option names fields that the payload does not have. */
export class MissingFields {
  readonly #options: SourceOptions;
  /** For each option that is set, the normalized names of the fields that it has matched. */
  readonly #found: ReadonlyMap<Option, Set<string>>;
  readonly #seen = new Set<string>();

  /** Returns undefined if no option names a field. */
  static for(options: SourceOptions): MissingFields | undefined {
    return OPTIONS.some((option) => options[option]?.length) ? new MissingFields(options) : undefined;
  }

  private constructor(options: SourceOptions) {
    this.#options = options;
    this.#found = new Map(OPTIONS.filter((option) => options[option]?.length).map((option) => [option, new Set()]));
  }

  note(schema: InferredSchema): void {
    for (const name of schema.names.slice(0, NAMES_COMPARED - this.#seen.size)) this.#seen.add(schema.set.pathOf(name));
    for (const [option, found] of this.#found) {
      for (const path of FINDS[option](schema).flatMap(({ paths }) => paths)) found.add(normalize(path.join(".")));
    }
  }

  /** For line protocol, whose points have no inferred schema. `naming` are those of its tags that name the device. */
  noteTags(tags: readonly string[], naming: readonly string[]): void {
    for (const tag of tags.slice(0, NAMES_COMPARED - this.#seen.size)) this.#seen.add(tag);
    for (const tag of naming) this.#found.get("deviceFields")?.add(normalize(tag));
  }

  misses(option: Option): boolean {
    return this.#found.get(option)?.size === 0;
  }

  /**
   * Firmware renames fields, and not every device has all of them. So one matched name is enough, unless another looks
   * like a typo.
   */
  warnings(): InferenceWarning[] {
    return [...this.#found].flatMap(([option, found]) => {
      const wanted = [this.#options[option] ?? []].flat();
      const unused = [...this.#seen].filter((name) => !found.has(normalize(name)));
      const meant = wanted.map((name) =>
        found.has(normalize(name)) ? name : (unused.find((seen) => isMisspelled(name, seen)) ?? name),
      );
      const typo = meant.findIndex((name, index) => name !== wanted[index]);
      if (found.size > 0 && (typo < 0 || option === "timeField")) return [];

      const missing = typo < 0 ? wanted.map(quote).join(", ") : quote(wanted[typo] ?? "");
      const start = `The option ${option} names ${missing}, which is not among the fields that were read.`;
      if (typo < 0) return { code: "field_missing", message: start + listed(unused) };
      const fix = { [option]: typeof this.#options[option] === "string" ? meant[0] : meant };
      return { code: "field_missing", message: `${start} Is ${quote(meant[typo] ?? "")} meant?`, fix };
    });
  }
}

const listed = (names: readonly string[]): string =>
  names.length > 0
    ? ` There are ${names.slice(0, 6).map(quote).join(", ")}${names.length > 6 ? " and more" : ""}.`
    : "";

/** Whether two names differ by one letter that is wrong, missing or added, or by two that are swapped. */
function isMisspelled(written: string, meant: string): boolean {
  const a = normalize(written);
  const b = normalize(meant);
  if (a === b || Math.max(a.length, b.length) < 3) return false;
  let at = 0;
  while (a[at] === b[at]) at++;
  const restFits = (skipA: number, skipB: number): boolean => a.slice(at + skipA) === b.slice(at + skipB);
  const isSwapped = a[at] === b[at + 1] && a[at + 1] === b[at] && restFits(2, 2);
  return isSwapped || restFits(1, 1) || restFits(1, 0) || restFits(0, 1);
}
