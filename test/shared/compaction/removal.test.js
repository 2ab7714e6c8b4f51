import { expect, test } from "vitest";
import { DAY, HOUR } from "../../../shared/text/time.ts";
import { lakeWithAlerts } from "../../support/alerting.js";
import { TS } from "../../support/codec.js";
import { timedLake } from "../../support/timed-lake.js";

const valuesOf = async (lake, path = "/v1/readings") => (await lake.all(path, "readings")).map(({ value }) => value);
const rawReads = (lake) => lake.calls.filter((call) => call.startsWith("get raw/")).length;

test("a wrong import is counted and removed, what it replaced comes back, and no replay undoes that", async () => {
  const lake = timedLake();
  const shed = await lake.source("shed");
  const hub = await lake.source("hub", { gateway: true });
  await shed.post({ ts: TS, v: "own" });
  await hub.post({ device: "shed", ts: TS + 1, v: "relayed" });
  const { id: payload } = await shed.post([0, 1, 2].map((n) => ({ ts: TS + n, v: "wrong" })));
  await lake.compact();
  expect(await lake.post("/v1/removals", { payload, dryRun: true })).toEqual({ readings: 3, devices: 1 });

  const { status, json: removal } = await lake.call("POST", "/v1/removals", { payload });
  expect(status).toBe(202);
  expect(removal).toMatchObject({ payload, state: "queued" });
  for (const work of [lake.compact, lake.replay]) {
    await work();
    expect(await valuesOf(lake)).toEqual(["own", "relayed"]);
    expect(await valuesOf(lake, "/v1/latest")).toEqual(["relayed"]);
  }
  expect((await lake.get("/v1/removals")).removals).toMatchObject([{ id: removal.id, state: "done" }]);
  expect((await lake.call("DELETE", `/v1/removals/${removal.id}`)).json.state).toBe("undoing");
  await lake.compact();
  expect(await valuesOf(lake)).toEqual(Array(3).fill("wrong"));
  expect((await lake.get(`/v1/removals/${removal.id}`)).state).toBe("undone");
});

test("a removed device leaves the fleet, also from the tail, and may post again at once", async () => {
  const lake = timedLake();
  const hub = await lake.source("hub", { gateway: true });
  await hub.post(["a", "a*"].map((device) => ({ device, v: 1 })));
  const devices = async () => (await lake.get("/v1/devices")).devices.map(({ device }) => device);
  expect(await devices()).toEqual(["a", "a*"]);
  await lake.post("/v1/removals", { device: "a*" });
  expect(await devices()).toEqual(["a"]);
  await hub.post({ device: "a*", v: 2 });
  await lake.compact();
  expect(await valuesOf(lake)).toEqual([1, 2]);
});

test("a removal reads and rewrites only what it affects", async () => {
  const lake = timedLake();
  const hub = await lake.source("hub", { gateway: true });
  const ids = [];
  for (let n = 0; n < 200; n++) {
    lake.time.now += 12 * HOUR;
    ids.push((await hub.post(["a", "b"].map((device) => ({ device, ts: lake.time.now / 1e6, v: n })))).id);
  }
  await lake.compact();
  const costOf = async (change) => {
    const before = await lake.files();
    const { id } = await change();
    lake.calls.length = 0;
    await lake.compact();
    const kept = new Set((await lake.files()).map(({ key }) => key));
    return { id, raw: rawReads(lake), rewritten: before.filter(({ key }) => !kept.has(key)).length };
  };
  const ofPayload = await costOf(() => lake.post("/v1/removals", { payload: ids[100] }));
  // One of the reads is the sample by which the job estimates its work.
  expect(ofPayload).toMatchObject({ raw: 5, rewritten: 1 });
  expect(await lake.files()).toHaveLength(4);
  expect(await costOf(() => lake.call("DELETE", `/v1/removals/${ofPayload.id}`))).toMatchObject({ raw: 2 });
  expect(await costOf(() => lake.post("/v1/removals", { device: "a", to: "2026-01-10" }))).toMatchObject({
    raw: 0,
    rewritten: 1,
  });
  expect((await lake.get("/v1/devices", { device: "a" })).devices).toMatchObject([
    { firstReading: "2026-01-10T00:00:00.000Z" },
  ]);
});

