import { gzipSync } from "node:zlib";
import { expect, test, vi } from "vitest";
import { Engine } from "../../../shared/engine/engine.ts";
import { TS } from "../../support/codec.js";
import { openLake } from "../../support/lake.js";
import { recorded } from "../../support/memory-store.js";

const steps = (length, seconds) => Array.from({ length }, (_, n) => TS + n * seconds);

/** Four long series over ten months, twelve short ones, and a tail. */
async function largeLake() {
  const lake = openLake();
  const hub = await lake.source("hub", { gateway: true });
  const ts = steps(80_000, 300);
  for (const device of "abcd") await hub.post(gzipSync(JSON.stringify({ device, ts, bulk: ts.map(() => 0) })));
  await hub.post([..."abcdefghijkl"].map((device) => ({ device, ts: TS, few: 1, more: 2 })));
  await lake.compact();
  await hub.post([
    { device: "bb", ts: TS, few: 1 },
    { device: "d", ts: ts[79_000], bulk: 5 },
  ]);
  return { lake, ts };
}

test("a large table is paged series by series, with nothing left out", async () => {
  const { lake, ts } = await largeLake();
  const devices = (await lake.readings({ metric: "few", limit: 5 })).map(({ device }) => device);
  expect(devices).toEqual(["a", "b", "bb", ..."cdefghijkl"]);

  const listed = await lake.readings({ device: [..."defgh"], limit: 9000 });
  expect(listed.map(({ device, metric, time }) => `${device} ${metric} ${Date.parse(time) / 1000}`)).toEqual([
    ...ts.map((time) => `d bulk ${time}`),
    ...[..."defgh"].flatMap((device) => [`${device} few ${TS}`, `${device} more ${TS}`]),
  ]);
  expect(listed[79_000].value).toBe(5);
});

test("a page fetches the files around its own readings, not all that come after", async () => {
  const { lake } = await largeLake();
  const { next } = await lake.get("/v1/readings", { limit: 10_000 });
  const { store, calls } = recorded(lake.store);
  const page = await openLake({ store, clock: lake.clock }).get("/v1/readings", { limit: 100, cursor: next });
  expect(page.readings).toHaveLength(100);
  expect(new Set(calls.filter((call) => call.includes("table/readings/"))).size).toBe(1);
});

test("of long texts, a page loads only as many as fit in it", async () => {
  const lake = openLake();
  const shed = await lake.source("shed");
  const textOf = (n) => `${n} `.padEnd(16_000, "x");
  await shed.post(gzipSync(JSON.stringify(steps(900, 1).map((ts, n) => ({ ts, v: textOf(n) })))));
  await lake.compact();

  const rows = vi.spyOn(Engine.prototype, "rows");
  const { readings } = await lake.get("/v1/readings", { limit: 10_000 });
  const loaded = rows.mock.settledResults.flatMap(({ value }) => value).filter(({ text }) => text);
  rows.mockRestore();

  expect(readings.length).toBeGreaterThan(200);
  expect(loaded.length).toBeGreaterThanOrEqual(readings.length);
  expect(loaded.length).toBeLessThan(readings.length + 5);
  expect((await lake.readings({ limit: 10_000 })).map(({ value }) => value)).toEqual(
    steps(900, 1).map((_, n) => textOf(n)),
  );
});
