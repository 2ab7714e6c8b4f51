import { expect, test } from "vitest";
import { mergesDue } from "../../../shared/compaction/write/merge-policy.ts";
import { READINGS } from "../../../shared/table/schema.ts";
import { compareSortKeys } from "../../../shared/table/sort-key.ts";
import { HOUR, MINUTE } from "../../../shared/text/time.ts";
import { TS } from "../../support/codec.js";
import { hourly, timedLake } from "../../support/timed-lake.js";

const DAY = 86_400;

const written = (lake) => lake.calls.filter((call) => call.startsWith("put table/readings/"));
const sortedRunsOf = async (lake) => (await lake.manifest()).table.readings.generations;

/** Each of twelve devices sends one day in each run. */
async function daily(lake, days) {
  const hub = await lake.source("hub", { gateway: true });
  for (let day = 0; day < days; day++) {
    await hub.post([..."abcdefghijkl"].flatMap((device) => hourly(5, TS + day * DAY, { device })));
    await lake.compact();
  }
  return hub;
}

test("new readings become base files in the run that takes them, and no older file is read or written", async () => {
  const lake = timedLake();
  const shed = await lake.source("shed");
  await shed.post(hourly(100));
  await lake.compact();
  await shed.post(hourly(1, TS + 10 * DAY));
  lake.calls.length = 0;
  await lake.compact();
  expect(written(lake)).toHaveLength(1);
  expect(await lake.get("/v1/status")).toMatchObject({ recentFiles: 0, tableFiles: 2 });
});

test("readings that are sent again rewrite only the files that have them", async () => {
  const lake = timedLake({ tuning: { fileWeight: 3 } });
  const hub = await lake.source("hub", { gateway: true });
  await hub.post([0, 31, 62].flatMap((days) => [..."abc"].flatMap((device) => hourly(3, TS + days * DAY, { device }))));
  await lake.compact();
  const before = (await lake.files()).map(({ key }) => key);

  await hub.post([0, 62].map((days) => ({ device: "b", ts: TS + days * DAY, v: "again" })));
  await lake.compact();

  const after = await lake.files();
  expect(after).toHaveLength(9);
  expect(after.filter(({ key }) => !before.includes(key))).toMatchObject(
    Array(2).fill({ owners: ["b", "b"], rows: 3 }),
  );
  expect((await lake.readings()).filter(({ value }) => value === "again")).toHaveLength(2);
});

test("a past month is fully compacted once it is quiet, in steps that each leave every reading once", async () => {
  const lake = timedLake({ tuning: { fileWeight: 15 } });
  await daily(lake, 3);
  const expected = await lake.readings();
  expect(await sortedRunsOf(lake)).toHaveLength(3);

  lake.time.now += 11 * MINUTE;
  let steps = 0;
  for (; (await sortedRunsOf(lake)).length > 1 && steps < 20; steps++) {
    await lake.compact({ budget: 0 });
    expect(await lake.readings()).toEqual(expected);
  }

  expect(await sortedRunsOf(lake)).toHaveLength(1);
  expect(steps).toBeGreaterThan(1);
  const files = await lake.files();
  const holding = (device) => files.filter(({ owners }) => owners[0] <= device && device <= owners[1]).length;
  expect(Math.max(...[..."abcdefghijkl"].map(holding))).toBeLessThanOrEqual(3);
  expect(Math.max(...files.map(({ rows }) => rows))).toBeLessThanOrEqual(15 * 1.25);
});

test("one long series is split by time", async () => {
  const lake = timedLake({ tuning: { fileWeight: 50 } });
  const shed = await lake.source("shed");
  for (const offset of [0, 1]) {
    await shed.post(hourly(100, TS + offset));
    await lake.compact({ isFullCompaction: true });
  }
  const files = (await lake.files()).sort((a, b) => a.times[0] - b.times[0]);
  expect(files.map(({ rows }) => rows)).toEqual([50, 50, 50, 50]);
  expect(files.every(({ times }, at) => at === 0 || times[0] > files[at - 1].times[1])).toBe(true);
});

test("a device that is larger than a step of a merge comes out in the order of metric and time", async () => {
  const lake = timedLake({ tuning: { fileWeight: 10 } });
  const shed = await lake.source("shed");
  for (const offset of [0, 1, 2]) {
    await shed.post(hourly(40, TS + offset, { w: 0 }));
    await lake.compact();
  }
  await lake.compact({ isFullCompaction: true });

  expect(await sortedRunsOf(lake)).toHaveLength(1);
  const files = (await lake.files()).sort((a, b) => compareSortKeys(a.start, b.start));
  const readings = await lake.readings();
  let row = 0;
  for (const { start, rows } of files) {
    expect(start).toEqual(["shed", readings[row].metric, Date.parse(readings[row].time) * 1000]);
    row += rows;
  }
  expect(row).toBe(240);
});

test("a little late data does not have a large month written again", async () => {
  const lake = timedLake({ tuning: { fileWeight: 50 } });
  const hub = await daily(lake, 2);
  await lake.compact({ isFullCompaction: true });
  const before = await lake.files();
  for (const ts of [TS + 1, TS + 2]) {
    await hub.post({ device: "c", ts, v: 0 });
    await lake.compact();
  }
  lake.time.now += HOUR;
  await lake.compact();
  expect(await lake.files()).toEqual([...before, expect.objectContaining({ rows: 2 })]);
});

test("a month of compactions keeps few sorted runs, and writes a row about ten times", () => {
  const runs = 8640;
  const context = { pace: "steady", now: 0, tuning: { fileWeight: 1e6, quiet: HOUR } };
  const sortedRun = (weight) => ({ id: "2025-03_", weight, times: [TS * 1e6, TS * 1e6], newest: "" });
  let sortedRuns = [];
  let rewritten = 0;
  let most = 0;
  const next = () => mergesDue(READINGS, { generations: sortedRuns }, context)[0];
  for (let run = 0; run < runs; run++) {
    sortedRuns.push(sortedRun(1));
    for (let due = next(); due; due = next()) {
      const weight = due.reduce((sum, one) => sum + one.weight, 0);
      sortedRuns = [...sortedRuns.filter((one) => !due.includes(one)), sortedRun(weight)];
      rewritten += weight;
    }
    most = Math.max(most, sortedRuns.length);
  }
  expect(most).toBeLessThanOrEqual(8);
  expect(rewritten / runs).toBeLessThan(10);
});
