import { gzipSync } from "node:zlib";
import type { RuleSettings } from "../../../shared/model/alert.ts";
import type { SourceOptions } from "../../../shared/model/source.ts";

/** A source of the demo. `bodyFor` returns what it posts for some times, in epoch seconds. */
export interface DemoSource {
  readonly name: string;
  readonly options: SourceOptions;
  bodyFor(times: readonly number[]): string | Uint8Array;
  /** Its readings end this many seconds ago, but were posted just now. */
  readonly stoppedFor?: number;
  /** It has posted nothing for this many seconds. */
  readonly silentFor?: number;
}

const DAY = 86_400;
export const round = (value: number, digits = 1): number => Number(value.toFixed(digits));
export const noise = (): number => Math.random() + Math.random() - 1;

/** A daily cycle from -1 at night to 1 in the afternoon, with weather that drifts over days. */
const daily = (time: number, seed = 0): number =>
  -Math.cos((2 * Math.PI * (time - 10_800)) / DAY) +
  0.45 * Math.sin(time / 61_000 + seed) +
  0.12 * Math.sin(time / 4100 + 2 * seed);

function climate(ts: number, seed: number): object {
  const warmth = daily(ts, seed);
  return {
    ts,
    temp: { value: round(19 + seed / 2 + 5 * warmth + 0.3 * noise()), unit: "°C" },
    humidity: { value: Math.round(64 - 13 * warmth + 2 * noise()), unit: "%" },
    co2: { value: Math.round(620 - 130 * warmth + 25 * noise() + (Math.random() < 0.004 ? 500 : 0)), unit: "ppm" },
    battery: { value: round(3.9 + 0.15 * Math.sin(ts / 900_000 + seed) + 0.02 * warmth, 2), unit: "V" },
  };
}

function meterStruct(ts: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeUInt32LE(ts);
  bytes.writeUInt16LE(Math.round(Math.max(0, 2600 * daily(ts, 4) + 90 * noise())), 4);
  bytes.writeUInt16LE(Math.round(2300 + 20 * noise()), 6);
  return bytes;
}

/** Now and then the cold store's logger prints `nan`, or loses power in the middle of a line. */
function coldStoreLine(ts: number): string {
  const line = `{"ts":${ts},"temp":${Math.random() < 0.03 ? "nan" : round(4 + Math.sin(ts / 1500) + 0.2 * noise())},"door":${Math.random() < 0.05}}`;
  return Math.random() < 0.04 ? line.slice(0, 22) : line;
}

/** The van drives one round each day, and is parked at night. */
function van(ts: number): object {
  const turn = 2 * Math.PI * Math.min(Math.max(((ts % DAY) / DAY - 0.25) * 1.8, 0), 1);
  const lat = 52.5 + 0.05 * Math.sin(turn) + 0.012 * Math.sin(5 * turn);
  const lon = 13.4 + 0.14 * Math.cos(turn) + 0.02 * Math.sin(3 * turn);
  const state = turn === 0 || turn === 2 * Math.PI ? "parked" : Math.sin(9 * turn) > 0.7 ? "unloading" : "driving";
  return {
    ts,
    lat: round(lat, 5),
    lon: round(lon, 5),
    state,
    cargo: round(5 + Math.sin(ts / 5000) + (state === "unloading" ? 2 : 0)),
  };
}

export const DEMO_SOURCES: readonly DemoSource[] = [
  {
    name: "greenhouses",
    options: { gateway: true },
    bodyFor: (times) =>
      gzipSync(
        JSON.stringify(
          [1, 2, 3, 4, 5].flatMap((n) => times.map((ts) => ({ device: `greenhouse-${n}`, ...climate(ts, n) }))),
        ),
      ),
  },
  {
    name: "solar-meter",
    options: {
      format: "struct",
      struct: "struct sample { uint32_t ts; uint16_t watts; uint16_t volts; };",
      scale: { volts: 0.1 },
    },
    bodyFor: (times) => Buffer.concat(times.map(meterStruct)),
  },
  {
    name: "cold-store",
    options: {},
    bodyFor: (times) => gzipSync(times.map(coldStoreLine).join("\n")).toString("base64"),
  },
  {
    name: "water-tank",
    options: {},
    silentFor: DAY / 4,
    bodyFor: (times) =>
      `time;level_cm;pump\n${times.map((ts) => `${ts};${Math.round(180 - ((ts / 900) % 120))};${(ts / 900) % 120 < 4}\n`).join("")}`,
  },
  {
    name: "delivery-van",
    options: {},
    bodyFor: (times) => JSON.stringify(times.map(van)),
  },
  {
    // This source lacks its struct, to give the console something to fix.
    name: "soil-probe",
    options: {},
    stoppedFor: 7 * DAY - 3600,
    bodyFor: (times) => Buffer.concat(times.map(meterStruct)),
  },
];

export const DEMO_RULES: readonly RuleSettings[] = [
  { name: "Cold store too warm", device: "cold-store", metric: "temp", above: 2.5, clearAt: 2, notify: [] },
  { name: "Stale air", device: "greenhouse-*", metric: "co2", above: 1000, notify: [] },
  { name: "Silent", silentFor: "1h", notify: [] },
];
