import type { Handler } from "../../functions/gateway.ts";
import { errorResultFor } from "../../functions/ingest/preflight.ts";
import { takesPayload } from "../../functions/ingest/routes.ts";
import { ApiError } from "../../shared/model/api-error.ts";
import { clockWarning, type LogBounds } from "../../shared/raw/clock.ts";
import { diskWarning, isFull } from "../../shared/store/disk-space.ts";
import type { FolderStore } from "../../shared/store/folder.ts";
import { LastingWarning } from "../log.ts";

const CHECK_EVERY_MS = 1000;

/** Makes ingest refuse posts when the disk is nearly full, because freeing space also needs some room. */
export const refusingWhenFull =
  (ingest: Handler, store: FolderStore): Handler =>
  async (event) =>
    takesPayload(event.rawPath) && isFull(store.diskSpace())
      ? errorResultFor(event, new ApiError("unavailable", "The server's disk is nearly full. Send it again later."))
      : ingest(event);

/** Logs the same disk and clock warnings as the status shows, until the returned function is called. */
export function logHealth(store: FolderStore, clock: LogBounds): () => Promise<void> {
  const checks = [
    { find: () => diskWarning(store.diskSpace()), log: new LastingWarning("The disk has enough room again.") },
    { find: () => clockWarning(clock), log: new LastingWarning("Payloads get the right arrival time again.") },
  ];
  const checkAll = (): void => {
    for (const { find, log } of checks) {
      const warning = find();
      if (warning) log.report(warning.message, warning.code);
      else log.clear();
    }
  };
  checkAll();
  const timer = setInterval(checkAll, CHECK_EVERY_MS);
  return async () => clearInterval(timer);
}
