import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { searchFor } from "../names.ts";

const OFFERED = 12;

interface PickerProps {
  readonly label: string;
  readonly options: readonly string[];
  readonly chosen: readonly string[];
  onChange(chosen: readonly string[]): void;
  /** The text that is shown and searched for an option. */
  describe?(option: string): string;
}

/** Picks some names from a long list. Enter picks the first that matches the search. */
export function Picker({ label, options, chosen, onChange, describe = String }: PickerProps): JSX.Element {
  const [search, setSearch] = useState("");
  const fits = searchFor(search);
  const left = options.filter((name) => !chosen.includes(name) && fits(describe(name)));
  const add = (name: string | undefined): void => {
    if (name !== undefined) onChange([...chosen, name]);
  };
  return (
    <fieldset class="picker" aria-label={label}>
      <span class="label">{label}</span>
      {chosen.map((name) => (
        <button
          key={name}
          type="button"
          class="small"
          aria-pressed="true"
          onClick={() => onChange(chosen.filter((other) => other !== name))}
        >
          {describe(name)}
        </button>
      ))}
      {options.length > OFFERED && (
        <input
          type="search"
          aria-label={`Search ${label.toLowerCase()}`}
          placeholder="Search"
          value={search}
          onInput={(event) => setSearch(event.currentTarget.value)}
          onKeyDown={(event) => {
            if (event.key !== "Enter") return;
            event.preventDefault();
            add(left[0]);
          }}
        />
      )}
      {left.slice(0, OFFERED).map((name) => (
        <button key={name} type="button" class="small" aria-pressed="false" onClick={() => add(name)}>
          {describe(name)}
        </button>
      ))}
      {left.length > OFFERED && <span class="quiet small">and {left.length - OFFERED} more</span>}
    </fieldset>
  );
}
