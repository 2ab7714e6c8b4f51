import { setTimeout as sleep } from "node:timers/promises";
import { Command } from "commander";
import { WRITE_DEADLINE_MS } from "../../../functions/deadline.ts";
import { describeSelection } from "../../../shared/model/removal.ts";
import { FINAL_AFTER } from "../../../shared/raw/clock.ts";
import { arrivalOfId } from "../../../shared/raw/key.ts";
import { findLastArrival } from "../../../shared/raw/list.ts";
import { Registry } from "../../../shared/sources/registry.ts";
import { FolderStore } from "../../../shared/store/folder.ts";
import { tryLock } from "../../../shared/store/folder-lock.ts";
import type { Store } from "../../../shared/store/store.ts";
import type { ListNoncurrentVersions } from "../../../shared/store/versions.ts";
import { formatCount, quote } from "../../../shared/text/strings.ts";
import { MILLISECOND } from "../../../shared/text/time.ts";
import { withExamples } from "../../connection.ts";
import { findBucket, openStore, type StoreFlags, withStoreFlags } from "../../store-flags.ts";
import { confirm, print, showProgress, terminalLog } from "../../terminal.ts";
import { eraseDetails } from "./details.ts";

interface Flags extends StoreFlags {
  readonly source?: string;
  readonly payload?: string[];
  readonly detailsOf?: string[];
  readonly finish?: boolean;
  readonly yes?: boolean;
  readonly json?: boolean;
}

const OUT_OF_REACH = `This cannot reach backups, Athena's results, messages that were sent, a relay's spool, payloads that are still in the
queue, or the copies of a running server or a warm function. docs/reference/removing.md says what to do about each.
Labels, tags and tokens of devices stay, unless you erase them with --details-of.`;

/** A typo in a name must not look like a successful erasure. */
async function checkExists(store: Store, { source, payload = [] }: Flags): Promise<void> {
  const registrySnapshot = await new Registry(store).refresh();
  if (source !== undefined && !registrySnapshot.source(source)) throw new Error(`There is no source ${quote(source)}.`);
  const begun = new Set(
    registrySnapshot.content.removals?.flatMap((one) => (one.isErasure ? (one.payloads ?? []) : [])),
  );
  const unknown = payload.filter((id) => !begun.has(id));
  if (unknown.length === 0) return;
  const { client, close } = (await import("../../direct.ts")).directClient(store);
  try {
    for (const id of unknown)
      await client.request({ method: "GET", path: `/v1/payloads/${encodeURIComponent(id)}/raw` });
  } finally {
    await close();
  }
}

async function waitForWorkInProgress(store: Store): Promise<void> {
  const isFolder = store instanceof FolderStore;
  const unlock = isFolder ? await tryLock(store.root, "server") : undefined;
  showProgress("Waiting for work that was under way");
  await (unlock ? unlock() : sleep(isFolder ? WRITE_DEADLINE_MS + 2000 : FINAL_AFTER / MILLISECOND));
  if (isFolder) await store.prepare(unlock ? 0 : undefined);
}

async function findVersions(flags: Flags): Promise<ListNoncurrentVersions | undefined> {
  const bucket = await findBucket(flags);
  if (bucket === undefined) return undefined;
  return (await import("../../../shared/store/versions.ts")).noncurrentVersionsIn(bucket);
}

async function eraseDetailsOf(store: Store, names: readonly string[], flags: Flags): Promise<void> {
  const subject = `the labels, tags, tokens and changes of ${names.map(quote).join(", ")}`;
  if (!flags.yes) await confirm(`Erase ${subject} from ${store.locate("")} for good? This cannot be undone.`);
  const found = await eraseDetails(store, await findVersions(flags), names);
  const counts = `the label and tags of ${formatCount(found.described, "device")}, ${formatCount(found.tokens, "token")} and ${formatCount(found.changes, "recorded change")}`;
  print(flags, found, () =>
    found.described + found.tokens + found.changes > 0
      ? `Erased ${counts}. Readings and payloads stay.`
      : "Nothing was found to erase. Check the names.",
  );
}

export const erase = withStoreFlags(
  withExamples(
    new Command("erase"),
    "sensorlake erase --source tracker --stack SensorLake",
    "sensorlake erase --payload ID --data ./data --yes",
  ),
)
  .description("delete the bytes of payloads from all that is stored; this cannot be undone")
  .option("--source <name>", "all that this source has sent so far")
  .option("--payload <ids...>", "these payloads")
  .option(
    "--details-of <devices...>",
    "no payloads, but the labels, tags, tokens and recorded changes of these devices",
  )
  .option("--finish", "erase nothing new, but delete whatever is left of earlier erasures")
  .option("--yes", "do not ask first")
  .option("--json", "print JSON")
  .action(async (flags: Flags) => {
    const { source, payload: payloads, detailsOf, finish } = flags;
    if ([source, payloads, detailsOf, finish].filter((given) => given !== undefined).length !== 1)
      throw new Error("Give either --source or --payload, or --details-of, or --finish for earlier erasures.");
    const store = await openStore(flags);
    if (!store) throw new Error("Say where to erase, with --data, --bucket or --stack.");
    if (detailsOf) return eraseDetailsOf(store, detailsOf, flags);
    await checkExists(store, flags);
    const subject = finish ? "what earlier erasures had left" : describeSelection({ source, payload: payloads });
    if (!flags.yes && !finish)
      await confirm(`Erase ${subject} from ${store.locate("")} for good? This cannot be undone.`);

    const [{ erasePayloads }, { Workspace }, versions] = await Promise.all([
      import("./erase.ts"),
      import("../../../shared/engine/workspace.ts"),
      findVersions(flags),
    ]);
    const workspace = new Workspace(store, { memoryBytes: 2 ** 30, diskBytes: 8 * 2 ** 30 });
    const through = Math.max(await findLastArrival(store), ...(payloads ?? []).map((id) => arrivalOfId(id) ?? 0));
    const runner = (await import("../../server/workers/task-pool.ts")).createTaskPool(store, terminalLog);
    const erasure = {
      workspace,
      runner,
      versions,
      what: finish ? undefined : { source, payloads },
      through,
      waitForWorkInProgress: () => waitForWorkInProgress(store),
      show: showProgress,
    };
    const erased = await erasePayloads(erasure).finally(() => {
      showProgress("");
      return Promise.all([runner?.close(), workspace.close()]);
    });
    print(
      flags,
      { erased },
      () => `Erased ${subject}: ${formatCount(erased, "payload")} left the log.\n${OUT_OF_REACH}`,
    );
  });
