import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test, vi } from "vitest";
import { erasePayloads } from "../../../cli/commands/erase/erase.ts";
import { profileLog } from "../../../shared/compaction/waves/log-profile.ts";
import { GuardedDecoder } from "../../../shared/log-reader/guarded-decoder.ts";
import { createPayload } from "../../../shared/raw/append.ts";
import { singleWriterClock } from "../../../shared/raw/clock.ts";
import { formatKey } from "../../../shared/raw/key.ts";
import { writePack } from "../../../shared/raw/pack.ts";
import { Registry } from "../../../shared/sources/registry.ts";
import { DAY, HOUR, SECOND } from "../../../shared/text/time.ts";
import { TS } from "../../support/codec.js";
import { openLake, workspaceOn } from "../../support/lake.js";
import { MemoryStore } from "../../support/memory-store.js";
import { TINY_CAPACITY, workerOn } from "../../support/workers.js";

const TUNING = { batchWeight: 200, fileWeight: 40, pageSize: 4 };

/** A lake whose workers only work when `work` is called, as on AWS, where they do so between two runs. */
function lakeWithWorkers(parts) {
  const store = new MemoryStore();
  const time = { now: Date.UTC(2026, 0, 1) * 1000 };
  const now = () => time.now;
  const attempts = new Map();
  const runner = {
    ...TINY_CAPACITY,
    async run({ id, attempt }, tasks) {
      const name = `${id}-${attempt}`;
      if (!attempts.has(name))
        attempts.set(
          name,
          tasks.map((task) => ({ wave: id, task })),
        );
      return attempts.get(name).length > 0 ? "background" : "ended";
    },
  };
  const lake = openLake({ store, clock: singleWriterClock(0, now), now, tuning: TUNING, runner, ...parts });
  const runTask = workerOn(store, { tuning: TUNING, now });
  const take = (count = Infinity) => [...attempts.values()].flatMap((requests) => requests.splice(-count));
  const work = async (count) => {
    for (const request of take(count).reverse()) await runTask(request);
  };
  const finish = async (limits) => {
    while ((await lake.compact(limits)).isWaiting) await work();
  };
  return { ...lake, time, take, work, finish };
}

/** Two gateways that overwrite each other, and repeat themselves. */
async function fill(lake) {
  const hubs = [await lake.source("hub", { gateway: true }), await lake.source("other", { gateway: true })];
  for (let n = 0; n < 12; n++)
    await hubs[n % 3 === 2 ? 1 : 0].post(
      ["a", "b", "c"].flatMap((device) => [0, 1, 2].map((back) => ({ device, ts: TS + n - back, v: n, w: back }))),
    );
}

/** The API works out the time left from the wall clock. */
function useClockOf(lake) {
  const spy = vi.spyOn(Date, "now").mockImplementation(() => lake.time.now / 1000);
  onTestFinished(() => spy.mockRestore());
}

test("a replay on workers gives the table of one process, and shows its progress and the time left", async () => {
  const lake = lakeWithWorkers();
  await fill(lake);
  const expected = await lake.readings();
  await lake.finish();
  const { id } = await lake.post("/v1/replays", {});
  const seen = [];
  useClockOf(lake);
  for (let report = await lake.compact(); report.isWaiting; report = await lake.compact()) {
    expect(report.unfinished).toBe(false);
    seen.push(await lake.get(`/v1/replays/${id}`));
    lake.time.now += 60 * SECOND;
    await lake.work(1);
  }
  const fractions = seen.map(({ progress }) => progress);
  expect(fractions).toEqual(fractions.toSorted());
  expect(new Set(fractions).size).toBeGreaterThan(3);
  expect(seen.every(({ secondsLeft }) => secondsLeft > 0)).toBe(true);
  expect(await lake.get(`/v1/replays/${id}`)).toMatchObject({ state: "done", payloads: 12 });
  expect(await lake.readings()).toEqual(expected);
  expect((await lake.files()).reduce((sum, { rows }) => sum + rows, 0)).toBe(expected.length);

  // The readings that lost to the other source's were kept.
  await lake.post("/v1/removals", { source: "other" });
  await lake.finish();
  expect((await lake.readings({ device: "a", metric: "v" })).map(({ value }) => value)).toEqual([
    0, 1, 1, 3, 4, 4, 6, 7, 7, 9, 10, 10, 10,
  ]);
});

