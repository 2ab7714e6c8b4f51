// Reads and changes dashboards.
import type { AlertEvent } from "../shared/model/alert.ts";
import type { Dashboard, PanelData } from "../shared/model/dashboard.ts";
import { foldForSearch } from "../shared/text/strings.ts";
import { get, send } from "./api.ts";

export interface DashboardData {
  readonly title: string;
  /** The server's clock. */
  readonly time: string;
  readonly refresh: string;
  readonly panels: readonly PanelData[];
  readonly firing: readonly AlertEvent[];
  readonly asOf?: string;
}

export const pathOfDashboard = (name: string): string => `/v1/dashboards/${encodeURIComponent(name)}`;

export const listDashboards = async (): Promise<Dashboard[]> =>
  (await get<{ dashboards: Dashboard[] }>("/v1/dashboards")).dashboards;

/** Reads the dashboard just before it saves, so that it keeps what someone else has changed meanwhile. */
export async function changeDashboard(
  name: string,
  change: (dashboard: Dashboard) => Partial<Dashboard>,
): Promise<void> {
  const dashboard = await get<Dashboard>(pathOfDashboard(name));
  await send("PUT", pathOfDashboard(name), { ...dashboard, ...change(dashboard) });
}

/** Returns the name, which is made from the title: `Küche Nord` gives `kuche-nord`. */
export async function createDashboard(title: string, panels: Dashboard["panels"] = []): Promise<string> {
  const stem = (foldForSearch(title).match(/[a-z0-9]+/g) ?? ["dashboard"]).join("-").slice(0, 50);
  const taken = (await listDashboards()).map(({ name }) => name);
  let name = stem;
  for (let number = 2; taken.includes(name); number++) name = `${stem}-${number}`;
  await send("POST", "/v1/dashboards", { name, title, panels });
  return name;
}
