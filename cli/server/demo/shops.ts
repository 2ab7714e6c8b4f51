// The demo's three shops. Each has two freezers and an energy meter, which are known by their MAC addresses.
import { gzipSync } from "node:zlib";
import type { RuleSettings } from "../../../shared/model/alert.ts";
import type { Dashboard } from "../../../shared/model/dashboard.ts";
import type { DevicePatch } from "../../../shared/model/device.ts";
import { type DemoSource, noise, round } from "./fleet.ts";

const HOUR = 3600;
const STARTED = Date.now() / 1000;

const DEVICES = ["Harbour", "North", "Station"].flatMap((shop, s) =>
  ["ice cream", "fish", "meter"].map((thing, t) => ({
    device: `a4:cf:12:9b:0${s + 1}:0${t + 1}`,
    label: `${shop} ${thing}`,
    tags: { shop, kind: thing === "meter" ? "meter" : "freezer" },
  })),
);

export const SHOP_DEVICES: readonly DevicePatch[] = DEVICES;

/** A freezer defrosts twice a day. The door of one was left open two hours before the demo began. */
function freezer(ts: number, seed: number, label: string): object {
  const sinceDefrost = (ts + 5000 * seed) % (12 * HOUR);
  const leftOpenFor = label === "North fish" ? Math.max(ts - STARTED + 2 * HOUR, 0) : 0;
  const warming = 2.5 * Math.exp(-sinceDefrost / 1500) + 9 * (1 - Math.exp(-leftOpenFor / HOUR));
  return {
    temp: { value: round(-21 + (seed % 3) + 0.4 * Math.sin(ts / 2500 + seed) + 0.15 * noise() + warming), unit: "°C" },
    door: leftOpenFor > 0 || Math.sin(ts / 1300 + seed) * Math.sin(ts / 3700 + 2 * seed) > 0.85 ? "open" : "closed",
  };
}

/** The periods in hours, and the amplitudes in kW, of the waves that a shop's power is made of. */
const WAVES = [
  [24, 1.6],
  [168, 0.7],
  [5, 0.3],
] as const;

/** The counter is the integral of the power, so that the two agree. */
function meter(ts: number, seed: number): object {
  const hours = (ts - STARTED) / HOUR;
  let power = 3 + seed / 4;
  let energy = 1000 * (seed + 5) + power * hours;
  for (const [period, amplitude] of WAVES) {
    const angle = (2 * Math.PI * (ts / HOUR - 14 - seed / 3)) / period;
    power += amplitude * Math.cos(angle);
    energy += (amplitude * period * Math.sin(angle)) / (2 * Math.PI);
  }
  return { power: { value: round(power, 2), unit: "kW" }, energy: { value: round(energy, 3), unit: "kWh" } };
}

export const SHOP_SOURCE: DemoSource = {
  name: "shops",
  options: { gateway: true },
  bodyFor(times) {
    const records = DEVICES.flatMap(({ device, label, tags }, seed) =>
      times.map((ts) => ({ device, ts, ...(tags.kind === "meter" ? meter(ts, seed) : freezer(ts, seed, label)) })),
    );
    return gzipSync(JSON.stringify(records)).toString("base64");
  },
};

export const SHOP_RULES: readonly RuleSettings[] = [
  { name: "Too warm", tags: { kind: "freezer" }, metric: "temp", above: -15, for: "10m", notify: [] },
];

const FREEZERS = { tags: { kind: "freezer" } };
const ENERGY = { tags: { kind: "meter" }, metric: "energy", field: "increase", across: "sum", by: "shop" } as const;

export const SHOP_DASHBOARD: Dashboard = {
  name: "shops",
  title: "Freezers and energy",
  refresh: "10s",
  sharedWith: ["shop:*"],
  panels: [
    { title: "Freezers", show: "numbers", metric: "temp", ...FREEZERS, wide: true },
    { title: "Temperature", show: "lines", metric: "temp", ...FREEZERS },
    { title: "Energy a day", show: "bars", ...ENERGY, every: "1d", range: "6d" },
    { title: "Doors", show: "states", metric: "door", ...FREEZERS },
    { title: "Energy today", show: "numbers", ...ENERGY },
  ],
};
