import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { erasePayloads } from "../../cli/commands/erase/erase.ts";
import { verifyLake } from "../../shared/compaction/maintain/verify.ts";
import { ApiError } from "../../shared/model/api-error.ts";
import { appendObjects } from "../../shared/raw/append.ts";
import { singleWriterClock } from "../../shared/raw/clock.ts";
import { Registry } from "../../shared/sources/registry.ts";
import { createSource } from "../../shared/sources/sources.ts";
import { FolderStore } from "../../shared/store/folder.ts";
import { S3Store } from "../../shared/store/s3.ts";
import { noncurrentVersionsIn } from "../../shared/store/versions.ts";
import { alertingOn } from "../support/alerting.js";
import { TS } from "../support/codec.js";
import { filesBelow, temporaryFolder } from "../support/folders.js";
import { openLake, workspaceOn } from "../support/lake.js";
import { leaveMarkers, MARKER } from "../support/marked.js";
import { intercepted } from "../support/memory-store.js";
import { runCommand, until } from "../support/process.js";
import { holdersOf } from "../support/search.js";
import { serve } from "../support/server.js";
import { timedLake } from "../support/timed-lake.js";
import { startVersionedS3 } from "../support/versioned-s3.js";

async function markedLake(store) {
  const lake = timedLake({ ...(store && { store }), tuning: { pageSize: 2, fileWeight: 2 } });
  const { evaluate } = alertingOn(lake);
  const ids = await leaveMarkers(lake, () => lake.compact().then(() => evaluate()));
  const holders = () =>
    holdersOf(
      MARKER,
      [...lake.memory.objects].map(([key, { bytes }]) => [key, bytes]),
    );
  const erasure = {
    through: lake.clock.newest(),
    now: () => lake.time.now,
    waitForWorkInProgress: async () => {},
    show() {},
  };
  return { ...lake, ids, holders, erasure };
}

test.each(["source", "payloads"])(
  "after an erasure by %s, no stored byte holds the marker, and all else is as it was",
  async (by) => {
    const lake = await markedLake();
    const others = await lake.payloads({ source: "other" });
    const bytes = await Promise.all(others.map(({ id }) => lake.raw(id)));
    const places = new Set((await lake.holders()).map((key) => /^(raw|\w+\/[a-z]+)/.exec(key)[1]));
    expect([...places].sort()).toEqual([
      "alerts/events",
      "alerts/state",
      "raw",
      ...["hidden", "latest", "manifest", "pages", "payloads", "readings"].map((name) => `table/${name}`),
    ]);

    const workspace = workspaceOn(lake.store);
    for (const what of by === "source" ? [{ source: "tracker" }] : lake.ids.map((id) => ({ payloads: [id] })))
      await erasePayloads({ ...lake.erasure, workspace, what });
    expect(await lake.holders()).toEqual([]);
    for (const work of [() => {}, lake.replay]) {
      await work();
      expect((await lake.readings()).map(({ value }) => value)).toEqual([1, "later", "earlier"]);
      expect(await lake.payloads()).toEqual(others);
      expect(await Promise.all(others.map(({ id }) => lake.raw(id)))).toEqual(bytes);
      expect((await verifyLake(workspace, new Registry(lake.store))).faults).toEqual([]);
    }
    expect((await lake.call("GET", `/v1/payloads/${lake.ids[1]}/raw`)).status).toBe(404);
    const [{ id }] = (await lake.get("/v1/removals")).removals;
    expect((await lake.call("DELETE", `/v1/removals/${id}`)).json.detail).toMatch(/cannot be undone/);
  },
);

test("an erasure that crashes at any call of the store is finished by running it again", async () => {
  const lake = await markedLake();
  const before = new Map(lake.memory.objects);
  let writesLeft = Infinity;
  // Only writes and deletions are counted, because a crash at a read leaves the store as the last of those did.
  const workspace = workspaceOn(
    intercepted(lake.memory, async ({ method }, perform) => {
      if (writesLeft <= 0) throw new ApiError("unavailable", "crashed");
      if (method === "put" || method === "delete") writesLeft--;
      return perform();
    }),
  );
  const run = (writes) => {
    writesLeft = writes;
    return erasePayloads({ ...lake.erasure, workspace, what: { source: "tracker" } });
  };
  let crashes = 0;
  for (let hasCrashed = true; hasCrashed; crashes++) {
    lake.memory.objects = new Map(before);
    hasCrashed = await run(crashes).then(
      () => false,
      (error) => error.message === "crashed" || Promise.reject(error),
    );
    const [erasure] = (await lake.get("/v1/removals")).removals;
    if (erasure && hasCrashed) {
      expect(erasure.state, `crashes ${crashes}`).toBe("unfinished");
      expect((await lake.get("/v1/status")).warnings).toMatchObject([{ code: "erasure_unfinished" }]);
      expect((await lake.call("GET", `/v1/payloads/${lake.ids[1]}`)).json.detail).not.toContain("was erased");
    }
    await run(Infinity);
    const { removals } = await lake.get("/v1/removals");
    expect(new Set(removals.map(({ state }) => state)), `crashes ${crashes}`).toEqual(new Set(["done"]));
    expect(await lake.holders(), `crashes ${crashes}`).toEqual([]);
    expect(await lake.readings(), `crashes ${crashes}`).toHaveLength(3);
  }
  expect(crashes).toBeGreaterThan(30);
  expect((await verifyLake(workspace, new Registry(lake.memory))).faults).toEqual([]);
});