test("a payload that was decoded with other options is removed by a replay of its source", async () => {
  const lake = timedLake();
  const shed = await lake.source("shed");
  await shed.post({ time: "2025-03-14 10:30", v: 1 });
  const { id: payload } = await shed.post({ time: "2025-03-14 10:30", v: 2 });
  await lake.compact();
  await lake.call("PATCH", "/v1/sources/shed", { timezone: "Europe/Berlin" });
  await lake.post("/v1/removals", { payload });
  await lake.compact();
  expect(await lake.readings()).toMatchObject([{ time: "2025-03-14T09:30:00.000Z", value: 1 }]);
});

test.each([
  ["the device", () => ({ device: "probe" })],
  ["its source", () => ({ source: "hub" })],
  ["its payload", (payload) => ({ payload })],
])("a device comes back after it and %s were removed, and options changed between the undoings", async (_, other) => {
  const lake = timedLake();
  const { id: payload } = await (await lake.source("hub", { gateway: true })).post({ device: "probe", ts: TS, v: 1 });
  await (await lake.source("bystander", { gateway: true })).post({ device: "else", time: "2025-03-14 10:30", v: 2 });
  const ids = [];
  for (const selection of [other(payload), { device: "probe" }]) {
    ids.push((await lake.post("/v1/removals", selection)).id);
    await lake.compact();
  }
  await lake.call("DELETE", `/v1/removals/${ids[0]}`);
  await lake.compact();
  await lake.call("PATCH", "/v1/sources/hub", { corrections: [{ device: "probe", renameDevice: "renamed" }] });
  await lake.call("PATCH", "/v1/sources/bystander", { timezone: "Europe/Berlin" });
  await lake.call("DELETE", `/v1/removals/${ids[1]}`);
  await lake.compact();
  expect(await lake.readings()).toMatchObject([
    { device: "else", time: "2025-03-14T10:30:00.000Z" },
    { device: "renamed" },
  ]);
  expect((await lake.manifest()).table.withheld).toBeUndefined();
});

test("a removed reading leaves the alerts, with nothing sent", async () => {
  const lake = await lakeWithAlerts();
  await lake.rule({ above: 8 });
  await lake.rule({ name: "silent", silentFor: "1h" });
  await lake.hub.post(["gone", "stays"].map((device) => ({ device, temp: 9 })));
  await lake.run();
  await lake.hub.post({ device: "unseen", temp: 9 });
  for (const device of ["gone", "unseen"]) await lake.post("/v1/removals", { device });
  expect(await lake.firing()).toEqual(["stays"]);
  expect((await lake.get("/v1/alerts/history")).events).toHaveLength(1);
  await lake.compact();
  expect(await lake.notified()).toEqual([]);
  expect(await lake.notified("2h")).toEqual(["firing stays null"]);
});

test("what is removed neither waits for a channel, nor counts towards a duration, nor falls silent", async () => {
  const lake = await lakeWithAlerts();
  for (const rule of [{ above: 8 }, { name: "long", below: 0, for: "30m" }, { name: "silent", silentFor: "1h" }])
    await lake.rule(rule);
  await (await lake.source("deleted")).post({ temp: 9 });
  await lake.call("DELETE", "/v1/sources/deleted");
  lake.receiver.answer = () => 503;
  await lake.hub.post({ device: "hot", temp: 9 });
  const { id: payload } = await lake.hub.post({ device: "cold", temp: -1 });
  await lake.run("29m");
  await lake.hub.post({ device: "cold", temp: -1 });
  await lake.run();
  for (const removal of [{ payload }, { device: "hot", metric: "temp" }]) await lake.post("/v1/removals", removal);
  await lake.compact();
  lake.receiver.answer = () => 200;
  await lake.run("2m");
  await lake.hub.post({ device: "cold", temp: -1 });
  expect(await lake.notified("40m")).toEqual([]);
  expect(lake.receiver.events()).toEqual([]);
});

test("an undoing leaves the history of an unrelated gateway as it was decoded", async () => {
  const lake = timedLake();
  await (await lake.source("hub", { gateway: true })).post({ device: "x", time: "2025-03-14 10:30", v: 1 });
  await (await lake.source("shed")).post({ v: 2 });
  await lake.compact();
  const before = await lake.readings();
  await lake.call("PATCH", "/v1/sources/hub", { timezone: "Asia/Tokyo" });
  const { id } = await lake.post("/v1/removals", { device: "shed" });
  await lake.compact();
  await lake.call("DELETE", `/v1/removals/${id}`);
  await lake.compact();
  expect(await lake.readings()).toEqual(before);
});

