import { describe, expect, test } from "vitest";
import { decode, ISO, TS } from "../../support/codec.js";

const LATER = "2025-03-14T09:40:00.000Z";
const T1 = TS;
const T2 = TS + 600;
const timed = ({ readings, times }) =>
  readings.flatMap(({ metric, value }, at) => (times[at] === "arrival" ? [] : [[times[at], metric, value]]));

test.each([
  [
    "pairs",
    {
      v: [
        [T1, 1],
        [T2, 2],
      ],
    },
  ],
  [
    "pairs with the time last, under a name",
    [
      {
        target: "v",
        datapoints: [
          [1, T1],
          [2, T2],
        ],
      },
    ],
  ],
  [
    "records under a name",
    {
      name: "v",
      values: [
        { ts: T1, value: 1 },
        { ts: T2, value: 2 },
      ],
    },
  ],
  [
    "rows under a header",
    [
      ["time", "v"],
      [ISO, 1],
      [LATER, 2],
    ],
  ],
  [
    "rows beside their names",
    {
      fields: ["v", "time_stamp"],
      data: [
        [1, T1],
        [2, T2],
      ],
    },
  ],
  [
    "rows beside described columns",
    {
      columns: [{ text: "Time" }, { text: "v" }],
      rows: [
        [T1, 1],
        [T2, 2],
      ],
    },
  ],
  ["pandas' split", { columns: ["v"], index: [T1 * 1000, T2 * 1000], data: [[1], [2]] }],
  ["pandas' columns", { v: { [T1 * 1000]: 1, [T2 * 1000]: 2 } }],
  ["pandas' index", { [ISO]: { v: 1 }, [LATER]: { v: 2 } }],
  ["columns under any name", { Zeitpunkte: [ISO, LATER], v: [1, 2] }],
  ["a start and a step", { start: T1, interval: 600, v: [1, 2] }],
])("%s are records", async (_, body) => {
  const decoded = await decode(body);
  expect(timed(decoded)).toEqual([
    [ISO, "v", 1],
    [LATER, "v", 2],
  ]);
  expect(decoded.codes).toEqual([]);
});

test("the values of longer rows are named by their place", async () => {
  expect(timed(await decode({ obs: [[T1, 5, 6]] }))).toEqual([
    [ISO, "obs.1", 5],
    [ISO, "obs.2", 6],
  ]);
});

test("a row that does not fit the names costs only itself", async () => {
  expect(await decode({ columns: ["ts", "v"], values: [[T1, 1], [T2]] })).toMatchObject({
    values: [1],
    codes: ["broken_record"],
  });
});

test.each([
  [
    {
      matrix: [
        [1, 2],
        [3, 4],
      ],
    },
    "matrix.1.1",
  ],
  [{ outages: [[T1, T2]] }, "outages.0.1"],
  [{ counters: [T1, T2], errors: [1, 2] }, "errors.1"],
  [{ ts: T1, interval: 60, cells: [3.3, 3.2] }, "cells.1"],
  [{ 20250314: 1 }, "20250314"],
  [{ fields: ["a", "b"], v: [1, 2] }, "v.1"],
])("%j holds no records", async (body, last) => {
  const { pairs, codes } = await decode(body);
  expect(pairs.at(-1)[0]).toEqual(last);
  expect(codes).toEqual([]);
});

describe("a time one level down", () => {
  test.each([
    [{ src: "plug", id: 3, params: { ts: TS, "switch:0": { v: 1 } } }, "params.switch:0.v"],
    [{ meta: { sampled_at: ISO }, v: 1 }, "v"],
    [{ env: { time: ISO, v: 1 } }, "env.v"],
    [{ latitude: 52, current: { time: ISO, v: 1 } }, "current.v"],
    [{ state: { reported: { ts: TS, v: 1 } } }, "state.reported.v"],
  ])("is that of %j", async (body, metric) => {
    const decoded = await decode(body);
    expect([...new Set(decoded.times)]).toEqual([ISO]);
    expect(decoded.codes).toEqual([]);
    expect(decoded.pairs).toContainEqual([metric, 1]);
  });

  test("is each object's own where several have one", async () => {
    expect(timed(await decode({ a: { ts: T1, v: 1 }, b: { ts: T2, v: 2 } }))).toEqual([
      [ISO, "a.v", 1],
      [LATER, "b.v", 2],
    ]);
  });

  test.each([
    { v: 1, meta: { created_at: ISO } },
    { v: 1, limits: { "2025-03-14": 5 } },
    { v: 1, gps: { time: ISO, lat: 1 } },
    { env: { v: 1 }, gps: { time: ISO, lat: 1 } },
    { state: "ok", last_error: { ts: TS, n: 3 } },
    { state: "ok", probe: { date: "2025-03-14", gain: 3 } },
  ])("is a value in the live record %j", async (body) => {
    const decoded = await decode(body);
    expect(timed(decoded)).toEqual([]);
    expect(decoded.problems).toMatchObject(body.gps ? [{ code: "no_time", fix: { timeField: "gps.time" } }] : []);
  });

  test("is taken with a warning where it alone tells a device's records apart", async () => {
    const decoded = await decode([ISO, LATER].map((time) => ({ v: 1, gps: { time } })));
    expect(decoded).toMatchObject({
      times: [ISO, LATER],
      problems: [{ code: "guessed_time", fix: { timeField: "gps.time" } }],
    });
  });
});

test.each([{ device: { id: "a" }, v: 1 }, { meta: { device_id: "a" }, v: 1 }, { uplink: { DevEUI: "a", v: 1 } }])(
  "the device of %j lies one level down",
  async (body) => {
    expect(await decode(body, { gateway: true })).toMatchObject({ devices: ["a"], values: [1], codes: [] });
  },
);

test("records that were wrapped one by one are still one table", async () => {
  const line = (x, v) => Buffer.from(JSON.stringify({ x, v })).toString("base64");
  expect(await decode(`${line(ISO, "045")}\n${line(LATER, "270")}\n`)).toMatchObject({
    times: [ISO, LATER],
    values: [45, 270],
  });
});

test("lists of values under their times are rows", async () => {
  const { pairs, times, codes } = await decode({ soil: { 1741944600: [1.5, 40], 1741944660: [2.5, 41] } });
  expect(pairs).toEqual([
    ["soil.0", 1.5],
    ["soil.1", 40],
    ["soil.0", 2.5],
    ["soil.1", 41],
  ]);
  expect(codes).toEqual([]);
  expect([...new Set(times)]).toEqual(["2025-03-14T09:30:00.000Z", "2025-03-14T09:31:00.000Z"]);
});
