import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { createCompact } from "../../../functions/compact/compact.ts";
import { Registry } from "../../../shared/sources/registry.ts";
import { RUN_MARKER_KEY } from "../../../shared/table/keys.ts";
import { MINUTE } from "../../../shared/text/time.ts";
import { TS } from "../../support/codec.js";
import { workspaceOn } from "../../support/lake.js";
import { intercepted } from "../../support/memory-store.js";
import { timedLake } from "../../support/timed-lake.js";

const large = (name) => gzipSync(JSON.stringify({ ts: TS, [name]: 1 }).padEnd(2 ** 20));
const codesIn = async (lake) =>
  Object.fromEntries((await lake.payloads()).flatMap(({ id, problems }) => problems.map(({ code }) => [id, code])));

/** Runs a new compactor, whose process is as good as dead once `kills` says so of a call. Says whether it lived. */
async function runUntil(lake, kills, logged = []) {
  let isDead = false;
  const store = intercepted(lake.store, async (call, perform) => {
    isDead ||= kills(call);
    return isDead ? Promise.reject(new Error("dead")) : perform();
  });
  const log = (level, message, { error }) => level === "error" && logged.push(`${message}: ${error}`);
  const compact = createCompact({ workspace: workspaceOn(store), registry: new Registry(store), log });
  await compact({ horizon: lake.clock.horizon(), budget: Infinity }).catch((error) => isDead || Promise.reject(error));
  return !isDead;
}

test("a large payload that kills two runs is quarantined with an alarm, the rest goes on, and a replay tries again", async () => {
  const lake = timedLake();
  const shed = await lake.source("shed");
  for (let n = 0; n < 20; n++) await shed.post({ ts: TS + n, before: n });
  await shed.post(large("harmless"));
  const poison = await shed.post(gzipSync(JSON.stringify({ ts: "2020-01-01", poison: 1 }).padEnd(2 ** 20)));
  await shed.post({ ts: TS, after: 1 });

  const lived = [];
  const logged = [];
  const kills = ({ key }) => key.startsWith("table/readings/2020-01");
  while (!lived.at(-1) && lived.length < 5) lived.push(await runUntil(lake, kills, logged));
  expect(lived).toEqual([false, false, true]);
  expect(logged).toEqual([expect.stringContaining(`payload set aside: ${poison.id} of shed`)]);
  expect(await codesIn(lake)).toEqual({ [poison.id]: "set_aside" });
  expect(await lake.readings()).toHaveLength(22);
  expect(lake.memory.keys(RUN_MARKER_KEY)).toEqual([]);

  await lake.replay();
  expect(await lake.readings()).toHaveLength(23);
  expect(await codesIn(lake)).toEqual({});
});

test.each([
  [3, 0],
  [4, 1],
])("of a small payload on which %i runs in a row die, %i is quarantined", async (crashes, count) => {
  const lake = timedLake();
  const shed = await lake.source("shed");
  await shed.post({ ts: TS, a: 1 });
  const { id } = await shed.post({ ts: "2020-01-01", b: 1 });
  for (let crash = 0; crash < crashes; crash++)
    expect(await runUntil(lake, ({ key }) => key.startsWith("table/readings/2020-01"))).toBe(false);
  await runUntil(lake, () => false);
  expect(Object.keys(await codesIn(lake))).toEqual([id].slice(0, count));
});

test("an outage of the store is held against no payload", async () => {
  const lake = timedLake();
  await (await lake.source("shed")).post(large("v"));
  let isDown = false;
  let failures = 4;
  const store = intercepted(lake.store, ({ key }, perform) => {
    isDown ||= key.endsWith(".parquet") && failures-- > 0;
    return isDown ? Promise.reject(new Error("down")) : perform();
  });
  const compact = createCompact({ workspace: workspaceOn(store), registry: new Registry(store), log: () => {} });
  const run = () => compact({ horizon: Infinity, budget: Infinity });
  for (; failures > 0; isDown = false) await expect(run()).rejects.toThrow("down");
  await run();
  expect(await lake.readings()).toHaveLength(1);
});

test("new data gets in while a merge kills every run", async () => {
  const lake = timedLake();
  const shed = await lake.source("shed");
  await shed.post({ ts: TS, v: 0 });
  await lake.compact();
  // A new compactor must fetch the first file to deduplicate a reading that was sent again.
  const [{ key: fatal }] = await lake.files();
  for (let v = 1; v <= 3; v++) {
    await shed.post({ ts: TS, v });
    expect(await runUntil(lake, ({ key }) => key === fatal)).toBe(false);
  }
  expect((await lake.get("/v1/status")).uncompacted).toBe(0);
  expect((await lake.readings())[0].value).toBe(3);
});

test.each([
  ["has not waited long", 1, true, []],
  ["has time enough", 10, false, []],
  ["is behind", 10, true, ["second"]],
])(
  "only a run that is behind quarantines the heavy payloads of a source that is over its CPU quota: one that %s",
  async (_, minutes, isShortOfTime, expected) => {
    const lake = timedLake({ tuning: { quotaBurst: 0 } });
    const greedy = await lake.source("greedy");
    const shed = await lake.source("shed");
    const wide = (name) => gzipSync(JSON.stringify({ [name]: Array(60_000).fill(0) }));
    const sent = {
      first: await greedy.post(wide("a")),
      second: await greedy.post(wide("b")),
      light: await greedy.post({ c: 1 }),
      other: await shed.post(large("d")),
    };
    lake.time.now += minutes * MINUTE;
    await shed.post({ e: 1 });
    if (isShortOfTime) await lake.compact({ budget: 0 });
    await lake.compact();
    const codes = await codesIn(lake);
    expect(Object.keys(sent).filter((name) => codes[sent[name].id] === "set_aside")).toEqual(expected);
  },
);