test("a replay that is overdue does not claim to have a second left", async () => {
  const lake = lakeWithWorkers();
  await fill(lake);
  await lake.finish();
  useClockOf(lake);
  const { id } = await lake.post("/v1/replays", {});
  await lake.compact();

  lake.time.now += HOUR;
  expect((await lake.get(`/v1/replays/${id}`)).secondsLeft).toBeUndefined();

  await lake.work(1);
  await lake.compact();
  const { progress, secondsLeft } = await lake.get(`/v1/replays/${id}`);
  const secondsPerSecond = (1 - progress) / progress;
  expect(secondsLeft).toBeCloseTo(3600 * secondsPerSecond, -1);

  lake.time.now += 99 * HOUR;
  expect((await lake.get(`/v1/replays/${id}`)).secondsLeft).toBeCloseTo(100 * 3600 * secondsPerSecond, -1);
});

test("the vacuum spares the files of a job that takes hours, and deletes them afterwards", async () => {
  const lake = lakeWithWorkers();
  await fill(lake);
  await lake.finish();
  const expected = await lake.readings();
  const { id } = await lake.post("/v1/replays", {});
  while ((await lake.compact()).isWaiting) {
    await lake.work(1);
    lake.time.now += 2 * HOUR;
  }
  expect((await lake.get(`/v1/replays/${id}`)).state).toBe("done");
  for (let run = 0; run < 3; run++) {
    lake.time.now += 2 * HOUR;
    await lake.compact();
  }
  expect(await lake.readings()).toEqual(expected);
  expect(lake.store.keys("table/tasks/")).toEqual([]);
});

test("a cancelled replay leaves the table as it was, and its workers write nothing more", async () => {
  const lake = lakeWithWorkers();
  await fill(lake);
  await lake.finish();
  const { table } = await lake.manifest();
  const { id } = await lake.post("/v1/replays", {});
  await lake.compact();
  expect(await lake.call("DELETE", `/v1/replays/${id}`)).toMatchObject({ status: 202, json: { state: "cancelled" } });
  await lake.compact();
  const keys = lake.store.keys();
  await lake.work();
  expect(lake.store.keys()).toEqual(keys);
  expect(await lake.manifest()).toMatchObject({ table });
  expect((await lake.manifest()).draft).toBeUndefined();

  const next = await lake.post("/v1/replays", {});
  await lake.finish();
  expect((await lake.call("DELETE", `/v1/replays/${next.id}`)).json.state).toBe("done");
  expect((await lake.get("/v1/replays")).replays.map(({ state }) => state)).toEqual(["done", "cancelled"]);
  expect((await lake.call("DELETE", "/v1/replays/nothing")).status).toBe(404);
});

test.each([
  ["whose tasks never finish", (lake) => lake.take(), /tasks? did not finish in 12 attempts/],
  [
    "that meets a damaged file",
    async (lake) => {
      for (const key of lake.store.keys("table/readings/")) await lake.store.put(key, Buffer.from("rot"));
      await lake.work();
    },
    /table\/readings\/.* is damaged/,
  ],
])("a replay %s fails with its cause, is logged, and leaves the table", async (_, betweenRuns, cause) => {
  const lake = lakeWithWorkers();
  await fill(lake);
  const serial = openLake({ store: lake.store, clock: lake.clock });
  await serial.compact();
  const { table } = await lake.manifest();
  const { id } = await lake.post("/v1/replays", { source: "hub" });
  for (let run = 0; run < 14 && (await lake.get(`/v1/replays/${id}`)).state !== "failed"; run++) {
    await lake.compact({ onlyJobs: true });
    await betweenRuns(lake);
  }
  expect(await lake.get(`/v1/replays/${id}`)).toMatchObject({ state: "failed", error: expect.stringMatching(cause) });
  expect(lake.logged).toMatchObject([{ level: "error", job: id }]);
  expect((await lake.manifest()).table).toEqual(table);
});

