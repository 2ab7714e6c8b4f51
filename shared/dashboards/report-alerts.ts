import type { AlertEvent } from "../model/alert.ts";
import type { ReportAlert } from "../model/dashboard.ts";
import { compareText } from "../text/strings.ts";
import { formatTime } from "../text/time.ts";
import type { Bounds } from "./panel-data.ts";

type OpenAlert = { -readonly [Field in keyof ReportAlert]: ReportAlert[Field] };

const subjectOf = ({ alert, device, metric }: AlertEvent): string => JSON.stringify([alert, device, metric]);

function alertOf({ alert, device, metric, value, unit, state, time }: AlertEvent): OpenAlert {
  const start = state === "firing" ? { firedAt: time, value, unit } : { firedAt: null, value: null };
  return { alert, device: device as string, metric, ...start, resolvedAt: null, isFiring: false, acknowledgements: [] };
}

/** Returns a test of whether an event is about an alert that these events leave open, or undefined if they leave none. */
export function isAboutOpen(events: readonly AlertEvent[]): ((event: AlertEvent) => boolean) | undefined {
  const open = new Set<string>();
  for (const event of events) {
    if (event.state === "resolved") open.delete(subjectOf(event));
    else open.add(subjectOf(event));
  }
  return open.size > 0 ? (event) => open.has(subjectOf(event)) : undefined;
}

/**
 * Puts each alert's events together, from its firing to its end, and returns the alerts that were firing in the month.
 * `events` has the oldest first. `firing` is what is firing now, which may have begun before all of them.
 */
export function pairEvents(events: readonly AlertEvent[], firing: readonly AlertEvent[], month: Bounds): ReportAlert[] {
  const all: OpenAlert[] = [];
  const open = new Map<string, OpenAlert>();
  const start = (event: AlertEvent): OpenAlert => {
    const alert = alertOf(event);
    all.push(alert);
    open.set(subjectOf(event), alert);
    return alert;
  };

  for (const event of events) {
    const { state, time, by = "", note } = event;
    const alert = (state === "firing" ? undefined : open.get(subjectOf(event))) ?? start(event);
    if (state === "acknowledged") alert.acknowledgements = [...alert.acknowledgements, { by, note, time }];
    if (state !== "resolved") continue;
    alert.resolvedAt = time;
    open.delete(subjectOf(event));
  }

  for (const event of firing) {
    const known = open.get(subjectOf(event));
    const alert = known && (known.firedAt ?? event.time) === event.time ? known : start(event);
    Object.assign(alert, { firedAt: event.time, value: event.value, unit: event.unit, isFiring: true });
    // The history gets an acknowledgement with the next run of the rules.
    const { acknowledged } = event;
    if (acknowledged && !alert.acknowledgements.some(({ time }) => time === acknowledged.time))
      alert.acknowledgements = [...alert.acknowledgements, acknowledged];
  }

  const [from, to] = [formatTime(month.from), formatTime(month.to)];
  // An alert may end without an event, as when its rule is deleted. Then only the time of its last event is known.
  const lastOf = ({ resolvedAt, isFiring, acknowledgements, firedAt }: ReportAlert): string =>
    isFiring ? to : (resolvedAt ?? acknowledgements.at(-1)?.time ?? firedAt ?? "");
  return all
    .filter((alert) => (alert.firedAt ?? "") < to && lastOf(alert) >= from)
    .sort((a, b) => compareText(a.firedAt ?? "", b.firedAt ?? ""));
}
