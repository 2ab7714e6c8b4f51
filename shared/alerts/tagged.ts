import type { DeviceSet } from "../devices/directory.ts";
import type { DeviceStore } from "../devices/store.ts";
import type { RuleSettings } from "../model/alert.ts";

/** A rule, and if it has `tags`, the devices that have them now. */
export type Resolved<Rule> = Rule & { readonly tagged?: DeviceSet | undefined };

/** The devices are only read if a rule has tags. */
export async function resolveTags<Rule extends Pick<RuleSettings, "tags">>(
  rules: readonly Rule[],
  devices: DeviceStore,
): Promise<readonly Resolved<Rule>[]> {
  if (!rules.some(({ tags }) => tags)) return rules;
  const directory = await devices.read();
  return rules.map((rule) => (rule.tags ? { ...rule, tagged: directory.select(rule.tags) } : rule));
}
