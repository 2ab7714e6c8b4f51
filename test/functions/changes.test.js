import { expect, test } from "vitest";
import { Registry } from "../../shared/sources/registry.ts";
import { createSource } from "../../shared/sources/sources.ts";
import { openLake } from "../support/lake.js";
import { crashingAfter } from "../support/memory-store.js";

const summary = (changes) => changes.map(({ kind, action }) => `${kind} ${action}`);

test("each kind of change is recorded with its token and its fields, and without a secret", async () => {
  const lake = openLake();
  const ada = await lake.post("/v1/tokens", { role: "admin", label: "Ada" });
  const call = async (...request) => (await lake.call(request[0], request[1], request[2], ada.token)).json;
  await call("POST", "/v1/sources", { name: "shed" });
  await call("PATCH", "/v1/sources/shed", { script: "const key = 'hunter2'; function decodeUplink() { return {}; }" });
  const bound = await call("POST", "/v1/tokens", { role: "ingest", source: "shed", device: "p1" });
  await call("PATCH", `/v1/tokens/${bound.id}`, { label: "spare" });
  await call("DELETE", `/v1/tokens/${bound.id}`);
  await call("PATCH", "/v1/devices/p1", { tags: { shop: "north" } });
  await call("PATCH", "/v1/devices/p1", { tags: { shop: "north" } });
  await call("POST", "/v1/channels", { name: "hook", kind: "webhook", url: "http://127.0.0.1:9/hunter2" });
  await call("PATCH", "/v1/channels/hook", { url: "http://127.0.0.1:9/hunter2/b" });
  await call("POST", "/v1/alerts", { name: "warm", above: 8, notify: [] });
  await call("PATCH", "/v1/alerts/warm", { above: 6 });
  await call("PATCH", "/v1/alerts/warm", { above: "refused" });
  await call("DELETE", `/v1/removals/${(await call("POST", "/v1/removals", { source: "shed" })).id}`);
  await call("DELETE", "/v1/sources/shed");

  const changes = await lake.all("/v1/changes", "changes", { limit: 1 });
  expect(summary(changes).join(", ")).toBe(
    "token deleted, source deleted, removal changed, removal created, rule changed, rule created, channel changed, " +
      "channel created, device changed, token deleted, token changed, token created, source changed, token created, " +
      "source created, token created",
  );
  expect(changes.at(-1).by).toEqual({ kind: "environment" });
  for (const { by } of changes.slice(0, -1)) expect(by).toEqual({ kind: "token", id: ada.id, label: "Ada" });
  expect((await lake.get("/v1/changes", { kind: "rule", name: "warm" })).changes[0].fields).toEqual({
    above: { from: 8, to: 6 },
  });
  expect(summary((await lake.get("/v1/changes", { kind: "device", name: "p1" })).changes)).toEqual(
    summary(changes.slice(8, 12)),
  );
  for (const key of lake.store.keys("config/changes/"))
    expect(`${lake.store.objects.get(key).bytes}`).not.toMatch(/hunter2|whsec_|sl_|[0-9a-f]{64}/);
});

test("one device's change is found among those of a thousand", async () => {
  const lake = openLake();
  await lake.call("PATCH", "/v1/devices", {
    devices: Array.from({ length: 1000 }, (_, n) => ({ device: `d${n}`, label: `L${n}` })),
  });
  expect((await lake.get("/v1/changes", { kind: "device", name: "d7" })).changes).toMatchObject([
    { fields: { label: { to: "L7" } } },
  ]);
  expect(await lake.all("/v1/changes", "changes", { limit: 300 })).toHaveLength(1000);
});

test("wherever a writer crashes, there is no change without a record, and no false record that is confirmed", async () => {
  const outcomes = [];
  for (const writes of [0, 1, 2, 3]) {
    const lake = openLake();
    await createSource(new Registry(crashingAfter(lake.store, writes)), "shed", {}).catch(() => {});
    const [change] = (await lake.get("/v1/changes", { kind: "source" })).changes;
    outcomes.push([
      (await lake.get("/v1/sources")).sources.length,
      change && (change.unconfirmed ? "unconfirmed" : change.by.kind),
    ]);
  }
  expect(outcomes).toEqual([
    [0, undefined],
    [0, "unconfirmed"],
    [1, "unconfirmed"],
    [1, "bucket"],
  ]);
});

test("a write that had to be tried again is recorded once", async () => {
  const lake = openLake();
  await Promise.all(["a", "b", "c"].map((name) => createSource(new Registry(lake.store), name, {})));
  expect(lake.store.keys("config/changes/").length).toBeGreaterThan(3);
  expect((await lake.get("/v1/changes", { kind: "source" })).changes.map(({ name }) => name).sort()).toEqual([
    "a",
    "b",
    "c",
  ]);
});
