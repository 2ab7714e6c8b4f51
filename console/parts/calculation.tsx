import type { JSX } from "preact";
import { COMBINATIONS } from "../../shared/model/calculation.ts";
import { type CalculationChoice, FIELD_NAMES } from "../calculated.ts";
import { Select } from "./basics.tsx";
import { useTags } from "./tags.tsx";

const INTERVALS = { "": "Automatic", "1h": "Hour", "1d": "Day", "1w": "Week", "1mo": "Month", "1y": "Year" };
const CURRENT = { "1h": "This hour", "1d": "Today", "1w": "This week", "1mo": "This month", "1y": "This year" };
const ACROSS = { "": "Each on its own", ...Object.fromEntries(COMBINATIONS.map((how) => [how, FIELD_NAMES[how]])) };

/** The controls for what to calculate. `onChange` gets an empty text for what is no longer set. */
export function CalculationFields(props: {
  choice: CalculationChoice;
  /** It is for one current value and not for a chart. By default that is the newest reading. */
  isOneValue?: boolean;
  onChange(changes: Record<string, string>): void;
}): JSX.Element {
  const { choice, isOneValue, onChange } = props;
  const byDefault = isOneValue ? "" : "mean";
  const field = choice.field || byDefault;
  const { every = "", across = "", by = "" } = choice;
  const tags = Object.fromEntries(useTags().map(({ name }) => [name, name]));
  const limit = ({ secondsAbove: "above", secondsBelow: "below" } as const)[field];
  return (
    <div class="fields">
      <Select
        label="Show"
        options={isOneValue ? { "": "The newest reading", ...FIELD_NAMES } : FIELD_NAMES}
        value={field}
        onChange={(one) => onChange({ field: one === byDefault ? "" : one })}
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
      {!isOneValue && (
        <Select label="For each" options={INTERVALS} value={every} onChange={(one) => onChange({ every: one })} />
      )}
      {isOneValue && field && (
        <Select label="Over" options={CURRENT} value={every || "1d"} onChange={(one) => onChange({ every: one })} />
      )}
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
