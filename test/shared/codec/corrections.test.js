import { expect, test } from "vitest";
import { checkOptions } from "../../../shared/codec/options.ts";
import { decode, ISO, TS } from "../../support/codec.js";
import { openLake } from "../../support/lake.js";

const correct = (body, ...corrections) => decode(body, { gateway: true, corrections });
const hourly = (...values) => values.map((v, hour) => ({ device: "a", ts: TS + 3600 * hour, v }));

test("an entry selects by all that it names", async () => {
  const records = ["barn-1", "house"].map((device) => ({ device, ts: TS, "debug.n": 1, v: 2 }));
  const { readings } = await correct(records, { device: "barn-*", metric: "debug.*", drop: true });
  expect(readings.map(({ device, metric }) => `${device} ${metric}`)).toEqual(["barn-1 v", "house debug.n", "house v"]);
});

test("from is inclusive and to exclusive, as ISO or as an epoch", async () => {
  const entry = { from: "2025-03-14T11:30:00+01:00", to: TS + 3 * 3600, offset: 10 };
  expect((await correct(hourly(0, 1, 2, 3), entry)).values).toEqual([0, 11, 12, 3]);
});

test.each([0, false, "0"])("the value %j selects only itself", async (value) => {
  const { values } = await decode(hourly(0, false).concat({ ts: TS, w: "0" }), {
    textFields: ["w"],
    corrections: [{ value, drop: true }],
  });
  expect(values).toEqual([0, false, "0"].filter((other) => other !== value));
});

test.each([
  [2137, { scale: 0.01 }, 21.37],
  [273.16, { offset: -273.15 }, 0.01],
  [450, { scale: 0.01, offset: -0.5 }, 4],
  [5, { scale: 0 }, 0],
  ["on", { scale: 2, offset: 1 }, "on"],
  [true, { scale: 2 }, true],
])("%j with %j is %j", async (value, entry, expected) => {
  expect((await correct(hourly(value), entry)).values).toEqual([expected]);
});

test("each entry sees what the earlier ones made of a reading", async () => {
  const decoded = await correct(
    hourly(1, 2),
    { metric: "w", drop: true },
    { value: 1, scale: 5, renameMetric: "w" },
    { metric: "w", value: 5, unit: "V", renameDevice: "b" },
    { metric: "v", offset: 1 },
  );
  expect(decoded.readings).toMatchObject([
    { device: "b", metric: "w", value: 5, unit: "V" },
    { device: "a", metric: "v", value: 3, unit: undefined },
  ]);
});

test("two series that get one name keep one reading for each time, with a warning", async () => {
  expect(await correct({ ts: TS, a: 1, b: 2 }, { renameMetric: "c" })).toMatchObject({
    pairs: [["c", 2]],
    codes: ["conflicting_values"],
  });
});

test("a dropped column raises no warning, and a dropped value replaces no good one", async () => {
  const csv = `ts,junk,v\n${TS},1,5\n${TS},2,-1\n${TS + 1},nan,6\n`;
  expect(await correct(csv, { metric: "junk", drop: true }, { value: -1, drop: true })).toMatchObject({
    values: [5, 6],
    codes: [],
  });
});

test("a number that grows out of range is reported", async () => {
  expect(await correct(hourly(1e300), { scale: 1e300 })).toMatchObject({ values: [], codes: ["not_a_number"] });
});

test("they apply to a struct and to a known sender", async () => {
  const corrections = [{ scale: 2 }];
  const struct = "struct s { uint8_t v; };";
  expect((await decode(Uint8Array.of(4), { format: "struct", struct, corrections })).values).toEqual([8]);
  expect((await decode([{ n: "a", v: 4 }], { corrections })).values).toEqual([8]);
});

test.each([
  [{ metric: "v" }, /"corrections.0" does nothing/],
  [{ drop: true, from: "2025-02-01", to: "2025-01-01" }, /from is not before its to/],
  [{ drop: true, from: "yesterday" }, /corrections.0.from" must be an ISO time/],
  [{ drop: true, from: 2025 }, /corrections.0.from" must be an ISO time/],
  [{ rename: "x" }, /no option "corrections.0.rename". Known are: .*renameMetric/],
  [{ renameDevice: "é".repeat(200) }, /at most 256 bytes/],
])("%j is refused", async (entry, message) => {
  await expect(checkOptions({ corrections: [entry] })).rejects.toThrow(message);
});

test.each([{}, { gateway: true, devices: "old" }])(
  "a device that %j renames is found by its new name",
  async (options) => {
    const lake = openLake();
    const { post } = await lake.source("shed", { ...options, corrections: [{ renameDevice: "new" }] });
    await post({ device: "old", ts: TS, v: 1 });
    const found = () => Promise.all([{ device: "new" }, { source: "shed" }].map(lake.readings));
    const expected = Array(2).fill([{ device: "new", time: ISO }]);
    expect(await found()).toMatchObject(expected);
    await lake.compact();
    expect(await found()).toMatchObject(expected);
  },
);

test("a replay applies a correction to history, and takes it back", async () => {
  const lake = openLake();
  await (await lake.source("shed")).post({ ts: TS, v: 1 });
  await lake.compact();
  const replayWith = async (corrections) => {
    await lake.call("PATCH", "/v1/sources/shed", { corrections });
    await lake.replay("shed");
    return [await lake.readings({ source: "shed" }), (await lake.get("/v1/latest")).readings];
  };
  expect(await replayWith([{ renameDevice: "hut", offset: 1 }])).toMatchObject(
    Array(2).fill([{ device: "hut", value: 2 }]),
  );
  expect(await replayWith(null)).toMatchObject(Array(2).fill([{ device: "shed", value: 1 }]));
});
