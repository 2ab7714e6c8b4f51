import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { hrefOf } from "../address.ts";
import { createDashboard, listDashboards } from "../dashboards.ts";
import { useAction, useLoad } from "../hooks.ts";
import { Await, DataTable, Empty, Failure, PageHeading, submitting } from "../parts/basics.tsx";
import type { PageProps } from "./page.ts";

function NewDashboard(): JSX.Element {
  const [title, setTitle] = useState("");
  const creating = useAction();
  const create = async (): Promise<void> => {
    location.hash = hrefOf("dashboards", await createDashboard(title.trim()), { edit: 1 });
  };
  return (
    <form class="card" aria-label="New dashboard" onSubmit={submitting(() => creating.run(create))}>
      <div class="row">
        <input
          aria-label="Title of a new dashboard"
          placeholder="Title of a new dashboard"
          required
          maxLength={100}
          value={title}
          onInput={(event) => setTitle(event.currentTarget.value)}
        />
        <button type="submit" class="primary" disabled={creating.busy}>
          Create
        </button>
      </div>
      <Failure message={creating.error} />
    </form>
  );
}

export function DashboardsPage({ isAdmin, isLimited }: PageProps): JSX.Element {
  const loaded = useLoad("", listDashboards);
  return (
    <>
      <PageHeading title="Dashboards" about="Saved charts and numbers, for a desk, a wall or a monthly report" />
      <Await loaded={loaded}>
        {(dashboards) =>
          dashboards.length === 0 ? (
            <Empty title={isLimited ? "No dashboard is shared with this token" : "There are no dashboards yet"}>
              {isAdmin && (
                <p class="quiet">
                  Create one below, or make a chart in <a href={hrefOf("explore")}>Explore</a> and add it to one.
                </p>
              )}
            </Empty>
          ) : (
            <div class="card flush">
              <DataTable head={["Dashboard", isLimited ? "" : "Shared with", ""]}>
                {dashboards.map(({ name, title = name, sharedWith }) => (
                  <tr key={name}>
                    <td class="name">
                      <a href={hrefOf("dashboards", name)}>{title}</a>
                    </td>
                    <td class="quiet wrap">{sharedWith?.join(", ")}</td>
                    <td class="actions">
                      <a href={hrefOf("dashboards", name, { wall: 1 })}>Wall screen</a>
                      <a href={hrefOf("dashboards", name, { month: "last" })}>Monthly report</a>
                    </td>
                  </tr>
                ))}
              </DataTable>
            </div>
          )
        }
      </Await>
      {isAdmin && <NewDashboard />}
    </>
  );
}
