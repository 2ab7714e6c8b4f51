import { describe, expect, test } from "vitest";
import { ARRIVAL, decode, ISO, TS } from "../../support/codec.js";

const GATEWAY = { gateway: true };
const base64 = (value) => Buffer.from(JSON.stringify(value)).toString("base64");

describe("metrics", () => {
  test.each([
    [
      { a: { b: { c: 1 } }, l: [[1], [2]] },
      [
        ["a.b.c", 1],
        ["l.0.0", 1],
        ["l.1.0", 2],
      ],
    ],
    [
      { Values: { a: 1 }, env: { data: { b: 2 } } },
      [
        ["a", 1],
        ["env.b", 2],
      ],
    ],
    [{ temp: { value: "21.5", unit: "C" } }, [["temp", 21.5, "C"]]],
    [
      { temp: { value: 21.5, unit: "C", ok: true } },
      [
        ["temp", 21.5, "C"],
        ["temp.ok", true],
      ],
    ],
    [
      { temp: { value: 1, max: 2 } },
      [
        ["temp.value", 1],
        ["temp.max", 2],
      ],
    ],
    [{ value: 3, unit: "V" }, [["value", 3, "V"]]],
    [
      { sensor: "temp", value: 3, battery: 90 },
      [
        ["temp", 3],
        ["battery", 90],
      ],
    ],
    [
      {
        l: [
          { name: "a", value: 1, q: 0 },
          { name: "b", value: 2, q: 1 },
        ],
      },
      [
        ["a", 1],
        ["a.q", 0],
        ["b", 2],
        ["b.q", 1],
      ],
    ],
    [
      { temp: [{ ts: TS, value: 1 }], hum: [{ ts: TS, value: 2 }] },
      [
        ["temp", 1],
        ["hum", 2],
      ],
    ],
    [
      { cells: [{ v: 1 }, { v: 2 }] },
      [
        ["cells.0.v", 1],
        ["cells.1.v", 2],
      ],
    ],
    [
      { gps: { time: 5, id: 6 } },
      [
        ["gps.time", 5],
        ["gps.id", 6],
      ],
    ],
    [
      { data: [1, 2] },
      [
        ["data.0", 1],
        ["data.1", 2],
      ],
    ],
    [{ v: 1, PASSWORD: "x", wifi: { wifi_password: "y", api_key: "z" } }, [["v", 1]]],
  ])("%j", async (record, pairs) => {
    expect(await decode(record)).toMatchObject({ pairs, codes: [] });
  });

  test("columns may lie under data, and one of another length is reported", async () => {
    const decoded = await decode({ ts: [TS, TS + 1], data: { v: [1, 2], w: [3] } });
    expect(decoded).toMatchObject({
      pairs: [
        ["v", 1],
        ["v", 2],
      ],
      status: "partial",
      codes: ["broken_record"],
    });
  });

  test("values without names are explained", async () => {
    expect(await decode("[[1,2]]")).toMatchObject({ status: "undecoded", codes: ["unrecognized"] });
  });
});

describe("values", () => {
  test.each([
    ['" 14.20 "', 14.2],
    ['"-0.5"', -0.5],
    ['"007"', "007"],
    ['"1e3"', "1e3"],
    ['"1234567890123456"', "1234567890123456"],
    ['"true"', "true"],
    ['""', ""],
    ["9007199254740991", 9007199254740991],
    ["-9007199254740993", "-9007199254740993"],
    ["1e21", 1e21],
    ['"\\ud800"', "\ufffd"],
  ])("%s", async (json, value) => {
    expect((await decode(`{"v":${json}}`)).values).toEqual([value]);
  });

  test("a number too large for a double is no reading", async () => {
    expect(await decode('{"v":1e999,"w":1}')).toMatchObject({ values: [1], codes: ["not_a_number"] });
  });

  test("textFields keeps the spelling, also of a bare number and in a nested field", async () => {
    const decoded = await decode('{"FW":1.10,"sys":{"rev":"2.0"},"v":1.10}', { textFields: ["fw", "sys.rev"] });
    expect(decoded.values).toEqual(["1.10", "2.0", 1.1]);
  });
});

