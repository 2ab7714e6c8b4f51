import { eraseChangesOf } from "../../../shared/changes/list.ts";
import { CHANGES_PREFIX, withRecord } from "../../../shared/changes/record.ts";
import { DEVICES_PREFIX, DeviceStore } from "../../../shared/devices/store.ts";
import { dropDeadTokens, listBoundTokens, revokeBoundTokens } from "../../../shared/sources/bound-tokens.ts";
import { DEVICE_TOKENS_PREFIX } from "../../../shared/sources/device-tokens.ts";
import { Registry } from "../../../shared/sources/registry.ts";
import type { Store } from "../../../shared/store/store.ts";
import type { ListNoncurrentVersions } from "../../../shared/store/versions.ts";
import { deleteNoncurrentVersions } from "./versions.ts";

/**
 * Erases the labels, tags and bound tokens of devices, and the records of their changes. It can be run again after a crash.
 * Returns how much it found.
 */
export async function eraseDetails(
  store: Store,
  versions: ListNoncurrentVersions | undefined,
  names: readonly string[],
): Promise<Record<"described" | "tokens" | "changes", number>> {
  const erased = new Set(names);
  // This record stays. It shows that others were erased, and names no device.
  const trace = {
    kind: "device",
    name: "(erased)",
    action: "deleted",
    fields: { devices: { from: erased.size } },
  } as const;
  return withRecord(store, [trace], async () => {
    const devices = new DeviceStore(store);
    const described = await devices.change(names.map((device) => ({ device, label: null, tags: null })));
    await devices.merge();

    const registry = new Registry(store);
    const tokens = (await listBoundTokens(registry, await registry.refresh())).filter(({ device }) =>
      erased.has(device),
    );
    if (tokens.length > 0) await revokeBoundTokens(registry, tokens);
    await dropDeadTokens(registry);

    const changes = await eraseChangesOf(store, erased);
    await deleteNoncurrentVersions(versions, [DEVICES_PREFIX, DEVICE_TOKENS_PREFIX, CHANGES_PREFIX]);
    return { described, tokens: tokens.length, changes };
  });
}
