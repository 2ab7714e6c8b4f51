import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createPack } from "../../../functions/pack/pack.ts";
import { verifyLake } from "../../../shared/compaction/maintain/verify.ts";
import { createPayload } from "../../../shared/raw/append.ts";
import { singleWriterClock } from "../../../shared/raw/clock.ts";
import { appendInGroups } from "../../../shared/raw/group-commit.ts";
import { writePack } from "../../../shared/raw/pack.ts";
import { appendToQueue } from "../../../shared/raw/queue.ts";
import { formatQueueMessage, iotRuleSql } from "../../../shared/raw/queue-message.ts";
import { ARRIVAL, TS } from "../../support/codec.js";
import { temporaryFolder } from "../../support/folders.js";
import { openLake, workspaceOn } from "../../support/lake.js";
import { intercepted, MemoryStore } from "../../support/memory-store.js";

const submission = (body, hints = {}) => ({ source: "shed", hints, bytes: Buffer.from(body) });
const numbered = (count) =>
  Array.from({ length: count }, (_, v) => createPayload(submission(`{"ts":${TS + v},"v":${v}}`), ARRIVAL + v));
const asEvent = (texts) => ({ Records: texts.map((body, index) => ({ messageId: `m${index}`, body })) });

test("tar gives back each payload's exact bytes, under its usual key of any length", async () => {
  const lake = openLake();
  const folder = temporaryFolder();
  const payloads = [0, 1, 52, 53, 54, 200, 256].map((length) =>
    createPayload(
      submission(
        Buffer.alloc(length * 10, length),
        length ? { device: "D".repeat(length >> 1).padEnd(length, "d") } : {},
      ),
      ARRIVAL + length,
    ),
  );
  payloads.push(
    ...[49, 50, 51, 52, 53, 54].map((length) =>
      createPayload(submission("x", { device: "d".repeat(length) }), ARRIVAL),
    ),
  );
  await writePack(lake.store, lake.clock, payloads);

  const [key] = lake.store.keys("raw/");
  expect(key).toMatch(/^raw\/[\d/]+-[0-9a-f]{12}\.13\.tar\.gz$/);
  writeFileSync(join(folder, "pack.tar.gz"), (await lake.store.get(key)).bytes);
  execFileSync("tar", ["-xzf", "pack.tar.gz"], { cwd: folder });
  for (const { id, key: name, bytes } of payloads) {
    expect(readFileSync(join(folder, name))).toEqual(bytes);
    expect(await lake.raw(id)).toEqual(bytes);
  }
});

test("a pack that comes long after its payloads lies after the watermark, and they are found", async () => {
  const lake = openLake();
  const shed = await lake.source("shed");
  await shed.post({ ts: TS, v: "newer" });
  await lake.compact();
  const late = numbered(2);
  await writePack(lake.store, lake.clock, late);

  for (const uncompacted of [2, 0]) {
    expect((await lake.get("/v1/status")).uncompacted).toBe(uncompacted);
    expect((await lake.readings()).map(({ value }) => value)).toEqual(["newer", 1]);
    expect(await lake.payloads({ to: "2026-02-01" })).toHaveLength(2);
    expect(await lake.get(`/v1/payloads/${late[1].id}`)).toMatchObject({
      key: late[1].key,
      location: lake.store.keys("raw/")[1],
    });
    await lake.compact();
  }
});

test("a pack too large for one run is taken in parts, each payload once", async () => {
  const lake = openLake();
  await lake.source("shed");
  await writePack(lake.store, lake.clock, numbered(4));
  for (let run = 0; run < 4; run++) {
    expect((await lake.compact({ budget: 0 })).payloads).toBe(1);
    expect(await lake.readings()).toHaveLength(4);
    expect((await verifyLake(workspaceOn(lake.store), lake.registry)).faults).toEqual([]);
  }
  expect((await lake.get("/v1/status")).uncompacted).toBe(0);
});

test.each([
  ["cut short", (bytes) => bytes.subarray(0, bytes.length >> 1)],
  ["overwritten in the middle", (bytes) => Buffer.from(bytes).fill(0xff, bytes.length >> 1, (bytes.length >> 1) + 40)],
])("a pack that was %s is named, and gives what is still whole", async (_, harm) => {
  const lake = openLake();
  await lake.source("shed");
  await writePack(lake.store, lake.clock, numbered(200));
  const [key] = lake.store.keys("raw/");
  await lake.store.put(key, harm((await lake.store.get(key)).bytes));
  await lake.compact();

  const readings = await lake.readings();
  expect(readings.length).toBeGreaterThan(50);
  expect(readings.length).toBeLessThan(200);
  for (const { time, value } of readings) expect(Date.parse(time) / 1000).toBe(TS + value);
  const message = expect.stringContaining(`${key} is damaged, and ${readings.length} of its 200`);
  expect(await lake.payloads({ status: "undecoded" })).toMatchObject([
    { problems: [{ code: "damaged_object", message }] },
  ]);
  expect((await verifyLake(workspaceOn(lake.store), lake.registry)).faults).toEqual([message]);
});

