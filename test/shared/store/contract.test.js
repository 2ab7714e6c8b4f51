import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { fetchAll } from "../../../shared/runtime/prefetch.ts";
import { FolderStore } from "../../../shared/store/folder.ts";
import { S3Store } from "../../../shared/store/s3.ts";
import { Conflict } from "../../../shared/store/store.ts";
import { startAws } from "../../support/aws.js";
import { temporaryFolder } from "../../support/folders.js";
import { MemoryStore } from "../../support/memory-store.js";

let aws;
beforeAll(async () => {
  aws = await startAws();
});
afterAll(() => aws.close());

const bytes = (text) => Buffer.from(text);
const textAt = async (store, key) => Buffer.from((await store.get(key)).bytes).toString();

describe.each([
  ["S3", async () => new S3Store(await aws.createBucket())],
  ["a folder", async () => new FolderStore(temporaryFolder())],
  ["the tests' memory store", async () => new MemoryStore()],
])("%s", (_, open) => {
  test("gives back every byte value, and an empty object", async () => {
    const store = await open();
    const all = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
    await store.put("a/b/all~d=(20)", all);
    await store.put("a/empty", new Uint8Array());
    expect(Buffer.from((await store.get("a/b/all~d=(20)")).bytes)).toEqual(all);
    expect((await store.get("a/empty")).bytes).toHaveLength(0);
  });

  test("has nothing at a missing key, or at the start of another", async () => {
    const store = await open();
    await store.put("a/b", bytes("x"));
    for (const key of ["c", "a", "a/b/c"]) expect(await store.get(key)).toBeUndefined();
  });

  test("returns the caller's own copy while it is current", async () => {
    const store = await open();
    await store.put("k", bytes("one"));
    const cached = await store.get("k");
    expect(await store.get("k", { cached })).toBe(cached);
    await store.put("k", bytes("two"));
    expect(Buffer.from((await store.get("k", { cached })).bytes).toString()).toBe("two");
  });

  test("reads a range of bytes, as far as the object has them", async () => {
    const store = await open();
    await store.put("k", bytes("0123456789"));
    const read = async (start, end) => Buffer.from((await store.get("k", { range: { start, end } })).bytes).toString();
    expect(await read(0, 1)).toBe("0");
    expect(await read(2, 5)).toBe("234");
    expect(await read(8, 20)).toBe("89");
    expect(await read(10, 20)).toBe("");
    expect(await store.get("missing", { range: { start: 0, end: 1 } })).toBeUndefined();
  });

  test("creates a key only once", async () => {
    const store = await open();
    await store.put("k", bytes("one"), { ifVersion: null });
    await expect(store.put("k", bytes("two"), { ifVersion: null })).rejects.toThrow(Conflict);
    expect(await textAt(store, "k")).toBe("one");
  });

  test("swaps only the version named", async () => {
    const store = await open();
    const first = await store.put("k", bytes("one"));
    expect((await store.get("k")).version).toBe(first);
    await store.put("k", bytes("two"), { ifVersion: first });
    await expect(store.put("k", bytes("three"), { ifVersion: first })).rejects.toThrow(Conflict);
    await expect(store.put("missing", bytes("x"), { ifVersion: first })).rejects.toThrow(Conflict);
    expect(await textAt(store, "k")).toBe("two");
  });

  test("lets exactly one of many racing swaps win", async () => {
    const store = await open();
    const ifVersion = await store.put("k", bytes("start"));
    const racers = Array.from({ length: 12 }, (_, n) => store.put("k", bytes(`racer ${n}`), { ifVersion }));
    const winners = (await Promise.allSettled(racers)).flatMap(({ status }, n) => (status === "fulfilled" ? n : []));
    expect(winners).toHaveLength(1);
    expect(await textAt(store, "k")).toBe(`racer ${winners[0]}`);
  });

  test("lists in order, by prefix, after a key", async () => {
    const store = await open();
    for (const key of ["r/2/b", "r/1/b", "s/1", "r/10/a", "r/1/a", "r/2/a/deep"]) await store.put(key, bytes(key));
    const list = (...range) => Array.fromAsync(store.list(...range));
    expect(await list("r/")).toEqual(["r/1/a", "r/1/b", "r/10/a", "r/2/a/deep", "r/2/b"]);
    expect(await list("r/1")).toEqual(["r/1/a", "r/1/b", "r/10/a"]);
    expect(await list("r/", "r/1/b")).toEqual(["r/10/a", "r/2/a/deep", "r/2/b"]);
    expect(await list("r/", "r/2/a")).toEqual(["r/2/a/deep", "r/2/b"]);
    expect(await list("nothing/")).toEqual([]);
  });

  test("lists past a page of 1,000 keys", async () => {
    const store = await open();
    const keys = Array.from({ length: 1100 }, (_, n) => `many/${String(n).padStart(4, "0")}`);
    await fetchAll(keys, 16, (key) => store.put(key, bytes("x")));
    expect(await Array.fromAsync(store.list("many/", keys[9]))).toEqual(keys.slice(10));
  });

  test("deletes, also what is not there", async () => {
    const store = await open();
    await store.put("a/k", bytes("x"));
    await store.delete("a/k");
    await store.delete("a/k");
    expect(await Array.fromAsync(store.list("a/"))).toEqual([]);
  });
});

test("a missing bucket is a fault, not an empty store", async () => {
  await expect(new S3Store("no-such-bucket").get("k")).rejects.toMatchObject({ code: "unavailable" });
});
