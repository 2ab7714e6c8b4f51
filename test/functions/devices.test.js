import { expect, test } from "vitest";
import { DeviceStore } from "../../shared/devices/store.ts";
import { TS } from "../support/codec.js";
import { openLake } from "../support/lake.js";
import { crashingAfter, intercepted, MemoryStore } from "../support/memory-store.js";

const patch = async (lake, device, body) =>
  (await lake.call("PATCH", `/v1/devices/${encodeURIComponent(device)}`, body)).json;

async function shops() {
  const lake = openLake();
  const hub = await lake.source("hub", { gateway: true });
  const send = (...devices) => hub.post(devices.map((device) => ({ device, ts: TS, v: 1 })));
  await lake.call("PATCH", "/v1/devices", {
    devices: [
      { device: "plug-1", label: "O'Brien's", tags: { shop: "north", kind: "plug" } },
      { device: "plug-2", tags: { shop: "south", kind: "plug" } },
      { device: "fridge", tags: { shop: "north" } },
      { device: "boxed", tags: { shop: "north" } },
    ],
  });
  await send("plug-1", "plug_3", "a%b");
  await lake.compact();
  await send("plug-2", "fridge");
  return lake;
}

test("a label and tags are set before the first reading, merged, and removed", async () => {
  const lake = openLake();
  const device = "a/b c%2F";
  await patch(lake, device, { label: " Dairy ", tags: { shop: "north", aisle: "1" } });
  const details = { device, label: "Dairy", tags: { shop: "north", row: "a:b" } };
  expect(await patch(lake, device, { tags: { aisle: null, row: "a:b" } })).toEqual(details);
  expect(await lake.get(`/v1/devices/${encodeURIComponent(device)}`)).toEqual(details);
  expect((await lake.get("/v1/labels", { heard: false })).devices).toEqual([details]);

  await (await lake.source("hub", { gateway: true })).post({ device, v: 1 });
  expect((await lake.get("/v1/devices", { tag: "row:a:b" })).devices).toMatchObject([{ ...details, metrics: ["v"] }]);
  expect((await lake.get("/v1/labels", { heard: false })).devices).toEqual([]);
  expect(await patch(lake, device, { label: null, tags: null })).toEqual({ device });
  expect((await lake.get("/v1/labels")).devices).toEqual([]);
});

test.each([
  [{ tag: "shop:north" }, ["fridge", "plug-1"]],
  [{ tag: ["shop:north", "kind:plug"] }, ["plug-1"]],
  [{ tag: ["shop:north", "shop:south"] }, ["fridge", "plug-1", "plug-2"]],
  [{ tag: "toString:x" }, []],
  [{ devices: "plug-*" }, ["plug-1", "plug-2"]],
  [{ devices: "*_*" }, ["plug_3"]],
  [{ devices: "*%*" }, ["a%b"]],
  [{ devices: "plug*", tag: "shop:north" }, ["plug-1"]],
  [{ device: ["fridge", "plug-2"], tag: "shop:north" }, ["fridge"]],
  [{ device: "plug-*" }, []],
])("every query takes %j", async (filter, devices) => {
  const lake = await shops();
  for (const [path, field] of Object.entries({ readings: "readings", latest: "readings", devices: "devices" }))
    expect(
      (await lake.all(`/v1/${path}`, field, { ...filter, limit: 1 })).map(({ device }) => device),
      path,
    ).toEqual(devices);
  for (const path of ["series", "states"])
    expect(
      (await lake.get(`/v1/${path}`, filter)).series.map(({ device }) => device),
      path,
    ).toEqual(devices);
});

test("a tag of thousands of devices gives their readings in order", async () => {
  const lake = openLake();
  const names = Array.from({ length: 3000 }, (_, n) => `d'${1000 + n}`);
  await (await lake.source("hub", { gateway: true })).post(names.map((device) => ({ device, ts: TS, v: 1 })));
  await lake.compact();
  const even = names.filter((_, n) => n % 2 === 0);
  await lake.call("PATCH", "/v1/devices", { devices: even.map((device) => ({ device, tags: { half: "even" } })) });
  expect((await lake.readings({ tag: "half:even", limit: 400 })).map(({ device }) => device)).toEqual(even);
});

