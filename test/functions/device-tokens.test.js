import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { encodeRelayRecord } from "../../shared/raw/relay-record.ts";
import { Registry } from "../../shared/sources/registry.ts";
import { revokeToken } from "../../shared/sources/tokens.ts";
import { SECOND } from "../../shared/text/time.ts";
import { TS } from "../support/codec.js";
import { openLake } from "../support/lake.js";
import { crashingAfter, MemoryStore, recorded } from "../support/memory-store.js";

async function lakeWithToken(options, device = "AA:01") {
  const lake = openLake();
  await lake.source("probes", options);
  const created = await lake.post("/v1/tokens", { role: "ingest", source: "probes", device });
  return { lake, created, post: lake.sender(created.token) };
}

const bulk = async (lake, count) =>
  (await lake.post("/v1/tokens/bulk", { source: "probes", devices: Array.from({ length: count }, (_, n) => `p${n}`) }))
    .tokens;

test.each([{}, { gateway: true, topics: ["t/{device}"] }])(
  "with the options %j, a bound token writes only as its device, also in a replay",
  async (options) => {
    const { lake, created, post } = await lakeWithToken(options);
    const refused = { readings: 0, problems: [{ code: "device_not_allowed" }] };
    expect(await post({ ts: TS, a: 1 })).toMatchObject({ status: "decoded", readings: 1, problems: [] });
    expect(await post({ ts: TS, b: 2 }, "/v1/ingest?device=AA:01")).toMatchObject({ readings: 1, problems: [] });
    expect(await post({ ts: TS, x: 0 }, "/v1/ingest?device=other")).toMatchObject(refused);
    if (options.topics) expect(await post({ ts: TS, x: 0 }, "/v1/ingest?topic=t/other")).toMatchObject(refused);
    const mixed = ["AA:01", "other"].map((device) => ({ device, ts: TS, c: 3 }));
    expect(await post(mixed)).toMatchObject({ ...refused, status: "partial", readings: 1 });
    await post(`air,device=other x=0 ${TS}\nair,device=AA:01 d=4 ${TS}`, "/write?precision=s");

    const expected = ["a", "air.d", "b", "c"].map((metric) => ({ device: "AA:01", metric }));
    for (const filter of [{}, { device: "AA:01" }, { source: "probes" }])
      expect(await lake.readings(filter)).toMatchObject(expected);
    await lake.call("DELETE", `/v1/tokens/${created.id}`);
    await expect(post({ a: 1 })).rejects.toThrow("401");
    await lake.replay("probes");
    expect(await lake.readings({ source: "probes" })).toMatchObject(expected);
  },
);

test("a payload that cannot be read still shows that its device is alive", async () => {
  const { lake, post } = await lakeWithToken({});
  await post({ ts: TS, v: 1 });
  const { id } = await post("\x01noise", "/v1/ingest?device=other");
  const { arrival } = await lake.get(`/v1/payloads/${id}`);
  expect((await lake.get("/v1/devices")).devices).toMatchObject([{ device: "AA:01", lastSeen: arrival }]);
});

test("a relay passes on the binding of a device's token, and cannot forge one or drop its own", async () => {
  const { lake, created, post } = await lakeWithToken({ gateway: true });
  const site = await lake.source("site", { gateway: true });
  const batch = (record, more) =>
    gzipSync(encodeRelayRecord({ bytes: Buffer.from(JSON.stringify({ ts: TS, ...record })), hints: {}, ...more }));
  await site.post(batch({ a: 1 }, { token: created.token }), "/v1/relay");
  await site.post(batch({ b: 1 }, { hints: { boundTo: "AA:01" } }), "/v1/relay");
  await post(batch({ device: "other", c: 1 }), "/v1/relay");
  await post(batch({ d: 1 }), "/v1/relay");
  expect((await lake.readings()).map(({ device, metric }) => `${device} ${metric}`)).toEqual([
    "AA:01 a",
    "AA:01 d",
    "site b",
  ]);
});

test("the longest names leave the key short enough for S3", async () => {
  const long = "aA".repeat(128);
  const { lake, post } = await lakeWithToken({}, long);
  const { id } = await post("v=1", `/v1/ingest?device=b${long}&topic=${long}&time=${long}`);
  expect((await lake.get(`/v1/payloads/${id}`)).key.length).toBeLessThan(1024 - 64 - 128);
});

test("tokens are made in bulk, listed, labelled and revoked alone, and only their hashes are stored", async () => {
  const { lake } = await lakeWithToken({});
  const tokens = await bulk(lake, 30);
  await lake.call("PATCH", `/v1/tokens/${tokens[1].id}`, { label: "spare" });
  await lake.call("DELETE", `/v1/tokens/${tokens[0].id}`);
  expect((await lake.call("DELETE", `/v1/tokens/${tokens[0].id}`)).status).toBe(404);
  expect(await lake.sender(tokens[1].token)("v=1")).toMatchObject({ readings: 1 });
  expect(await lake.all("/v1/tokens", "tokens", { limit: 7 })).toHaveLength(31);
  expect((await lake.get("/v1/tokens", { device: "p1" })).tokens).toMatchObject([{ source: "probes", label: "spare" }]);
  expect((await lake.get("/v1/tokens", { bound: false })).tokens).toHaveLength(1);
  expect((await lake.call("GET", "/v1/readings", undefined, tokens[1].token)).status).toBe(403);
  for (const { bytes } of lake.store.objects.values()) expect(`${bytes}`).not.toContain("sl_");
  expect(JSON.parse(lake.store.objects.get("config/sources.json").bytes).version).toBe(3);
});