test("a payload that crashes its worker every time is quarantined, and the replay reads all others", async () => {
  const lake = lakeWithWorkers();
  await fill(lake);
  await lake.finish();
  const poison = (await lake.payloads())[5].id;
  const { process } = GuardedDecoder.prototype;
  const spy = vi.spyOn(GuardedDecoder.prototype, "process").mockImplementation(function (payload, ...rest) {
    return payload.id === poison ? Promise.reject(new RangeError("crashed")) : process.call(this, payload, ...rest);
  });
  onTestFinished(() => spy.mockRestore());
  const { id } = await lake.post("/v1/replays", {});
  await lake.finish();
  expect(await lake.get(`/v1/replays/${id}`)).toMatchObject({ state: "done", payloads: 12 });
  expect(await lake.payloads({ status: "undecoded" })).toMatchObject([
    { id: poison, problems: [{ code: "set_aside" }] },
  ]);
});

test("the manifest is format 5 only while a job runs, and a job of format 4 starts again", async () => {
  const lake = lakeWithWorkers();
  await fill(lake);
  await lake.finish();
  const expected = await lake.readings();
  const stored = () => JSON.parse(lake.store.objects.get("table/manifest.json").bytes);
  const { id } = await lake.post("/v1/replays", { source: "hub" });
  await lake.compact();
  expect(stored().version).toBe(5);

  const { table } = stored();
  const redo = { sources: ["hub"], until: table.watermark, resume: table.watermark };
  const draft = {
    replay: id,
    table: { ...table, readings: { ...table.readings, files: [] } },
    redo,
    start: 0,
    payloads: 3,
  };
  await lake.store.put("table/manifest.json", Buffer.from(JSON.stringify({ ...stored(), version: 4, draft })));
  await lake.finish();
  expect(await lake.get(`/v1/replays/${id}`)).toMatchObject({ state: "done", payloads: 8 });
  expect(await lake.readings()).toEqual(expected);
  expect(stored().version).toBe(4);
});

test("a large backlog goes to the workers, and to ordinary compaction if they fail", async () => {
  const lake = lakeWithWorkers({ tuning: { ...TUNING, batchWeight: 30, commitEvery: 0 } });
  await fill(lake);
  const expected = await lake.readings();
  expect(await lake.compact()).toMatchObject({ isWaiting: true });
  expect((await lake.manifest()).draft.replay).toBe("backlog");
  const failing = async () => {
    for (;;) await lake.compact().then(() => lake.take());
  };
  await expect(failing()).rejects.toThrow("did not finish");
  expect((await lake.compact()).isWaiting).toBeUndefined();
  expect((await lake.get("/v1/status")).uncompacted).toBe(0);
  expect(await lake.readings()).toEqual(expected);
});

test("a large month is merged by the workers, also if one device fills all its files", async () => {
  const lake = lakeWithWorkers();
  const shed = await lake.source("shed");
  for (let batch = 0; batch < 3; batch++) {
    await shed.post(Array.from({ length: 300 }, (_, n) => ({ ts: TS + 3 * n + batch, v: n, w: batch })));
    await lake.compact();
  }
  const expected = await lake.readings();
  lake.time.now += HOUR;
  await lake.compact();
  expect((await lake.manifest()).draft).toMatchObject({ replay: "merge", wave: { tasks: 3 } });
  await lake.finish();
  expect((await lake.manifest()).table.readings.generations).toHaveLength(1);
  expect(await lake.readings()).toEqual(expected);
});

