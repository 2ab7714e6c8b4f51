import { expect, test, vi } from "vitest";
import { ROUTES } from "../../functions/api/routes.ts";
import { jsonLog } from "../../functions/log.ts";
import { openLake } from "../support/lake.js";

test("every route but the public ones demands its role", async () => {
  const lake = openLake();
  const ingest = (await lake.source("shed")).token;
  const read = (await lake.post("/v1/tokens", { role: "read" })).token;
  for (const { method, path, role } of ROUTES) {
    const status = async (token) => (await lake.call(method, path.replace(/\{\w+\}/, "x"), undefined, token)).status;
    if (role === "none") {
      expect(path).not.toMatch(/^\/v1\/(?!openapi)/);
      continue;
    }
    expect(await status(""), path).toBe(401);
    expect(await status("wrong"), path).toBe(401);
    expect(await status(ingest), path).toBe(403);
    // Acknowledging is a right that a read token may be given. The alerts' tests cover it.
    if (path.endsWith("/acknowledge")) continue;
    const isAdmins =
      /^\/v1\/(sources|tokens|decode|replays|channels|removals|changes)/.test(path) ||
      (method !== "GET" && path !== "/v1/sql");
    expect((await status(read)) === 403, path).toEqual(isAdmins);
  }
});

test("a source is created, changed and deleted, and its data and options stay", async () => {
  const lake = openLake();
  const shed = await lake.source("shed", { timezone: "Europe/Berlin", earliest: "1990-01-01" });
  await shed.post({ time: "2025-03-14 10:30", v: 1 });
  expect((await lake.call("POST", "/v1/sources", { name: "shed" })).json.code).toBe("already_exists");

  const { json: changed } = await lake.call("PATCH", "/v1/sources/shed", { earliest: null, dateOrder: "dmy" });
  expect(changed).toEqual({
    name: "shed",
    timezone: "Europe/Berlin",
    dateOrder: "dmy",
    revision: 2,
    createdAt: expect.any(String),
  });

  expect((await lake.call("DELETE", "/v1/sources/shed")).status).toBe(204);
  await expect(shed.post({ v: 2 })).rejects.toThrow("401");
  expect((await lake.get("/v1/sources")).sources).toEqual([]);
  expect(await lake.get("/v1/sources/shed")).toMatchObject({ ...changed, deletedAt: expect.any(String) });
  expect(await lake.readings()).toMatchObject([{ time: "2025-03-14T09:30:00.000Z" }]);
});

test("tokens rotate: both work until one is revoked, and none is shown again", async () => {
  const lake = openLake();
  const old = await lake.source("shed");
  const { token } = await lake.post("/v1/tokens", { role: "ingest", source: "shed" });
  await Promise.all([old.post({ v: 1 }), lake.sender(token)({ v: 2 })]);

  const listed = await lake.call("GET", "/v1/tokens");
  expect(listed.text).not.toContain("sl_");
  for (const { id } of listed.json.tokens) await lake.call("DELETE", `/v1/tokens/${id}`);
  expect(listed.json.tokens).toHaveLength(2);
  await expect(lake.sender(token)({ v: 3 })).rejects.toThrow("401");
});

test.each([
  ["/v1/sources", { name: "Shed" }, /"name" must be up to 64 of a-z/],
  ["/v1/sources", {}, /"name" is missing/],
  ["/v1/sources", [], /not a list/],
  ["/v1/sources", { name: "a", timezon: "UTC" }, /no field "timezon".*timezone/],
  ["/v1/sources", { name: "a", timezone: "Mars/Base" }, /"timezone" must be a zone.*Mars/],
  ["/v1/sources", { name: "a", gateway: "yes", earliest: "soon" }, /"gateway" must be boolean.*"earliest" must be/],
  ["/v1/sources", { name: "a", wrapping: ["rar"] }, /"wrapping.0" must be one of/],
  ["/v1/sources", { name: "a", devices: "x*" }, /Set gateway/],
  ["/v1/tokens", { role: "ingest" }, /Name it in `source`/],
  ["/v1/tokens", { role: "read", source: "a" }, /covers all sources/],
])("POST %s with %j is refused with its cause", async (path, json, detail) => {
  expect(await openLake().call("POST", path, json)).toMatchObject({
    status: 400,
    headers: { "content-type": "application/problem+json" },
    json: { status: 400, code: "invalid_request", detail: expect.stringMatching(detail) },
  });
});

test("an unknown route or method gets a problem document", async () => {
  const lake = openLake();
  expect((await lake.call("GET", "/v2/nothing")).json.code).toBe("not_found");
  expect(await lake.call("PUT", "/v1/sources")).toMatchObject({ status: 405, headers: { allow: "POST, GET" } });
});

test("a log line is JSON, and holds no token even if an error does", () => {
  const write = vi.spyOn(process.stdout, "write").mockReturnValue(true);
  jsonLog("error", "failed", { error: new Error(`at /v1/ingest/sl_${"A".repeat(24)}`) });
  const [[line]] = write.mock.calls;
  write.mockRestore();
  expect(JSON.parse(line)).toMatchObject({ level: "ERROR", error: expect.stringContaining("/v1/ingest/sl_…") });
});
