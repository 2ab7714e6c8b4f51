import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { DASHBOARD_DEFAULTS, type Dashboard, type Panel, type PanelData } from "../../shared/model/dashboard.ts";
import { hrefOf } from "../address.ts";
import { get, send } from "../api.ts";
import { changeDashboard, pathOfDashboard } from "../dashboards.ts";
import { useAction, useLoad } from "../hooks.ts";
import { Await, Failure, Select, submitting, TextField } from "../parts/basics.tsx";
import { Changes } from "../parts/changes.tsx";
import { PanelGrid } from "../parts/panel.tsx";
import { PanelForm, RANGES } from "../parts/panel-form.tsx";
import { Picker } from "../parts/picker.tsx";
import { allTagsOf, useTags } from "../parts/tags.tsx";

const REFRESHES = { "10s": "10 seconds", "1m": "Minute", "5m": "5 minutes", "1h": "Hour" };

type Save = (change: (dashboard: Dashboard) => Partial<Dashboard>) => Promise<void>;

function describeSharing(pattern: string): string {
  if (pattern === "*") return "Every limited token";
  return pattern.endsWith(":*") ? `Every ${pattern.slice(0, -2)}` : pattern;
}

function Settings({ dashboard, save }: { dashboard: Dashboard; save: Save }): JSX.Element {
  const { name, panels: _, ...stored } = dashboard;
  const [settings, setSettings] = useState(stored);
  const {
    title = "",
    range = DASHBOARD_DEFAULTS.range,
    refresh = DASHBOARD_DEFAULTS.refresh,
    sharedWith = [],
  } = settings;
  const set = (changes: Partial<Dashboard>): void => setSettings({ ...settings, ...changes });
  const tags = useTags();
  const sources = useLoad("", () => get<{ sources: { name: string }[] }>("/v1/sources")).data?.sources ?? [];
  const audiences = [
    "*",
    ...tags.map((tag) => `${tag.name}:*`),
    ...allTagsOf(tags),
    ...sources.map((one) => `source:${one.name}`),
  ];
  const action = useAction();
  const remove = async (): Promise<void> => {
    if (!confirm(`Delete the dashboard ${title || name}?`)) return;
    await send("DELETE", pathOfDashboard(name));
    location.hash = hrefOf("dashboards");
  };
  return (
    <form class="card" aria-label="Settings" onSubmit={submitting(() => action.run(() => save(() => settings)))}>
      <h2>Settings</h2>
      <div class="fields">
        <TextField label="Title" value={title} onChange={(text) => set({ title: text || undefined })} />
        <Select label="Charts show" options={RANGES} value={range} onChange={(one) => set({ range: one })} />
        <Select label="Refresh every" options={REFRESHES} value={refresh} onChange={(one) => set({ refresh: one })} />
      </div>
      <Picker
        label="Shared with"
        options={audiences}
        describe={describeSharing}
        chosen={sharedWith}
        onChange={(all) => set({ sharedWith: all })}
      />
      <p class="quiet small">
        A limited token sees this dashboard only if it is shared with it, and then only with its own devices.
      </p>
      <Failure message={action.error} />
      <div class="row spread">
        <button type="submit" class="primary" disabled={action.busy}>
          Save settings
        </button>
        <button type="button" onClick={() => action.run(remove)}>
          Delete the dashboard
        </button>
      </div>
    </form>
  );
}

interface EditorProps {
  readonly name: string;
  readonly panels: readonly PanelData[];
  readonly now: number;
  onChange(): void;
}

/** The dashboard with buttons on each panel, and its settings. */
export function DashboardEditor({ name, panels, now, onChange }: EditorProps): JSX.Element {
  const stored = useLoad(name, () => get<Dashboard>(pathOfDashboard(name)));
  /** The place of the panel whose form is open. A new panel has that after the last. */
  const [edited, setEdited] = useState<number | undefined>(undefined);
  const action = useAction();
  const save: Save = (change) =>
    changeDashboard(name, change).finally(() => {
      stored.reload();
      onChange();
    });
  const savePanels = async (change: (all: readonly Panel[]) => Panel[]): Promise<void> => {
    await save((dashboard) => {
      // Panels are known by their place, which would now be that of another.
      if (JSON.stringify(dashboard.panels) !== JSON.stringify(stored.data?.panels))
        throw new Error("Someone else has changed these panels. Check them, and try again.");
      return { panels: change(dashboard.panels) };
    });
    setEdited(undefined);
  };
  const move = (from: number, to: number) => (all: readonly Panel[]) =>
    all.toSpliced(from, 1).toSpliced(to, 0, all[from] as Panel);

  const buttonsOf = ({ index, title }: PanelData): JSX.Element => {
    const button = (label: string, text: string, onClick: () => void, isOff = false): JSX.Element => (
      <button
        type="button"
        class="small"
        aria-label={`${label} ${title}`}
        disabled={isOff || action.busy}
        onClick={onClick}
      >
        {text}
      </button>
    );
    const run = (change: (all: readonly Panel[]) => Panel[]) => (): void => action.run(() => savePanels(change));
    const remove = run((all) => all.toSpliced(index, 1));
    return (
      <span class="row buttons">
        {button("Move up", "↑", run(move(index, index - 1)), index === 0)}
        {button("Move down", "↓", run(move(index, index + 1)), index === panels.length - 1)}
        {button("Edit", "Edit", () => setEdited(index))}
        {button("Remove", "Remove", () => confirm(`Remove the panel ${title}?`) && remove())}
      </span>
    );
  };

  return (
    <Await loaded={stored}>
      {(dashboard) => (
        <>
          <Failure message={action.error} />
          {edited === undefined ? (
            <div class="row">
              <button type="button" class="primary" onClick={() => setEdited(dashboard.panels.length)}>
                Add a panel
              </button>
            </div>
          ) : (
            <PanelForm
              key={edited}
              initial={dashboard.panels[edited]}
              onSave={(panel) => savePanels((all) => all.toSpliced(edited, 1, panel))}
              onCancel={() => setEdited(undefined)}
            />
          )}
          <PanelGrid panels={panels} now={now} buttonsOf={buttonsOf} />
          <Settings dashboard={dashboard} save={save} />
          <Changes kind="dashboard" name={name} version={dashboard} />
        </>
      )}
    </Await>
  );
}
