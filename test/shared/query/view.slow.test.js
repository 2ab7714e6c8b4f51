import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { createPayload } from "../../../shared/raw/append.ts";
import { writePack } from "../../../shared/raw/pack.ts";
import { MILLISECOND, SECOND } from "../../../shared/text/time.ts";
import { TS } from "../../support/codec.js";
import { openLake } from "../../support/lake.js";
import { intercepted, MemoryStore, recorded } from "../../support/memory-store.js";

const MONTH = 31 * 86_400;

/** Three months of eight devices, in files of two devices each, and a reader that has seen none of them. */
async function coldReader(parts) {
  const writer = openLake({ tuning: { fileWeight: 2 } });
  const hub = await writer.source("hub", { gateway: true });
  await hub.post(
    [0, 1, 2].flatMap((month) => [..."abcdefgh"].map((device) => ({ device, ts: TS + month * MONTH, v: month }))),
  );
  await writer.compact();
  const { store, calls } = recorded(writer.store);
  const opened = () =>
    calls.filter((call) => call.endsWith(".parquet")).map((call) => /table\/(.*?)[_/]\d{20}/.exec(call)[1]);
  return { ...openLake({ store, clock: writer.clock, ...parts }), opened, writer, hub };
}

test("a narrow query opens only the files that its devices and times touch, once", async () => {
  const lake = await coldReader();
  for (let n = 0; n < 2; n++)
    expect(await lake.readings({ device: "c", from: "2025-04-01", to: "2025-05-01" })).toHaveLength(1);
  expect(lake.opened()).toEqual(["readings/2025-04"]);
});

test("latest and devices open no file of history", async () => {
  const lake = await coldReader();
  expect((await lake.get("/v1/latest", { device: "h" })).readings).toMatchObject([{ value: 2 }]);
  expect((await lake.get("/v1/devices")).devices[0]).toMatchObject({ device: "a", source: "hub", metrics: ["v"] });
  expect(new Set(lake.opened())).toEqual(new Set(["latest/all"]));
});

test("a cursor goes on across compaction and a replay", async () => {
  const { writer, hub } = await coldReader();
  await hub.post([
    { device: "c", ts: TS, v: "new" },
    { device: "c", v: "untimed" },
  ]);
  const expected = await writer.readings();
  const seen = [];
  let cursor;
  for (const between of [writer.compact, writer.replay, () => {}]) {
    const page = await writer.get("/v1/readings", { limit: 9, cursor });
    seen.push(...page.readings);
    cursor = page.next;
    await between();
  }
  expect(seen).toEqual(expected);
});

test("files are evicted when the disk is small, and a query that cannot fit is refused with the way out", async () => {
  const lake = await coldReader({ resources: { diskBytes: 6000 } });
  for (const device of "aceg") expect(await lake.readings({ device, to: "2025-04-01" })).toHaveLength(1);
  expect((await lake.call("POST", "/v1/sql", { sql: "FROM readings" })).json).toMatchObject({
    code: "query_too_large",
    detail: expect.stringMatching(/from and to.*Athena/),
  });
});

test("a tail too long for one request says how far it is complete, and later requests get further", async () => {
  const store = new MemoryStore();
  const writer = openLake({ store });
  const shed = await writer.source("shed");
  for (let n = 0; n < 400; n++) await shed.post({ ts: TS + n, v: n });
  const payloads = await writer.payloads();
  const slow = intercepted(store, ({ key }, perform) =>
    key.startsWith("raw/2") ? sleep(100).then(perform) : perform(),
  );
  const lake = openLake({
    store: slow,
    clock: writer.clock,
    timeouts: { tail: 350 * MILLISECOND, total: 60 * SECOND },
  });

  const microseconds = (time) => time.slice(0, -1).padEnd(26, "0");
  let page;
  let partial = 0;
  do {
    page = await lake.get("/v1/readings");
    const due = payloads.filter(({ arrival }) => !page.asOf || microseconds(arrival) <= microseconds(page.asOf));
    expect(page.readings.map(({ payload }) => payload)).toEqual(expect.arrayContaining(due.map(({ id }) => id)));
    partial += Number(page.asOf !== undefined);
  } while (page.asOf);
  expect(partial).toBeGreaterThan(0);
  expect(page.readings).toHaveLength(400);
});

test("a pack too long for one request is taken up where the last request left it", async () => {
  const lake = openLake({ timeouts: { tail: 20 * MILLISECOND, total: 60 * SECOND } });
  await lake.source("shed");
  const bodyOf = (n) =>
    Buffer.from(JSON.stringify(Array.from({ length: 20 }, (_, k) => ({ ts: TS + 20 * n + k, v: n }))));
  const payloads = Array.from({ length: 3000 }, (_, n) =>
    createPayload({ source: "shed", hints: {}, bytes: bodyOf(n) }, TS * SECOND + 1e11 + n),
  );
  await writePack(lake.store, lake.clock, payloads);

  const counts = [];
  for (let isWhole = false; !isWhole; ) {
    const { series, asOf } = await lake.get("/v1/series", { every: "1y" });
    counts.push(series[0]?.points[0].count ?? 0);
    isWhole = asOf === undefined;
  }
  expect(counts.length).toBeGreaterThan(1);
  expect(counts.at(-1)).toBe(60_000);
  expect(counts).toEqual(counts.toSorted((a, b) => a - b));
});

test("the tail leaves a greedy source's heavy payloads to compaction, says so, and has all else", async () => {
  const lake = openLake({ timeouts: { tail: SECOND, total: 60 * SECOND } });
  const greedy = await lake.source("greedy");
  const shed = await lake.source("shed");
  const wide = (name) => gzipSync(JSON.stringify({ [name]: Array(200_000).fill(0) }));
  await greedy.post(wide("a"));
  await lake.get("/v1/latest", { metric: "a.0" });
  const second = await greedy.post(wide("b"));
  await Promise.all([greedy.post({ c: 1 }), shed.post({ c: 2 })]);
  const { readings, asOf } = await lake.get("/v1/latest", { metric: ["a.0", "b.0", "c"] });
  expect(readings.map(({ metric }) => metric)).toEqual(["a.0", "c", "c"]);
  expect(asOf.replace(/\D/g, "").padEnd(20, "0") < second.id).toBe(true);
  expect(await lake.get("/v1/latest", { device: "shed" })).not.toHaveProperty("asOf");
});

test("a token with too many queries under way is refused at once, and another is served", async () => {
  const released = Promise.withResolvers();
  const writer = openLake();
  const { token } = await writer.post("/v1/tokens", { role: "read" });
  const store = intercepted(writer.store, ({ key }, perform) =>
    key === "table/manifest.json" ? released.promise.then(perform) : perform(),
  );
  const lake = openLake({ store, clock: writer.clock });
  const greedy = Array.from({ length: 1001 }, () => lake.call("GET", "/v1/series"));
  expect((await Promise.race(greedy)).status).toBe(503);
  const other = lake.call("GET", "/v1/series", undefined, token);
  released.resolve();
  expect((await Promise.all([...greedy, other])).filter(({ status }) => status !== 200)).toHaveLength(1);
});

test("a query is not refused because one payload of the tail took all its time", async () => {
  const writer = openLake();
  await (await writer.source("shed")).post({ v: 1 });
  const store = intercepted(writer.store, ({ key }, perform) =>
    key.startsWith("raw/2") ? sleep(3200).then(perform) : perform(),
  );
  const lake = openLake({ store, clock: writer.clock, timeouts: { tail: 200 * MILLISECOND, total: 3 * SECOND } });
  expect((await lake.get("/v1/latest")).readings).toHaveLength(1);
});
