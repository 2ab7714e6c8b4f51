import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { ISO, TS } from "../../support/codec.js";
import { openLake } from "../../support/lake.js";

test("a payload without readings updates when its device was last seen, in the tail, in the table and after a replay", async () => {
  const lake = openLake();
  const shed = await lake.source("shed");
  const hub = await lake.source("hub", { gateway: true });
  const mute = await lake.source("mute");
  await shed.post({ ts: TS, v: 1 });
  const named = await hub.post([..."ab"].map((device) => ({ device, ts: TS, v: 1 })));
  await lake.compact();
  const noise = await shed.post("\x01");
  const noiseOfA = await hub.post("\x01", "/v1/ingest?device=a");
  await Promise.all([hub.post("\x01"), mute.post("\x01")]);

  const arrivalOf = async ({ id }) => (await lake.get(`/v1/payloads/${id}`)).arrival;
  const expected = [];
  for (const [device, source, payload] of [
    ["a", "hub", noiseOfA],
    ["b", "hub", named],
    ["shed", "shed", noise],
  ])
    expected.push({
      device,
      source,
      lastSeen: await arrivalOf(payload),
      firstReading: ISO,
      lastReading: ISO,
      metrics: ["v"],
    });
  for (const next of [lake.compact, () => lake.replay("shed"), () => {}]) {
    expect(await lake.all("/v1/devices", "devices", { limit: 2 })).toEqual(expected);
    expect((await lake.get("/v1/latest")).readings).toHaveLength(3);
    expect(await lake.readings()).toHaveLength(3);
    await next();
  }
});

test("a device with more names than DuckDB has memory is listed with its first metrics, beside the others", async () => {
  const lake = openLake({ resources: { memoryBytes: 64 * 2 ** 20 }, tuning: { fileWeight: 50_000 } });
  const hub = await lake.source("hub", { gateway: true });
  const device = "d".repeat(250);
  const name = "m".repeat(245);
  await hub.post(gzipSync(JSON.stringify({ device, [name]: Array(140_000).fill(0) })));
  await hub.post([..."az"].map((other) => ({ device: other, v: 1 })));
  await lake.compact();
  const metrics = Array.from({ length: 140_000 }, (_, n) => `${name}.${n}`)
    .sort()
    .slice(0, 1000);
  expect((await lake.get("/v1/devices")).devices).toMatchObject([
    { device: "a", metrics: ["v"] },
    { device, metrics, moreMetrics: 139_000 },
    { device: "z", metrics: ["v"] },
  ]);
  expect((await lake.get("/v1/latest")).readings.map(({ metric }) => metric)).toEqual(["v", ...metrics.slice(0, 999)]);
  expect((await lake.files("latest")).length).toBeGreaterThan(10);
});