test("more sorted runs than one merge takes need a second pass, and a payload in two packs is listed with the later", async () => {
  const lake = openLake({ tuning: { batchWeight: 1, fileWeight: 8 } });
  await lake.source("shed");
  const payloads = Array.from({ length: 36 }, (_, n) =>
    createPayload(
      { source: "shed", hints: {}, bytes: Buffer.from(JSON.stringify({ ts: TS + (n % 30), v: n })) },
      1.7e15 + n * 3 * HOUR,
    ),
  );
  for (const pack of [payloads, payloads.slice(0, 1)]) await writePack(lake.store, lake.clock, pack);
  const expected = await lake.readings();
  expect((await lake.replay()).state).toBe("done");
  expect(await lake.readings()).toEqual(expected);
  const rows = await lake.sql("SELECT count(*), count(DISTINCT id) FROM payloads");
  expect(rows).toEqual([[36, 36]]);
  await lake.store.delete(lake.store.keys("raw/")[0]);
  expect(`${await lake.raw(payloads[0].id)}`).toContain('"v":0');
});

test("an erasure takes the place of a running replay, whose files do not outlive it", async () => {
  const lake = lakeWithWorkers();
  await fill(lake);
  await (await lake.source("secret")).post({ ts: TS, hidden: 1 });
  await lake.finish();
  const { id } = await lake.post("/v1/replays", {});
  await lake.compact();
  await lake.work(2);
  const ofReplay = lake.store.keys("table/tasks/");
  const erasure = { what: { source: "secret" }, through: lake.clock.newest(), now: () => lake.time.now };
  const waitForWorkInProgress = async () => void (await lake.compact());
  await erasePayloads({ ...erasure, workspace: workspaceOn(lake.store), waitForWorkInProgress, show() {} });
  await lake.work();
  expect(ofReplay.length).toBeGreaterThan(2);
  expect(lake.store.keys("table/tasks/")).toEqual([]);
  await lake.finish();
  expect(await lake.get(`/v1/replays/${id}`)).toMatchObject({ state: "done", payloads: 12 });
  expect(await lake.readings({ device: "secret" })).toEqual([]);
});

test("an erasure is not taken for done while a job fills an empty table with its readings", async () => {
  const lake = lakeWithWorkers();
  await fill(lake);
  await lake.compact({ isFullCompaction: true });
  await lake.work();
  expect(await lake.manifest()).toMatchObject({ table: { watermark: 0 }, draft: { replay: "backlog" } });
  const erasure = { what: { source: "other" }, through: lake.clock.newest(), now: () => lake.time.now };
  await erasePayloads({
    ...erasure,
    workspace: workspaceOn(lake.store),
    waitForWorkInProgress: lake.finish,
    show() {},
  });
  expect(await lake.readings({ source: "other" })).toEqual([]);
  expect((await lake.manifest()).table.removals).toBe(1);
  expect((await lake.get("/v1/removals")).removals).toMatchObject([{ state: "done" }]);
});

test("an erasure on a damaged table waits for the replay that repairs it", async () => {
  const lake = openLake();
  await fill(lake);
  await lake.compact();
  for (const { key } of await lake.files()) await lake.store.put(key, Buffer.from("damaged"));
  const { id } = await lake.post("/v1/replays", {});

  const erasure = { what: { source: "other" }, through: lake.clock.newest(), async waitForWorkInProgress() {} };
  expect(await erasePayloads({ ...erasure, workspace: workspaceOn(lake.store), show() {} })).toBe(4);

  expect(await lake.get(`/v1/replays/${id}`)).toMatchObject({ state: "done" });
  expect(await lake.sql("SELECT DISTINCT source FROM readings")).toEqual([["hub"]]);
});

/** The estimate for a log of 16 such payloads. */
async function estimateFor(body, options) {
  const lake = openLake();
  const source = await lake.source("shed", options);
  for (let n = 0; n < 16; n++) await source.post(body);
  const range = { after: { watermark: 0 }, through: Infinity };
  const slices = await profileLog(lake.store, await lake.registry.refresh(), range);
  return { weight: slices.reduce((sum, one) => sum + one.weight, 0), seconds: slices[0].seconds };
}

