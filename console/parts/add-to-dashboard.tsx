import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Panel } from "../../shared/model/dashboard.ts";
import { hrefOf } from "../address.ts";
import { changeDashboard, createDashboard, listDashboards } from "../dashboards.ts";
import { useLoad } from "../hooks.ts";
import { Await, Select, TextField } from "./basics.tsx";
import { type PanelDraft, PanelForm } from "./panel-form.tsx";

/** Saves a panel in a dashboard, which may be a new one, and opens that. */
export function AddToDashboard({ draft, onCancel }: { draft: PanelDraft; onCancel(): void }): JSX.Element {
  const loaded = useLoad("", listDashboards);
  const [picked, setPicked] = useState<string | undefined>(undefined);
  const [title, setTitle] = useState("");
  const name = picked ?? loaded.data?.[0]?.name ?? "";
  const save = async (panel: Panel): Promise<void> => {
    if (name) await changeDashboard(name, ({ panels }) => ({ panels: [...panels, panel] }));
    location.hash = hrefOf("dashboards", name || (await createDashboard(title.trim() || "Dashboard", [panel])));
  };
  return (
    <Await loaded={loaded}>
      {(dashboards) => (
        <PanelForm initial={draft} onSave={save} onCancel={onCancel}>
          <Select
            label="Add to"
            options={{
              ...Object.fromEntries(dashboards.map((one) => [one.name, one.title ?? one.name])),
              "": "A new dashboard",
            }}
            value={name}
            onChange={setPicked}
          />
          {name ? <div /> : <TextField label="Title of the dashboard" value={title} onChange={setTitle} />}
        </PanelForm>
      )}
    </Await>
  );
}
