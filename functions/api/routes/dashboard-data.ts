import * as v from "valibot";
import { toAlertEvent } from "../../../shared/alerts/history.ts";
import { TimezoneSchema } from "../../../shared/codec/options.ts";
import { type DashboardRequest, readDashboard } from "../../../shared/dashboards/dashboard-data.ts";
import { type ReportRequest, readReport } from "../../../shared/dashboards/report.ts";
import { requireDashboard } from "../../../shared/dashboards/store.ts";
import { DASHBOARD_DEFAULTS, PANEL_KINDS } from "../../../shared/model/dashboard.ts";
import { SIDES } from "../../../shared/model/limit.ts";
import { formatTime } from "../../../shared/text/time.ts";
import { AS_OF, asOfField } from "../parameters.ts";
import { type Access, route, type Services } from "../route.ts";
import { EventsSchema } from "./alert-schemas.ts";
import { findFiring, listVisibleHistory, visibleRules } from "./alert-visibility.ts";
import { visibleDashboards } from "./dashboards.ts";
import { ValueSchema } from "./readings.ts";

const TextIfAny = v.optional(v.string());
const LIMIT = { side: v.picklist(SIDES), value: v.number(), rule: TextIfAny };
const SERIES_NAME = { label: v.string(), metric: v.string(), unit: TextIfAny };

const PanelsSchema = v.array(
  v.object({
    index: v.number(),
    title: v.string(),
    show: v.picklist(PANEL_KINDS),
    wide: v.optional(v.boolean()),
    ...v.entriesFromList(["field", "from", "to", "every", "error"], TextIfAny),
    truncated: v.boolean(),
    series: v.array(
      v.object({
        device: TextIfAny,
        ...SERIES_NAME,
        value: v.nullable(ValueSchema),
        time: v.pipe(v.string(), v.description("Of the newest reading")),
        firing: v.pipe(v.array(v.string()), v.description("The rules that are firing for it")),
        limits: v.array(v.object(LIMIT)),
        points: v.array(
          v.object({
            time: v.string(),
            value: ValueSchema,
            ...v.entriesFromList(["min", "max"], v.optional(v.number())),
          }),
        ),
      }),
    ),
  }),
);

const RowSchema = v.object({
  device: v.string(),
  ...SERIES_NAME,
  count: v.number(),
  ...v.entriesFromList(["min", "max", "mean", "longestGap"], v.nullable(v.number())),
  totals: v.array(v.object({ field: v.string(), value: v.nullable(v.number()) })),
  limits: v.array(v.object({ ...LIMIT, seconds: v.nullable(v.number()) })),
});

const AlertSchema = v.object({
  alert: v.string(),
  device: v.string(),
  label: TextIfAny,
  value: v.nullable(ValueSchema),
  unit: TextIfAny,
  ...v.entriesFromList(["metric", "firedAt", "resolvedAt"], v.nullable(v.string())),
  isFiring: v.boolean(),
  acknowledgements: v.array(v.object({ by: v.string(), note: TextIfAny, time: v.string() })),
});

const HEAD = { name: v.string(), title: v.string(), time: v.pipe(v.string(), v.description("The server's clock")) };
const TIMEZONE = { timezone: v.optional(TimezoneSchema, "UTC") };
const EVENTS_IN_A_REPORT = 5000;

async function requestFor(
  name: string,
  timezone: string,
  rights: Access,
  services: Services,
): Promise<DashboardRequest> {
  return {
    dashboard: requireDashboard(await visibleDashboards(rights, services), name),
    timezone,
    now: services.alerts.now(),
    async loadAlerts() {
      const rules = await visibleRules(rights, services);
      return { rules, firing: (await findFiring(rules, undefined, rights, services)).map(toAlertEvent) };
    },
  };
}

const headOf = ({ dashboard: { name, title = name }, now }: DashboardRequest) => ({
  name,
  title,
  time: formatTime(now),
});

export const dashboardDataRoutes = [
  route({
    method: "GET",
    path: "/v1/dashboards/{name}/data",
    role: "read",
    forLimited: "all",
    summary: "What each panel of a dashboard shows now, and what is firing for its series",
    query: v.strictObject(TIMEZONE),
    reply: v.object({
      ...HEAD,
      refresh: v.string(),
      panels: PanelsSchema,
      firing: EventsSchema,
      alertsError: v.optional(v.pipe(v.string(), v.description("Why the alerts could not be read"))),
      ...AS_OF,
    }),
    async handle({ path, query, rights }, services) {
      const request = await requestFor(path.name ?? "", query.timezone, rights, services);
      const { refresh = DASHBOARD_DEFAULTS.refresh } = request.dashboard;
      const data = await readDashboard(services.reader, request);
      return { ...headOf(request), refresh, ...data, asOf: asOfField(data).asOf };
    },
  }),

  route({
    method: "GET",
    path: "/v1/dashboards/{name}/report",
    role: "read",
    forLimited: "all",
    summary: "A dashboard's charts for one month, with the range, the limits, the gaps and the alerts of each series",
    query: v.strictObject({
      month: v.optional(
        v.pipe(
          v.string(),
          v.regex(/^(?:19|20)\d\d-(?:0[1-9]|1[0-2])$/, "must be a month such as 2026-03"),
          v.description("Such as 2026-03. Default: the current month in UTC"),
        ),
      ),
      ...TIMEZONE,
    }),
    reply: v.object({
      ...HEAD,
      ...v.entriesFromList(["from", "to"], v.string()),
      keptFrom: v.optional(
        v.pipe(v.string(), v.description("Readings before this time have expired. Only set if it is after `from`")),
      ),
      panels: PanelsSchema,
      rows: v.array(RowSchema),
      alerts: v.array(AlertSchema),
      truncated: v.boolean(),
      ...AS_OF,
    }),
    async handle({ path, query, rights }, services) {
      const request = await requestFor(path.name ?? "", query.timezone, rights, services);
      const loadHistory: ReportRequest["loadHistory"] = async (period, isWanted) => {
        const page = { ...period, limit: EVENTS_IN_A_REPORT, after: undefined, mayEndShort: false, isWanted };
        const { items, next } = await listVisibleHistory(page, rights, services);
        return { events: items.toReversed(), truncated: next !== undefined };
      };
      const month = query.month ?? formatTime(request.now).slice(0, 7);
      const report = await readReport(services.reader, { ...request, month, loadHistory });
      const period = { from: formatTime(report.from), to: formatTime(report.to) };
      const keptFrom = report.keptFrom === undefined ? undefined : formatTime(report.keptFrom);
      return { ...headOf(request), ...report, ...period, keptFrom, asOf: asOfField(report).asOf };
    },
  }),
];
