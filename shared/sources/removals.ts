import { randomBytes } from "node:crypto";
import { ApiError } from "../model/api-error.ts";
import type { Removal } from "../model/removal.ts";
import { quote } from "../text/strings.ts";
import type { Registry, RegistrySnapshot } from "./registry.ts";
import { updateRegistry } from "./update.ts";

/**
 * Ingest loads the removals together with the sources, so we limit how many payloads, sources and devices they name.
 */
const MAX_NAMED = 20_000;
const UNDONE_KEPT = 100;

const sizeOf = ({ payloads }: Removal): number => payloads?.length ?? 1;

export function requireRemoval({ content }: RegistrySnapshot, id: string): Removal {
  const removal = content.removals?.find((one) => one.id === id);
  if (!removal) throw new ApiError("not_found", `There is no removal ${quote(id)}. GET /v1/removals lists them.`);
  return removal;
}

/**
 * `applied` is the highest serial that has been applied to the table. After the registry is restored from a backup, it
 * can be higher than any serial in the list.
 */
const nextSerial = ({ removalIndex }: RegistrySnapshot, applied: number): number =>
  Math.max(removalIndex.serial, applied) + 1;

export async function addRemoval(
  registry: Registry,
  request: Omit<Removal, "id" | "serial" | "createdAt">,
  applied: number,
): Promise<Removal> {
  const id = randomBytes(8).toString("hex");
  const createdAt = new Date().toISOString();
  const registrySnapshot = await updateRegistry(registry, (registrySnapshot) => {
    const { removals: before = [] } = registrySnapshot.content;
    const isFullyUndone = ({ undoneAt, serial }: Removal): boolean => undoneAt !== undefined && serial <= applied;
    const keptForHistory = new Set(before.filter((one) => isFullyUndone(one) && sizeOf(one) <= 10).slice(-UNDONE_KEPT));
    const removal = { ...request, id, serial: nextSerial(registrySnapshot, applied), createdAt };
    const removals = [...before.filter((one) => !isFullyUndone(one) || keptForHistory.has(one)), removal];
    if (!request.isErasure && removals.reduce((sum, one) => sum + (one.undoneAt ? 0 : sizeOf(one)), 0) > MAX_NAMED)
      throw new ApiError(
        "invalid_request",
        "Removals may name 20,000 payloads, sources and devices in all. Undo some that a wider one covers.",
      );
    return { ...registrySnapshot.content, removals };
  });
  return requireRemoval(registrySnapshot, id);
}

/** Records whether the bytes of these erasures may still be stored. */
export async function setUnfinished(registry: Registry, ids: readonly string[], isUnfinished: boolean): Promise<void> {
  await updateRegistry(registry, ({ content }) => {
    const differs = (one: Removal): boolean => ids.includes(one.id) && Boolean(one.isUnfinished) !== isUnfinished;
    if (!content.removals?.some(differs)) return content;
    const removals = content.removals.map((one) =>
      differs(one) ? { ...one, isUnfinished: isUnfinished || undefined } : one,
    );
    return { ...content, removals };
  });
}

export async function undoRemoval(registry: Registry, id: string, applied: number): Promise<Removal> {
  const registrySnapshot = await updateRegistry(registry, (registrySnapshot) => {
    const removal = requireRemoval(registrySnapshot, id);
    if (removal.isErasure) throw new ApiError("invalid_request", "This is an erasure, which cannot be undone.");
    if (removal.undoneAt) return registrySnapshot.content;
    const undone = { ...removal, serial: nextSerial(registrySnapshot, applied), undoneAt: new Date().toISOString() };
    return {
      ...registrySnapshot.content,
      removals: registrySnapshot.content.removals?.map((one) => (one === removal ? undone : one)),
    };
  });
  return requireRemoval(registrySnapshot, id);
}
