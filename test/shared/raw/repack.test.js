import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { appendObjects } from "../../../shared/raw/append.ts";
import { singleWriterClock } from "../../../shared/raw/clock.ts";
import { ARCHIVES_MARKER_KEY, parseKey } from "../../../shared/raw/key.ts";
import { listLog, listLoose } from "../../../shared/raw/list.ts";
import { appendAsPack } from "../../../shared/raw/pack.ts";
import { readLogObject } from "../../../shared/raw/read.ts";
import { repackLog } from "../../../shared/raw/repack.ts";
import { FolderStore } from "../../../shared/store/folder.ts";
import { DAY, HOUR, MINUTE, SECOND } from "../../../shared/text/time.ts";
import { temporaryFolder } from "../../support/folders.js";
import { crashingAfter, LockingMemoryStore, recorded } from "../../support/memory-store.js";
import { timedLake } from "../../support/timed-lake.js";

const START = Date.UTC(2026, 0, 1) * 1000;
const repack = (store) => repackLog(store, Infinity, () => true);
const submission = (n, hints = {}) => ({
  source: "fleet",
  hints,
  bytes: Buffer.from(
    `{"device":"probe-${n % 200}","ts":${1767225600 + n},"temp":${((n * 37) % 300) / 10},"hum":${(n * 13) % 97},"v":3.3}`,
  ),
});

/** Appends payloads at an interval. With `packEvery`, every so many are a pack of their own. */
async function fill(store, count, every, packEvery = Infinity) {
  let time = START;
  const clock = singleWriterClock(0, () => time);
  for (let n = 1; n <= count; n++) {
    time += every + ((n * 7919) % 1000);
    if (n % packEvery === 0) await appendAsPack(store, clock)([submission(n)]);
    else await appendObjects(store, clock)(submission(n, n === 1 ? { topic: "long/".repeat(50) } : {}));
  }
  return store;
}

async function payloadsIn(store, after = 0) {
  const payloads = [];
  for await (const key of listLog(store, after))
    for (const { id, pack, bytes, damage } of await readLogObject(store, key))
      payloads.push({ id, pack, text: `${Buffer.from(bytes)}`, damage });
  return payloads;
}

test("payloads and packs read the same after a crash at any step, and the next pass finishes the work", async () => {
  const store = await fill(new LockingMemoryStore(), 12, 17 * MINUTE, 3);
  const before = new Map(store.objects);
  const expected = await payloadsIn(store);
  const looseKeys = await Array.fromAsync(listLoose(store, 0));
  const middle = looseKeys[4].arrival;

  let writes = 1;
  for (let hasCrashed = true; hasCrashed; writes++) {
    store.objects = new Map(before);
    hasCrashed = await repack(crashingAfter(store, writes)).then(
      () => false,
      () => true,
    );
    expect(await payloadsIn(store), `writes ${writes}`).toEqual(expected);
    await repack(store);
    expect(await payloadsIn(store), `writes ${writes}`).toEqual(expected);
    expect(await payloadsIn(store, middle), `writes ${writes}`).toEqual(expected.slice(5));
    expect(store.keys("raw/2")).toEqual([]);
  }
  expect(writes).toBeGreaterThan(16);
  const byOldKeys = await Promise.all(looseKeys.map(async (key) => [...(await readLogObject(store, key))][0].id));
  expect(byOldKeys).toEqual(expected.map(({ id }) => id));
});

test.each([
  ["in memory", () => new LockingMemoryStore(), 2500],
  ["in a folder", () => new FolderStore(temporaryFolder()), 1100],
])("a reader misses nothing when the log %s is repacked under it", async (_, open, count) => {
  const store = await fill(open(), count, 20 * SECOND);
  const expected = (await payloadsIn(store)).map(({ id }) => id);
  const ids = [];
  for await (const key of listLog(store, 0)) {
    if (ids.length === 1) await repack(store);
    ids.push([...(await readLogObject(store, key))].find(({ damage }) => !damage)?.id);
  }
  expect(ids).toEqual(expected);
});

