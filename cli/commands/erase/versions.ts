import { fetchAll } from "../../../shared/runtime/prefetch.ts";
import type { ListNoncurrentVersions } from "../../../shared/store/versions.ts";

/** Deletes the noncurrent versions that a bucket keeps under these prefixes. Delete markers have no content, and stay. */
export async function deleteNoncurrentVersions(
  versions: ListNoncurrentVersions | undefined,
  prefixes: readonly string[],
): Promise<void> {
  for (const prefix of prefixes)
    await fetchAll(versions?.(prefix) ?? [], 16, async (version) => version.isDeleteMarker || version.delete());
}
