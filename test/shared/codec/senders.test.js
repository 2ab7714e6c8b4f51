import { describe, expect, test } from "vitest";
import { ARRIVAL, decode, ISO, TS } from "../../support/codec.js";

const GATEWAY = { gateway: true };
const uplink = (message) => ({ end_device_ids: { device_id: "d" }, received_at: ISO, uplink_message: message });

describe("LoRaWAN", () => {
  test("a zero that was omitted is a zero, and no decoded field renames the device", async () => {
    const decoded = await decode(
      uplink({ rx_metadata: [{ rssi: -90 }], decoded_payload: { device: "LHT", id: 3 } }),
      GATEWAY,
    );
    expect(decoded).toMatchObject({
      pairs: [
        ["rssi", -90],
        ["snr", 0],
        ["device", "LHT"],
        ["id", 3],
      ],
      devices: Array(4).fill("d"),
    });
  });

  test("the source's script comes before the server's, and sees the port and the time", async () => {
    const script =
      "function decodeUplink(i) { return { data: { b: i.bytes[0], p: i.fPort, y: i.recvTime.getFullYear() } }; }";
    const decoded = await decode(uplink({ f_port: 7, frm_payload: "BQ==", decoded_payload: { old: 1 } }), { script });
    expect(decoded).toMatchObject({ values: [5, 7, 2025], times: [ISO, ISO, ISO] });
  });

  test("bytes that nothing decodes are explained", async () => {
    expect((await decode(uplink({ f_port: 1, frm_payload: "BQ==" }))).problems[0].message).toMatch(
      /struct or a script/,
    );
  });

  test("ChirpStack's other events have no readings", async () => {
    const status = { time: ISO, deviceInfo: { devEui: "02" }, margin: 6, batteryLevel: 75 };
    expect(await decode(status, GATEWAY)).toMatchObject({ status: "decoded", readings: [] });
  });
});

test("Ruuvi: values that are not available give no reading, and decoded fields are taken", async () => {
  const missing = "0201061BFF9904058000FFFFFFFF800080008000FFFFFFFFFFFFFFFFFFFFFF";
  const tags = { A: { timestamp: TS, data: missing }, B: { timestamp: TS, dataFormat: 6, temperature: 20, id: "B" } };
  expect(await decode({ data: { gw_mac: "G", tags } }, GATEWAY)).toMatchObject({
    devices: ["B"],
    pairs: [["temperature", 20]],
    codes: [],
  });
});

test("Telegraf: one metric a line, with its tags in order", async () => {
  const metric = {
    name: "disk",
    tags: { path: "/", host: "h", fs: "ext4" },
    fields: { free: 1 },
    timestamp: TS * 1000,
  };
  expect(await decode(metric, GATEWAY)).toMatchObject({
    devices: ["h"],
    pairs: [["disk.free{fs=ext4,path=/}", 1]],
    times: [ISO],
  });
});

test("Blues: an event from before the clock was set takes the time at which it was received", async () => {
  expect((await decode({ device: "dev:1", file: "a.qo", received: TS, body: { v: 1 } })).times).toEqual([ISO]);
});

describe("SenML", () => {
  test("bases hold until they are set again, and add to values and sums", async () => {
    const pack = [
      { bn: "a/", bt: TS, bv: 0.1, bs: 100, bu: "W", n: "p", v: 0.2, s: 5 },
      { bn: "b:", bv: 0, v: 7 },
    ];
    expect(await decode(pack, GATEWAY)).toMatchObject({
      devices: ["a", "a", "b"],
      pairs: [
        ["p", 0.3, "W"],
        ["p.sum", 105, "W"],
        ["W", 7, "W"],
      ],
    });
  });

  test("text stays text, and data is kept as it was sent", async () => {
    expect(
      (
        await decode([
          { n: "a", vs: "12" },
          { n: "b", vd: "aGk" },
        ])
      ).values,
    ).toEqual(["12", "aGk"]);
  });

  test("small times count from arrival, in any order", async () => {
    const { readings } = await decode([10, -0.5, 5, 0].map((t) => ({ n: "a", t, v: t })));
    expect(readings.map(({ time }) => (time - ARRIVAL) / 1e6)).toEqual([10, -0.5, 5, 0]);
  });

  test.each([{ new_: 1 }, { bver: 11 }, { t: "soon" }])("a record with %j is left out", async (extra) => {
    expect(
      await decode([
        { n: "a", v: 1 },
        { n: "b", v: 2, ...extra },
      ]),
    ).toMatchObject({ values: [1], codes: ["broken_record"] });
  });

  test("terse firmware is not taken for it", async () => {
    expect((await decode({ n: "pump", t: 21.5, v: 3.3 })).values).toEqual(["pump", 21.5, 3.3]);
  });
});

test("a foreign line does not hide a sender, and a decoded date does not move its time", async () => {
  const lines = [uplink({ decoded_payload: { date: "2021-05-01" } }), { error: "x" }].map((record) =>
    JSON.stringify(record),
  );
  expect(await decode(lines.join("\n"), GATEWAY)).toMatchObject({ devices: ["d", "shed"], times: [ISO, "arrival"] });
});

test.each([
  { deviceInfo: { devEui: "aa" }, v: 1 },
  { device: "d", file: "log.txt", received: 12, v: 1 },
])("%j is no known sender's", async (record) => {
  expect((await decode(record)).pairs).toContainEqual(["v", 1]);
});

test("OpenTelemetry's metrics keep their names, attributes and units, and a histogram gives its aggregates", async () => {
  const attributes = (key, stringValue) => [{ key, value: { stringValue } }];
  const timeUnixNano = "1741944600000000000";
  const metrics = [
    {
      name: "doors",
      unit: "1",
      sum: { dataPoints: [{ timeUnixNano, asInt: "7", attributes: attributes("side", "n") }] },
    },
    {
      name: "wait",
      unit: "s",
      histogram: { dataPoints: [{ timeUnixNano, count: "2", sum: 3, bucketCounts: [1, 1] }] },
    },
  ];
  const body = {
    resourceMetrics: [{ resource: { attributes: attributes("host.name", "barn") }, scopeMetrics: [{ metrics }] }],
  };
  expect(await decode(body, { gateway: true })).toMatchObject({
    pairs: [
      ["doors{side=n}", 7],
      ["wait.count", 2],
      ["wait.sum", 3, "s"],
    ],
    devices: ["barn", "barn", "barn"],
    times: Array(3).fill("2025-03-14T09:30:00.000Z"),
    codes: ["unused_data"],
  });
});