test("the tokens of a deleted source stay dead when its name is used again", async () => {
  const { lake, post } = await lakeWithToken({});
  await lake.call("DELETE", "/v1/sources/probes");
  await lake.source("probes");
  const [fresh] = await bulk(lake, 1);
  await expect(post("v=1")).rejects.toThrow("401");
  expect(await lake.sender(fresh.token)("v=1")).toMatchObject({ readings: 1 });
  expect((await lake.get("/v1/tokens", { bound: true })).tokens).toMatchObject([{ id: fresh.id }]);
});

test("a warm instance reads only the registry, and still learns of each revocation and new token", async () => {
  const { lake } = await lakeWithToken({});
  const tokens = await bulk(lake, 300);
  const { store, calls } = recorded(lake.store);
  let time = 0;
  const instance = new Registry(store, () => time);
  const known = async () => {
    const found = [];
    for (const { token } of tokens) found.push(await instance.identify([token]));
    return found.filter(Boolean).length;
  };
  await known();
  calls.length = 0;
  time += 21 * SECOND;
  expect(await known()).toBe(300);
  expect(calls).toEqual(["get config/sources.json"]);

  // The list of revoked ids is emptied on the way.
  for (const [from, to] of [
    [0, 1],
    [1, 280],
  ]) {
    for (const { id } of tokens.slice(from, to)) await lake.call("DELETE", `/v1/tokens/${id}`);
    time += 21 * SECOND;
    expect(await known()).toBe(300 - to);
  }
  expect((await lake.registry.refresh()).content.deviceTokens.revoked).toHaveLength(23);
  tokens.push(...(await bulk(lake, 50)));
  expect(await known()).toBe(70);
});

test("wherever a revocation crashes, a token is either listed and working, or neither", async () => {
  const { lake } = await lakeWithToken({});
  const tokens = await bulk(lake, 257);
  const last = tokens.pop();
  for (const { id } of tokens) await revokeToken(lake.registry, id);
  const outcomes = new Set();
  for (const writes of [0, 1, 2, 3, 50, 1000]) {
    const store = Object.assign(new MemoryStore(), { objects: new Map(lake.store.objects) });
    const warm = new Registry(store);
    await warm.identify([last.token]);
    await revokeToken(new Registry(crashingAfter(store, writes)), last.id).catch(() => {});
    await warm.refresh();
    const isListed = (await openLake({ store }).get("/v1/tokens", { device: last.device })).tokens.length > 0;
    expect(Boolean(await warm.identify([last.token]))).toBe(isListed);
    expect(await warm.identify([tokens[0].token])).toBeUndefined();
    outcomes.add(isListed);
  }
  expect(outcomes.size).toBe(2);
});

test.each([
  [{ role: "read", device: "x" }, /Only an ingest token/],
  [{ role: "ingest", source: "probes", device: " x" }, /no space/],
  [{ role: "ingest", source: "probes", device: "x" }, /does not fit "AA/],
  [{ role: "ingest", source: "probes", tags: { a: "b" } }, /Only a read token/],
  [{ role: "read", tags: {} }, /1 to 32 tags/],
  [{ role: "read", tags: { constructor: "x" } }, /"constructor"/],
  [{ role: "read", tags: ["shop:north"] }, /an object such as/],
])("the token %j is refused", async (body, detail) => {
  const { lake } = await lakeWithToken({ gateway: true, devices: "AA*" });
  expect((await lake.call("POST", "/v1/tokens", body)).json.detail).toMatch(detail);
});

test("a query by tag fetches only the new payloads that could be of those devices", async () => {
  const { store, calls } = recorded(new MemoryStore());
  const lake = openLake({ store });
  await lake.source("probes", { corrections: [{ device: "p2", renameDevice: "renamed" }] });
  for (const { token } of await bulk(lake, 3)) await lake.sender(token)({ ts: TS, v: 1 });
  for (const name of ["shed", "barn"]) await (await lake.source(name)).post({ ts: TS, v: 1 });
  await lake.source("plain");
  for (const device of ["q0", "q1"])
    await lake.sender((await lake.post("/v1/tokens", { role: "ingest", source: "plain", device })).token)({
      ts: TS,
      v: 1,
    });
  const devices = ["q0", "renamed", "shed"];
  await lake.call("PATCH", "/v1/devices", { devices: devices.map((device) => ({ device, tags: { shop: "north" } })) });

  expect((await lake.readings({ tag: "shop:north" })).map(({ device }) => device)).toEqual(devices);
  expect(calls.filter((call) => /^get raw.*(barn|q1)/.test(call))).toEqual([]);
  expect(await lake.readings()).toHaveLength(7);
  expect(calls.filter((call) => /^get raw.*(barn|q1)/.test(call))).toHaveLength(2);
});
