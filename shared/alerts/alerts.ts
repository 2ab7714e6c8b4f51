import { DeviceStore } from "../devices/store.ts";
import type { AlertEvent, ChannelItem, SkippedSeries } from "../model/alert.ts";
import type { StatusWarning } from "../model/warning.ts";
import type { StoredDocument } from "../store/document.ts";
import type { Store } from "../store/store.ts";
import { type Manifest, openManifest } from "../table/manifest.ts";
import { quote } from "../text/strings.ts";
import { formatTime, type Micros, now as wallClock } from "../text/time.ts";
import { AcknowledgementStore } from "./acknowledgements.ts";
import { RuleStore } from "./rules.ts";
import { ChannelStore } from "./sending/channels.ts";
import { DeliveryStore, FAILING_TOO_LONG, waitingBatches } from "./sending/deliveries.ts";
import type { SendEnvironment } from "./sending/send.ts";
import { AlertStateStore } from "./state.ts";

/** Everything that is stored about alerts, and what is needed to send notifications. */
export interface Alerts extends SendEnvironment {
  readonly store: Store;
  readonly rules: RuleStore;
  readonly devices: DeviceStore;
  readonly channels: ChannelStore;
  readonly state: AlertStateStore;
  readonly deliveries: DeliveryStore;
  readonly acknowledgements: AcknowledgementStore;
  readonly manifest: StoredDocument<Manifest>;
}

/** A process that also has a `Reader` passes its `devices`, so that they are in memory only once. */
export function openAlerts(store: Store, environment: Partial<SendEnvironment & Pick<Alerts, "devices">> = {}): Alerts {
  const now = environment.now ?? wallClock;
  const stored = {
    devices: environment.devices ?? new DeviceStore(store),
    channels: new ChannelStore(store),
    state: new AlertStateStore(store),
    deliveries: new DeliveryStore(store),
    acknowledgements: new AcknowledgementStore(store),
    manifest: openManifest(store),
  };
  return { ...environment, ...stored, store, now, rules: new RuleStore(store, now) };
}

/** How long readings are kept. Events hold values of readings, so they are kept no longer. */
export const retentionOf = async ({ manifest }: Alerts): Promise<Micros> =>
  (await manifest.read()).content.retention?.keep ?? Infinity;

/**
 * Returns a function that adds a device's label and tags to an event. An alert must get through even if those cannot be
 * read.
 */
export async function labeller({ devices }: Alerts): Promise<<Event extends AlertEvent>(event: Event) => Event> {
  const directory = await devices.read().catch(() => undefined);
  return (event) => ({ ...event, ...directory?.detailsOf(event.device) });
}

const formatIfSet = (time: Micros | undefined): string | undefined => (time ? formatTime(time) : undefined);

/** Lists the channels with their delivery status, but without their URLs and secrets. */
export async function describeChannels({ channels, deliveries, state }: Alerts): Promise<ChannelItem[]> {
  const [known, delivered] = await Promise.all([channels.list(), deliveries.list()]);
  const { due } = await state.progress();
  return known.map(({ id, name, kind, createdAt }) => {
    const { dropped = 0, deliveredAt, failingSince, error } = delivered[id] ?? {};
    const waiting = waitingBatches(due[id], delivered[id]).length;
    return {
      name,
      kind,
      createdAt,
      waiting,
      dropped,
      deliveredAt: formatIfSet(deliveredAt),
      failingSince: formatIfSet(failingSince),
      error,
    };
  });
}

export function channelWarning(channels: readonly ChannelItem[], now: Micros): StatusWarning | undefined {
  const failing = channels.filter(
    ({ failingSince }) => failingSince && failingSince <= formatTime(now - FAILING_TOO_LONG),
  );
  const causes = failing.map(({ name, error }) => `${quote(name)}, because ${error}`).join("; ");
  return causes ? { code: "channel_failing", message: `For over an hour, no alert has reached ${causes}.` } : undefined;
}

const SKIPPED_LISTED = 100;

export interface AlertStatus {
  readonly rules: number;
  readonly firing: number;
  readonly watermark: string | null;
  readonly overfullAt?: string | undefined;
  readonly channels: readonly ChannelItem[];
  /** Series that a rule cannot judge. */
  readonly skipped: readonly (SkippedSeries & { readonly alert: string })[];
}

export async function readAlertStatus(alerts: Alerts): Promise<AlertStatus> {
  const [rules, progress, channels] = await Promise.all([
    alerts.rules.list(),
    alerts.state.progress(),
    describeChannels(alerts),
  ]);
  const firing = rules.reduce((sum, { id }) => sum + (progress.rules[id]?.firing ?? 0), 0);
  const watermark = formatIfSet(progress.position?.watermark) ?? null;
  const skipped = rules
    .flatMap(({ id, name }) => progress.rules[id]?.skipped?.series.map((series) => ({ alert: name, ...series })) ?? [])
    .slice(0, SKIPPED_LISTED);
  return { rules: rules.length, firing, watermark, overfullAt: formatIfSet(progress.overfullAt), channels, skipped };
}
