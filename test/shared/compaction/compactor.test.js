import { expect, test } from "vitest";
import { Conflict } from "../../../shared/store/store.ts";
import { HOUR, MINUTE } from "../../../shared/text/time.ts";
import { TS } from "../../support/codec.js";
import { compactorOn } from "../../support/lake.js";
import { intercepted } from "../../support/memory-store.js";
import { hourly, timedLake } from "../../support/timed-lake.js";

const DAY = 86_400;

test("an idle run writes nothing, before any data and after it", async () => {
  const lake = timedLake();
  const writesOfARun = async () => {
    lake.calls.length = 0;
    await lake.compact();
    return lake.calls.filter((call) => /^(put|delete)/.test(call));
  };
  const shed = await lake.source("shed");
  expect(await writesOfARun()).toEqual([]);
  await shed.post(hourly(5));
  expect(await writesOfARun()).not.toEqual([]);
  expect(await writesOfARun()).toEqual([]);
});

test("a run that is out of time commits one batch, and the next goes on from there", async () => {
  const lake = timedLake();
  const shed = await lake.source("shed");
  for (let n = 0; n < 3; n++) await shed.post({ ts: TS + n, v: n });
  expect(await lake.compact({ budget: 0 })).toMatchObject({ payloads: 1, unfinished: true });
  expect((await lake.get("/v1/status")).uncompacted).toBe(2);
  expect(await lake.compact()).toMatchObject({ payloads: 2, unfinished: false });
  expect(await lake.readings()).toHaveLength(3);
});

test("no key past the horizon is taken", async () => {
  const lake = timedLake();
  await (await lake.source("shed")).post({ v: 1 });
  expect(await lake.compact({ horizon: lake.time.now - MINUTE })).toMatchObject({ payloads: 0, watermark: 0 });
});

test("noise, a damaged object and an unrelated file block nothing", async () => {
  const lake = timedLake();
  const shed = await lake.source("shed");
  for (const body of ["\x01\x02", { v: 1 }, { v: 2 }]) await shed.post(body);
  await lake.store.put(lake.memory.keys("raw/")[1], Buffer.from("rot"));
  await lake.store.put("raw/notes.txt", Buffer.from("hello"));
  await lake.compact();
  expect((await lake.get("/v1/status")).uncompacted).toBe(0);
  expect((await lake.payloads()).map(({ problems }) => problems[0]?.code)).toEqual([
    undefined,
    "damaged_object",
    "unrecognized",
  ]);
});

test("replaced and orphaned files are deleted after the grace period, and not before", async () => {
  const lake = timedLake();
  const shed = await lake.source("shed");
  await shed.post(hourly(2));
  await lake.compact();
  const [replaced] = await lake.files();
  const orphan = "table/readings/2025-03_20260101000000000000-0badf00d.parquet";
  await lake.store.put(orphan, Buffer.from("orphan"));
  const leftAfter = async (wait) => {
    lake.time.now += wait;
    await lake.compact();
    return [orphan, replaced.key].filter((key) => lake.memory.objects.has(key));
  };

  expect(await leftAfter(HOUR - MINUTE)).toEqual([orphan, replaced.key]);
  await shed.post(hourly(1));
  expect(await leftAfter(2 * MINUTE)).toEqual([replaced.key]);
  expect(await leftAfter(HOUR - MINUTE)).toEqual([replaced.key]);
  expect(await leftAfter(2 * MINUTE)).toEqual([]);
  expect(await lake.readings()).toHaveLength(2);
});

test("a clock that steps back does not have a new file deleted while it may be read", async () => {
  const lake = timedLake();
  const shed = await lake.source("shed");
  await shed.post({ ts: TS, a: 1 });
  await lake.compact();
  lake.time.now -= 10 * MINUTE;
  await shed.post({ ts: TS, a: 2 });
  await lake.compact();
  const [{ key }] = await lake.files();
  lake.time.now += HOUR + 11 * MINUTE;
  await shed.post({ ts: TS, a: 3 });
  await lake.compact();
  expect(lake.memory.objects.has(key)).toBe(true);
});

test("a clock that was once far ahead does not stop replaced files from being deleted", async () => {
  const lake = timedLake();
  const shed = await lake.source("shed");
  const right = lake.time.now;
  await shed.post({ ts: TS, a: 1 });
  await compactorOn(lake.store, { now: () => right + 9000 * HOUR }).run({ horizon: right, budget: Infinity });
  const keys = [];
  for (const a of [2, 3, 4, 5]) {
    await shed.post({ ts: TS, a });
    await lake.compact();
    keys.push((await lake.files())[0].key);
    lake.time.now += 2 * HOUR;
  }
  expect(lake.memory.objects.has(keys[0])).toBe(false);
});

test("a damaged file is reported, and new data is still added", async () => {
  const first = timedLake();
  const shed = await first.source("shed");
  await shed.post(hourly(2));
  await first.compact();
  const [{ key }] = await first.files();
  await first.store.put(key, Buffer.from("rot"));
  const compactor = compactorOn(first.store);

  for (const start of [TS, TS + 90 * DAY]) {
    await shed.post(hourly(1, start));
    await expect(compactor.run({ horizon: Infinity, budget: Infinity })).rejects.toThrow(`${key} is damaged`);
    expect((await first.get("/v1/status")).uncompacted).toBe(0);
  }
});

test("a manifest of a newer format is refused by name, and left as it is", async () => {
  const lake = timedLake();
  await (await lake.source("shed")).post({ v: 1 });
  await lake.store.put("table/manifest.json", Buffer.from('{"version":9}'));
  await expect(lake.compact()).rejects.toThrow("table/manifest.json has format version 9");
  expect((await lake.call("GET", "/v1/readings")).json.code).toBe("newer_format");
});

test("a compactor whose reply was lost does not write over the one that followed it", async () => {
  const lake = timedLake();
  const shed = await lake.source("shed");
  for (let n = 0; n < 3; n++) await shed.post({ ts: TS + n, v: n });
  const watermarks = [];
  const unlucky = intercepted(lake.store, async ({ method, key }, perform) => {
    const result = await perform();
    if (method !== "put" || key !== "table/manifest.json") return result;
    if (watermarks.push((await lake.manifest()).table.watermark) > 1) return result;
    await lake.compact();
    throw new Conflict(key);
  });
  const compactor = compactorOn(unlucky, { tuning: { batchWeight: 1, commitEvery: 0 }, now: () => lake.time.now });
  expect(await compactor.run({ horizon: lake.clock.horizon(), budget: Infinity })).toMatchObject({ unfinished: true });
  expect(watermarks).toHaveLength(1);
});
