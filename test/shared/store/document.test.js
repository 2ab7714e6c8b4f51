import { expect, test } from "vitest";
import { StoredDocument } from "../../../shared/store/document.ts";
import { Conflict } from "../../../shared/store/store.ts";
import { intercepted, MemoryStore } from "../../support/memory-store.js";

const FORMAT = { key: "count.json", version: 1, empty: { count: 0 }, fix: "Restore it." };
const increment = ({ count }) => ({ count: count + 1 });

test("updates from several processes all count", async () => {
  const store = new MemoryStore();
  await Promise.all(Array.from({ length: 10 }, () => new StoredDocument(store, FORMAT).update(increment)));
  expect((await new StoredDocument(store, FORMAT).read()).content).toEqual({ count: 10 });
});

test("a write that loses to its own first attempt counts once, even if another followed", async () => {
  const store = new MemoryStore();
  const retrying = intercepted(store, async ({ method, key }, perform) => {
    const result = await perform();
    if (method !== "put") return result;
    await new StoredDocument(store, FORMAT).update(increment);
    throw new Conflict(key);
  });
  expect((await new StoredDocument(retrying, FORMAT).update(increment)).content).toEqual({ count: 2 });
});

test.each([
  ['{"version":2}', "newer_format", /count.json has format version 2.*Upgrade/],
  ['{"version":1,"wri', "damaged_object", /count.json is damaged. Restore it/],
  ['{"version":1,"writes":[]}', "damaged_object", /damaged/],
])("%s is refused by name", async (text, code, message) => {
  const store = new MemoryStore();
  await store.put(FORMAT.key, Buffer.from(text));
  await expect(new StoredDocument(store, FORMAT).update(increment)).rejects.toMatchObject({
    code,
    message: expect.stringMatching(message),
  });
});
