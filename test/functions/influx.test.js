import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { ISO, TS } from "../support/codec.js";
import { openLake } from "../support/lake.js";

const basic = (pair) => `Basic ${Buffer.from(pair).toString("base64")}`;

test.each([
  ["Token", (token) => [`/api/v2/write?org=o&bucket=b&precision=s`, { authorization: `Token ${token}` }]],
  ["Token with a user", (token) => ["/api/v2/write?precision=s", { authorization: `Token me:${token}` }]],
  ["Basic", (token) => ["/write?db=d&rp=&precision=s", { authorization: basic(`me:${token}`) }]],
  ["u and p", (token) => [`/write?db=d&u=me&p=${token}&precision=s`, {}]],
])("a write with %s gets 204, and its exact bytes are kept", async (_, request) => {
  const lake = openLake();
  const [url, headers] = request((await lake.source("hub", { gateway: true })).token);
  const body = gzipSync(`air,host=loft temp=4.5 ${TS}\nbroken\n`);
  const reply = await lake.send("POST", url, { headers, body });
  expect(reply.status).toBe(204);
  expect(reply.text).toBe("");
  expect(await lake.raw(reply.headers["x-payload-id"])).toEqual(body);
  expect(await lake.readings()).toMatchObject([{ device: "loft", metric: "air.temp", value: 4.5, time: ISO }]);
  expect(await lake.payloads()).toMatchObject([{ status: "partial", problems: [{ code: "broken_record" }] }]);
});

test.each([
  ["", `${TS}000000000`],
  ["&precision=n", `${TS}000000000`],
  ["&precision=u", `${TS}000000`],
  ["&precision=ms", `${TS}000`],
  ["&precision=constructor", `${TS}`],
])("/write?db=d%s reads the time %s", async (precision, digits) => {
  const lake = openLake();
  await lake.send("POST", `/write?p=${(await lake.source("shed")).token}${precision}`, { body: `m v=1 ${digits}` });
  expect(await lake.readings()).toMatchObject([{ time: ISO }]);
});

test("an empty write succeeds, and no password of the URL is stored or logged", async () => {
  const lake = openLake();
  const headers = { authorization: `Token ${(await lake.source("shed")).token}` };
  for (const body of ["", "\n"])
    expect((await lake.send("POST", "/write?db=d&u=me&p=hush", { headers, body })).status).toBe(204);
  expect(await lake.payloads()).toMatchObject(Array(2).fill({ status: "decoded", problems: [] }));
  const stored = [...lake.store.objects].map(([key, { bytes }]) => `${key} ${bytes}`);
  expect(JSON.stringify([stored, lake.logged])).not.toContain("hush");
});

test("an error has its cause where the clients of both versions look", async () => {
  const cause = expect.stringContaining("unknown or revoked");
  const reply = await openLake().send("POST", "/write?p=hush", { body: "m v=1" });
  expect(reply).toMatchObject({ status: 401, json: { code: "unauthorized", error: cause, message: cause } });
});

test.each([
  ["GET", "/ping", "", 204, undefined],
  ["HEAD", "/ping", "", 204, undefined],
  ["GET", "/ping?verbose=true", "", 200, { version: expect.any(String) }],
  ["GET", "/health", "", 200, { status: "pass" }],
  ["POST", "/query", "q=CREATE+DATABASE+%22a%3Bb%22", 200, { results: [{ statement_id: 0 }] }],
  ["POST", "/query?q=create+database+a+WITH+DURATION+3d;", "", 200, { results: [{ statement_id: 0 }] }],
  ["POST", "/query?q=CREATE+DATABASE+a;DROP+DATABASE+b", "", 401, { error: expect.stringContaining("no token") }],
  ["GET", "/query?q=SHOW+DATABASES", "", 401, { error: expect.stringContaining("no token") }],
  ["GET", "/write", "", 405, { error: "Ingest takes POST." }],
])("%s %s %s gets %i", async (method, url, body, status, json) => {
  expect(await openLake().send(method, url, { body })).toMatchObject({
    status,
    json,
    headers: { "x-influxdb-version": expect.stringMatching(/^1\.8/) },
  });
});
