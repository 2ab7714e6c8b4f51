// What influxd cannot be asked about. test/programs/influxql.test.js compares the rest with its answers.

import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { gatewayEvent } from "../support/client.js";
import { openLake } from "../support/lake.js";

const T = Date.UTC(2025, 0, 1) / 1000;

const ask = (lake, q, token, more) =>
  lake.call("GET", `/query?${new URLSearchParams({ q, epoch: "s", ...more })}`, undefined, token);

/** Each series of the first statement as its tags' values followed by its rows. */
async function rowsOf(lake, q, token) {
  const { results } = (await ask(lake, q, token)).json;
  expect(results[0].error).toBeUndefined();
  return (results[0].series ?? []).map(({ tags = {}, values }) => [...Object.values(tags), ...values]);
}

const errorOf = async (lake, q) => {
  const { json } = await ask(lake, q);
  return json.error ?? json.results[0].error;
};

const readToken = async (lake, limits) => (await lake.post("/v1/tokens", { role: "read", ...limits })).token;

async function shops() {
  const lake = openLake();
  const [north, south] = [await lake.source("north", { gateway: true }), await lake.source("south", { gateway: true })];
  await north.post(`air,host=a temp=1 ${T}\nair,host=a temp=3 ${T + 60}\nair,host=b temp=5 ${T}`, "/write?precision=s");
  await south.post(`air,host=c,secret=x temp=7,hidden=1 ${T}\nvault,host=c gold=1 ${T}`, "/write?precision=s");
  await north.post({ device: "d", ts: T, level: 9, tank: { open: true } });
  const devices = [
    { device: "a", tags: { shop: "one" } },
    { device: "d", tags: { shop: "one" } },
    { device: "c", tags: { shop: "two" } },
  ];
  await lake.call("PATCH", "/v1/devices", { devices });
  return { lake, north };
}

test.each(["error", true])("a sensor's numbers can be calculated with after it has sent %s", async (odd) => {
  const lake = openLake();
  const shed = await lake.source("shed");
  for (const [at, temp] of [2, 4, odd].entries()) await shed.post({ ts: T + 60 * at, temp, door: "open" });
  for (const _ of ["in the tail", "in the table"]) {
    expect(await rowsOf(lake, "SELECT mean(temp), max(temp), count(temp) FROM readings")).toEqual([[[0, 3, 4, 3]]]);
    expect(await rowsOf(lake, "SELECT mean(*) FROM readings")).toEqual([[[0, 3]]]);
    expect(await rowsOf(lake, "SELECT sum(t) FROM (SELECT temp AS t FROM readings)")).toEqual([[[0, 6]]]);
    expect(await rowsOf(lake, "SELECT difference(temp) FROM readings")).toEqual([[[T + 60, 2]]]);
    expect(await rowsOf(lake, "SELECT last(temp) FROM readings")).toEqual([[[T + 120, odd]]]);
    expect(await errorOf(lake, "SELECT mean(door) FROM readings")).toMatch(/takes numbers.*"door" has the type string/);
    await lake.compact();
  }
});

const minutes = (count) => `WHERE time >= ${T}s AND time < ${T + 60 * count}s GROUP BY time(1m)`;

test.each([
  [[10, 12, "error", 17]],
  [[10, 12, true, 17]],
  [[10, 12, "error", 17, "error"]],
  [[10, 12, false, 17, true]],
])("a meter that has sent %j still has its differences", async (values) => {
  const lake = openLake();
  const meter = await lake.source("meter");
  for (const [at, kwh] of values.entries()) await meter.post({ ts: T + 60 * at, kwh });
  const valuesOf = async (column, rest = "") =>
    (await rowsOf(lake, `SELECT ${column} FROM readings ${minutes(6)} ${rest}`))[0].map(([, value]) => value);
  for (const inner of ["first", "last", "mode", "max"])
    expect(await valuesOf(`non_negative_difference(${inner}(kwh))`), inner).toEqual([2, 5]);
  expect(await valuesOf("cumulative_sum(count(kwh))")).toEqual([1, 2, 3, 4, values.length, values.length]);
  expect((await valuesOf("last(kwh)", "fill(-1)")).at(-1)).toBe(-1);
  expect((await valuesOf("last(kwh) * 2")).slice(0, 4)).toEqual([20, 24, null, 34]);
  expect(await rowsOf(lake, "SELECT count(kwh) FROM readings WHERE kwh > 11")).toEqual([[[0, 2]]]);
});

