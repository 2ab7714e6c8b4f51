import { gunzipSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { encodeRelayRecord } from "../../shared/raw/relay-record.ts";
import { ISO, TS } from "../support/codec.js";
import { openLake } from "../support/lake.js";

const message = (text, hints, more) => ({ bytes: Buffer.from(text), hints: { relayed: TS * 1e6, ...hints }, ...more });
const batchOf = (...messages) => gzipSync(Buffer.concat(messages.map(encodeRelayRecord)));

async function relayOn(lake) {
  const { post } = await lake.source("site", { gateway: true, topics: ["{device}/{metric}"] });
  return (body) => post(body, "/v1/relay");
}

test("each message of a batch is a payload with its bytes, topic and time, and a second delivery doubles no reading", async () => {
  const lake = openLake();
  const send = await relayOn(lake);
  const batch = batchOf(
    message("21.5", { topic: "porch/temp" }),
    message("22", { topic: "porch/temp", relayed: TS * 1e6 + 1 }),
  );
  expect(await send(batch)).toEqual({ stored: 2 });
  expect(await send(batch)).toEqual({ stored: 2 });
  expect(lake.store.keys("raw/")).toHaveLength(2);
  const readings = await lake.readings();
  expect(readings).toMatchObject([{ device: "porch", metric: "temp", value: 21.5, time: ISO }, { value: 22 }]);
  expect(`${await lake.raw(readings[0].payload)}`).toBe("21.5");
  await lake.replay();
  expect(await lake.readings()).toEqual(readings);
});

test("a retained message gives only the readings that have a time of their own, and an untimed one is no sign of life", async () => {
  const lake = openLake();
  const send = await relayOn(lake);
  await send(batchOf(message(`{"ts":${TS - 60},"value":1}`, { topic: "porch/temp", retained: true })));
  const [{ lastSeen }] = (await lake.get("/v1/devices")).devices;
  await send(batchOf(message("2", { topic: "porch/temp", retained: true })));
  expect(await lake.readings()).toMatchObject([{ value: 1 }]);
  expect((await lake.payloads())[0]).toMatchObject({ status: "decoded", problems: [{ code: "retained" }] });
  expect((await lake.get("/v1/devices")).devices).toMatchObject([{ lastSeen }]);
});

test("a device's own token chooses the source, and one that is unknown or for reading loses nothing", async () => {
  const lake = openLake();
  const send = await relayOn(lake);
  const shed = await lake.source("shed");
  const reader = await lake.post("/v1/tokens", { role: "read" });
  await send(batchOf(...[shed.token, "sl_unknown", reader.token].map((token) => message("v=1", {}, { token }))));
  expect((await lake.payloads()).map(({ source }) => source)).toEqual(["site", "site", "shed"]);
  expect([...lake.store.objects.keys()].join()).not.toContain("sl_");
  // The payloads' own keys are inside the pack.
  const [pack] = lake.store.keys("raw/");
  expect(`${gunzipSync(lake.store.objects.get(pack).bytes)}`).not.toContain("sl_");
});

test("a relay whose clock is not set is named, and hints of any size leave the key short enough for S3", async () => {
  const lake = openLake();
  const send = await relayOn(lake);
  const long = "aA".repeat(600);
  const odd = {
    device: long,
    topic: long,
    time: long,
    charset: "a.".repeat(12),
    coding: long,
    port: -1,
    precision: 7,
    relayed: 2 ** 53 - 2,
  };
  await send(batchOf(message("v=1", { relayed: 5e6 }), message("v=1", odd)));
  const [second, first] = await lake.payloads();
  expect(first.problems).toMatchObject([
    { code: "no_time", message: expect.stringContaining("relay's clock showed 1970") },
  ]);
  expect((await lake.get(`/v1/payloads/${second.id}`)).key.length).toBeLessThan(1024 - 64);
});

test.each([
  ["no gzip", Buffer.from("v=1")],
  ["no message", gzipSync("")],
  ["a record that is cut", gzipSync(encodeRelayRecord(message("v=1")).subarray(0, -1))],
  ["too many", batchOf(...Array(5001).fill(message("v=1")))],
  ["too much", batchOf(message("x".repeat(2 ** 22 + 1)))],
])("a batch with %s is refused whole", async (_, body) => {
  const lake = openLake();
  await expect((await relayOn(lake))(body)).rejects.toThrow("answered 400");
  expect(lake.store.keys("raw/")).toEqual([]);
});
