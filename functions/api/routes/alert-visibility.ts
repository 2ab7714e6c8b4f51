// What a token sees of the rules and their events.

import { isSameFiring } from "../../../shared/alerts/acknowledgements.ts";
import { retentionOf } from "../../../shared/alerts/alerts.ts";
import { CompiledRule } from "../../../shared/alerts/evaluate/compiled-rule.ts";
import type { Notification } from "../../../shared/alerts/evaluate/series-state.ts";
import {
  HISTORY_RETENTION,
  type HistoryPosition,
  type HistoryRequest,
  listHistory,
  toAlertEvent,
} from "../../../shared/alerts/history.ts";
import { isRemoved } from "../../../shared/alerts/removals.ts";
import { resolveTags } from "../../../shared/alerts/tagged.ts";
import type { DeviceSet } from "../../../shared/devices/directory.ts";
import type { AlertEvent, Rule, RuleItem } from "../../../shared/model/alert.ts";
import { formatTags, parseTagSelector, type TagSelector } from "../../../shared/model/device.ts";
import { couldWrite, hasManyDevices } from "../../../shared/model/source.ts";
import { isLimited, type Rights } from "../../../shared/model/token.ts";
import type { Page } from "../../../shared/query/page.ts";
import { groupBy } from "../../../shared/runtime/group-by.ts";
import type { RegistrySnapshot } from "../../../shared/sources/registry.ts";
import type { Services } from "../route.ts";

const ownDevices = async ({ tags }: Rights, { reader }: Services): Promise<DeviceSet | undefined> =>
  tags && (await reader.devices.read()).select(tags);

function watchesAny(compiled: CompiledRule, devices: DeviceSet, { content }: RegistrySnapshot): boolean {
  const sources = content.sources.filter(({ name }) => compiled.matchesSource(name));
  if (compiled.rule.problems) return sources.some((source) => !hasManyDevices(source) && devices.has(source.name));
  const isWritten = (name: string): boolean =>
    !compiled.rule.source || sources.some((source) => couldWrite(source, name));
  return devices.names.some((name) => compiled.matchesDevice(name) && isWritten(name));
}

/**
 * A token that is limited by sources sees the rules that name one of those. One that is limited by tags sees the rules that
 * watch one of its devices.
 */
export async function visibleRules(rights: Rights, services: Services): Promise<readonly Rule[]> {
  const { alerts, reader, registry } = services;
  const [all, devices] = await Promise.all([alerts.rules.list(), ownDevices(rights, services)]);
  const rules = all.filter(({ source = "" }) => rights.sources?.includes(source) ?? true);
  if (!devices) return rules;
  const [resolved, registrySnapshot] = await Promise.all([resolveTags(rules, reader.devices), registry.refresh()]);
  const compiled = resolved.map((rule) => new CompiledRule(rule, 0, 0));
  return rules.filter((_, at) => watchesAny(compiled[at] as CompiledRule, devices, registrySnapshot));
}

/**
 * Returns a filter for the events that a request may see. A token that is limited by sources only sees those of rules that
 * named one of its sources. Any other rule has one state for a device across all sources, so its events could reveal their
 * readings.
 */
async function eventFilter(
  names: readonly string[] | undefined,
  rights: Rights,
  services: Services,
): Promise<(event: Notification, isOfOneSource: boolean) => boolean> {
  const { sources } = rights;
  const [{ removalIndex }, own] = await Promise.all([services.registry.refresh(), ownDevices(rights, services)]);
  const devices = names && new Set<string | null>(names);
  return (event, isOfOneSource) =>
    (!devices || devices.has(event.device)) &&
    (!own || (event.device !== null && own.has(event.device))) &&
    (!sources || (isOfOneSource && sources.includes(event.source))) &&
    !isRemoved(event, removalIndex);
}

