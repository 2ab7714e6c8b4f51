// Answers all panels of a dashboard from one view. On AWS, a request for each panel would list the log and start a function
// that many times, and a wall screen would cost several times as much.
import type { AlertEvent } from "../model/alert.ts";
import { ApiError } from "../model/api-error.ts";
import { DASHBOARD_DEFAULTS, type Dashboard, type Panel, type PanelData } from "../model/dashboard.ts";
import { isLimited } from "../model/token.ts";
import { couldBeOf, couldMatch } from "../query/filter.ts";
import type { QueryResult } from "../query/page.ts";
import type { Reader, ViewRequest } from "../query/reader.ts";
import type { ReadingItem } from "../query/reading-row.ts";
import { groupBy } from "../runtime/group-by.ts";
import { type Micros, parseDuration } from "../text/time.ts";
import { type Bounds, readPanel } from "./panel-data.ts";
import { type DashboardContext, filterOf, isAbout } from "./panel-series.ts";

export interface DashboardRequest {
  readonly dashboard: Dashboard;
  readonly timezone: string;
  readonly now: Micros;
  /** Loads the rules and the alerts that the caller may see. */
  loadAlerts(): Promise<Pick<DashboardContext, "rules" | "firing">>;
}

export async function inDashboardView<T>(
  reader: Reader,
  { dashboard, timezone, loadAlerts }: DashboardRequest,
  work: (context: DashboardContext) => Promise<T>,
): Promise<T & QueryResult> {
  // The alerts take several reads in a row, so they load while the view opens. Their error is thrown where they are awaited.
  const alerts = loadAlerts();
  alerts.catch(() => {});
  const directory = await reader.devices.read();
  const keyFilter: ViewRequest["keyFilter"] = (registrySnapshot) => {
    const tests = dashboard.panels.map((panel) => ({
      fitsNames: couldMatch(filterOf(panel), registrySnapshot),
      tagged: panel.tags && directory.select(panel.tags),
    }));
    return (key) =>
      tests.some(({ fitsNames, tagged }) => fitsNames(key) && (!tagged || couldBeOf(tagged, key, registrySnapshot)));
  };
  return reader.view({ keyFilter }, async (view) => ({
    ...(await work({ view, directory, timezone, ...(await alerts) })),
    asOf: view.asOf,
  }));
}

/** Returns a test of whether an event is about one of these series. */
export function isAboutAny(series: readonly ReadingItem[]): (event: AlertEvent) => boolean {
  const byDevice = groupBy(series, ({ device }): string | null => device);
  return (event) => byDevice.get(event.device)?.some((one) => isAbout(event, one)) ?? false;
}

/** A limited token does not get the panels in which it has no device. An undefined panel only keeps its place. */
export async function readPanels(
  panels: readonly (Panel | undefined)[],
  spanOf: (panel: Panel) => Bounds,
  context: DashboardContext,
): Promise<{ panels: PanelData[]; series: ReadingItem[] }> {
  const results: PanelData[] = [];
  const series: (readonly ReadingItem[])[] = [];
  for (const [index, panel] of panels.entries()) {
    if (!panel) continue;
    const { data, selection } = await readPanel(panel, spanOf(panel), context);
    if (selection.newest.length > 0 || !isLimited(context.view.caller)) results.push({ index, ...data });
    series.push(selection.newest);
  }
  return { panels: results, series: series.flat() };
}

const FIRING_LISTED = 100;

/** The panels as they are now, and what is firing for their series. If the alerts are damaged, the readings still show. */
export function readDashboard(
  reader: Reader,
  request: DashboardRequest,
): Promise<QueryResult & { panels: PanelData[]; firing: AlertEvent[]; alertsError: string | undefined }> {
  const { dashboard, now } = request;
  const spanOf = ({ range = dashboard.range ?? DASHBOARD_DEFAULTS.range }: Panel): Bounds => ({
    from: now - (parseDuration(range) as Micros),
    to: now + 1,
  });
  let alertsError: string | undefined;
  const loadAlerts: DashboardRequest["loadAlerts"] = () =>
    request.loadAlerts().catch((error: unknown) => {
      if (!(error instanceof ApiError && error.code === "damaged_object")) throw error;
      alertsError = error.message;
      return { rules: [], firing: [] };
    });
  return inDashboardView(reader, { ...request, loadAlerts }, async (context) => {
    const { panels, series } = await readPanels(dashboard.panels, spanOf, context);
    const firing = context.firing.filter(isAboutAny(series)).slice(0, FIRING_LISTED);
    return {
      panels,
      alertsError,
      firing: firing.map((event) => ({ ...event, ...context.directory.detailsOf(event.device) })),
    };
  });
}
