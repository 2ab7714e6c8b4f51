import { DeviceSet } from "../devices/directory.ts";
import type { DeviceStore } from "../devices/store.ts";
import type { Rule, RuleSettings } from "../model/alert.ts";
import type { SeriesStates } from "./evaluate/series-state.ts";

/** A rule, and if it has `tags`, the devices that have them now. */
export type Resolved<Some> = Some & { readonly tagged?: DeviceSet | undefined };

/** The devices are only read if a rule has tags. */
export async function resolveTags<Some extends Pick<RuleSettings, "tags">>(
  rules: readonly Some[],
  devices: DeviceStore,
): Promise<readonly Resolved<Some>[]> {
  if (!rules.some(({ tags }) => tags)) return rules;
  const directory = await devices.read();
  return rules.map((rule) => (rule.tags ? { ...rule, tagged: directory.select(rule.tags) } : rule));
}

/**
 * Stands in for `resolveTags` while the stored tags are damaged. A rule with tags keeps the devices for which it has an alert
 * instance, so that no alert is dropped now and sent again after the repair.
 */
export function keepAlertingDevices(rules: readonly Rule[], states: SeriesStates): Resolved<Rule>[] {
  return rules.map((rule) => {
    if (!rule.tags) return rule;
    const names = [...states].filter(({ marks }) => marks?.[rule.id]).map(({ name }) => name);
    return { ...rule, tagged: new DeviceSet([...new Set(names)]) };
  });
}