test("true and false have a maximum, also beside text and beside another device's numbers", async () => {
  const lake = openLake();
  const doors = await lake.source("doors", { gateway: true });
  for (const [at, open] of [false, true, "error"].entries()) await doors.post({ device: "a", ts: T + 60 * at, open });
  expect(await rowsOf(lake, "SELECT max(open) FROM readings")).toEqual([[[T + 60, true]]]);
  await doors.post({ device: "b", ts: T, open: 0.5 });
  expect(await rowsOf(lake, "SELECT max(open) FROM readings GROUP BY device")).toEqual([
    ["a", [T + 60, true]],
    ["b", [T, 0.5]],
  ]);
});

test("fill(linear) keeps the fractions of a field that has since become an integer", async () => {
  const lake = openLake();
  const shed = await lake.source("shed");
  await shed.post(`air temp=1.5 ${T}\nair temp=2 ${T + 120}`, "/write?precision=s");
  await shed.post(`air temp=5i ${T + 240}`, "/write?precision=s");
  const [rows] = await rowsOf(lake, `SELECT last(temp) FROM air ${minutes(5)} fill(linear)`);
  expect(rows.map(([, temp]) => temp)).toEqual([1.5, 1.75, 2, 3, 5]);
});

test("every metric is a field of `readings`, with the tags device and source and the device's own", async () => {
  const { lake } = await shops();
  for (const _ of ["in the tail", "in the table"]) {
    expect(await rowsOf(lake, 'SELECT level, "tank.open", device, source, shop FROM readings')).toEqual([
      [[T, 9, true, "d", "north", "one"]],
    ]);
    expect(await rowsOf(lake, 'SELECT mean("air.temp") FROM readings GROUP BY shop')).toEqual([
      ["", [0, 5]],
      ["one", [0, 2]],
    ]);
    expect(await rowsOf(lake, "SHOW MEASUREMENTS")).toEqual([[["air"], ["readings"], ["vault"]]]);
    expect(await rowsOf(lake, "SELECT count(temp), count(level) FROM /.*/")).toEqual([[[0, 4, null]]]);
    await lake.compact();
  }
});

test("the tag that named the device keeps its name, also in a source that is no gateway or with a bound token", async () => {
  const lake = openLake();
  await (await lake.source("shed")).post(`air,host=pi,room=loft temp=1 ${T}`, "/write?precision=s");
  await lake.source("home", { gateway: true, deviceFields: ["entity_id"] });
  const { token } = await lake.post("/v1/tokens", { role: "ingest", source: "home", device: "hall" });
  await lake.sender(token)(`°C,domain=sensor,entity_id=hall value=2 ${T}`, "/write?precision=s");
  expect(await rowsOf(lake, "SHOW SERIES FROM air, /C/")).toEqual([
    [["air,host=pi,room=loft"], ["°C,domain=sensor,entity_id=hall"]],
  ]);
});

const seriesOf = async (lake, from) => (await rowsOf(lake, `SHOW SERIES FROM ${from}`)).flat(2);