test.each([5000, 40_000])("%d readings that compress to almost nothing are not judged by their size", async (count) => {
  const body = gzipSync(JSON.stringify({ ts: TS, interval: 1, temperature: Array(count).fill(21.512345678901) }));
  expect(body.length).toBeLessThan(count / 10);
  expect((await estimateFor(body)).weight / (16 * count)).toBeGreaterThan(0.7);
});

test("the time that a script takes is part of the estimate", async () => {
  const script = "function decodeUplink() { let v = 0; for (let n = 0; n < 1e5; n++) v += n; return { data: { v } }; }";
  // A pause of the machine can only lengthen an estimate, so the shortest of three counts.
  const plain = [];
  while (plain.length < 3) plain.push((await estimateFor('{"v":1}')).seconds);
  expect((await estimateFor(Buffer.of(1, 2), { script })).seconds).toBeGreaterThan(2 * Math.min(...plain));
});

test("an hour's import in a quiet year is found without listing the log", async () => {
  const store = new MemoryStore();
  const bytes = Buffer.from('{"v":1}');
  const start = Date.UTC(2025, 0, 1) * 1000;
  const times = [
    ...Array.from({ length: 9000 }, (_, n) => start + n * 60 * SECOND),
    ...Array.from({ length: 60_000 }, (_, n) => start + 200 * DAY + n * 60_000),
  ];
  const keys = times.map((arrival) => formatKey({ arrival, source: "a", hints: {} }, bytes));
  let listed = 0;
  store.list = async function* (_, after) {
    for (let at = keys.findIndex((key) => key > after); keys[at]; at++, listed++) yield keys[at];
  };
  const range = { after: { watermark: 0 }, through: start + 365 * DAY };
  const slices = await profileLog(store, await new Registry(store).refresh(), range);
  const payloads = slices.reduce((sum, slice) => sum + slice.payloads, 0);
  expect(payloads / times.length).toBeGreaterThan(0.7);
  expect(payloads / times.length).toBeLessThan(1.5);
  expect(listed).toBeLessThan(times.length);
  expect(slices.slice(1).map(({ after }) => after.watermark)).toEqual(
    slices.slice(0, -1).map(({ through }) => through),
  );
  expect(slices.at(-1).through).toBeGreaterThanOrEqual(times.at(-1));
});

test("the estimate counts a source's payloads, and has a price only on AWS", async () => {
  const lake = openLake();
  await fill(lake);
  expect(await lake.get("/v1/replays/estimate", { source: "other" })).toEqual({ payloads: 4, seconds: 1, workers: 1 });
  lake.store.locate = (key) => `s3://bucket/${key}`;
  expect(await lake.get("/v1/replays/estimate")).toMatchObject({ payloads: 12, dollars: 0.01 });
});

test.each([
  ["3,000 single posts an hour are too few", 3000, [0, 1], []],
  ["5,000 are enough", 5000, [0, 1], [/save about 14 dollars a month/]],
  ["an import is not the usual load", 5000, [0], []],
])("a direct stack is told if buffering would save ten dollars: %s", async (_, count, daysAgo, messages) => {
  const end = Date.UTC(2026, 0, 10) * 1000;
  const lake = openLake({ clock: singleWriterClock(end, () => end), deployment: { mode: "direct" } });
  const bytes = Buffer.from("1");
  for (const day of daysAgo)
    for (let n = 0; n < count; n++)
      await lake.store.put(
        formatKey({ arrival: end - day * DAY - 1 - n * 500_000, source: "a", hints: {} }, bytes),
        bytes,
      );
  await lake.compact();
  const { warnings } = await lake.get("/v1/status");
  expect(warnings.map(({ message }) => message)).toEqual(messages.map((text) => expect.stringMatching(text)));
});
