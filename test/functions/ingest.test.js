import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { formatReceipt, summarizePayload } from "../../functions/ingest/receipt.ts";
import { PROBLEM_CODES } from "../../shared/model/problem.ts";
import { openLake } from "../support/lake.js";
import { intercepted, MemoryStore, recorded } from "../support/memory-store.js";

const basic = (pair) => `Basic ${Buffer.from(pair).toString("base64")}`;
const body = '{"v":1}';

test.each([
  ["Bearer", (token) => ["POST", "/v1/ingest", { authorization: `bearer ${token}` }]],
  ["the Basic password", (token) => ["PUT", "/v1/ingest", { authorization: basic(`any:${token}`) }]],
  ["X-Api-Key, beside another scheme", (token) => ["POST", "/v1/ingest", { "X-Api-Key": token, authorization: "x y" }]],
  ["the path", (token) => ["PUT", `/v1/ingest/${token}?unknown=1`, {}]],
  ["ThingsBoard's path", (token) => ["POST", `/api/v1/${token}/telemetry`, {}]],
])("takes the token from %s", async (_, request) => {
  const lake = openLake();
  const [method, url, headers] = request((await lake.source("shed")).token);
  const reply = await lake.send(method, url, { headers, body });
  expect(reply).toMatchObject({ status: 200, json: { status: "decoded", readings: 1, problems: [] } });
});

test("stores nothing without a source's token, and says why", async () => {
  const lake = openLake();
  const { token: reader } = await lake.post("/v1/tokens", { role: "read" });
  for (const [token, detail] of [
    ["", /no token/],
    [`sl_${"x".repeat(24)}`, /unknown or revoked/],
    [reader, /role read/],
  ]) {
    const reply = await lake.send("POST", "/v1/ingest", { headers: { "x-api-key": token }, body });
    expect(reply).toMatchObject({ status: 401, json: { code: "unauthorized", detail: expect.stringMatching(detail) } });
  }
  expect(lake.store.keys("raw/")).toEqual([]);
});

test("any bytes are stored unchanged, however they are labelled", async () => {
  const lake = openLake();
  const { token } = await lake.source("shed");
  const bodies = fc.oneof(
    fc.uint8Array({ maxLength: 200 }),
    fc.string({ unit: "binary" }).map((text) => `\ufeff${text}`),
  );
  const types = fc.constantFrom("application/json", "text/plain; charset=latin1", "application/octet-stream", "");
  await fc.assert(
    fc.property(bodies, types, async (sent, type) => {
      const reply = await lake.send("POST", `/v1/ingest/${token}`, { headers: { "content-type": type }, body: sent });
      expect(reply.status).toBe(200);
      expect(reply.bytes.length).toBeLessThanOrEqual(512);
      expect(await lake.raw(reply.json.id)).toEqual(Buffer.from(sent));
    }),
  );
});