test.each([
  [{ gateway: true }, ["room"]],
  [{ gateway: true, deviceFields: ["room"] }, ["floor", "host"]],
  [{ gateway: true, deviceFields: ["floor"] }, []],
  [{}, ["room"]],
  [{ deviceFields: [] }, ["room"]],
])(
  "a source with %j keeps its tags when deviceFields becomes %j, before and after a replay",
  async (options, deviceFields) => {
    const lake = openLake();
    const home = await lake.source("home", options);
    await home.post(`air,floor=1,host=pi,room=loft temp=1 ${T}`, "/write?precision=s");
    await lake.compact();
    await lake.call("PATCH", "/v1/sources/home", { deviceFields });
    await home.post(`air,floor=1,host=pi,room=loft temp=2 ${T + 60}`, "/write?precision=s");
    for (const _ of ["before", "after"]) {
      expect(await rowsOf(lake, "SELECT sum(temp) FROM air GROUP BY *")).toEqual([["1", "pi", "loft", [0, 3]]]);
      await lake.replay("home");
    }
  },
);

test("several tags that name a device keep their values, also with slashes and after deviceFields has changed", async () => {
  const lake = openLake();
  const home = await lake.source("home", { gateway: true, deviceFields: ["room", "floor"] });
  const series = ["air,floor=1,host=pi,room=loft", "air,floor=2/3,host=pi,room=hall", "air,floor=4,host=pi,room=a/b"];
  await home.post(series.map((key) => `${key} temp=1 ${T}`).join("\n"), "/write?precision=s");
  await lake.compact();
  await lake.call("PATCH", "/v1/sources/home", { deviceFields: ["host"] });
  expect(await seriesOf(lake, "air")).toEqual(series);
  await lake.replay("home");
  expect(await seriesOf(lake, "air")).toEqual(series);
});

test.each([
  ["one payload", (lines) => [lines.join("\n")]],
  ["a payload each", (lines) => lines],
  ["a payload each, last first", (lines) => lines.toReversed()],
])("series whose stored names look alike keep their own names, sent in %s", async (_, payloadsOf) => {
  const lake = openLake();
  const site = await lake.source("site", { gateway: true });
  const series = ["air,device=b", "air,host=a", "air,host=a,x=1", "air,host=a,x=1,y=2", "air,sensor_id=c", "air"];
  const lines = [...series.map((key) => `${key} in.temp=1 ${T}`), `air.in,host=d temp=1 ${T}`];
  await site.post({ device: "first", ts: T, air: { in: { temp: 1 } } });
  for (const payload of payloadsOf(lines)) await site.post(payload, "/write?precision=s");
  await site.post({ device: "last", ts: T, air: { in: { temp: 1 } } });
  expect(await seriesOf(lake, "/air/")).toEqual([...series, "air.in,host=d"].sort());
});

/** Many devices that are alike, and two that differ. Each has a reading at `T` and one a minute later, in a payload of its own. */
async function fleetWithOddOnes(lake, count) {
  const site = await lake.source("site", { gateway: true });
  const write = (point) => site.post(`${point} ${T}\n${point} ${T + 60}`, "/write?precision=s");
  for (let at = 0; at < count; at++) await write(`air,host=pi${at} temp=1i`);
  await write("air,device_id=pi7x temp=1000i");
  await site.post([T, T + 60].map((ts) => ({ device: "pi8x", ts, air: { temp: 100 } })));
}

async function expectOddOnesApart(lake, count) {
  expect(await rowsOf(lake, `SELECT sum(temp) FROM air WHERE time = ${T}s GROUP BY device_id`)).toEqual([
    ["", [T, count]],
    ["pi7x", [T, 1000]],
  ]);
  expect(await rowsOf(lake, "SHOW FIELD KEYS FROM air")).toEqual([[["temp", "integer"]]]);
}

const removeSecondReadings = async (lake) => {
  await lake.post("/v1/removals", { source: "site", from: new Date((T + 60) * 1000).toISOString() });
  await lake.compact();
};

test("a device that differs from the rest of its fleet keeps its own names, also after a removal", async () => {
  const lake = openLake();
  await fleetWithOddOnes(lake, 100);
  await expectOddOnesApart(lake, 100);
  await lake.compact();
  await expectOddOnesApart(lake, 100);
  await removeSecondReadings(lake);
  await expectOddOnesApart(lake, 100);
});

