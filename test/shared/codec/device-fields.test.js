import { describe, expect, test } from "vitest";
import { decode, lines, TS } from "../../support/codec.js";

const GATEWAY = { gateway: true };
const devicesOf = ({ devices }) => [...new Set(devices)];

test.each([
  [{ sensor_id: "a", v: 1 }],
  [{ id: 4711, SensorId: "a", v: 1 }],
  [{ id: "0b7e4b1e-52a4-4c0e-9d53-1f6a1c2b3d4e", station_id: "a", v: 1 }],
  [{ device_name: "x", serial_number: "a", v: 1 }],
  [{ host: "a", sensor_id: "x", v: 1 }],
  [[1, 2].map((id) => ({ id: `row${id}`, sensor_id: "a", ts: TS + id, v: 1 }))],
  [lines("id,sensor_id,ts,v", `1,a,${TS},1`, `2,a,${TS + 1},1`)],
  [{ id: "evt_1", type: "x", data: { device_id: "a", v: 1 } }],
  [{ sensors: [{ id: "a", v: 1 }] }],
  [{ found: [{ device_id: "a", log: [{ ts: TS, v: 1 }] }] }],
])("the device of %j is plain", async (body) => {
  const decoded = await decode(body, GATEWAY);
  expect(devicesOf(decoded)).toEqual(["a"]);
  expect(decoded.codes).toEqual([]);
});

test.each([
  [{ id: "node-7", sensor_id: 2, v: 1 }, ["node-7"], ["id"]],
  [{ id: 7, sensor_name: "DHT22", v: 1 }, ["7"], ["id"]],
  [{ id: 4711, sensor_id: 2, v: 1 }, ["2"], ["sensor_id"]],
  [{ id: 2345678901, sender: "!0a1b", v: 1 }, ["2345678901"], ["sender"]],
  [{ src: "plug-1", v: 1 }, ["shed"], ["src"]],
  [lines("id,ts,v", ...[1, 2, 3].map((n) => `${n},${TS + n},1`)), ["1", "2", "3"], []],
  [lines("origin,ts,v", `EWR,${TS},1`, `JFK,${TS},2`), ["EWR", "JFK"], ["origin"]],
  [lines("x,ts,v", ...[0, 1].flatMap((n) => [`a,${TS + n},1`, `b,${TS + n},2`])), ["a", "b"], ["x"]],
])("that of %j is a guess, which its fix resolves", async (body, devices, deviceFields) => {
  const decoded = await decode(body, GATEWAY);
  expect(devicesOf(decoded)).toEqual(devices);
  expect(decoded.problems).toMatchObject([{ code: "guessed_device", fix: { deviceFields } }]);
  expect((await decode(body, { ...GATEWAY, deviceFields })).codes).toEqual([]);
});

test.each([
  [{ sensor_id: "x", v: 1 }, { device: "url" }, ["url"]],
  [{ device: "a", readings: [{ sensor_id: "x", v: 1 }] }, {}, ["a"]],
  [{ device: "a", wifi: [{ mac: "x", rssi: -70 }] }, {}, ["a"]],
  [{ gateway_device_id: 1.5, device: "a", v: 1 }, {}, ["a"]],
  [[1, 2, 3].map((id) => ({ id, ts: TS + id, v: 1 })), {}, ["1", "2", "3"]],
  [["n1", "n2"].map((id) => ({ id, sensor_id: 1, ts: TS, v: 1 })), {}, ["n1", "n2"]],
  [["on", "off"].map((state, n) => ({ ts: TS + n, state })), {}, ["shed"]],
])("%j keeps the device that is named around it", async (body, hints, devices) => {
  const decoded = await decode(body, GATEWAY, hints);
  expect(devicesOf(decoded)).toEqual(devices);
  expect(decoded.codes).toEqual([]);
});

test("a serial number in the first row does not split a file", async () => {
  const rows = lines("ts,v,Serial Number", `${TS},1,0100477`, `${TS + 1},2,`, `${TS + 2},3,`);
  expect(devicesOf(await decode(rows, GATEWAY))).toEqual(["shed"]);
});

describe("a single device's source that gets the records of several", () => {
  test("is told so, also where their times differ", async () => {
    const rows = lines("station_id,ts,v", `a,${TS},1`, `b,${TS + 1},2`);
    const { problems } = await decode(rows);
    expect(problems).toMatchObject([{ code: "guessed_device" }]);
    expect(await decode(rows, problems[0].fix)).toMatchObject({ devices: ["a", "b"], codes: [] });
    expect((await decode(rows, { textFields: ["station_id"] })).codes).toEqual([]);
  });

  test("is told so in JSON too", async () => {
    const { problems } = await decode(["a", "b"].map((x, v) => ({ ts: TS, x, v })));
    expect(problems).toMatchObject([{ code: "conflicting_values", fix: { deviceFields: ["x"] } }]);
  });

  test("is told which field would keep conflicting values apart", async () => {
    const rows = lines("n,x,ts,v", ...[0, 1].flatMap((n) => [`r${n},a,${TS + n},1`, `s${n},b,${TS + n},2`]));
    const { problems } = await decode(rows);
    expect(problems).toMatchObject([{ code: "conflicting_values", fix: { gateway: true, deviceFields: ["x"] } }]);
  });
});

describe("ThingsBoard's gateway format", () => {
  const telemetry = (...names) =>
    Object.fromEntries(names.map((name) => [name, [{ ts: TS * 1000, values: { bar: 3.5 } }]]));

  test.each([[["Pump 7"]], [["Pump 7", "Data Logger 2"]]])("names the devices %j", async (names) => {
    expect(await decode(telemetry(...names), GATEWAY)).toMatchObject({
      devices: names,
      pairs: names.map(() => ["bar", 3.5]),
      codes: [],
    });
  });

  test("is not seen under a name such as log, or beside ?device=", async () => {
    expect(await decode(telemetry("sensor_log"), GATEWAY)).toMatchObject({ devices: ["shed"], codes: [] });
    expect(await decode(telemetry("x"), GATEWAY, { device: "url" })).toMatchObject({ devices: ["url"], codes: [] });
  });

  test.each([
    [telemetry("Pump 7"), {}],
    [{ "Pump 7": [{ ts: TS, bar: 3.5 }] }, GATEWAY],
  ])("is suspected in %j with %j, and the option format resolves it", async (body, options) => {
    const { problems } = await decode(body, options);
    expect(problems).toMatchObject([{ code: "guessed_device" }]);
    expect(await decode(body, { ...options, ...problems[0].fix })).toMatchObject({
      devices: ["Pump 7"],
      values: [3.5],
      codes: [],
    });
    expect(await decode(body, { ...options, format: "json" })).toMatchObject({ devices: ["shed"], codes: [] });
  });
});

test("a secret never names a device or a metric", async () => {
  const records = [0, 1].flatMap((n) => ["hush", "quiet"].map((api_key) => ({ ts: TS + n, api_key, value: 1 })));
  const repeated = lines("ts,password,password", `${TS},hush,quiet`);
  for (const { readings, problems } of [await decode(records, GATEWAY), await decode(repeated)])
    expect(JSON.stringify([readings, problems])).not.toMatch(/hush|quiet/);
});

test("an id that is a list of other things is no fault", async () => {
  expect((await decode({ id: [1, { toString: 1 }] }, GATEWAY)).status).toBe("decoded");
});
