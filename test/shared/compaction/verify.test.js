import { expect, test } from "vitest";
import { verifyLake } from "../../../shared/compaction/maintain/verify.ts";
import { formatKey } from "../../../shared/raw/key.ts";
import { TS } from "../../support/codec.js";
import { openLake, workspaceOn } from "../../support/lake.js";

async function compactedLake() {
  const lake = openLake();
  const shed = await lake.source("shed");
  await shed.post({ ts: TS, v: 1 });
  await shed.post({ ts: TS + 40 * 86400, v: 2 });
  await lake.compact();
  await shed.post({ ts: TS, v: 3 });
  return { ...lake, verify: () => verifyLake(workspaceOn(lake.store), lake.registry) };
}

test("an intact lake has no faults", async () => {
  expect(await (await compactedLake()).verify()).toEqual({ payloads: 3, tableFiles: 4, faults: [] });
});

test("a pending removal or undoing is no fault, and other series are still compared", async () => {
  const lake = await compactedLake();
  const hub = await lake.source("hub", { gateway: true });
  await hub.post({ device: "shed", ts: TS, v: 4 });
  await hub.post({ device: "barn", ts: TS + 90 * 86400, v: 5 });
  await lake.compact();
  const { id } = await lake.post("/v1/removals", { source: "hub", device: "shed" });
  expect(await lake.verify()).toMatchObject({ faults: [], notes: [expect.stringContaining("A removal waits")] });
  await lake.compact();
  await lake.call("DELETE", `/v1/removals/${id}`);
  expect((await lake.verify()).faults).toEqual([]);

  await lake.store.delete(lake.store.keys("raw/").at(-1));
  expect((await lake.verify()).faults).toContainEqual(expect.stringContaining('"v" of "barn"'));
});

const rot = (store, key) => store.put(key, Buffer.from("rot")).then(() => key);

test.each([
  ["an altered raw object", ({ store }) => rot(store, store.keys("raw/")[0]), "no longer matches the hash"],
  ["an altered raw object in the tail", ({ store }) => rot(store, store.keys("raw/")[2]), "no longer matches the hash"],
  ["an unrelated file", ({ store }) => rot(store, "raw/notes.txt"), "never read"],
  ["a damaged table file", ({ store }) => rot(store, store.keys("table/readings/")[0]), "is damaged"],
  [
    "a deleted raw object",
    async ({ store }) => {
      const [key] = store.keys("raw/");
      await store.delete(key);
      return key;
    },
    "gone from the log",
  ],
  [
    "an object behind the watermark",
    async ({ store }) => {
      const bytes = Buffer.from('{"late":1}');
      const key = formatKey({ arrival: TS * 1e6, source: "shed", hints: {} }, bytes);
      await store.put(key, bytes);
      return key;
    },
    "not in the table",
  ],
  [
    "options that changed without a replay",
    (lake) => lake.call("PATCH", "/v1/sources/shed", { timeField: "x" }).then(() => "2 payloads of shed"),
    "Replay it",
  ],
  [
    "a file that the manifest lost",
    async ({ store }) => {
      const manifest = JSON.parse((await store.get("table/manifest.json")).bytes);
      manifest.table.readings.files.pop();
      await store.put("table/manifest.json", Buffer.from(JSON.stringify(manifest)));
      return '"v" of "shed" at 2025-04-23T09:30:00.000Z';
    },
    "is missing from the table",
  ],
])("%s is named", async (_, harm, words) => {
  const lake = await compactedLake();
  const name = await harm(lake);
  const { faults } = await lake.verify();
  expect(faults.filter((fault) => fault.includes(name) && fault.includes(words))).toHaveLength(1);
});