test("a lone payload is written at once, and those that come meanwhile share the next write", async () => {
  const memory = new MemoryStore();
  const gates = [];
  const acknowledged = [];
  const store = intercepted(memory, (_, perform) =>
    new Promise((open, fail) => gates.push({ open, fail })).then(perform),
  );
  const append = appendInGroups(store, singleWriterClock(0));
  const post = (name) =>
    append(submission(name)).then(
      () => acknowledged.push(name),
      () => acknowledged.push(`not ${name}`),
    );

  const first = post("a");
  await expect.poll(() => gates.length).toBe(1);
  const others = [post("b"), post("c")];
  gates[0].open();
  await first;
  await expect.poll(() => gates.length).toBe(2);
  expect(acknowledged).toEqual(["a"]);
  gates[1].fail(new Error("disk full"));
  await Promise.all(others);
  expect(acknowledged).toEqual(["a", "not b", "not c"]);
});

test("what is too large for the queue, or refused by it, goes straight to the store", async () => {
  const store = new MemoryStore();
  const queued = [];
  const errors = [];
  const enqueue = async (text) => (queued.length > 0 ? Promise.reject(new Error("no")) : queued.push(text));
  const append = appendToQueue({
    enqueue,
    store,
    clock: singleWriterClock(0),
    onQueueError: (error) => errors.push(error),
  });
  const large = await append(submission(Buffer.alloc(200_000)));
  await append(submission(Buffer.alloc(190_000), { device: "é".repeat(128) }));
  const refused = await append(submission("b"));
  expect(store.keys()).toEqual([large.key, refused.key]);
  expect(errors).toHaveLength(1);
  expect(queued[0].length).toBeLessThan(256 * 1024);
});

test("a message that cannot be read is handed back alone", async () => {
  const store = new MemoryStore();
  const [good] = numbered(1).map(formatQueueMessage);
  const texts = [
    good,
    "junk",
    good.replace('"version":1', '"version":2'),
    good.replace(/base64":"./, 'base64":"A'),
    good,
  ];
  const { batchItemFailures } = await createPack({ store, clock: singleWriterClock(0), log: () => {} })(asEvent(texts));
  expect(batchItemFailures.map(({ itemIdentifier }) => itemIdentifier)).toEqual(["m1", "m2", "m3"]);
  expect(store.keys()).toEqual([expect.stringMatching(/\.1\.tar\.gz$/)]);
});

test("a pack that is not written in time is not acknowledged to the queue", async () => {
  const store = intercepted(new MemoryStore(), () => new Promise(() => {}));
  const pack = createPack({ store, clock: singleWriterClock(0), log: () => {}, deadlineMs: 20 });
  await expect(pack(asEvent(numbered(1).map(formatQueueMessage)))).rejects.toThrow("did not answer");
});

test("what a topic rule of IoT Core queues becomes one payload, however often it is delivered", async () => {
  const lake = openLake();
  await lake.source("plugs", { gateway: true, topics: ["{device}/{metric}"] });
  const values = {
    1: 1,
    "'plugs'": "plugs",
    "topic()": "porch/temp",
    "timestamp()": TS * 1000,
    "encode(*, 'base64')": btoa("21.5"),
  };
  const selected = [...iotRuleSql("+/+", "plugs").matchAll(/(?:SELECT |, )(\d+|'\w+'|\w+\(.*?\)) AS (\w+)/g)];
  const message = Object.fromEntries(selected.map(([, expression, name]) => [name, values[expression]]));
  const pack = createPack({ store: lake.store, clock: lake.clock, log: () => {} });
  const texts = [message, { ...message, base64: undefined }, { ...message, source: "../x" }].map((one) =>
    JSON.stringify(one),
  );
  for (let n = 0; n < 2; n++)
    expect(await pack(asEvent(texts))).toEqual({ batchItemFailures: [{ itemIdentifier: "m2" }] });
  expect(await lake.readings()).toMatchObject([
    { device: "porch", metric: "temp", value: 21.5, time: "2025-03-14T09:30:00.000Z" },
  ]);
  expect((await lake.payloads()).map(({ size }) => size).sort()).toEqual([0, 4]);
});