test("verify names an interrupted erasure, and bytes that came back after one, until they are deleted", async () => {
  const lake = await markedLake();
  const backup = [...lake.memory.objects].filter(([key]) => key.startsWith("raw/"));
  const workspace = workspaceOn(lake.store);
  const faults = async () => (await verifyLake(workspace, new Registry(lake.store))).faults;
  const interrupted = { waitForWorkInProgress: () => Promise.reject(new Error("interrupted")) };
  const what = { payloads: lake.ids };
  await expect(erasePayloads({ ...lake.erasure, workspace, what, ...interrupted })).rejects.toThrow("interrupted");
  expect(await faults()).toEqual([
    expect.stringContaining("erasure of 6 payloads is unfinished"),
    expect.stringContaining("bytes of 6 erased payloads"),
  ]);

  expect(await erasePayloads({ ...lake.erasure, workspace })).toBe(6);
  expect(await faults()).toEqual([]);
  expect((await lake.call("GET", `/v1/payloads/${lake.ids[1]}`)).json.detail).toContain("It was erased");

  for (const [key, stored] of backup) lake.memory.objects.set(key, stored);
  expect(await faults()).toEqual([expect.stringContaining("bytes of 6 erased payloads")]);
  await erasePayloads({ ...lake.erasure, workspace });
  expect(await lake.holders()).toEqual([]);
});

test("an erasure leaves the marker in no version of a bucket, and other objects keep theirs", async () => {
  const bucket = await startVersionedS3();
  const lake = await markedLake(new S3Store("versioned"));
  const [{ id }] = (await lake.payloads({ source: "other" })).slice(-1);
  const { key } = await lake.get(`/v1/payloads/${id}`);
  await lake.store.put(key, await lake.raw(id));
  const erasure = { ...lake.erasure, workspace: workspaceOn(lake.store), what: { source: "tracker" } };

  await erasePayloads(erasure);
  expect(new Set((await holdersOf(MARKER, bucket.everything())).map((name) => name.split("/")[0])).size).toBe(3);
  await erasePayloads({ ...erasure, versions: noncurrentVersionsIn("versioned") });
  const left = bucket.everything();
  expect(await holdersOf(MARKER, left)).toEqual([]);
  expect(left.filter(([name]) => name === key)).toHaveLength(2);
  expect((await verifyLake(erasure.workspace, new Registry(lake.store))).faults).toEqual([]);
});

test("an erasure covers a log that is ahead of this machine's clock, and the folders of long keys", async () => {
  const store = new FolderStore(temporaryFolder());
  await createSource(new Registry(store), "shed", {});
  const append = appendObjects(
    store,
    singleWriterClock(0, () => Date.now() * 1000 + 600e6),
  );
  await append({ source: "shed", hints: { topic: `${MARKER}/`.repeat(24) }, bytes: Buffer.from("1") });
  expect((await runCommand(["erase", "--data", store.root, "--source", "shed", "--yes"])).stdout).toMatch(
    /1 payload left/,
  );
  expect(readdirSync(store.root, { recursive: true }).filter((name) => name.includes(MARKER))).toEqual([]);
});

test("erasing a device's details says what was found, or that nothing was", async () => {
  const store = new FolderStore(temporaryFolder());
  const lake = openLake({ store });
  await lake.source("probes");
  await lake.call("PATCH", "/v1/devices/p1", { label: "Dairy" });
  await lake.post("/v1/tokens", { role: "ingest", source: "probes", device: "p1" });
  const erase = async () => (await runCommand(["erase", "--data", store.root, "--details-of", "p1", "--yes"])).stdout;

  expect(await erase()).toMatch(
    /^Erased the label and tags of 1 device, 1 token and \d+ recorded changes\. Readings and payloads stay\.\n$/,
  );
  expect(await erase()).toBe("Nothing was found to erase. Check the names.\n");
});

test("the command takes an import back, undoes that, and erases it beside a server that is being posted to", async () => {
  const server = await serve({ flags: ["--buffered", "--compact-every", "200ms", "--retain", "9000d"] });
  const env = { SENSORLAKE_URL: server.url, SENSORLAKE_TOKEN: "admin" };
  const run = (line, input) => runCommand(line.split(" "), { env, input });
  await server.source("shed");
  const other = await server.source("other");
  const values = async () => (await server.readings({ device: "shed" })).map(({ value }) => value);

  const sent = await run(
    "send --source shed",
    JSON.stringify([
      { ts: TS, v: MARKER },
      { time: "2001-06-01", v: 1 },
    ]),
  );
  expect(sent.stdout).toMatch(/too_old.*retention is 9,000 days/);
  const [, removing] = /take this back: sensorlake (.*)/.exec(sent.stderr);
  expect(await run(removing, "n\n")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Remove 1 reading of 1 device"),
  });
  const [, undoing] = /To undo it: sensorlake (.*)/.exec((await run(removing, "y\n")).stdout);
  expect(await values()).toEqual([]);
  await run(undoing);
  expect(await values()).toEqual([MARKER]);

  const erasing = `erase --data ${server.data} --source shed`;
  expect((await run(erasing)).code).toBe(1);
  expect((await run(`${erasing}x --yes`)).stderr).toBe('sensorlake: There is no source "shedx".\n');
  expect(await values()).toEqual([MARKER]);
  let posted = 0;
  let result;
  run(`${erasing} --yes`).then((outcome) => {
    result = outcome;
  });
  await until(() => other.post({ n: posted++ }).then(() => result));
  expect(result.stdout).toEqual(expect.stringContaining("1 payload left the log"));
  expect((await server.readings()).length).toEqual(posted);
  await server.stop();
  expect(
    await holdersOf(
      MARKER,
      filesBelow(server.data).map((file) => [file, readFileSync(join(server.data, file))]),
    ),
  ).toEqual([]);
  expect((await run(`verify --data ${server.data}`)).stdout).toMatch(/Nothing differs/);
  expect((await run("serve --retain 5m")).stderr).toMatch(/a day or more/);
});
