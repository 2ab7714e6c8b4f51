import { useRef, useState } from "preact/hooks";
import { compareNaturally } from "../../shared/text/strings.ts";
import { splitForUrls } from "../address.ts";
import {
  type DeviceItem,
  get,
  getAll,
  getForDevices,
  type ReadingItem,
  type Series,
  type SqlResult,
  send,
} from "../api.ts";
import { type Loaded, useLoad } from "../hooks.ts";
import type { Trend } from "../parts/sparkline.tsx";
import { boundsOf } from "../timeline.ts";

const HOUR = 3_600_000;
const INTERVAL = 1_200_000;

/** A fleet with more devices than this is first shown in part, while the rest is loading. */
const FIRST_PAGE = 1000;
export const FLEET_REFRESH_MS = 10_000;

export interface Fleet {
  readonly devices: readonly DeviceItem[];
  readonly isWhole: boolean;
}

const byName = (all: DeviceItem[]): DeviceItem[] =>
  all.sort((a, b) => compareNaturally(a.label ?? a.device, b.label ?? b.device));

/** Loads the devices with these tags, ordered by label or name. The larger the fleet, the less often it is loaded again. */
export function useFleet(tag: readonly string[]): Loaded<Fleet> {
  const [early, setEarly] = useState<{ tags: string; fleet: Fleet } | undefined>(undefined);
  const size = useRef(0);
  const tags = JSON.stringify(tag);
  const load = async (): Promise<Fleet> => {
    const first = await get<{ devices: DeviceItem[]; next: string | null }>("/v1/devices", { tag, limit: FIRST_PAGE });
    if (first.next) setEarly({ tags, fleet: { devices: byName(first.devices), isWhole: false } });
    const rest = first.next ? await getAll<DeviceItem>("/v1/devices", "devices", { tag, cursor: first.next }) : [];
    return { devices: byName([...first.devices, ...rest]), isWhole: true };
  };
  const loaded = useLoad(tag, load, { everyMs: FLEET_REFRESH_MS * Math.ceil((size.current || 1) / 10_000) });
  size.current = loaded.data?.devices.length ?? 0;
  return loaded.stale && early?.tags === tags ? { ...loaded, data: early.fleet } : loaded;
}

/** What a row of the fleet table shows next to a device's name. */
export interface DeviceSummary {
  readonly latest: readonly ReadingItem[];
  trend?: Trend;
}

/**
 * Loads the latest values of these devices, and for each the last day of one numeric metric: `wanted`, if that is
 * given.
 */
export async function loadSummaries(
  devices: readonly DeviceItem[],
  wanted?: string,
): Promise<Map<string, DeviceSummary>> {
  const names = devices.map(({ device }) => device);
  const latest = await getForDevices<ReadingItem>("/v1/latest", "readings", names);
  const summaries = new Map<string, DeviceSummary>(
    names.map((name) => [name, { latest: latest.filter(({ device }) => device === name) }]),
  );

  // Devices that chart the same metric up to the same hour share one query.
  const queries = new Map<string, { metric: string; to: number; devices: string[] }>();
  for (const [device, summary] of summaries) {
    const numbers = summary.latest.filter(({ value }) => typeof value === "number");
    const usual = numbers.find(({ metric }) => /temp/i.test(metric)) ?? numbers[0];
    const first = wanted === undefined ? usual : numbers.find(({ metric }) => metric === wanted);
    if (!first) continue;
    const query = { metric: first.metric, to: Math.floor(Date.parse(first.time) / HOUR + 1) * HOUR, devices: [] };
    const key = `${query.to} ${query.metric}`;
    queries
      .set(key, queries.get(key) ?? query)
      .get(key)
      ?.devices.push(device);
  }
  for (const { metric, to, devices: sharing } of queries.values()) {
    const span = { from: to - 24 * HOUR, to };
    for (const device of splitForUrls(sharing)) {
      const answer = await get<{ series: Series[] }>("/v1/series", {
        device,
        metric,
        ...boundsOf(span),
        every: `${INTERVAL}ms`,
      });
      for (const series of answer.series)
        Object.assign(summaries.get(series.device) ?? {}, { trend: { series, span, intervalMs: INTERVAL } });
    }
  }
  return summaries;
}

export interface SourceProblems {
  readonly source: string;
  readonly payloads: number;
  /** Some of them were not read in full. */
  readonly lossy: boolean;
}

/** The sources whose payloads of the last day have problems, worst first. */
export async function loadSourceProblems(): Promise<SourceProblems[]> {
  const sql = `SELECT source, count(*), bool_or(status <> 'decoded') FROM payloads
    WHERE problems::VARCHAR <> '[]' GROUP BY 1 ORDER BY 3 DESC, 2 DESC, 1`;
  const { rows } = await send<SqlResult>("POST", "/v1/sql", { sql, from: "-24h" });
  return rows.map(([source, payloads, lossy]) => ({
    source: String(source),
    payloads: Number(payloads),
    lossy: Boolean(lossy),
  }));
}
