import * as fc from "fast-check";
import { expect, test } from "vitest";
import { Intervals, parseInterval } from "../../shared/query/intervals.ts";
import { lakesInTurn, openLake } from "../support/lake.js";
import { randomFrom } from "../support/random.js";

const nextLake = lakesInTurn();
const START = Date.UTC(2025, 2, 1) / 1000;
const HOUR = 3600;
const DAY = 86_400;

/** A lake with one series. A reading is a value, a minute after the one before, or `[seconds, value]`. */
async function withSeries(readings) {
  const lake = nextLake();
  const records = readings.map((one, n) =>
    Array.isArray(one) ? { ts: START + one[0], v: one[1] } : { ts: START + 60 * n, v: one },
  );
  await (await lake.source("meter")).post(records);
  return async (field, more) =>
    (await lake.get("/v1/series", { with: field, ...more })).series[0]?.points.map((point) => point[field]);
}

test.each([
  ["increase", [100, 104, 0.5, 3], 7],
  ["increase", [100, 101, 0, 102], 2],
  ["increase", [100, 99.9, 100, 99.9, 100.3], 0.3],
  ["increase", [100, 95, 91, 89, 100], 0],
  ["increase", [100, 101, 0, 100.9, 102], 2],
  ["increase", [0, 2, 5, 0, 0, 1], 6],
  ["increase", [5], 0],
  ["first", [3, 1, 2], 3],
  ["last", [3, 1, 2], 2],
  ["median", [10, 1, 2, 3], 2.5],
  ["p95", [0, 100], 95],
  ["p99.9", [0, 1000], expect.closeTo(999, 9)],
  ["p0", [3, 1, 2], 1],
  ["direction", [350, 10], 0],
  ["direction", [350, 340, -15], 345],
  ["direction", [90, 270], null],
  [
    "integral",
    [
      [0, 1000],
      [HOUR, 2000],
    ],
    1500,
  ],
  [
    "integral",
    [
      [0, 60],
      [60, 60],
      [6 * HOUR, 60],
      [12 * HOUR, 60],
      [12 * HOUR + 60, 60],
    ],
    2,
  ],
  ["integral", [0, 6, 12, 18].map((hour) => [hour * HOUR, 10]), 180],
  [
    "longestGap",
    [
      [0, 1],
      [60, 1],
      [HOUR, 1],
    ],
    3540,
  ],
])("%s of %j is %j", async (field, readings, expected) => {
  expect(await (await withSeries(readings))(field)).toEqual([expected]);
});

test("a reading counts until the next, but not across a gap, unless it is a state", async () => {
  let ask = await withSeries([
    [0, -20],
    [600, -10],
    [900, -12],
    [1200, -20],
    [1500, -5],
    [10 * HOUR, -30],
    [10 * HOUR + 60, -20],
  ]);
  expect(await ask("secondsAbove", { above: -15 })).toEqual([600]);
  expect(await ask("secondsAbove", { above: -15, maxGap: "1d" })).toEqual([600 + 10 * HOUR - 1500]);
  expect(await ask("secondsBelow", { below: -20 })).toEqual([60]);
  expect(await ask("longestGap", { to: START + 2 * DAY })).toEqual([2 * DAY - 10 * HOUR - 60]);
  ask = await withSeries([
    [20 * HOUR, true],
    [2 * DAY + HOUR, false],
  ]);
  expect(await ask("secondsAbove", { above: 0 })).toEqual([4 * HOUR, DAY, HOUR]);
});

test("the step into the period counts, however long ago the reading before it was", async () => {
  const ask = await withSeries([
    [0, 99],
    [60, 100],
    [200 * DAY, 104],
    [201 * DAY, 0],
    [260 * DAY, 110],
  ]);
  expect(await ask("increase", { from: START + 200 * DAY, to: START + 202 * DAY })).toEqual([4, 0]);
});

test("devices are combined into one series, or one for each value of a tag", async () => {
  const lake = nextLake();
  const hub = await lake.source("hub", { gateway: true });
  const gains = { a: 1, b: 2, c: 4, d: 8 };
  await hub.post(
    Object.entries(gains).flatMap(([device, gain]) =>
      [0, 1].map((n) => ({ device, ts: START + n, kwh: 100 + n * gain })),
    ),
  );
  await lake.call("PATCH", "/v1/devices", {
    devices: ["north", "north", "=south"].map((shop, n) => ({ device: "abc"[n], tags: { shop } })),
  });
  const ask = async (more) => (await lake.get("/v1/series", { with: "increase", ...more })).series;
  for (const [across, increase] of Object.entries({ sum: 15, mean: 3.75, min: 1, max: 8 }))
    expect(await ask({ across })).toMatchObject([{ metric: "kwh", points: [{ increase, count: 8, devices: 4 }] }]);
  expect((await ask({ across: "sum", by: "shop" })).map(({ tags, points }) => [tags.shop, points[0].increase])).toEqual(
    [
      ["=south", 4],
      ["north", 3],
      [null, 8],
    ],
  );
  expect((await lake.call("GET", "/v1/series?with=increase&across=max&by=shop&tag=shop:=south&format=csv")).text).toBe(
    "tags.shop,metric,time,count,min,max,mean,sum,unit,increase,devices\r\n'=south,kwh,2025-03-01T00:00:00.000Z,2,100,104,102,204,,4,1\r\n",
  );
});

