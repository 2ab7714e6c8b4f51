import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { describeSubject } from "../../shared/model/alert.ts";
import { lengthOf } from "../../shared/model/chart-intervals.ts";
import { DASHBOARD_DEFAULTS } from "../../shared/model/dashboard.ts";
import { hrefOf, setQuery } from "../address.ts";
import { get } from "../api.ts";
import { type DashboardData, pathOfDashboard } from "../dashboards.ts";
import { formatMoment, TIMEZONE } from "../format.ts";
import { useLoad, useTick } from "../hooks.ts";
import { AsOfNotice, Failure, PageHeading } from "../parts/basics.tsx";
import { PanelGrid } from "../parts/panel.tsx";
import { DashboardEditor } from "./dashboard-editor.tsx";
import { DashboardReport } from "./dashboard-report.tsx";
import type { PageProps } from "./page.ts";

/** The server gives up after 29 s. A connection that has gone silent would otherwise leave old values on show for good. */
const TIMEOUT_MS = 35_000;
const RETRY_MS = 10_000;

/** Keeps a dashboard's data fresh. `now` follows the server's clock, since that of a wall screen is often wrong. */
function useDashboard(name: string) {
  const [everyMs, setEveryMs] = useState(lengthOf(DASHBOARD_DEFAULTS.refresh));
  const load = async () => {
    const data = await get<DashboardData & { alertsError?: string }>(
      `${pathOfDashboard(name)}/data`,
      { timezone: TIMEZONE },
      TIMEOUT_MS,
    );
    setEveryMs(lengthOf(data.refresh));
    return { ...data, clockOffset: Date.parse(data.time) - Date.now() };
  };
  // The first answer says how often to refresh. Another interval than the default starts the timer anew.
  const loaded = useLoad(everyMs, load, { everyMs, retryMs: Math.min(everyMs, RETRY_MS) });
  useTick(5000);
  return { ...loaded, now: Date.now() + (loaded.data?.clockOffset ?? 0) };
}

/** On a wall, the screen stays on, and Escape leads back. */
function useWall(isWall: boolean): void {
  useEffect(() => {
    if (!isWall) return undefined;
    let lock: Promise<WakeLockSentinel | undefined> | undefined;
    // The browser lets go of the lock whenever the page is hidden. Without HTTPS it has none.
    const keepAwake = (): void => {
      lock = navigator.wakeLock?.request().catch(() => undefined);
    };
    const leave = ({ key }: KeyboardEvent): void => void (key === "Escape" && setQuery({ wall: "" }));
    keepAwake();
    document.addEventListener("visibilitychange", keepAwake);
    addEventListener("keydown", leave);
    return () => {
      document.removeEventListener("visibilitychange", keepAwake);
      removeEventListener("keydown", leave);
      void lock?.then((held) => held?.release());
      if (document.fullscreenElement) void document.exitFullscreen();
    };
  }, [isWall]);
}

const FIRING_SHOWN = 6;

function Firing({ firing }: Pick<DashboardData, "firing">): JSX.Element | null {
  if (firing.length === 0) return null;
  return (
    <section class="row" aria-label="Firing">
      {firing.slice(0, FIRING_SHOWN).map((event, index) => (
        <a key={index} class="badge bad" href={hrefOf("alerts")}>
          {`${event.alert} · ${describeSubject({ ...event, device: event.label ?? event.device, label: undefined })}`}
          {event.acknowledged && " · acknowledged"}
        </a>
      ))}
      {firing.length > FIRING_SHOWN && <a href={hrefOf("alerts")}>and more</a>}
    </section>
  );
}

function LiveDashboard({ item: name = "", query, isAdmin }: PageProps): JSX.Element {
  const { data, error, reload, now } = useDashboard(name);
  const isWall = Boolean(query.wall);
  const isEditing = isAdmin && !isWall && Boolean(query.edit);
  useWall(isWall);
  const fillScreen = (): void => void document.documentElement.requestFullscreen?.().catch(() => {});
  return (
    <>
      <PageHeading title={data?.title ?? name}>
        {data && !error && <span class="quiet live">Updated {formatMoment(data.time)}</span>}
        {isWall ? (
          <a class="button small leave" href={hrefOf("dashboards", name)}>
            Leave the wall screen
          </a>
        ) : (
          <>
            <a class="button" href={hrefOf("dashboards", name, { wall: 1 })} onClick={fillScreen}>
              Wall screen
            </a>
            <a class="button" href={hrefOf("dashboards", name, { month: "last" })}>
              Monthly report
            </a>
            {isAdmin && (
              <button type="button" aria-pressed={isEditing} onClick={() => setQuery({ edit: isEditing ? "" : 1 })}>
                {isEditing ? "Done" : "Edit"}
              </button>
            )}
          </>
        )}
      </PageHeading>
      {error && data && (
        <div class="notice lost" role="alert">
          <strong>Not connected. These values are from {formatMoment(data.time)}.</strong>
          <span>{error} This page keeps trying.</span>
        </div>
      )}
      {!data && (error ? <Failure message={error} retry={reload} /> : <p class="loading quiet">Loading…</p>)}
      {data?.asOf && <AsOfNotice asOf={data.asOf} />}
      {data?.alertsError && (
        <div class="notice lost" role="alert">
          <strong>Alerts cannot be shown, so no number turns red.</strong>
          <span>{data.alertsError}</span>
        </div>
      )}
      {data && <Firing firing={data.firing} />}
      {data &&
        (isEditing ? (
          <DashboardEditor name={name} panels={data.panels} now={now} onChange={reload} />
        ) : (
          <PanelGrid panels={data.panels} now={now} isStale={Boolean(error)} />
        ))}
    </>
  );
}

export function DashboardPage(props: PageProps): JSX.Element {
  const { item = "", query } = props;
  return query.month ? <DashboardReport name={item} month={query.month} /> : <LiveDashboard {...props} />;
}
