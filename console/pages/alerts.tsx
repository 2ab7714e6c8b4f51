import type { JSX } from "preact";
import {
  type AlertEvent,
  type ChannelItem,
  describeCondition,
  describeScope,
  describeSubject,
} from "../../shared/model/alert.ts";
import { hrefOf } from "../address.ts";
import { type EventPage, get, type RuleItem, send } from "../api.ts";
import { formatMoment } from "../format.ts";
import { useAction, useLoad } from "../hooks.ts";
import { Await, DataTable, Empty, Failure, PageHeading } from "../parts/basics.tsx";
import { Changes } from "../parts/changes.tsx";
import { ChannelList } from "../parts/channels.tsx";
import { Events } from "../parts/events.tsx";
import { Skipped } from "../parts/skipped.tsx";
import { AlertHistory } from "./alert-history.tsx";
import type { PageProps } from "./page.ts";

const LISTED = 50;

async function load(isLimited: boolean) {
  const [{ alerts: rules }, firing, status] = await Promise.all([
    get<{ alerts: RuleItem[] }>("/v1/alerts"),
    get<EventPage>("/v1/alerts/firing", { limit: LISTED }),
    isLimited
      ? { alerts: { firing: 0, channels: [] } }
      : get<{ alerts: { firing: number; channels: ChannelItem[] } }>("/v1/status"),
  ]);
  return { rules, firing: firing.events, status: status.alerts };
}

function Rules(
  props: Pick<PageProps, "isAdmin" | "isLimited"> & { rules: readonly RuleItem[]; onChange(): void },
): JSX.Element {
  const { rules, isAdmin, isLimited, onChange } = props;
  const muting = useAction();
  const mute = ({ id }: RuleItem, mutedUntil: string | null): void =>
    muting.run(() => send("PATCH", `/v1/alerts/${id}`, { mutedUntil }).then(onChange));
  return (
    <section class="card" aria-label="Rules">
      <h2>Rules</h2>
      <Failure message={muting.error} />
      <DataTable head={["Rule", "Watches", "Fires when", ...(isLimited ? [] : ["Notifies"]), "State"]}>
        {rules.map((rule) => {
          const isMuted = Date.parse(rule.mutedUntil ?? "") > Date.now();
          return (
            <tr key={rule.id}>
              <td class="name">
                {isAdmin ? <a href={hrefOf("alerts", rule.id)}>{rule.name}</a> : <span>{rule.name}</span>}
              </td>
              <td>{describeScope(rule)}</td>
              <td>{describeCondition(rule)}</td>
              {!isLimited && <td>{rule.notify.join(", ") || <span class="quiet">nobody</span>}</td>}
              <td class="actions">
                <span class={`badge ${rule.firing > 0 ? "bad" : "good"}`}>
                  {rule.firing > 0 ? `${rule.firing} firing` : "ok"}
                </span>
                {isMuted && <span class="quiet small">muted until {formatMoment(rule.mutedUntil ?? "")}</span>}
                {isAdmin && (
                  <button type="button" class="small" onClick={() => mute(rule, isMuted ? null : "+1h")}>
                    {isMuted ? "Unmute" : "Mute for an hour"}
                  </button>
                )}
              </td>
            </tr>
          );
        })}
      </DataTable>
    </section>
  );
}

async function acknowledge(event: AlertEvent): Promise<void> {
  const note = prompt(`Stop the reminders for ${describeSubject(event)} until it is resolved? You may add a note.`);
  if (note === null) return;
  const subject = { device: event.device ?? event.source, metric: event.metric ?? undefined };
  await send("POST", `/v1/alerts/${encodeURIComponent(event.alert)}/acknowledge`, { ...subject, note });
}

export function AlertsPage({ isAdmin, isLimited, mayAcknowledge, query }: PageProps): JSX.Element {
  // For a limited token, the server may have to scan all events to find its own, so this refreshes less often.
  const everyMs = isLimited ? 60_000 : 5000;
  const loaded = useLoad("", () => load(isLimited), { everyMs });
  const acknowledging = useAction();
  const onAcknowledge = (event: AlertEvent): void => acknowledging.run(() => acknowledge(event).then(loaded.reload));
  return (
    <>
      <PageHeading
        title="Alerts"
        about="Be told when a value leaves its range, a device falls silent or payloads stop decoding"
      >
        {isAdmin && (
          <a class="button primary" href={hrefOf("alerts", "new")}>
            New rule
          </a>
        )}
      </PageHeading>
      <Await loaded={loaded}>
        {({ rules, firing, status }) => (
          <>
            {firing.length > 0 && (
              <section class="card" aria-label="Firing">
                <h2>Firing now</h2>
                <Failure message={acknowledging.error} />
                <Events events={firing} onAcknowledge={mayAcknowledge ? onAcknowledge : undefined} />
                {status.firing > firing.length && <p class="quiet">And {status.firing - firing.length} more.</p>}
              </section>
            )}
            {rules.map((rule) => (
              <Skipped key={rule.id} rule={rule} />
            ))}
            {rules.length > 0 ? (
              <Rules rules={rules} isAdmin={isAdmin} isLimited={isLimited} onChange={loaded.reload} />
            ) : (
              <Empty title="No rules yet">{isAdmin && <p>Make one here, or with Alert on any chart.</p>}</Empty>
            )}
            {(isAdmin || status.channels.length > 0) && (
              <ChannelList channels={status.channels} isAdmin={isAdmin} onChange={loaded.reload} />
            )}
            <AlertHistory query={query} everyMs={everyMs} />
            {isAdmin && <Changes kind="channel" version={status.channels.map(({ name }) => name)} />}
          </>
        )}
      </Await>
    </>
  );
}