test("if too many layouts would have to be looked up in payloads, the query asks for a replay", async () => {
  const lake = openLake();
  await fleetWithOddOnes(lake, 2000);
  await lake.compact();
  await expectOddOnesApart(lake, 2000);
  // A removal that leaves the newest readings keeps their layouts.
  await lake.post("/v1/removals", { source: "site", to: new Date(T * 1000).toISOString() });
  await lake.compact();
  await expectOddOnesApart(lake, 2000);
  await removeSecondReadings(lake);
  expect(await errorOf(lake, "SELECT sum(temp) FROM air")).toContain('"site" came as line protocol. Replay');
  await lake.replay("site");
  await expectOddOnesApart(lake, 2000);
});

test("after a removal, a field has the type of its newest remaining reading", async () => {
  const lake = openLake();
  const site = await lake.source("site");
  await site.post(`air temp=1.5 ${T}\nair temp=2i ${T + 60}`, "/write?precision=s");
  await lake.compact();
  await removeSecondReadings(lake);
  expect(await rowsOf(lake, "SHOW FIELD KEYS FROM air")).toEqual([[["temp", "float"]]]);
});

test.each([
  ["climate.t{floor=1}", "air.temp{floor=1}", ["air,floor=1,host=a"], 3],
  ["climate.t{floor=1}", "air.temp{floor=1,room=x}", ["air,floor=1,host=a", "air,floor=1,host=a,room=x"], 3],
  ["climate.t{floor=1}", "air.temp", ["air,floor=1,host=a", "air,host=a"], 3],
  ["climate.t{floor=1}", "temp", ["air,floor=1,host=a"], 1],
])("a correction that renames %s to %s moves its readings", async (metric, renameMetric, series, sum) => {
  const lake = openLake();
  const site = await lake.source("site", { gateway: true, corrections: [{ metric, renameMetric }] });
  await site.post(`air,host=a,floor=1 temp=1 ${T}\nclimate,host=a,floor=1 t=2 ${T + 60}`, "/write?precision=s");
  expect(await seriesOf(lake, "/air|climate/")).toEqual(series);
  expect(await rowsOf(lake, "SELECT sum(temp) FROM air")).toEqual([[[0, sum]]]);
});

test("a source that is no gateway shows its newest host, and an empty host stays empty", async () => {
  const lake = openLake();
  const shed = await lake.source("shed");
  await shed.post(`air,host=old a=1,b=1,c=1 ${T}`, "/write?precision=s");
  await shed.post(`air,host=new b=2 ${T + 60}`, "/write?precision=s");
  const hub = await lake.source("hub", { gateway: true });
  await hub.post({ name: "cpu", tags: { host: "" }, fields: { load: 1 }, timestamp: T });
  expect(await seriesOf(lake, "air")).toEqual(["air,host=new"]);
  expect(await rowsOf(lake, "SELECT sum(load) FROM cpu GROUP BY host")).toEqual([["", [0, 1]]]);
});

test("if a layout is not stored and the payload now gives other series, the query asks for a replay", async () => {
  const lake = openLake();
  await fleetWithOddOnes(lake, 1);
  await lake.compact();
  await removeSecondReadings(lake);
  await lake.call("PATCH", "/v1/sources/site", { deviceFields: [] });
  expect(await errorOf(lake, "SELECT sum(temp) FROM air")).toContain("Replay that source");
});

test.each([
  [{ sources: ["north"] }, 3],
  [{ tags: { shop: "one" } }, 2],
])("a token that is limited to %j learns nothing of the rest", async (limits, count) => {
  const { lake } = await shops();
  const token = await readToken(lake, limits);
  const statements = [
    ...["MEASUREMENTS", "FIELD KEYS", "TAG KEYS", "TAG VALUES WITH KEY =~ /./", "SERIES"].map((what) => `SHOW ${what}`),
    ...["/.*/", "readings", "vault", "(SELECT * FROM air)"].map((from) => `SELECT * FROM ${from} GROUP BY *`),
  ];
  for (const _ of ["in the tail", "in the table"]) {
    // The admin's queries fill the caches first.
    for (const q of statements) expect((await ask(lake, q)).text).toMatch(/vault|hidden|secret/);
    for (const q of statements)
      expect((await ask(lake, q, token)).text).not.toMatch(/vault|hidden|secret|south|two|"c"|error/);
    expect(await rowsOf(lake, "SELECT count(temp) FROM air", token)).toEqual([[[0, count]]]);
    await lake.compact();
  }
});

