import type { JSX } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { Correction } from "../../shared/model/source.ts";
import { parseNumberOrKeep } from "../../shared/text/user-input.ts";
import { searchFor } from "../names.ts";
import { Search } from "./basics.tsx";
import { jsonOrText } from "./option-fields.ts";

type Part = Exclude<keyof Correction, "drop">;

const SELECTS: readonly (readonly [Part, string])[] = [
  ["device", "Where device"],
  ["metric", "Where metric"],
  ["value", "Where value"],
  ["from", "From"],
  ["to", "To"],
];

const CHANGES: readonly (readonly [Part, string])[] = [
  ["scale", "Multiply by"],
  ["offset", "Then add"],
  ["unit", "Set unit"],
  ["renameMetric", "Rename metric"],
  ["renameDevice", "Rename device"],
];

const parsed = (part: Part, text: string): unknown =>
  text.trim() === ""
    ? undefined
    : part === "value"
      ? jsonOrText(text)
      : part === "scale" || part === "offset"
        ? parseNumberOrKeep(text)
        : text.trim();

function Entry({
  correction,
  onChange,
}: {
  correction: Correction;
  onChange(correction: Correction | undefined): void;
}): JSX.Element {
  const [typed, setTyped] = useState<Partial<Record<Part, string>>>({});
  const field = ([part, label]: readonly [Part, string]): JSX.Element => {
    const text = typed[part] ?? "";
    const set = (next: string): void => {
      setTyped({ ...typed, [part]: next });
      onChange({ ...correction, [part]: parsed(part, next) });
    };
    return (
      <label key={part} class={/device$/i.test(part) ? "wide" : undefined}>
        <span class="label">{label}</span>
        <input
          autocapitalize="off"
          value={parsed(part, text) === correction[part] ? text : String(correction[part] ?? "")}
          onInput={(event) => set(event.currentTarget.value)}
        />
      </label>
    );
  };
  return (
    <fieldset class="correction" aria-label="Correction">
      {SELECTS.map(field)}
      <label class="check level">
        <input
          type="checkbox"
          checked={correction.drop}
          onChange={() => onChange({ ...correction, drop: !correction.drop || undefined })}
        />{" "}
        Drop it
      </label>
      {!correction.drop && CHANGES.map(field)}
      <button type="button" class="small level" onClick={() => onChange(undefined)}>
        Delete
      </button>
    </fieldset>
  );
}

const describeParts = (correction: Correction, parts: typeof SELECTS): string[] =>
  parts.flatMap(([part, label]) =>
    correction[part] === undefined ? [] : `${label.replace("Where ", "").toLowerCase()} ${correction[part]}`,
  );

/** In a line: `device a4:cf:12:9b:01:02, metric temp → then add -0.4`. */
function describeCorrection(correction: Correction): string {
  const changes = correction.drop ? ["drop it"] : describeParts(correction, CHANGES);
  return `${describeParts(correction, SELECTS).join(", ") || "all readings"} → ${changes.join(", ") || "no change"}`;
}

const SEARCHED_FROM = 8;

/** Each entry selects readings, and drops or changes them. They apply in order. The list has a line for each, and one is open. */
export function CorrectionsEditor({
  corrections,
  onChange,
}: {
  corrections: readonly Correction[];
  onChange(all: readonly Correction[]): void;
}): JSX.Element {
  const { length } = corrections;
  const [chosen, setOpen] = useState<number | undefined>(undefined);
  const open = length === 1 ? 0 : chosen;
  const [search, setSearch] = useState("");
  // A new entry opens. It may also come from a warning's button.
  const lengthBefore = useRef(length);
  useEffect(() => {
    if (length !== lengthBefore.current) setOpen(length > lengthBefore.current ? length - 1 : undefined);
    lengthBefore.current = length;
  }, [length]);
  const fits = searchFor(length >= SEARCHED_FROM ? search : "");
  const edited = corrections[open ?? -1];
  return (
    <>
      {length >= SEARCHED_FROM && <Search label={`Search ${length} corrections`} value={search} onChange={setSearch} />}
      {length > 1 && (
        <ol class="corrections" aria-label="Corrections">
          {corrections.map(describeCorrection).map(
            (text, index) =>
              fits(text) && (
                <li key={index} value={index + 1}>
                  <button
                    type="button"
                    class="bare"
                    aria-pressed={index === open}
                    onClick={() => setOpen(index === open ? undefined : index)}
                  >
                    {text}
                  </button>
                </li>
              ),
          )}
        </ol>
      )}
      {edited && open !== undefined && (
        <Entry
          key={open}
          correction={edited}
          onChange={(next) => onChange(corrections.toSpliced(open, 1, ...(next ? [next] : [])))}
        />
      )}
      <button type="button" class="small" onClick={() => onChange([...corrections, {}])}>
        Add a correction
      </button>
    </>
  );
}