test("a removal that a damaged table cannot follow says so, and is done by the replay that fixes it", async () => {
  const first = timedLake();
  await (await first.source("shed")).post({ v: 1 });
  await first.compact();
  await first.store.put(first.memory.keys("table/readings/")[0], Buffer.from("rot"));
  const lake = timedLake({ store: first.store, clock: first.clock });
  const { id } = await lake.post("/v1/removals", { source: "shed" });
  await expect(lake.compact()).rejects.toThrow("damaged");
  expect(await lake.get(`/v1/removals/${id}`)).toMatchObject({
    state: "failed",
    error: expect.stringContaining("replay"),
  });
  await lake.replay();
  expect((await lake.get(`/v1/removals/${id}`)).state).toBe("done");
  expect(await lake.readings()).toEqual([]);
});

test("a wrong removal is refused with its cause", async () => {
  const lake = timedLake();
  for (const [body, detail] of [
    [{ metric: "v" }, /Name a `payload`, a `source` or a `device`/],
    [{ device: "" }, /"device" must have a length/],
    [{ source: "nobody" }, /no source "nobody"/],
    [{ payload: "7" }, /must be the id of a payload/],
    [{ payload: "20250101000000000000-0123456789ab" }, /no payload/],
    [{ device: "a", from: "2025-02-01", to: "2025-01-01" }, /Swap them/],
  ])
    expect((await lake.call("POST", "/v1/removals", body)).json.detail).toMatch(detail);
  expect((await lake.get("/v1/removals")).removals).toEqual([]);
});

/** A lake that keeps 30 days, and gets a reading each day. */
function retaining() {
  const lake = timedLake({ keep: 30 * DAY });
  let shed;
  const live = async (days) => {
    shed ??= await lake.source("shed");
    for (let n = 0; n < days; n++) {
      lake.time.now += DAY;
      await shed.post({ v: 1 });
      await lake.compact();
    }
  };
  const counts = async () => [
    (await lake.readings()).length,
    (await lake.payloads()).length,
    lake.memory.keys("raw/").length,
  ];
  return { ...lake, live, counts, send: (body) => shed.post(body) };
}

test("old readings leave the table, their payloads follow a day later, and a replay is whole", async () => {
  const lake = retaining();
  await lake.live(35);
  expect(await lake.counts()).toEqual([31, 32, 32]);
  const receipt = await lake.send([
    { ts: TS, v: 1 },
    { ts: lake.time.now / 1e6 - 60, v: 2 },
  ]);
  expect(receipt.problems).toEqual([
    { code: "too_old", message: "Readings from before 2026-01-06 are not kept, since retention is 30 days." },
  ]);
  const before = await lake.readings();
  const { retention } = await lake.get("/v1/status");
  expect(before).toHaveLength(32);
  expect(retention).toMatchObject({ days: 30, tooOld: 1, daysBehind: 0 });
  await lake.replay();
  expect(await lake.readings()).toEqual(before);
});

test("a clock that leaps years ahead, and back, expires nothing", async () => {
  const lake = retaining();
  await lake.live(5);
  const right = lake.time.now;
  for (const now of [right + 3650 * DAY, right + 3650 * DAY + 2 * HOUR, 0, right + DAY]) {
    lake.time.now = now;
    await lake.compact();
    expect(await lake.counts()).toEqual([5, 5, 5]);
  }
});

test("a retention period that is first set after a leap of the clock, or on a table that was deleted, expires nothing either", async () => {
  const lake = retaining();
  await lake.live(5);
  lake.time.now += 3650 * DAY;
  await lake.send({ v: 1 });
  for (const key of lake.memory.keys("table/")) await lake.store.delete(key);
  await lake.live(3);
  expect(await lake.counts()).toEqual([9, 9, 9]);
});

test("a retention period that was shortened by mistake can be restored within a day", async () => {
  const first = retaining();
  await first.live(10);
  const reopened = (keep) => timedLake({ store: first.store, clock: first.clock, now: () => first.time.now, keep });
  const short = reopened(3 * DAY);
  await short.compact();
  first.time.now += 20 * HOUR;
  await short.compact();
  expect(await first.counts()).toEqual([3, 4, 10]);
  await reopened(30 * DAY).compact();
  expect(await first.counts()).toEqual([10, 10, 10]);
});
