import type { JSX } from "preact";
import { useRef, useState } from "preact/hooks";
import type { Explanation, SourceOptions } from "../api.ts";
import { Corrections } from "./corrections.tsx";
import { FIELDS, NAMES, type OptionName, parse, relevantOptions, textOf } from "./option-fields.ts";

interface Edited {
  readonly options: SourceOptions;
  onChange(options: SourceOptions): void;
}

/** It keeps the text as typed, for as long as that is what the option says. */
function OptionField({ name, options, onChange }: Edited & { name: OptionName }): JSX.Element {
  const [typed, setTyped] = useState("");
  const field = FIELDS[name];
  const { label, example, choices, kind } = field;
  const isLong = kind === "code" || kind === "lines";
  const value =
    JSON.stringify(parse(typed, field)) === JSON.stringify(options[name]) ? typed : textOf(options[name], field);
  const set = (text: string): void => {
    setTyped(text);
    onChange({ ...options, [name]: parse(text, field) });
  };
  const common = {
    id: `option-${name}`,
    value,
    onInput: (event: Event) => set((event.currentTarget as HTMLInputElement).value),
  };
  const text = { ...common, placeholder: example, spellcheck: false, autocapitalize: "off" as const };
  return (
    <div class={kind === "flag" ? "check wide" : isLong || kind === "factors" ? "wide" : ""}>
      {kind === "flag" && (
        <input id={common.id} type="checkbox" checked={value !== ""} onChange={() => set(value ? "" : "on")} />
      )}
      <label for={common.id}>{label}</label>
      {isLong && <textarea {...text} rows={Math.min(value.split("\n").length + 1, 10)} />}
      {choices && (
        <select {...common}>
          <option value="">default</option>
          {choices.map((choice) => (
            <option key={choice}>{choice}</option>
          ))}
        </select>
      )}
      {!choices && kind !== "flag" && !isLong && <input {...text} />}
    </div>
  );
}

/** The options that matter for a payload, and a button for the rest. One that has been shown stays, so none goes while it is typed in. */
export function OptionsForm({
  explanation,
  ...edited
}: Edited & { explanation?: Explanation | undefined }): JSX.Element {
  const { options, onChange } = edited;
  const [showsAll, setShowsAll] = useState(false);
  const shown = useRef(new Set<OptionName>()).current;
  for (const name of relevantOptions(options, explanation)) shown.add(name);
  return (
    <>
      <div class="fields">
        {NAMES.filter((name) => name !== "corrections" && (showsAll || shown.has(name))).map((name) => (
          <OptionField key={name} name={name} {...edited} />
        ))}
      </div>
      <Corrections
        corrections={options.corrections ?? []}
        onChange={(all) => onChange({ ...options, corrections: all.length > 0 ? all : undefined })}
      />
      {!showsAll && (
        <button type="button" class="small" onClick={() => setShowsAll(true)}>
          Show all options
        </button>
      )}
    </>
  );
}