test("answers follow new readings, a removal, its undoing and a correction", async () => {
  const { lake, north } = await shops();
  const sums = () => rowsOf(lake, "SELECT sum(temp) FROM air WHERE host != 'c' GROUP BY host");
  await lake.compact();
  expect(await sums()).toEqual([
    ["a", [0, 4]],
    ["b", [0, 5]],
  ]);
  await north.post(`air,host=a temp=10 ${T}`, "/write?precision=s");
  expect(await sums()).toEqual([
    ["a", [0, 13]],
    ["b", [0, 5]],
  ]);
  const { id } = await lake.post("/v1/removals", { device: "b" });
  await lake.compact();
  expect(await sums()).toEqual([["a", [0, 13]]]);
  await lake.call("DELETE", `/v1/removals/${id}`);
  await lake.call("PATCH", "/v1/sources/north", { corrections: [{ device: "b", renameDevice: "e" }] });
  await lake.replay("north");
  expect(await sums()).toEqual([
    ["a", [0, 13]],
    ["e", [0, 5]],
  ]);
});

test("last() finds a source's last reading also if another source has replaced a later one", async () => {
  const { lake, north } = await shops();
  await north.post({ device: "a", ts: T + 120, "air.temp": 4 });
  await lake.compact();
  await (await lake.source("other", { gateway: true })).post({ device: "a", ts: T + 120, "air.temp": 8 });
  await lake.compact();
  expect(await rowsOf(lake, `SELECT last("air.temp") FROM readings WHERE device = 'a' GROUP BY source`)).toEqual([
    ["north", [T + 60, 3]],
    ["other", [T + 120, 8]],
  ]);
});

test("the token may come as a password, and must be one that reads", async () => {
  const { lake, north } = await shops();
  const token = await readToken(lake);
  const basic = { authorization: `Basic ${btoa(`grafana:${token}`)}` };
  const statusOf = async (more, options) => (await lake.send("POST", `/query?q=SHOW+DATABASES${more}`, options)).status;
  expect(await statusOf("", { headers: basic })).toBe(200);
  expect(await statusOf(`&u=me&p=${token}`)).toBe(200);
  expect(await statusOf("", { body: `p=${token}` })).toBe(200);
  expect(await statusOf(`&p=${north.token}`)).toBe(403);
  expect(await statusOf("&p=wrong")).toBe(401);
  expect(JSON.stringify(lake.logged)).not.toContain(token);
});

test("parameters and names stay text", async () => {
  const { lake, north } = await shops();
  const odd = `x|>');--"`;
  await north.post({ device: odd, ts: T, [odd]: 1 });
  await lake.compact();
  const q = `SELECT ${JSON.stringify(odd)} FROM readings WHERE device = $name`;
  const answer = async (name) => (await ask(lake, q, undefined, { params: JSON.stringify({ name }) })).json.results[0];
  expect((await answer(odd)).series[0].values).toEqual([[T, 1]]);
  expect(await answer("a' OR 'a' = 'a")).toEqual({ statement_id: 0 });
  expect(await errorOf(lake, q)).toMatch(/parameter.*name/);
});

