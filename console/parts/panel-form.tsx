import type { ComponentChildren, JSX } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { asList, isChart, type Panel, type PanelKind } from "../../shared/model/dashboard.ts";
import { formatTags, parseTagSelector } from "../../shared/model/device.ts";
import type { CalculationChoice } from "../calculated.ts";
import { useAction } from "../hooks.ts";
import { Await, Failure, Select, submitting, TextField } from "./basics.tsx";
import { CalculationFields } from "./calculation.tsx";
import { Picker } from "./picker.tsx";
import { SeriesPickers, useAllDevices } from "./series-pickers.tsx";
import { allTagsOf, useTags } from "./tags.tsx";

const KINDS: Record<PanelKind, string> = {
  lines: "Lines",
  bars: "Bars",
  states: "States",
  numbers: "Large numbers",
  table: "Table",
};

export const RANGES = { "1h": "1 hour", "24h": "24 hours", "7d": "7 days", "30d": "30 days", "365d": "365 days" };

/** A panel while it is edited. A field that is not set may be an empty text. */
export type PanelDraft = Omit<Panel, keyof CalculationChoice> & CalculationChoice;

/** Leaves out what is empty, and what the form does not show for this kind of panel. */
function toPanel(draft: PanelDraft): Panel {
  const { show, device = [], tags, above, below } = draft;
  const isCalculated = show !== "states";
  const limit = (given: typeof above, field: string): number | undefined =>
    given === undefined || given === "" ? (draft.field === field ? 0 : undefined) : Number(given);
  return {
    title: draft.title?.trim() || undefined,
    show,
    metric: draft.metric,
    device: device.length > 0 ? device : undefined,
    devices: draft.devices?.trim() || undefined,
    tags: formatTags(tags).length > 0 ? tags : undefined,
    ...(isCalculated && {
      field: draft.field || undefined,
      every: ((isChart(show) || draft.field) && draft.every) || undefined,
      above: limit(above, "secondsAbove"),
      below: limit(below, "secondsBelow"),
      across: draft.across || undefined,
      by: (draft.across && draft.by) || undefined,
    }),
    range: (isChart(show) && draft.range) || undefined,
    wide: draft.wide || undefined,
  };
}

interface PanelFormProps {
  readonly initial: PanelDraft | undefined;
  /** Further fields, which come first. */
  readonly children?: ComponentChildren;
  onSave(panel: Panel): Promise<void>;
  onCancel(): void;
}

export function PanelForm({ initial, children, onSave, onCancel }: PanelFormProps): JSX.Element {
  const [draft, setDraft] = useState<PanelDraft>(initial ?? { show: "lines", metric: [] });
  const set = (changes: Partial<PanelDraft>): void => setDraft({ ...draft, ...changes });
  const fleet = useAllDevices();
  const tags = allTagsOf(useTags());
  const saving = useAction();
  const form = useRef<HTMLFormElement>(null);
  useEffect(() => void form.current?.scrollIntoView({ block: "nearest" }), []);
  const { show } = draft;
  return (
    <form
      ref={form}
      class="card"
      aria-label="Panel"
      onSubmit={submitting(() => saving.run(() => onSave(toPanel(draft))))}
    >
      <div class="fields">
        {children}
        <TextField label="Title of the panel" value={draft.title ?? ""} onChange={(title) => set({ title })} />
        <Select label="Kind" options={KINDS} value={show} onChange={(one) => set({ show: one as PanelKind })} />
      </div>
      <Await loaded={fleet}>
        {(all) => (
          <SeriesPickers fleet={all} device={asList(draft.device ?? [])} metric={asList(draft.metric)} onChange={set} />
        )}
      </Await>
      {tags.length + formatTags(draft.tags).length > 0 && (
        <Picker
          label="Tags"
          options={tags}
          chosen={formatTags(draft.tags)}
          onChange={(all) => set({ tags: parseTagSelector(all) })}
        />
      )}
      <p class="quiet small">With no device, tag or pattern, the panel has all devices that send its metrics.</p>
      <div class="fields">
        <TextField
          label="Pattern of device names"
          hint="such as plug-*"
          value={draft.devices ?? ""}
          onChange={(devices) => set({ devices })}
        />
        {isChart(show) && (
          <Select
            label="Range"
            options={{ "": "As the dashboard", ...RANGES }}
            value={draft.range ?? ""}
            onChange={(range) => set({ range })}
          />
        )}
      </div>
      {show !== "states" && <CalculationFields choice={draft} isOneValue={!isChart(show)} onChange={set} />}
      <label class="check">
        <input type="checkbox" checked={draft.wide} onChange={() => set({ wide: !draft.wide })} /> Full width
      </label>
      <Failure message={saving.error} />
      <div class="row">
        <button type="submit" class="primary" disabled={saving.busy || draft.metric.length === 0}>
          Save the panel
        </button>
        <button type="button" onClick={onCancel}>
          Cancel
        </button>
        {draft.metric.length === 0 && <span class="quiet small">Choose a metric first.</span>}
      </div>
    </form>
  );
}
