import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { gatewayEvent } from "../support/client.js";
import { ISO, TS } from "../support/codec.js";
import { openLake } from "../support/lake.js";
import { MemoryStore, recorded } from "../support/memory-store.js";

const brief = (readings) => readings.map(({ device, metric, value }) => `${device} ${metric} ${value}`);

async function fleet() {
  const lake = openLake();
  const hub = await lake.source("hub", { gateway: true });
  await hub.post(["b", "a", "c"].flatMap((device) => [1, 0].map((n) => ({ device, ts: TS + n, y: n, x: n }))));
  return lake;
}

test("readings are ordered by device, metric and time, on pages of any size", async () => {
  const lake = await fleet();
  const expected = ["a", "b", "c"].flatMap((device) => ["x 0", "x 1", "y 0", "y 1"].map((rest) => `${device} ${rest}`));
  for (const limit of [1, 5, 12, 13]) expect(brief(await lake.readings({ limit }))).toEqual(expected);
  expect((await lake.get("/v1/readings", { limit: 12 })).next).toBeNull();
});

test("device and metric repeat; from is inclusive and to is not", async () => {
  const lake = await fleet();
  expect(brief(await lake.readings({ device: ["c", "a"], metric: "x", from: TS + 1 }))).toEqual(["a x 1", "c x 1"]);
  expect(brief(await lake.readings({ device: "a", to: "2025-03-14T10:30:01+01:00" }))).toEqual(["a x 0", "a y 0"]);
  expect(await lake.readings({ from: "-24h" })).toEqual([]);
});

test("the latest arrival wins, also across sources, but untimed readings all stay", async () => {
  const lake = await fleet();
  const own = await lake.source("a");
  const { id } = await own.post([{ ts: TS, x: "new" }, { z: 1 }]);
  await own.post({ z: 1 });
  expect(await lake.readings({ device: "a", metric: "x", to: TS + 1 })).toEqual([
    { device: "a", metric: "x", time: ISO, value: "new", payload: id },
  ]);
  expect(brief(await lake.readings({ source: "hub", device: "a", metric: "x" }))).toEqual(["a x 1"]);
  expect(await lake.readings({ metric: "z", limit: 1 })).toHaveLength(2);
});

test("names stay text in a query and a cursor", async () => {
  const lake = openLake();
  const names = ["' OR 1=1 --", "a\\", "nul\0inside", "\uff5e", "😀"];
  await (await lake.source("hub", { gateway: true })).post(names.map((name) => ({ device: name, [name]: name })));
  expect((await lake.readings({ limit: 1 })).map(({ value }) => value)).toEqual(names);
  for (const name of names)
    expect(await lake.readings({ device: name, metric: name })).toMatchObject([{ value: name }]);
});

test("in CSV, text stays text and negative numbers stay numbers", async () => {
  const lake = openLake();
  const { id } = await (await lake.source("shed")).post({
    ts: TS,
    "=a": -1.5,
    b: "=1+1",
    c: 'x,"y"\n',
    d: "-2x",
    e: " @x",
    f: true,
  });
  const { text, headers } = await lake.call("GET", "/v1/readings?format=csv");
  const row = (metric, value) => `shed,${metric},${ISO},${value},,${id}\r\n`;
  const rows = [
    row("'=a", "-1.5"),
    row("b", "'=1+1"),
    row("c", '"x,""y""\n"'),
    row("d", "'-2x"),
    row("e", "' @x"),
    row("f", "true"),
  ];
  expect(text).toBe(`device,metric,time,value,unit,payload\r\n${rows.join("")}`);
  expect(headers["content-type"]).toBe("text/csv; charset=utf-8");
});

test("NDJSON says in a header that there is more", async () => {
  const lake = await fleet();
  const first = await lake.call("GET", "/v1/readings?format=ndjson&limit=7");
  const second = await lake.call("GET", /^<(.*)>; rel="next"$/.exec(first.headers.link)[1]);
  const lines = (first.text + second.text).trimEnd().split("\n");
  expect(lines.map((line) => JSON.parse(line))).toEqual(await lake.readings());
  expect(second.headers.link).toBeUndefined();
});

test("no reply exceeds what Lambda can return, and none loses a reading", async () => {
  const lake = openLake();
  const records = Array.from({ length: 700 }, (_, n) => ({ ts: TS + n, v: '"'.repeat(16_000) }));
  await (await lake.source("shed")).post(gzipSync(JSON.stringify(records)));
  for (const format of ["json", "ndjson", "csv"]) {
    const headers = { authorization: "Bearer admin-token-of-the-tests" };
    const result = await lake.api(gatewayEvent("GET", `/v1/readings?limit=10000&format=${format}`, { headers }));
    expect(result.statusCode).toBe(200);
    expect(Buffer.byteLength(JSON.stringify(result))).toBeLessThan(6_000_000);
  }
  expect(await lake.readings()).toHaveLength(700);
});