test.each(
  [
    ['from(bucket: "b") |> range(start: -1h)', "Flux"],
    ["CREATE CONTINUOUS QUERY c ON d BEGIN SELECT mean(v) INTO m FROM n GROUP BY time(1h) END", "continuous queries"],
    ["SELECT temp INTO copy FROM air", "INTO"],
    ["DROP MEASUREMENT air", "DROP MEASUREMENT"],
    ["DELETE FROM air", "DELETE"],
    ["SHOW TAG VALUES CARDINALITY FROM air WITH KEY = host", "statement SHOW TAG VALUES CARDINALITY."],
    ['SELECT sum(temp) FROM "kwh"."air"', 'none in "kwh"'],
    ["SELECT sum(temp) FROM home.kwh./a/", 'none in "kwh"'],
    ["SELECT holt_winters(mean(temp), 2, 0) FROM air WHERE time > now() - 1h GROUP BY time(1m)", "holt_winters"],
    ["SELECT sample(temp, 2) FROM air", "sample"],
    ["SELECT temp FROM air WHERE time > 0 OR host = 'a'", "time"],
    ["SELECT mean(temp) FROM air WHERE time > 0 GROUP BY time(1ms)", "interval"],
    ["SELECT temp FROM air tz('Mars/Base')", "Mars/Base"],
    ["SELECT temp FROM air WHERE host =~ /(a/", "regular expression"],
    ["SELECT temp FROM air WHERE host =~ /((a{1000}){1000}){1000}/", "regular expression"],
    [`SELECT ${"(".repeat(5000)}temp${")".repeat(5000)} FROM air`, "50 deep"],
    [`SELECT temp${"+1".repeat(50_000)} FROM air`, "20000 words"],
    ["SHOW DATABASES;".repeat(201), "200 statements"],
    ["SELECT temp FROM", "error parsing query"],
  ].map(([q, cause]) => [q.slice(0, 70), q, cause]),
)("%s gets an error that names the cause", async (_, q, cause) => {
  const { lake } = await shops();
  expect(await errorOf(lake, q)).toContain(cause);
  expect(await rowsOf(lake, "SELECT count(temp) FROM air")).toEqual([[[0, 4]]]);
});

test("any database has the data, under the one retention policy", async () => {
  const { lake } = await shops();
  for (const from of ["home..air", "home.autogen.air", '"default".air'])
    expect(await rowsOf(lake, `SELECT count(temp) FROM ${from}`)).toEqual([[[0, 4]]]);
  expect((await ask(lake, "SELECT * FROM air", undefined, { rp: "kwh" })).text).toContain("retention policies");
});

test("a retention policy that is named like a source has that source's data", async () => {
  const { lake } = await shops();
  const count = async (from, token, more) => {
    const [{ series, error }] = (await ask(lake, `SELECT count(temp) FROM ${from}`, token, more)).json.results;
    return error ?? series[0].values[0][1];
  };
  expect(await count("north.air")).toBe(3);
  expect(await count("north.air, south./^a/, south.air")).toBe(4);
  expect(await count("air", undefined, { rp: "south" })).toBe(1);
  expect(await count("autogen.air", undefined, { rp: "south" })).toBe(4);
  for (const limits of [{ sources: ["north"] }, { tags: { shop: "one" } }]) {
    const token = await readToken(lake, limits);
    expect(await count("south.air", token)).toBe((await count("east.air", token)).replace("east", "south"));
  }
});

test("Flux's own route says that it is not offered", async () => {
  expect(await openLake().call("POST", "/api/v2/query", {})).toMatchObject({
    status: 400,
    json: { message: expect.stringContaining("Flux") },
  });
});

test("a regular expression that would backtrack for years is answered", async () => {
  const { lake, north } = await shops();
  await north.post({ device: `${"a".repeat(100)}!`, ts: T, level: 1 });
  expect(await rowsOf(lake, "SELECT device, level FROM readings WHERE device =~ /^(a+)+$|d/")).toEqual([[[T, "d", 9]]]);
});

