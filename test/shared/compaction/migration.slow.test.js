import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { verifyLake } from "../../../shared/compaction/maintain/verify.ts";
import { ApiError } from "../../../shared/model/api-error.ts";
import { multiWriterClock } from "../../../shared/raw/clock.ts";
import { HOUR, now } from "../../../shared/text/time.ts";
import { TS } from "../../support/codec.js";
import { filesBelow } from "../../support/folders.js";
import { compactorOn, openLake, workspaceOn } from "../../support/lake.js";
import { intercepted, MemoryStore } from "../../support/memory-store.js";
import { ROOT } from "../../support/process.js";
import { randomFrom } from "../../support/random.js";

const FIXTURE = `${ROOT}test/fixtures/formats/1`;
const ALL = { horizon: Infinity, budget: Infinity };

const manifestOf = (store) => JSON.parse(store.objects.get("table/manifest.json").bytes);

async function format1() {
  const store = new MemoryStore();
  for (const key of filesBelow(`${FIXTURE}/data`)) await store.put(key, readFileSync(`${FIXTURE}/data/${key}`));
  return { store, expected: JSON.parse(readFileSync(`${FIXTURE}/expected.json`, "utf8")) };
}

test("a crash at each store call of the migration, before or after it takes effect, changes no answer", async () => {
  const { store, expected } = await format1();
  const before = new Map(store.objects);
  const lake = openLake({ store, clock: multiWriterClock() });
  const checker = workspaceOn(store);
  const state = { calls: 0, crashAt: 0, afterEffect: false };
  const crashingStore = intercepted(store, async (_, perform) => {
    if (++state.calls < state.crashAt) return perform();
    if (state.calls === state.crashAt && state.afterEffect) await perform();
    throw new ApiError("unavailable", "crashed");
  });
  const [crashing, healthy] = [crashingStore, store].map((one) => compactorOn(one, { tuning: { commitEvery: 0 } }));
  const expectAll = async () => {
    expect(await lake.readings()).toMatchObject(expected.readings);
    expect((await lake.get("/v1/latest")).readings).toMatchObject(expected.latest);
  };

  let crashes = 0;
  for (let crashed = true; crashed; crashes++) {
    store.objects = new Map(before);
    Object.assign(state, { calls: 0, crashAt: 1 + (crashes >> 1), afterEffect: crashes % 2 === 1 });
    crashed = await crashing.run(ALL).then(
      () => false,
      (error) => error.message === "crashed" || Promise.reject(error),
    );
    await expectAll();
    await healthy.run(ALL);
    await expectAll();
    expect(manifestOf(store).version).toBe(4);
  }
  expect(crashes).toBeGreaterThan(40);
  expect((await verifyLake(checker, lake.registry)).faults).toEqual([]);
}, 300_000);

test("what format 1 had retired or half built is deleted, and Athena's lists name each reading once", async () => {
  const { store, expected } = await format1();
  const time = { now: Math.max(now(), manifestOf(store).table.watermark) };
  const lake = openLake({ store, clock: multiWriterClock(), now: () => time.now });
  for (let run = 0; run < 4; run++, time.now += 2 * HOUR) await lake.compact(ALL);

  const datasets = await Promise.all(["readings", "payloads", "latest", "hidden"].map(lake.files));
  expect(store.keys().filter((key) => key.endsWith(".parquet"))).toEqual(
    datasets
      .flat()
      .map(({ key }) => key)
      .sort(),
  );
  const listed = store
    .keys("table/athena/")
    .flatMap((key) => `${store.objects.get(key).bytes}`.split("\n").filter(Boolean));
  expect(listed.sort()).toEqual(datasets[0].map(({ key }) => store.locate(key)).sort());
  expect(datasets[0].reduce((sum, { rows }) => sum + rows, 0)).toBe(expected.readings.length);
});

test("a large file of format 1 is written again, so that it can be read in parts", async () => {
  const lake = openLake();
  const random = randomFrom(1);
  const ts = Array.from({ length: 50_000 }, (_, n) => TS + n);
  await (await lake.source("shed")).post(gzipSync(JSON.stringify({ ts, v: ts.map(random.next) })));
  await lake.compact();
  const { table, athena, writes } = manifestOf(lake.store);
  const old = ({ files: [{ footer, weight, generation: sortedRun, ...file }] }) => ({
    cells: [{ month: sortedRun.slice(0, 7), from: 0, file }],
    recent: [],
  });
  const readings = old(table.readings);
  const payloads = old(table.payloads);
  const latest = old(table.latest).cells[0].file;
  const manifest = { version: 1, writes, athena, table: { watermark: table.watermark, readings, payloads, latest } };
  await lake.store.put("table/manifest.json", Buffer.from(JSON.stringify(manifest)));
  expect(await lake.files()).toMatchObject([{ rows: 50_000 }]);
  expect((await lake.files())[0].footer).toBeUndefined();

  await lake.compact();

  expect(await lake.files()).toMatchObject([{ rows: 50_000, footer: { hash: expect.any(String) } }]);
  expect(await lake.files("payloads")).toMatchObject([{ key: payloads.cells[0].file.key }]);
});