test("a warm request makes one store call", async () => {
  const { store, calls } = recorded(new MemoryStore());
  const shed = await openLake({ store }).source("shed");
  await shed.post(body);
  calls.length = 0;
  await shed.post(body);
  expect(calls).toEqual([expect.stringMatching(/^put raw\//)]);
});

describe.each([
  ["fails", () => Promise.reject(new Error("disk on fire"))],
  ["never answers", () => new Promise(() => {})],
])("a store that %s", (_, misbehave) => {
  test.each(["put raw/", "get config/"])("on %s gives 503", async (call) => {
    const store = new MemoryStore();
    const { token } = await openLake({ store }).source("shed");
    const faulty = intercepted(store, ({ method, key }, perform) =>
      `${method} ${key}`.startsWith(call) ? misbehave() : perform(),
    );
    const lake = openLake({ store: faulty, deadlineMs: 50 });

    const reply = await lake.send("POST", `/v1/ingest/${token}`, { body });

    expect(reply).toMatchObject({ status: 503, headers: { "retry-after": "5" }, json: { code: "unavailable" } });
    expect(lake.logged).toMatchObject([{ level: "error", message: "ingest failed" }]);
  });
});

test("a receipt that is made during the write is given only once the write has succeeded", async () => {
  const steps = [];
  const failures = [new Error("disk full")];
  const store = intercepted(new MemoryStore(), async ({ key }, perform) => {
    if (!key.startsWith("raw/")) return perform();
    await new Promise(setImmediate);
    steps.push("write");
    return failures.length > 0 ? Promise.reject(failures.pop()) : perform();
  });
  const summarizeInWorker = (...request) => steps.push("decode") && summarizePayload(...request);
  const lake = openLake({ store, summarizeInWorker });
  const url = `/v1/ingest/${(await lake.source("shed")).token}`;
  expect((await lake.send("POST", url, { body })).status).toBe(503);
  expect((await lake.send("POST", url, { body })).json).toMatchObject({ status: "decoded", readings: 1 });
  expect(steps).toEqual(["decode", "write", "decode", "write"]);
});

test("a payload whose decoding takes its thread down is stored, and acknowledged with the cause", async () => {
  const lake = openLake({ summarizeInWorker: () => Promise.reject(new Error("out of memory")) });
  const receipt = await (await lake.source("shed")).post(body);
  expect(receipt.problems).toMatchObject([
    { code: "decoder_fault", message: expect.stringContaining("out of memory") },
  ]);
  expect(await lake.readings()).toMatchObject([{ payload: receipt.id }]);
});

test("a gateway that writes as a device with a source of its own is warned, and devices prevents it", async () => {
  const lake = openLake();
  await Promise.all([lake.source("freezer"), lake.source("retired"), lake.source("other-hub", { gateway: true })]);
  await lake.call("DELETE", "/v1/sources/retired");
  const codesOf = async (name, options, devices) => {
    const hub = await lake.source(name, { gateway: true, ...options });
    return (await hub.post(devices.map((device) => ({ device, v: 1 })))).problems.map(({ code }) => code);
  };
  expect(await codesOf("a", {}, ["barn-1", "freezer"])).toEqual(["shared_device"]);
  expect(await codesOf("b", {}, ["barn-1", "retired", "other-hub", "b"])).toEqual([]);
  expect(await codesOf("c", { devices: "barn-*" }, ["barn-1", "freezer"])).toEqual(["device_not_allowed"]);
  expect(await codesOf("d", { corrections: [{ renameDevice: "freezer" }] }, ["barn-1"])).toEqual([]);
});

test("a retried write that conflicts with its own first attempt is acknowledged", async () => {
  const twice = ({ key }, perform) => (key.startsWith("raw/") ? perform().then(perform) : perform());
  const store = new MemoryStore();
  const shed = await openLake({ store: intercepted(store, twice) }).source("shed");
  expect((await shed.post(body)).status).toBe("decoded");
  expect(store.keys("raw/")).toHaveLength(1);
});

test("4 MiB are taken, and a byte more is refused", async () => {
  const lake = openLake();
  const { token } = await lake.source("shed");
  const post = (size) => lake.send("POST", `/v1/ingest/${token}`, { body: Buffer.alloc(size, 0xfe) });
  expect((await lake.raw((await post(4 * 2 ** 20)).json.id)).length).toBe(4 * 2 ** 20);
  expect(await post(4 * 2 ** 20 + 1)).toMatchObject({ status: 413, json: { code: "too_large" } });
});

test("with strict, what does not decode is stored and answered with 422", async () => {
  const lake = openLake();
  const { token } = await lake.source("shed");
  const reply = await lake.send("POST", `/v1/ingest/${token}?strict=1`, { body: "???" });
  expect(reply).toMatchObject({ status: 422, json: { status: "undecoded", problems: [{ code: "unrecognized" }] } });
  expect(`${await lake.raw(reply.json.id)}`).toBe("???");
  expect((await lake.send("POST", `/v1/ingest/${token}?strict=1`, { body })).status).toBe(200);
});

test("a query string is stored with passwords and tokens blanked", async () => {
  const lake = openLake();
  const { token } = await lake.source("shed");
  const reply = await lake.send("GET", `/v1/ingest/${token}?t=1%2C5&PASS%57ORD=hunter2&auth=${token}`);
  expect(`${await lake.raw(reply.json.id)}`).toBe("t=1%2C5&PASS%57ORD=&auth=");
});

test("?time= is kept with the payload, so that a second delivery and a replay give the same reading", async () => {
  const lake = openLake();
  const { post } = await lake.source("shed");
  for (let sent = 0; sent < 2; sent++) await post({ v: 1 }, "/v1/ingest?time=2025-03-14T10:30:00+01:00");
  await lake.replay();
  expect(await lake.readings()).toMatchObject([{ time: "2025-03-14T09:30:00.000Z", value: 1 }]);
});

test("a device named in the URL survives in the key, and one that is too long is stored and reported", async () => {
  const lake = openLake();
  const gateway = await lake.source("hub", { gateway: true });
  await gateway.post(body, `/v1/ingest?device=${encodeURIComponent("../Büro 2")}`);
  const receipt = await gateway.post(body, `/v1/ingest?device=${"é".repeat(3000)}`);
  expect(receipt.problems).toMatchObject([{ code: "too_large" }]);
  expect(await lake.readings()).toMatchObject([{ device: "../Büro 2" }]);
});

test("binary labelled as text is read, with a warning that AWS would damage it", async () => {
  const lake = openLake();
  const { token } = await lake.source("shed");
  const headers = { "content-type": "application/json" };
  const { json } = await lake.send("POST", `/v1/ingest/${token}`, { headers, body: gzipSync(body) });
  expect(json).toMatchObject({ status: "decoded", readings: 1, problems: [{ code: "binary_as_text" }] });
  expect(await lake.payloads()).toMatchObject([{ problems: json.problems }]);
});

test("a receipt fits in 512 bytes, and counts the problems that do not", () => {
  const problems = Object.keys(PROBLEM_CODES).map((code) => ({ code, message: '\u0001"☕'.repeat(200) }));
  const receipt = formatReceipt("x".repeat(33), { status: "undecoded", readings: 0, problems });
  expect(Buffer.byteLength(receipt)).toBeLessThanOrEqual(512);
  const { problems: listed, moreProblems } = JSON.parse(receipt);
  expect(listed.length + moreProblems).toBe(problems.length);
});

describe("URLs as weather stations write them", () => {
  const read = async (suffix, body) => {
    const lake = openLake();
    const { token } = await lake.source("hub", { gateway: true });
    const { json } = await lake.send(body ? "POST" : "GET", `/v1/ingest/${token}${suffix}`, { body });
    const readings = (await lake.readings()).map(({ device, metric, value }) => `${device} ${metric} ${value}`);
    return { readings, problems: json.problems, stored: `${await lake.raw(json.id)}` };
  };

  test.each([
    "&device=loft&a=1&b=2",
    "/&device=loft&a=1&b=2",
    "/device=loft&a=1&b=2",
    "&device=loft?a=1&b=2",
    "?device=loft?a=1&b=2",
    "?device=loft&?a=1&b=2",
    "?device=loft?a=1;b=2",
    "?device=loft,a=1,b=2",
  ])("TOKEN%s", async (suffix) => {
    expect(await read(suffix)).toMatchObject({ readings: ["loft a 1", "loft b 2"], problems: [] });
  });

  test.each([
    ["&PASSWORD=hush&a=1", "PASSWORD=&a=1"],
    ["?device=loft?PASSWORD=hush&a=1", "device=loft?PASSWORD=&a=1"],
    ["?a=1;pwd=hush;b=2", "a=1;pwd=;b=2"],
    ["?pwd=hu,sh=x&a=1", "pwd=&a=1"],
    ["?password=hu,sh=2", "password="],
    ["?t=1,%20password=hush&id=5", "t=1,%20password=&id=5"],
    ["?path=/a?PASSWORD=hush&t=1", "path=/a?PASSWORD=&t=1"],
    ["?a=1&pwd=hu?sh=x", "a=1&pwd="],
  ])("the password of TOKEN%s is not stored", async (suffix, stored) => {
    expect((await read(suffix)).stored).toBe(stored);
  });

  test("a value that is a URL keeps its question mark", async () => {
    expect((await read("?a=1&from=http://x/y?z=1")).readings).toEqual(["hub a 1", "hub from http://x/y?z=1"]);
  });

  test("a device that is named after the token also names a body's readings", async () => {
    expect((await read("&device=loft", '{"a":1}')).readings).toEqual(["loft a 1"]);
  });
});