/** A page of the events that a request may see, the newest first. `isWanted` narrows them further. */
export async function listVisibleHistory(
  request: Omit<HistoryRequest, "isWanted"> & { isWanted(event: AlertEvent): boolean },
  rights: Rights,
  services: Services,
): Promise<Pick<Page<AlertEvent, HistoryPosition>, "items" | "next">> {
  const { alerts } = services;
  const keptFrom = alerts.now() - Math.min(HISTORY_RETENTION, await retentionOf(alerts).catch(() => Infinity));
  const isVisible = await eventFilter(undefined, rights, services);
  const { items, next } = await listHistory(alerts.store, await alerts.state.progress(), {
    ...request,
    from: Math.max(request.from ?? keptFrom, keptFrom),
    isWanted: (event, isOfOneSource) => request.isWanted(event) && isVisible(event, isOfOneSource),
  });
  return { items: items.map(toAlertEvent), next };
}

/** What is firing of these rules, including the acknowledgements that still wait for the next run. */
export async function findFiring(
  rules: readonly Rule[],
  device: readonly string[] | undefined,
  rights: Rights,
  services: Services,
): Promise<Notification[]> {
  const { alerts } = services;
  const progress = await alerts.state.progress();
  const firing = rules.filter(({ id }) => progress.rules[id]?.firing);
  if (firing.length === 0) return [];
  const [{ states, stored }, isWanted] = await Promise.all([
    alerts.state.open(),
    eventFilter(device, rights, services),
  ]);
  const waiting = await alerts.acknowledgements.listAfter(stored.content.acknowledgements);
  return firing
    .filter((rule) => isStateShown(rule, stored.content.rules[rule.id]?.shape, rights))
    .flatMap((rule) =>
      new CompiledRule(rule, 0, 0)
        .firingEvents(states)
        .filter((event) => isWanted(event, event.source === rule.source))
        .map((event) => {
          const request = waiting.findLast(
            (one) => one.rule === rule.id && one.events.some((other) => isSameFiring(event, other)),
          );
          return request
            ? { ...event, acknowledged: { by: request.by, note: request.note, time: request.time } }
            : event;
        }),
    );
}

/** Until a rule has run with a new source, its state is from the previous source, which a limited token must not see. */
const isStateShown = ({ source }: Rule, shape: string | undefined, { sources }: Rights): boolean =>
  shape !== undefined && (!sources || (JSON.parse(shape) as Partial<Rule>).source === source);

/**
 * Adds each rule's firing count. A limited token does not learn which channels a rule notifies. For one that is limited by
 * tags, only its own devices are counted, and a rule's tags show only the values that those have.
 */
export async function describeRules(rules: readonly Rule[], rights: Rights, services: Services): Promise<RuleItem[]> {
  const [{ rules: states }, own] = await Promise.all([services.alerts.state.progress(), ownDevices(rights, services)]);
  const directory = own && (await services.reader.devices.read());
  const ownValues = ([name, values]: [string, TagSelector[string]]): string[] =>
    formatTags({
      [name]: [values].flat().filter((value) => directory?.select(rights.tags, { [name]: value }).names.length),
    });
  const ownFiring = own && groupBy(await findFiring(rules, undefined, rights, services), ({ alert }) => alert);
  return rules.map((whole) => {
    const rule = isLimited(rights) ? { ...whole, notify: [] } : whole;
    const state = isStateShown(rule, states[rule.id]?.shape, rights) ? states[rule.id] : undefined;
    if (!own)
      return {
        ...rule,
        firing: state?.firing ?? 0,
        skipped: state?.skipped?.series,
        skippedCount: state?.skipped?.count,
      };
    const tags = rule.tags && parseTagSelector(Object.entries(rule.tags).flatMap(ownValues));
    const skipped = state?.skipped?.series.filter(({ device }) => own.has(device));
    const firing = ownFiring?.get(rule.name)?.length ?? 0;
    return { ...rule, tags, firing, ...(skipped?.length && { skipped, skippedCount: skipped.length }) };
  });
}
