import { compareLists } from "../changes/compare.ts";
import { recording } from "../changes/record.ts";
import { ApiError } from "../model/api-error.ts";
import type { Dashboard } from "../model/dashboard.ts";
import { type AroundWrite, StoredDocument } from "../store/document.ts";
import type { Store } from "../store/store.ts";
import { compareText, quote } from "../text/strings.ts";

export const DASHBOARDS_KEY = "config/dashboards.json";

const MAX_DASHBOARDS = 100;

interface Content {
  readonly dashboards: readonly Dashboard[];
}

export function requireDashboard(dashboards: readonly Dashboard[], name: string): Dashboard {
  const dashboard = dashboards.find((one) => one.name === name);
  if (dashboard) return dashboard;
  throw new ApiError("not_found", `There is no dashboard ${quote(name)}. GET /v1/dashboards lists them.`);
}

/** A change is recorded panel by panel, so that it shows what was edited. */
const describe = ({ name, panels, ...settings }: Dashboard) =>
  [name, { ...settings, ...Object.fromEntries(panels.map((panel, at) => [`panels.${at}`, panel])) }] as const;

/** Stores all dashboards in one object, in the order of their names. */
export class DashboardStore {
  readonly #document: StoredDocument<Content>;
  readonly #recording: AroundWrite<Content>;

  constructor(store: Store) {
    const fix = "Restore it from a backup or an earlier version.";
    this.#document = new StoredDocument<Content>(store, {
      key: DASHBOARDS_KEY,
      version: 1,
      empty: { dashboards: [] },
      fix,
    });
    this.#recording = recording(store, (before, after) =>
      compareLists("dashboard", before.dashboards, after.dashboards, describe),
    );
  }

  async list(): Promise<readonly Dashboard[]> {
    return (await this.#document.read()).content.dashboards;
  }

  /** Creates a dashboard. With `mayReplace`, it takes the place of one that has the same name. */
  async save(dashboard: Dashboard, { mayReplace }: { readonly mayReplace: boolean }): Promise<void> {
    await this.#document.update(({ dashboards }) => {
      const others = dashboards.filter(({ name }) => name !== dashboard.name);
      if (others.length < dashboards.length && !mayReplace)
        throw new ApiError("already_exists", `The dashboard ${quote(dashboard.name)} exists. Choose another name.`);
      if (others.length >= MAX_DASHBOARDS)
        throw new ApiError("invalid_request", "There are 100 dashboards already. One can serve many limited tokens.");
      return { dashboards: [...others, dashboard].sort((a, b) => compareText(a.name, b.name)) };
    }, this.#recording);
  }

  async delete(name: string): Promise<void> {
    await this.#document.update(({ dashboards }) => {
      const gone = requireDashboard(dashboards, name);
      return { dashboards: dashboards.filter((one) => one !== gone) };
    }, this.#recording);
  }
}
