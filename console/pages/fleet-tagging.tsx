import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { DescribedDevice } from "../../shared/devices/directory.ts";
import { type DevicePatch, describeDevice, tagOf, untagging } from "../../shared/model/device.ts";
import { inRequests, parseDeviceTable } from "../../shared/model/device-files.ts";
import { formatCount } from "../../shared/text/strings.ts";
import { splitList } from "../../shared/text/user-input.ts";
import { hrefOf } from "../address.ts";
import { get, saveCsv, send } from "../api.ts";
import { useAction, useLoad } from "../hooks.ts";
import { Failure, submitting } from "../parts/basics.tsx";
import { Picker } from "../parts/picker.tsx";
import { parseTags } from "../parts/tags.tsx";

/** A column for each tag that any of these devices has. */
export function tagColumnsOf(devices: readonly DescribedDevice[]): string[] {
  return [...new Set(devices.flatMap(({ tags = {} }) => Object.keys(tags)))].sort();
}

function saveTable(devices: readonly DescribedDevice[]): void {
  const names = tagColumnsOf(devices);
  const rows = devices.map((one) => [one.device, one.label, ...names.map((name) => tagOf(one, name))]);
  saveCsv("labels", [["device", "label", ...names], ...rows]);
}

/** Sets the labels and tags of many devices: of those that Fleet lists, of some of them, or of those in a file. */
export function Tagging({ listed, onChange }: { listed: readonly DescribedDevice[]; onChange(): void }): JSX.Element {
  const [picked, setPicked] = useState<readonly string[]>([]);
  const [texts, setTexts] = useState({ add: "", remove: "" });
  const [outcome, setOutcome] = useState("");
  const saving = useAction();
  const targets = picked.length > 0 ? picked : listed.map(({ device }) => device);
  const apply = (findPatches: () => Promise<DevicePatch[]>): void =>
    saving.run(async () => {
      setOutcome("");
      const patches = await findPatches();
      let changed = 0;
      for (const devices of inRequests(patches)) {
        changed += (await send<{ changed: number }>("PATCH", "/v1/devices", { devices })).changed;
        setOutcome(`Changed ${changed} of ${formatCount(patches.length, "device")}.`);
      }
      onChange();
    });
  const fromForm = async (): Promise<DevicePatch[]> => {
    const tags = { ...untagging(splitList(texts.remove)), ...parseTags(texts.add) };
    return targets.map((device) => ({ device, tags }));
  };
  const upload = (input: HTMLInputElement): void => {
    const file = input.files?.[0];
    input.value = "";
    if (file) apply(async () => parseDeviceTable(new Uint8Array(await file.arrayBuffer())));
  };
  const field = (name: keyof typeof texts, label: string, example: string): JSX.Element => (
    <div>
      <label for={`tags-${name}`}>{label}</label>
      <input
        id={`tags-${name}`}
        placeholder={example}
        autocapitalize="off"
        value={texts[name]}
        onInput={(event) => setTexts({ ...texts, [name]: event.currentTarget.value })}
      />
    </div>
  );
  const labels = new Map(listed.map(({ device, label }) => [device, label]));
  return (
    <form class="card stack" aria-label="Labels and tags" onSubmit={submitting(() => apply(fromForm))}>
      <Picker
        label="Only"
        options={[...labels.keys()]}
        chosen={picked}
        onChange={setPicked}
        describe={(name) => describeDevice(name, labels.get(name))}
      />
      <div class="fields">
        {field("add", "Set these tags", "such as shop:north, aisle:2")}
        {field("remove", "Remove these tags", "such as spare")}
      </div>
      <div class="row">
        <button type="submit" class="primary" disabled={saving.busy || !(texts.add + texts.remove).trim()}>
          Tag {formatCount(targets.length, "device")}
        </button>
        <button type="button" onClick={() => saveTable(listed)}>
          Download their labels and tags
        </button>
      </div>
      <label class="row quiet">
        Or upload a CSV file with the columns device, label, and one for each tag. An empty cell removes what is there.
        <input type="file" aria-label="File of labels" onChange={(event) => upload(event.currentTarget)} />
      </label>
      <Failure message={saving.error} />
      {outcome && <p role="status">{outcome}</p>}
    </form>
  );
}

const UNHEARD_SHOWN = 100;

/** The devices that were labelled or tagged, and have sent no readings. A typo in a name shows here too. */
export function Unheard({ tag, version }: { tag: readonly string[]; version: unknown }): JSX.Element | null {
  const parameters = { tag, heard: "false", limit: UNHEARD_SHOWN };
  const { data } = useLoad([tag, version], () =>
    get<{ devices: DescribedDevice[]; next: string | null }>("/v1/labels", parameters),
  );
  if (!data?.devices.length) return null;
  return (
    <details class="card">
      <summary>{`No readings yet from ${data.next ? "over " : ""}${formatCount(data.devices.length, "device")} with a label or a tag`}</summary>
      <div class="row">
        {data.devices.map(({ device, label }) => (
          <a key={device} href={hrefOf("devices", device)}>
            {describeDevice(device, label)}
          </a>
        ))}
      </div>
    </details>
  );
}