test("a log without archives is listed with one request", async () => {
  const { store, calls } = recorded(await fill(new LockingMemoryStore(), 5, SECOND));
  await Array.fromAsync(listLog(store, 0));
  expect(calls).toEqual(["list raw/"]);
});

test.each([
  ["alone", Infinity],
  ["in packs of one", 1],
])("small payloads that were stored %s take under 100 bytes each, and tar gives them back", async (_, packEvery) => {
  const memory = await fill(new LockingMemoryStore(), 3000, SECOND, packEvery);
  const expected = await payloadsIn(memory);
  await repack(memory);
  const [key, ...others] = memory.keys("raw/packed/");
  const { bytes } = memory.objects.get(key);
  expect(others).toEqual([]);
  expect(bytes.length / 3000).toBeLessThan(100);

  const folder = temporaryFolder();
  execFileSync("tar", ["-xzf", "-", "-C", folder], { input: bytes });
  expect(await payloadsIn(new FolderStore(folder))).toEqual(expected.map((one) => ({ ...one, pack: undefined })));
});

test("damage to an archive is reported and loses few payloads, and restored files are read and left alone", async () => {
  const store = await fill(new LockingMemoryStore(), 1000, SECOND);
  const backup = new Map(store.objects);
  await repack(store);
  const [key] = store.keys("raw/packed/");
  const bytes = Buffer.from(store.objects.get(key).bytes);
  bytes[bytes.length >> 3] ^= 0xff;
  await store.put(key, bytes);
  const intact = async () => (await payloadsIn(store)).filter(({ damage }) => !damage).length;
  expect(await intact()).toBeGreaterThanOrEqual(1000 - 256);
  expect((await payloadsIn(store)).at(-1).damage).toContain(`The archive ${key} is damaged`);

  for (const [name, stored] of backup) store.objects.set(name, stored);
  await repack(store);
  expect(await intact()).toBe(1000);
  await store.delete(key);
  await repack(store);
  expect(await payloadsIn(store)).toHaveLength(1000);
  expect(await intact()).toBe(1000);
});

test("a restored object joins the archive of its time", async () => {
  const store = await fill(new LockingMemoryStore(), 5, SECOND);
  const expected = await payloadsIn(store);
  const lost = store.keys("raw/")[2];
  const stored = store.objects.get(lost);
  await store.delete(lost);
  await repack(store);
  store.objects.set(lost, stored);
  await repack(store);
  expect(store.keys("raw/")).toEqual([ARCHIVES_MARKER_KEY, expect.stringContaining("raw/packed/")]);
  expect(await payloadsIn(store)).toEqual(expected);
});

test("to a release without archives, the marker is a key of a newer format", () => {
  expect(() => parseKey(ARCHIVES_MARKER_KEY.replace("9999", "9998"))).toThrow("format version 2");
});

test("the compactor repacks finished hours, and retention leaves no file or folder of an expired one", async () => {
  const store = new FolderStore(temporaryFolder());
  const lake = timedLake({ store, keep: 2 * DAY });
  const shed = await lake.source("shed");
  const { id } = await shed.post({ v: 1 });
  await lake.compact();
  const [{ key }] = await Array.fromAsync(listLoose(store, 0));
  expect(statSync(store.locate(key)).size).toBe(7);
  const details = await lake.get(`/v1/payloads/${id}`);

  lake.time.now += HOUR;
  await lake.compact();
  expect(readdirSync(store.locate("raw")).sort()).toEqual(["9999", "packed"]);
  expect(await lake.get(`/v1/payloads/${id}`)).toEqual(details);

  for (let day = 0; day < 5; day++) {
    lake.time.now += DAY;
    await lake.compact();
  }
  expect(readdirSync(store.locate("raw"))).toEqual(["9999"]);
});

test("empty folders from earlier releases are removed", async () => {
  const store = await fill(new FolderStore(temporaryFolder()), 2, SECOND);
  mkdirSync(join(store.root, "raw/2025/03/14/09"), { recursive: true });
  await store.removeEmptyFolders("raw/");
  expect(readdirSync(store.locate("raw"))).toEqual(["2026"]);
  expect(await payloadsIn(store)).toHaveLength(2);
});