describe("devices", () => {
  test("a gateway takes the first name present, then ?device=, then its own", async () => {
    const records = [{ id: "weak", dev_eui: "strong", v: 1 }, { MAC: "m", v: 1 }, { v: 1 }];
    expect((await decode(records, GATEWAY, { device: "url" })).devices).toEqual(["strong", "strong", "m", "url"]);
    expect((await decode({ v: 1 }, GATEWAY)).devices).toEqual(["shed"]);
  });

  test("a source that is no gateway cannot be renamed by the URL", async () => {
    expect((await decode({ v: 1 }, {}, { device: "other" })).devices).toEqual(["shed"]);
  });

  test("ids are exact text", async () => {
    const decoded = await decode('[{"id":1.10,"v":1},{"id":1.1,"v":1},{"id":12e3,"v":1},{"id":007,"v":1}]', GATEWAY);
    expect(decoded.devices).toEqual(["1.10", "1.1", "12e3", "007"]);
  });

  test("deviceFields and timeField reach into nested objects", async () => {
    const options = { gateway: true, deviceFields: ["site", "meta.sn"], timeField: "meta.at" };
    const decoded = await decode({ site: "x", meta: { sn: 7, at: TS }, v: 1 }, options);
    expect(decoded).toMatchObject({ devices: ["x/7"], times: [ISO], pairs: [["v", 1]] });
  });

  test("records in a list may name their own devices", async () => {
    const decoded = await decode(
      {
        device: "gw",
        ts: TS,
        data: [
          { mac: "a", v: 1 },
          { mac: "b", v: 2 },
        ],
      },
      GATEWAY,
    );
    expect(decoded).toMatchObject({ devices: ["a", "b"], times: [ISO, ISO] });
  });

  test.each([
    ["barn-*", "barn-", true],
    ["barn-*", "xbarn-1", false],
    ["a*b*c", "a-b-c", true],
    ["ab*ba", "aba", false],
    ["a.c", "abc", false],
  ])("the pattern %s and the name %s", async (devices, device, allowed) => {
    expect((await decode({ device, v: 1 }, { gateway: true, devices })).codes).toEqual(
      allowed ? [] : ["device_not_allowed"],
    );
  });
});

describe("envelopes", () => {
  test("device and time carry inward, and the envelope's own fields are readings", async () => {
    const decoded = await decode({ device: "d", ts: TS, rssi: -70, payload: base64({ v: 1 }) }, GATEWAY);
    expect(decoded).toMatchObject({
      devices: ["d", "d"],
      times: [ISO, ISO],
      pairs: [
        ["v", 1],
        ["rssi", -70],
      ],
    });
  });

  test("what stands beside data takes the device and time that only data names", async () => {
    const decoded = await decode({ rssi: -70, data: { device: "d", ts: TS, v: 1 } }, GATEWAY);
    expect(decoded).toMatchObject({ devices: ["d", "d"], times: [ISO, ISO] });
  });

  test("an id or an uptime among the values does not overrule the record's own", async () => {
    const decoded = await decode({ device: "d", ts: TS, values: { id: 7, time: 30 } }, GATEWAY);
    expect(decoded).toMatchObject({
      devices: ["d", "d"],
      pairs: [
        ["id", 7],
        ["time", 30],
      ],
      codes: [],
    });
  });

  test.each(["hello", "AQID", "mode=auto", "[1] ready", '["a","b"]', ""])("the text %j stays text", async (data) => {
    expect(await decode({ data })).toMatchObject({ pairs: [["data", data]], codes: [] });
  });
});

test("untimed readings keep their order", async () => {
  const { readings } = await decode([
    { v: 1 },
    {
      l: [
        { name: "v", value: 2 },
        { name: "v", value: 3 },
      ],
    },
    { v: 4 },
  ]);
  expect(readings.map(({ time, value }) => [time - ARRIVAL, value])).toEqual([
    [0, 1],
    [1, 2],
    [2, 3],
    [3, 4],
  ]);
});

test("a record sent twice in one payload is one reading, and no conflict", async () => {
  expect(
    await decode([
      { ts: TS, v: 1 },
      { ts: TS, v: 1 },
    ]),
  ).toMatchObject({ values: [1], codes: [] });
});

test.each([
  [
    { t: { type: "Number", value: 1 }, h: { type: "Number", value: 2 } },
    [
      ["t.Number", 1],
      ["h.Number", 2],
    ],
  ],
  [
    { inside: [{ ts: TS, t: 1 }], outside: [{ ts: TS, t: 2 }] },
    [
      ["inside.t", 1],
      ["outside.t", 2],
    ],
  ],
  [
    { time: [TS, TS + 1], name: "t", value: [1, 2], unit: "C" },
    [
      ["t", 1, "C"],
      ["t", 2, "C"],
    ],
  ],
  [{ ts: TS, values: { date: "2025-01-01", wifi_pwd: "x" } }, [["date", "2025-01-01"]]],
  [{ "\ufeffv": "\ufefftext" }, [["v", "text"]]],
])("the series of %j stay apart", async (record, pairs) => {
  expect(await decode(record)).toMatchObject({ pairs, codes: [] });
});

test("no plain number under data is taken for a wrapping", async () => {
  for (const base of [0, 12_340_000]) {
    for (let data = base; data < base + 10_000; data += base ? 7 : 1)
      expect((await decode({ data: String(data) })).values).toEqual([data]);
  }
});

test("JSON that is cut inside an envelope is reported", async () => {
  expect((await decode({ data: '{"t":21.5,"h":4' })).codes).toEqual(["broken_record"]);
});

test("an id that is a list of bytes names its device in hex", async () => {
  expect((await decode({ mac: [1, 171], v: 1 }, GATEWAY)).devices).toEqual(["01ab"]);
});
