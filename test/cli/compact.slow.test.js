import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { compactAll } from "../../cli/commands/compact/compact-all.ts";
import { progressBar } from "../../cli/terminal.ts";
import { singleWriterClock } from "../../shared/raw/clock.ts";
import { FolderStore } from "../../shared/store/folder.ts";
import { S3Store } from "../../shared/store/s3.ts";
import { Conflict } from "../../shared/store/store.ts";
import { startAws } from "../support/aws.js";
import { TS } from "../support/codec.js";
import { temporaryFolder } from "../support/folders.js";
import { openLake } from "../support/lake.js";
import { intercepted, MemoryStore } from "../support/memory-store.js";
import { runCommand } from "../support/process.js";

/** Two sorted runs of one month, and a tail. */
async function partlyCompactedLake(store, clock) {
  const lake = openLake({ store, clock });
  const shed = await lake.source("shed");
  for (let n = 0; n < 3; n++) {
    await lake.compact();
    await shed.post({ ts: TS + n, v: n });
  }
  return lake;
}

test("on a folder, compact takes the newest payload, does the replay that waits, and merges the month", async () => {
  const folder = temporaryFolder();
  const lake = await partlyCompactedLake(new FolderStore(folder));
  const { id } = await lake.post("/v1/replays", {});

  const { stdout } = await runCommand(["compact", "--data", folder]);

  expect(stdout).toMatch(
    /^Added 1 payload and finished 1 replay. The readings are in 1 file, with [\d,]+ bytes. Repacked 3 objects of the log.\n$/,
  );
  expect(await lake.get(`/v1/replays/${id}`)).toMatchObject({ state: "done", payloads: 3 });
  expect(await lake.readings()).toHaveLength(3);
  expect(JSON.parse((await runCommand(["compact", "--data", folder, "--json"])).stdout)).toMatchObject({ payloads: 0 });
});

test("on a bucket, compact waits, however old the newest payload seems, and shows how far it is", async ({
  onTestFinished,
}) => {
  const aws = await startAws();
  onTestFinished(() => aws.close());
  const store = new S3Store(await aws.createBucket());
  const lake = await partlyCompactedLake(
    store,
    singleWriterClock(0, () => TS * 1e6),
  );
  const shown = [];

  const done = await compactAll(store, (...step) => shown.push(step), 1);

  expect(done).toMatchObject({ payloads: 1, tableFiles: 1 });
  expect(shown[0][0]).toMatch(/^Waiting/);
  expect(shown.at(-1)).toEqual(["Merging", 1]);
  expect((await lake.get("/v1/status")).uncompacted).toBe(0);
});

test("compact names a removal as such, and does not count a replay that is cancelled meanwhile", async () => {
  const lake = await partlyCompactedLake(new FolderStore(temporaryFolder()));
  const { id } = await lake.post("/v1/replays", {});
  await lake.post("/v1/removals", { source: "shed" });
  const cancelling = intercepted(lake.store, async ({ method, key }, perform) => {
    if (method === "put" && key.startsWith("table/tasks/")) await lake.call("DELETE", `/v1/replays/${id}`);
    return perform();
  });
  const shown = new Set();

  const done = await compactAll(cancelling, (activity) => shown.add(activity.split(",")[0]), 1);

  expect(done.replays).toBe(0);
  expect([...shown]).toEqual(expect.arrayContaining(["Replaying", "Applying a removal"]));
});

test("any number of workers may be asked for", async () => {
  const folder = temporaryFolder();
  await partlyCompactedLake(new FolderStore(folder));
  expect(await runCommand(["compact", "--data", folder, "--workers", "99999999999"])).toMatchObject({ code: 0 });
});

test("a missing table file is named, and the command fails", async () => {
  const folder = temporaryFolder();
  await partlyCompactedLake(new FolderStore(folder));
  const [name] = readdirSync(join(folder, "table/readings"));
  rmSync(join(folder, "table/readings", name));
  expect(await runCommand(["compact", "--data", folder])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`${name} is missing`),
  });
});

test("compact gives up, and says why, if another compactor always commits first", async () => {
  const lake = await partlyCompactedLake(
    new MemoryStore(),
    singleWriterClock(0, () => TS * 1e6),
  );
  const losing = intercepted(lake.store, ({ method, key }, perform) =>
    method === "put" && key === "table/manifest.json" ? Promise.reject(new Conflict(key)) : perform(),
  );
  await expect(compactAll(losing, () => {}, 1)).rejects.toThrow("Another compactor keeps committing first");
});

test("the progress bar stays between 0% and 100%", () => {
  expect([-5, 0.5, 2].map(progressBar)).toEqual([
    "[--------------------]   0%",
    "[##########----------]  50%",
    "[####################] 100%",
  ]);
});
