import * as v from "valibot";
import { requireDashboard } from "../../../shared/dashboards/store.ts";
import { ApiError } from "../../../shared/model/api-error.ts";
import { type Dashboard, isSharedWith } from "../../../shared/model/dashboard.ts";
import { isLimited } from "../../../shared/model/token.ts";
import { parseInput } from "../../../shared/model/validate.ts";
import { quote } from "../../../shared/text/strings.ts";
import { type Access, route, type Services } from "../route.ts";
import { DASHBOARD_SETTINGS, DashboardNameSchema, DashboardSchema, findPanelFault } from "./dashboard-schemas.ts";

export async function visibleDashboards(rights: Access, { dashboards }: Services): Promise<Dashboard[]> {
  return (await dashboards.list()).filter((dashboard) => isSharedWith(dashboard, rights, rights.actor.id));
}

/** The panels could name other devices, and `sharedWith` other customers. So a limited token gets neither. */
function shownTo(rights: Access, dashboard: Dashboard): Dashboard {
  return isLimited(rights) ? { ...dashboard, sharedWith: undefined, panels: [] } : dashboard;
}

function checked(dashboard: Dashboard): Dashboard {
  for (const [at, panel] of dashboard.panels.entries()) {
    const fault = findPanelFault(panel, dashboard);
    const name = panel.title ? quote(panel.title) : at + 1;
    if (fault) throw new ApiError("invalid_request", `Panel ${name}: ${fault}`);
  }
  return dashboard;
}

export const dashboardRoutes = [
  route({
    method: "POST",
    path: "/v1/dashboards",
    role: "admin",
    summary: "Creates a dashboard",
    body: DashboardSchema,
    status: 201,
    reply: DashboardSchema,
    async handle({ body }, { dashboards }) {
      await dashboards.save(checked(body), { mayReplace: false });
      return body;
    },
  }),

  route({
    method: "GET",
    path: "/v1/dashboards",
    role: "read",
    forLimited: "all",
    summary: "The dashboards, by name. A limited token gets those that are shared with it, without their panels",
    reply: v.object({ dashboards: v.array(DashboardSchema) }),
    handle: async ({ rights }, services) => ({
      dashboards: (await visibleDashboards(rights, services)).map((dashboard) => shownTo(rights, dashboard)),
    }),
  }),

  route({
    method: "GET",
    path: "/v1/dashboards/{name}",
    role: "read",
    forLimited: "all",
    summary: "One dashboard, as PUT takes it",
    reply: DashboardSchema,
    handle: async ({ path, rights }, services) =>
      shownTo(rights, requireDashboard(await visibleDashboards(rights, services), path.name ?? "")),
  }),

  route({
    method: "PUT",
    path: "/v1/dashboards/{name}",
    role: "admin",
    summary: "Creates a dashboard, or replaces all of it",
    body: v.strictObject({ name: v.optional(DashboardNameSchema), ...DASHBOARD_SETTINGS }),
    reply: DashboardSchema,
    async handle({ path, body: { name: given, ...settings } }, { dashboards }) {
      const { name } = parseInput(v.object({ name: DashboardNameSchema }), path, "parameter");
      if (name !== (given ?? name))
        throw new ApiError("invalid_request", "The `name` differs from that in the path. Change it, or leave it out.");
      const dashboard = checked({ name, ...settings });
      await dashboards.save(dashboard, { mayReplace: true });
      return dashboard;
    },
  }),

  route({
    method: "DELETE",
    path: "/v1/dashboards/{name}",
    role: "admin",
    summary: "Deletes a dashboard",
    status: 204,
    handle: ({ path }, { dashboards }) => dashboards.delete(path.name ?? "").then(() => undefined),
  }),
];