test("SQL has the table devices, and the tags are counted", async () => {
  expect(await openLake().sql("FROM devices")).toEqual([]);
  const lake = await shops();
  expect(
    await lake.sql("SELECT device, label, tags['shop'], source, last_seen IS NULL FROM devices ORDER BY 1 LIMIT 4"),
  ).toEqual([
    ["a%b", null, null, "hub", false],
    ["boxed", null, "north", null, true],
    ["fridge", null, "north", "hub", false],
    ["plug-1", "O'Brien's", "north", "hub", false],
  ]);
  expect(
    await lake.sql("SELECT tags['shop'], sum(value) FROM readings JOIN devices USING (device) GROUP BY 1 ORDER BY 1"),
  ).toEqual([
    ["north", 2],
    ["south", 1],
    [null, 2],
  ]);
  expect((await lake.get("/v1/tags")).tags).toEqual([
    {
      name: "shop",
      devices: 4,
      values: [
        { value: "north", devices: 3 },
        { value: "south", devices: 1 },
      ],
    },
    { name: "kind", devices: 2, values: [{ value: "plug", devices: 2 }] },
  ]);
});

test.each([
  [{ tags: { "a:b": "x" } }, /names of up to 64.*"a:b"/],
  [{ tags: { device: "x" } }, /other than device/],
  [JSON.parse('{"tags": {"__proto__": "x"}}'), /"__proto__"/],
  [{ tags: { shop: 7 } }, /"tags.shop" must be/],
  [{ tags: { shop: "" } }, /1 to 100/],
  [{ label: "two\nlines" }, /one line/],
  [{ tags: Object.fromEntries(Array.from({ length: 33 }, (_, n) => [`t${n}`, "x"])) }, /more than 32 tags/],
])("the details %j are refused", async (body, detail) => {
  expect((await patch(openLake(), "x", body)).detail).toMatch(detail);
});

test("a tag in a query needs its value", async () => {
  await expect(openLake().get("/v1/latest", { tag: "north" })).rejects.toThrow("such as shop:north");
});

const many = (label) => Array.from({ length: 1500 }, (_, n) => ({ device: `d${n}`, label: label.padEnd(90, ".") }));

test("writers that change and merge at the same time lose nothing", async () => {
  const memory = new MemoryStore();
  let calls = 0;
  const store = intercepted(memory, async (_, perform) => {
    for (let turns = calls++ % 7; turns > 0; turns--) await new Promise(setImmediate);
    return perform();
  });
  await Promise.all(
    ["a", "b", "c"].map(async (name) => {
      const devices = new DeviceStore(store);
      for (let round = 0; round < 6; round++) {
        await devices.change([{ device: "shared", tags: { [name]: `${round}` } }]);
        await devices.merge();
      }
    }),
  );
  expect((await new DeviceStore(memory).read()).detailsOf("shared").tags).toEqual({ a: "5", b: "5", c: "5" });
});

test("wherever a large change crashes, it is there whole or not at all, and the next one counts", async () => {
  const seen = [];
  for (let writes = 0; writes <= 5; writes++) {
    const store = new MemoryStore();
    const reader = new DeviceStore(store);
    await reader.change(many("old"));
    await new DeviceStore(crashingAfter(store, writes)).change(many("new")).catch(() => {});
    await new DeviceStore(store).change([{ device: "d0", label: "last" }]);
    const directory = await reader.read();
    expect(directory.detailsOf("d0").label).toBe("last");
    expect(directory.detailsOf("d1").label).toBe(directory.detailsOf("d1499").label);
    expect(store.objects.get("config/devices/head.json").bytes.length).toBeLessThan(1000);
    seen.push(directory.detailsOf("d1").label.slice(0, 3));
  }
  expect(seen).toEqual(["old", "old", "new", "new", "new", "new"]);
});

test("a missing base is reported, and not taken for devices without tags", async () => {
  const store = new MemoryStore();
  await new DeviceStore(store).change(many("x"));
  store.objects.delete("config/devices/base.json");
  await expect(new DeviceStore(store).read()).rejects.toThrow("base.json is missing");
});
