import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { checkOptions } from "../../../shared/codec/options.ts";
import { decode, ISO, TS } from "../../support/codec.js";
import { openLake } from "../../support/lake.js";

const options = {
  gateway: true,
  timezone: "Europe/Berlin",
  topics: [
    "tele/{device}/SENSOR",
    "!zigbee2mqtt/bridge/#",
    "!zigbee2mqtt/#/availability",
    "!zigbee2mqtt/#/get",
    "!zigbee2mqtt/#/set",
    "!zigbee2mqtt/#/set/+",
    "zigbee2mqtt/{device#}",
    "{device}/+/{metric}/state",
    "shellies/{device}/{metric#}",
    "owntracks/{device}/{device}",
    "v3/#",
  ],
};

const read = async (topic, body) => {
  const { readings, codes } = await decode(body, options, { topic });
  return [
    ...readings.map(({ device, metric, value, unit }) =>
      [device, metric, value, unit].filter((part) => part !== undefined),
    ),
    ...codes,
  ];
};

test.each([
  [
    "tele/shed/SENSOR",
    { Time: "2025-03-14T10:30:00", DS18B20: { Id: "0316A", Temperature: 4.5 } },
    [
      ["shed", "DS18B20.Id", "0316A"],
      ["shed", "DS18B20.Temperature", 4.5],
    ],
  ],
  [
    "zigbee2mqtt/hall/door",
    { contact: true, id: 7, device: "x" },
    [
      ["hall/door", "contact", true],
      ["hall/door", "id", 7],
      ["hall/door", "device", "x"],
    ],
  ],
  ["zigbee2mqtt/bridge/info", { version: "2.1" }, []],
  ["zigbee2mqtt/lamp/set", { state: "ON" }, []],
  ["zigbee2mqtt/hall/lamp/set/state", "ON", []],
  ["zigbee2mqtt/lamp/get", { state: "" }, []],
  ["zigbee2mqtt/hall/lamp/availability", { state: "online" }, []],
  ["zigbee2mqtt/bridge", { version: "2.1" }, []],
  ["porch/sensor/temp/state", "21.5", [["porch", "temp", 21.5]]],
  ["porch/sensor/temp/state", "-3\r\n", [["porch", "temp", -3]]],
  ["porch/sensor/count/state", "3132", [["porch", "count", 3132]]],
  ["porch/sensor/temp/state", "21.5 °C", [["porch", "temp", 21.5, "°C"]]],
  ["porch/switch/pump/state", "ON", [["porch", "pump", "ON"]]],
  ["porch/switch/pump/state", "true", [["porch", "pump", true]]],
  ["porch/text/note/state", "door is open, again", [["porch", "note", "door is open, again"]]],
  ["porch/text/note/state", '"open"', [["porch", "note", "open"]]],
  [
    "porch/sensor/rgb/state",
    "[1,2]",
    [
      ["porch", "rgb.0", 1],
      ["porch", "rgb.1", 2],
    ],
  ],
  ["porch/sensor/temp/state", "nan", ["not_a_number"]],
  ["porch/sensor/temp/state", "", []],
  ["porch/sensor/temp/state", { value: 4, unit: "C" }, [["porch", "temp", 4, "C"]]],
  ["porch/sensor/temp/state", { temp: 4 }, [["porch", "temp", 4]]],
  ["porch/light/lamp/state", gzipSync('{"level":3}').toString("base64"), [["porch", "lamp.level", 3]]],
  ["porch/light/lamp/state", '{"level":', ["broken_record"]],
  ["porch/light/lamp/state", Uint8Array.of(1, 2), ["unrecognized"]],
  ["shellies/plug/relay/0/power", "12", [["plug", "relay.0.power", 12]]],
  ["owntracks/ada/phone", { tst: TS, lat: 1 }, [["ada/phone", "lat", 1]]],
  ["v3/app/up", { device: "named", v: 1 }, [["named", "v", 1]]],
  ["tele/shed/SENSOR", "21.5", ["unrecognized"]],
  ["tele/shed/LWT", "Online", ["unknown_topic"]],
  ["tele//SENSOR", { v: 1 }, ["unknown_topic"]],
])("%s with %j", async (topic, body, expected) => {
  expect(await read(topic, body)).toEqual(expected);
});

test("each record of a batch under a topic's metric keeps its time", async () => {
  const { pairs, times } = await decode(
    [0, 1, 2, 3].map((n) => ({ ts: TS + n, a: n })),
    options,
    { topic: "p/s/m/state" },
  );
  expect(pairs).toEqual([0, 1, 2, 3].map((n) => ["m.a", n]));
  expect(times[0]).toEqual(ISO);
});

test.each([
  [{ topics: ["a/{device}"] }, /names a device. Set gateway/],
  [{ topics: ["a/sensor-{metric}"] }, /"sensor-\{metric\}".*whole level/],
  [{ topics: ["{metric#}/#"] }, /more than one level/],
])("%j is refused", async (wrong, message) => {
  await expect(checkOptions(wrong)).rejects.toThrow(message);
});

test("a topic is kept with its payload, so a pattern that is added later applies in a replay", async () => {
  const lake = openLake();
  const hub = await lake.source("hub", { gateway: true, topics: ["other"] });
  const topic = "Küche/sensor/Temp 1/state";
  const { id, problems } = await hub.post("21.5", `/v1/ingest?${new URLSearchParams({ topic })}`);
  expect(problems[0].code).toBe("unknown_topic");
  expect((await lake.get(`/v1/payloads/${id}`)).topic).toEqual(topic);
  await lake.compact();
  await lake.call("PATCH", "/v1/sources/hub", { topics: ["{device}/sensor/{metric}/state"] });
  await lake.replay("hub");
  expect(await lake.readings()).toMatchObject([{ device: "Küche", metric: "Temp 1", value: 21.5 }]);
});

test("a topic that is too long is stored under a key that S3 takes, and is explained", async () => {
  const lake = openLake();
  const hub = await lake.source("h".repeat(64), { gateway: true, topics: ["#"] });
  for (const length of [0, 50, 500]) {
    const query = new URLSearchParams({ device: "aA".repeat(length), topic: "aA".repeat(500), time: "aA".repeat(500) });
    expect((await hub.post({ v: 1 }, `/v1/ingest?${query}`)).problems).toMatchObject([{ code: "too_large" }]);
  }
  expect(Math.max(...lake.store.keys("raw/").map(({ length }) => length))).toBeLessThan(910);
});

test("in a query string, topic is a reading unless the source has patterns", async () => {
  const hints = { query: true, topic: "t/a" };
  expect((await decode("topic=t/a&v=1", {}, hints)).values).toEqual(["t/a", 1]);
  expect((await decode("topic=t/a&v=1", { gateway: true, topics: ["t/{device}"] }, hints)).values).toEqual([1]);
});
