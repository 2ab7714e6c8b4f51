import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { decode, ISO, lines, TS } from "../../support/codec.js";

const NS = `${TS}000000000`;

test.each([
  [
    "m a=.5,b=1.,c=1e3,d=-2i,e=3u",
    [
      ["m.a", 0.5],
      ["m.b", 1],
      ["m.c", 1000],
      ["m.d", -2],
      ["m.e", 3],
    ],
  ],
  [
    "m a=T,b=false",
    [
      ["m.a", true],
      ["m.b", false],
    ],
  ],
  ["m a=18446744073709551615u", [["m.a", "18446744073709551615"]]],
  [
    'm a="007",b="x\ny, z=1",c="\\"\\\\\\n"',
    [
      ["m.a", "007"],
      ["m.b", "x\ny, z=1"],
      ["m.c", '"\\\\n'],
    ],
  ],
  ["a\\ b\\,c,z=1,k\\==v\\ \\x  f\\ g=1  ", [["a b,c.f g{k==v \\x,z=1}", 1]]],
  ["°C,domain=sensor,entity_id=loft value=21.5", [["°C.value{domain=sensor,entity_id=loft}", 21.5]]],
  ["%,unit=50%25 value=40\r\n", [["%.value{unit=50%25}", 40]]],
  ["# comment\n\n  m __proto__=1,password=2\0", [["m.__proto__", 1]]],
])("%j is read", async (body, pairs) => {
  expect(await decode(body)).toMatchObject({ pairs, codes: [], path: "line protocol (InfluxDB)" });
});

test("line protocol gives the same series as Telegraf's JSON", async () => {
  const json = {
    name: "disk",
    tags: { path: "/", host: "a", device: "sda" },
    fields: { used: 1, ok: true },
    timestamp: TS,
  };
  const both = await Promise.all(
    [json, `disk,path=/,host=a,device=sda used=1i,ok=t ${NS}`].map((body) => decode(body, { gateway: true })),
  );
  expect(both[1].readings).toEqual(both[0].readings);
  expect(both[1].readings[0]).toMatchObject({ device: "a", metric: "disk.used{device=sda,path=/}" });
});

test.each([
  [{ gateway: true }, "id=7,Device_ID=x", "x", "m.v{id=7}"],
  [{ gateway: true }, "room=a", "shed", "m.v{room=a}"],
  [
    { gateway: true, deviceFields: ["domain", "entity_id"] },
    "entity_id=loft,domain=sensor,host=h",
    "sensor/loft",
    "m.v{host=h}",
  ],
  [{ gateway: true, deviceFields: ["room"] }, "host=h,id=7", "h", "m.v{id=7}"],
  [{}, "device=sda", "shed", "m.v{device=sda}"],
])("with %j, the tags %s are of the device %s", async (options, tags, device, metric) => {
  expect((await decode(`m,${tags} v=1`, options)).readings).toMatchObject([{ device, metric }]);
});

test("the option deviceFields is only warned about if no tag has its name", async () => {
  const decodeWith = (name) => decode("air,entity_id=hall,host=h v=21", { gateway: true, deviceFields: [name] });
  expect((await decodeWith("entity_id")).codes).toEqual([]);
  expect((await decodeWith("entitiy_id")).problems).toMatchObject([
    { code: "field_missing", fix: { deviceFields: ["entity_id"] } },
  ]);
  expect((await decodeWith("room")).problems[0].message).toMatch(/"room".*There are "entity_id", "host"/);
});

test.each([
  [undefined, `${TS}`, ISO],
  [undefined, `${TS}123456789`, "2025-03-14T09:30:00.123456Z"],
  ["ns", `${TS}123456789`, "2025-03-14T09:30:00.123456Z"],
  ["us", `${TS}000001`, "2025-03-14T09:30:00.000001Z"],
  ["m", `${TS / 60}`, ISO],
  ["h", `${(TS - 1800) / 3600}`, "2025-03-14T09:00:00.000Z"],
  ["s", "-86400", "1969-12-31T00:00:00.000Z"],
])("in the precision %s, %s is %s", async (precision, digits, time) => {
  expect((await decode(`m v=1 ${digits}`, { earliest: "1900-01-01" }, { precision })).times).toEqual([time]);
});

test("seconds that are sent as nanoseconds are explained", async () => {
  expect((await decode(`m v=1 ${TS}`, {}, { precision: "ns" })).codes).toEqual(["clock_unset"]);
});

test.each(["m", "m v=", "m v=1x", "m,t v=1", "m,t=1,t=2 v=1", 'm v="open', "m v=1 1.5", "m v=1, w=2", ",t=1 v=1"])(
  "the line %j costs only itself",
  async (bad) => {
    const body = lines(`m a=1 ${NS}`, bad, `m b="x" ${NS}`, `m c=nan,d=4 ${NS}`);
    expect(await decode(body)).toMatchObject({
      values: [1, "x", 4],
      problems: [{ code: "broken_record", offset: 26 }, { code: "not_a_number" }],
    });
  },
);

test("of a stream that is cut, the whole lines are read", async () => {
  const stored = gzipSync(lines(`m v=1 ${NS}`, "m w=23456"), { level: 0 });
  expect(await decode(stored.subarray(0, -11))).toMatchObject({ values: [1], codes: ["truncated"] });
});

test.each(["a=1 b=2", "2025-03-14 temp=21.5", "09:30:00 temp=21.5", "it went wrong: code=5"])(
  "%j is not taken for line protocol",
  async (text) => {
    expect((await decode(text)).codes).toEqual(["unrecognized"]);
  },
);
