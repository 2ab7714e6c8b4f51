import { expect, test } from "vitest";
import { Registry } from "../../../shared/sources/registry.ts";
import { mintToken, tokenId } from "../../../shared/sources/token.ts";
import { createToken, revokeToken } from "../../../shared/sources/tokens.ts";
import { SECOND } from "../../../shared/text/time.ts";
import { MemoryStore, recorded } from "../../support/memory-store.js";

test("a new token works at once in another process, and a revoked one stops within 30 s", async () => {
  const store = new MemoryStore();
  let time = 0;
  const admin = new Registry(store);
  const other = new Registry(store, () => time);
  await other.refresh();

  const token = await createToken(admin, "read");
  expect((await other.identify([token.text])).token.role).toBe("read");

  await revokeToken(admin, tokenId(token));
  expect(await admin.identify([token.text])).toBeUndefined();
  time += 29 * SECOND;
  expect(await other.identify([token.text])).toBeUndefined();
});

test("a flood of unknown tokens shares its reads", async () => {
  const { store, calls } = recorded(new MemoryStore());
  const registry = new Registry(store);
  await Promise.all(Array.from({ length: 100 }, () => registry.identify([mintToken("read").text])));
  expect(calls).toHaveLength(1);
});

test("a token has the promised form, and only its hash is stored", async () => {
  const store = new MemoryStore();
  const { text } = await createToken(new Registry(store), "admin");
  expect(text).toMatch(/^sl_[A-Za-z0-9]{24}$/);
  expect((await store.get("config/sources.json")).bytes.toString()).not.toContain(text.slice(3, 12));
});