test.each([
  ["devise=a", /no parameter "devise"/],
  ["limit=10001", /from 1 to 10000/],
  ["from=yesterday", /"from" must be an ISO time/],
  ["from=2025-01-02&to=2025-01-01", /is after to/],
  ["to=20260101", /"to" must be/],
  ["from=-24", /"from" must be/],
  ["source=a&source=b", /only once/],
  ["cursor=abc", /cursor/],
])("%s is refused", async (query, detail) => {
  const { status, json } = await openLake().call("GET", `/v1/readings?${query}`);
  expect(status).toBe(400);
  expect(json.detail).toEqual(expect.stringMatching(detail));
});

test("the tail is fetched once, and only as far as it can match", async () => {
  const { store, calls } = recorded(new MemoryStore());
  const lake = openLake({ store });
  for (const name of ["a", "b"]) await (await lake.source(name)).post({ v: 1 });
  const fetched = () => calls.filter((call) => call.startsWith("get raw/")).map((call) => call.at(-1));
  await lake.readings({ device: "b" });
  expect(fetched()).toEqual(["b"]);
  await lake.readings();
  await lake.readings();
  expect(fetched()).toEqual(["b", "a"]);
});

test("the tail is decoded again when its source's options change", async () => {
  const lake = openLake();
  await (await lake.source("shed")).post({ time: "2025-03-14 10:30", v: 1 });
  await lake.readings();
  await lake.call("PATCH", "/v1/sources/shed", { timezone: "Europe/Berlin" });
  expect(await lake.readings()).toMatchObject([{ time: ISO }]);
});

test("series come flat as CSV and NDJSON, in which names stay text", async () => {
  const lake = openLake();
  await (await lake.source("hub", { gateway: true })).post(
    [-1, 3].map((value, n) => ({ device: "=a", ts: TS + n, v: { value, unit: "V" } })),
  );
  const csv = await lake.call("GET", "/v1/series?format=csv");
  const ndjson = await lake.call("GET", "/v1/series?format=ndjson");
  expect(csv.headers["content-type"]).toBe("text/csv; charset=utf-8");
  expect(csv.text).toBe(
    "device,metric,time,count,min,max,mean,sum,unit\r\n'=a,v,2025-03-14T00:00:00.000Z,2,-1,3,1,2,V\r\n",
  );
  expect(JSON.parse(ndjson.text)).toMatchObject({ device: "=a", metric: "v", unit: "V", mean: 1 });
});

test("states keep a short change within an interval", async () => {
  const lake = openLake();
  await (await lake.source("door")).post(
    Array.from({ length: 120 }, (_, n) => ({ ts: TS + n, open: n === 10, mode: n < 60 ? "day" : "night" })),
  );
  const { series } = await lake.get("/v1/states", { every: "1m" });
  expect(series.map(({ points }) => points.map(({ time, value }) => `${time.slice(14, 19)} ${value}`))).toEqual([
    ["30:59 day", "31:59 night"],
    ["30:10 true", "30:59 false", "31:59 false"],
  ]);
});

test("with `previous`, states start with the last reading before the period that the caller may see", async () => {
  const lake = openLake();
  const hub = await lake.source("hub", { gateway: true });
  const other = await lake.source("other", { gateway: true });
  await hub.post([
    { device: "a", ts: TS - 400 * 86_400, mode: "old", open: true },
    { device: "a", ts: TS - 30 * 86_400, mode: "é".repeat(200) },
    { device: "a", ts: TS, open: false },
    { device: "b", ts: TS + 1, open: true },
  ]);
  await other.post({ device: "a", ts: TS - 1, open: "secret" });
  const { token } = await lake.post("/v1/tokens", { role: "read", sources: ["hub"] });
  const valuesWith = async (query, as) => {
    const { json } = await lake.call("GET", `/v1/states?from=${TS}&${query}`, undefined, as);
    return json.series.map(({ device, metric, points }) => [device, metric, ...points.map(({ value }) => value)]);
  };
  for (const _ of ["in the tail", "in the table"]) {
    expect(await valuesWith("previous=true", token)).toEqual([
      ["a", "mode", "é".repeat(100)],
      ["a", "open", true, false],
      ["b", "open", true],
    ]);
    expect(await valuesWith("previous=true&device=a&metric=open")).toEqual([["a", "open", "secret", false]]);
    expect(await valuesWith("device=a")).toEqual([["a", "open", false]]);
    await lake.compact();
  }
});