test("readings in different units are not calculated together", async () => {
  const lake = nextLake();
  await (await lake.source("meter")).post(
    [1, 2, 2500, 3000].map((value, n) => ({ ts: START + n, e: { value, unit: n < 2 ? "kWh" : "Wh" } })),
  );
  expect((await lake.get("/v1/series", { with: "increase" })).series).toMatchObject([
    { unit: "Wh", points: [{ increase: 500 }] },
    { unit: "kWh", points: [{ increase: 1 }] },
  ]);
});

test.each([
  [{ with: "rate" }, /must list some of first/],
  [{ with: "p101" }, /must list/],
  [{ with: "secondsAbove" }, /go together/],
  [{ with: "secondsAbove", above: "warm" }, /must be a number/],
  [{ by: "shop" }, /goes with `across`/],
  [{ with: "direction", across: "sum" }, /across=mean/],
])("%j is refused", async (parameters, detail) => {
  await expect(nextLake().get("/v1/series", parameters)).rejects.toThrow(detail);
});

test.each([1, 2, 3])("days add up to their month, and compaction changes no answer (seed %i)", async (seed) => {
  const lake = openLake();
  const random = randomFrom(seed);
  const meter = await lake.source("meter");
  let [ts, level] = [START - 20 * DAY, 500];
  const records = Array.from({ length: 2500 }, () => {
    ts += random.chance(0.004) ? random.below(2 * DAY) : 1 + random.below(HOUR);
    level = random.chance(0.002) ? 0 : level + random.next() - 0.2;
    return { ts, v: random.chance(0.01) ? 0 : level };
  });
  const all = {
    with: "increase,integral,secondsAbove,longestGap,median,direction,last",
    above: 100,
    timezone: "Europe/Berlin",
  };
  const march = { from: "2025-03-01T00:00+01:00", to: "2025-04-01T00:00+02:00" };
  const ask = async (more) => (await lake.get("/v1/series", { ...all, ...more })).series[0]?.points ?? [];
  await meter.post(records.slice(0, 1200).map((record, n) => (n === 1100 ? { ...record, v: -1 } : record)));
  await lake.compact();
  await meter.post(records.slice(1150));
  const withRetries = await ask({ ...march, from: records[1101].ts });
  await meter.post(records[1100]);
  const days = await ask(march);
  await lake.compact({ isFullCompaction: true });
  expect(await ask(march)).toEqual(days);
  expect(withRetries.at(-1)).toEqual(days.at(-1));

  const plain = (await lake.get("/v1/series", { ...march, timezone: all.timezone })).series[0].points;
  expect(days.filter(({ count }) => count > 0)).toMatchObject(
    plain.map((point) => ({ ...point, mean: expect.closeTo(point.mean, 9), sum: expect.closeTo(point.sum, 9) })),
  );
  const month = (await ask({ every: "1mo" }))[1];
  for (const field of ["increase", "integral", "secondsAbove"])
    expect(
      days.reduce((sum, day) => sum + day[field], 0),
      field,
    ).toBeCloseTo(month[field], 4);
  const { longestGap: _, ...tenth } = days[10];
  expect(await ask({ from: tenth.time, to: days[11].time })).toMatchObject([tenth]);
});

test("series that do not fit in memory together are calculated in parts", async () => {
  const lake = openLake();
  await lake.reader.view({}, async ({ arrays }) => Object.assign(arrays, { maxReadings: 100 }));
  const hub = await lake.source("hub", { gateway: true });
  await hub.post(Array.from({ length: 600 }, (_, n) => ({ device: `d${n % 10}`, ts: START + n, v: n })));
  await lake.compact();
  expect((await lake.get("/v1/series", { with: "increase", across: "sum" })).series[0].points).toMatchObject([
    { increase: 5900, count: 600 },
  ]);
  await hub.post(Array.from({ length: 101 }, (_, n) => ({ device: "dense", ts: START + n, v: n })));
  await expect(lake.get("/v1/series", { with: "last" })).rejects.toThrow("more than 100 readings of one series");
});

test("an interval ends exactly where the next one starts", async () => {
  const zones = fc.constantFrom("Europe/Berlin", "America/Sao_Paulo", "Australia/Lord_Howe", "Pacific/Apia", "UTC");
  const lengths = fc.constantFrom("45m", "1h", "2h", "7h", "1d", "1w", "1mo", "1y");
  const changes = fc.constantFrom(
    "2011-03-27",
    "2011-10-30",
    "2011-10-16",
    "2011-02-20",
    "2011-04-02",
    "2011-10-01",
    "2011-12-30",
  );
  await fc.assert(
    fc.property(zones, lengths, changes, fc.integer({ min: -200, max: 200 }), (zone, length, day, steps) => {
      const time = (Date.parse(day) + steps * 450_000) * 1000;
      const intervals = new Intervals(parseInterval(length), zone, [time, time]);
      const end = intervals.endAt(time);
      expect(end).toBeGreaterThan(time);
      expect([intervals.startAt(end - 1), intervals.startAt(end)]).toEqual([intervals.startAt(time), end]);
    }),
    { numRuns: 3000 },
  );
});
