import type { JSX } from "preact";
import { describeDevice } from "../../shared/model/device.ts";
import { compareNaturally } from "../../shared/text/strings.ts";
import { type DeviceItem, getAll } from "../api.ts";
import { type Loaded, useLoad } from "../hooks.ts";
import { Picker } from "./picker.tsx";

export const useAllDevices = (): Loaded<DeviceItem[]> =>
  useLoad("", async () =>
    (await getAll<DeviceItem>("/v1/devices", "devices")).sort((a, b) => compareNaturally(a.device, b.device)),
  );

type Chosen = Readonly<Record<"device" | "metric", readonly string[]>>;

/** Picks devices, and some of the metrics that they send. */
export function SeriesPickers(
  props: Chosen & { fleet: readonly DeviceItem[]; onChange(changes: Partial<Chosen>): void },
): JSX.Element {
  const { fleet, device: names, metric: metrics, onChange } = props;
  const concerned = names.length > 0 ? fleet.filter(({ device }) => names.includes(device)) : fleet;
  const labels = new Map(fleet.map(({ device, label }) => [device, label]));
  const offered = [...new Set(concerned.flatMap((item) => item.metrics))].sort(compareNaturally);
  return (
    <>
      <Picker
        label="Devices"
        options={fleet.map(({ device }) => device)}
        describe={(device) => describeDevice(device, labels.get(device))}
        chosen={names}
        onChange={(device) => onChange({ device })}
      />
      <Picker label="Metrics" options={offered} chosen={metrics} onChange={(metric) => onChange({ metric })} />
    </>
  );
}