test("readings that do not fit in memory are reduced by DuckDB, or the query is refused", async () => {
  const lake = openLake();
  const lines = Array.from({ length: 1000 }, (_, n) => `air,host=${"ab"[n % 2]} temp=${n} ${T + n}`);
  await (await lake.source("hub", { gateway: true })).post(lines.join("\n"), "/write?precision=s");
  await lake.compact();
  await lake.reader.view({}, async ({ arrays }) => Object.assign(arrays, { maxReadings: 100 }));
  const period = `WHERE time >= ${T}s AND time < ${T + 1000}s`;
  expect(
    await rowsOf(lake, `SELECT mean(temp), count(temp), last(temp) FROM air ${period} GROUP BY time(10m)`),
  ).toEqual([
    [
      [T, 299.5, 600, 599],
      [T + 600, 799.5, 400, 999],
    ],
  ]);
  expect(await errorOf(lake, "SELECT median(temp) FROM air")).toContain("too many values");
});

test("a fleet whose series index is too large for memory gives the same answers", async () => {
  const lake = openLake();
  const { post } = await lake.source("hub", { gateway: true });
  const fields = (value) => Array.from({ length: 26 }, (_, n) => `f${n}=${value}`);
  for (let part = 0; part < 4; part++) {
    const lines = Array.from({ length: 500 }, (_, n) => `m,host=h${part * 500 + n} ${fields(part)} ${T}`);
    await post(lines.join("\n"), "/write?precision=s");
  }
  await post({ device: "json", ts: T, m: { f1: 1, f2: 1 } });
  await post(`m.f1,host=odd f2=1 ${T}\nm,host=h0 f1.f2=1 ${T}`, "/write?precision=s");
  await lake.compact();
  expect(await rowsOf(lake, "SHOW MEASUREMENTS")).toEqual([[["m"], ["m.f1"], ["readings"]]]);
  expect(await rowsOf(lake, "SELECT count(f1), sum(f2) FROM m")).toEqual([[[0, 2000, 3000]]]);
  expect(await rowsOf(lake, `SELECT "m.f3" FROM readings WHERE device = 'h1999'`)).toEqual([[[T, 3]]]);
  expect((await rowsOf(lake, "SHOW FIELD KEYS FROM m"))[0]).toHaveLength(27);
  expect((await rowsOf(lake, "SHOW TAG VALUES FROM m WITH KEY = host"))[0]).toHaveLength(2000);
  expect((await rowsOf(lake, "SHOW TAG VALUES FROM readings WITH KEY = device"))[0]).toHaveLength(2002);
});

test("a series that runs through several row groups is whole, also after its neighbour was read", async () => {
  const lake = openLake();
  const { post } = await lake.source("hub", { gateway: true });
  const lengths = { a: 20_000, b: 40_000, c: 5000, d: 45_000, e: 10 };
  const noisy = (n) => Math.sin(n);
  for (const [host, length] of Object.entries(lengths))
    await post(
      Array.from({ length }, (_, n) => `m,host=${host} v=${noisy(n)} ${T + n}`).join("\n"),
      "/write?precision=s",
    );
  await lake.compact();
  for (const order of ["acebd", "ecadb", "cdbae"]) {
    const cold = openLake({ store: lake.store, clock: lake.clock });
    for (const host of order)
      expect(await rowsOf(cold, `SELECT count(v), last(v) FROM m WHERE host = '${host}'`)).toEqual([
        [[0, lengths[host], noisy(lengths[host] - 1)]],
      ]);
  }
});

test("an answer that is too large for a response is compressed if the client takes that", async () => {
  const { lake } = await shops();
  const q = `SELECT mean(temp) FROM air WHERE time >= ${T}s AND time < ${T + 250_000}s GROUP BY time(1s)`;
  const token = await readToken(lake);
  const url = `/query?${new URLSearchParams({ q, p: token })}`;
  const { body } = await lake.api(gatewayEvent("GET", url, { headers: { "accept-encoding": "gzip" } }));
  expect(JSON.parse(gunzipSync(Buffer.from(body, "base64"))).results[0].series[0].values).toHaveLength(250_000);
  expect((await lake.send("GET", url)).json.code).toBe("answer_too_large");
});
