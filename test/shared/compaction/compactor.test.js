import { expect, test } from "vitest";
import { HOUR, MINUTE } from "../../../shared/model/time.ts";
import { soleClock } from "../../../shared/raw/clock.ts";
import { Conflict } from "../../../shared/store/store.ts";
import { TS } from "../../support/codec.js";
import { compactorOn, openLake } from "../../support/lake.js";
import { intercepted, MemoryStore, recorded } from "../../support/memory-store.js";

const DAY = 86_400;

function timedLake(parts) {
  const time = { now: Date.UTC(2026, 0, 1) * 1000 };
  const memory = new MemoryStore();
  const { store, calls } = recorded(memory);
  const lake = openLake({ store, clock: soleClock(0, () => time.now), now: () => time.now, ...parts });
  return { ...lake, time, calls, memory };
}

const hourly = (count, start = TS, fields = {}) =>
  Array.from({ length: count }, (_, n) => ({ ts: start + n * 3600, v: n, ...fields }));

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

test("noise, a damaged object and a stray file block nothing", async () => {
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

test("late data rewrites only its own month", async () => {
  const lake = timedLake();
  const shed = await lake.source("shed");
  await shed.post([0, 31, 62].flatMap((days) => hourly(3, TS + days * DAY)));
  await lake.compact();
  await shed.post(hourly(1, TS + 32 * DAY));
  lake.calls.length = 0;
  await lake.compact();
  expect(lake.calls.filter((call) => call.startsWith("put table/readings/"))).toEqual([
    expect.stringContaining("/2025-04_"),
  ]);
});

test("a trickle waits in recent files, and is settled within the hour", async () => {
  const lake = timedLake();
  const shed = await lake.source("shed");
  await shed.post(hourly(100));
  await lake.compact();
  await shed.post({ ts: TS + 1, v: 0 });
  await lake.compact();
  expect((await lake.get("/v1/status")).recentFiles).toBe(1);
  lake.time.now += HOUR;
  await lake.compact();
  expect(await lake.get("/v1/status")).toMatchObject({ recentFiles: 0, tableFiles: 1 });
});

test("replaced and orphaned files go after their grace, and not before", async () => {
  const lake = timedLake();
  await (await lake.source("shed")).post(hourly(2));
  await lake.store.put("table/readings/2025-03_20260101000000000000-0badf00d.parquet", Buffer.from("orphan"));
  await lake.compact();
  lake.time.now += HOUR - MINUTE;
  expect((await lake.compact()).filesDeleted).toBe(0);
  lake.time.now += 2 * MINUTE;
  expect((await lake.compact()).filesDeleted).toBe(3);
  expect(lake.memory.keys("table/").filter((key) => /recent|0badf00d/.test(key))).toEqual([]);
});

test("a wide fleet is split by device, and a long history by time", async () => {
  const cellsOf = async (records) => {
    const lake = timedLake({ tuning: { cellWeight: 50 } });
    await (await lake.source("hub", { gateway: true })).post(records);
    await lake.compact();
    return (await lake.manifest()).table.readings.cells;
  };
  const wide = await cellsOf(Array.from({ length: 40 }, (_, n) => hourly(4, TS, { device: `d${n}` })).flat());
  const long = await cellsOf(["a", "b"].flatMap((device) => hourly(80, TS, { device })));
  expect(wide.map(({ file }) => [file.rows, file.times[1] - file.times[0]])).toEqual(Array(4).fill([40, 3 * HOUR]));
  expect(long.map(({ file }) => file.owners)).toEqual(long.map(() => ["a", "b"]));
  expect(Math.max(...long.map(({ file }) => file.rows))).toBeLessThanOrEqual(50);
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
  const compactor = compactorOn(unlucky, { tuning: { batchWeight: 1 }, now: () => lake.time.now });
  expect(await compactor.run({ horizon: lake.clock.horizon(), budget: Infinity })).toMatchObject({ unfinished: true });
  expect(watermarks).toHaveLength(1);
});
