import type { JSX } from "preact";
import { COMBINATIONS } from "../../shared/model/calculation.ts";
import { type CalculationChoice, FIELD_NAMES } from "../calculated.ts";
import { Select } from "./basics.tsx";
import { useTags } from "./tags.tsx";

const INTERVALS = { "": "Automatic", "1h": "Hour", "1d": "Day", "1w": "Week", "1mo": "Month", "1y": "Year" };
const ACROSS = { "": "Each on its own", ...Object.fromEntries(COMBINATIONS.map((how) => [how, FIELD_NAMES[how]])) };

/** The controls for what to calculate. `onChange` gets an empty text for what is no longer set. */
export function CalculationFields(props: {
  choice: CalculationChoice;
  onChange(changes: Record<string, string>): void;
}): JSX.Element {
  const { choice, onChange } = props;
  const { field = "mean", every = "", across = "", by = "" } = choice;
  const tags = Object.fromEntries(useTags().map(({ name }) => [name, name]));
  const limit = ({ secondsAbove: "above", secondsBelow: "below" } as const)[field];
  return (
    <div class="fields">
      <Select
        label="Show"
        options={FIELD_NAMES}
        value={field}
        onChange={(one) => onChange({ field: one === "mean" ? "" : one })}
      />
      {limit && (
        <div>
          <label for="calculation-limit">Limit</label>
          <input
            id="calculation-limit"
            type="number"
            step="any"
            value={choice[limit] ?? 0}
            onChange={(event) => onChange({ [limit]: event.currentTarget.value })}
          />
        </div>
      )}
      <Select label="For each" options={INTERVALS} value={every} onChange={(one) => onChange({ every: one })} />
      <Select label="Combine devices" options={ACROSS} value={across} onChange={(one) => onChange({ across: one })} />
      {across && Object.keys(tags).length > 0 && (
        <Select
          label="By tag"
          options={{ "": "All together", ...tags }}
          value={by}
          onChange={(one) => onChange({ by: one })}
        />
      )}
    </div>
  );
}
