import { expect, test } from "vitest";
import { ISO, TS } from "../../support/codec.js";
import { openLake } from "../../support/lake.js";

const LOCAL = { time: "2025-03-14 10:30", v: 1 };
const BERLIN = { timezone: "Europe/Berlin" };
const timesOf = async (lake) => (await lake.readings()).map(({ device, time }) => `${device} ${time.slice(11, 16)}`);

test("a replay of one source leaves the others as they were decoded", async () => {
  const lake = openLake();
  for (const name of ["a", "b"]) await (await lake.source(name)).post(LOCAL);
  await lake.compact();
  for (const name of ["a", "b"]) await lake.call("PATCH", `/v1/sources/${name}`, BERLIN);

  expect(await lake.replay("a")).toMatchObject({ state: "done", progress: 1, payloads: 1 });
  expect(await timesOf(lake)).toEqual(["a 09:30", "b 10:30"]);
  await lake.replay();
  expect(await timesOf(lake)).toEqual(["a 09:30", "b 09:30"]);
});

test("a reading that the source had replaced comes back", async () => {
  const lake = openLake();
  await (await lake.source("shed")).post({ ...LOCAL, v: "own" });
  await (await lake.source("hub", { gateway: true })).post({ ...LOCAL, device: "shed", v: "relayed" });
  await lake.compact();
  await lake.call("PATCH", "/v1/sources/hub", BERLIN);
  await lake.replay("hub");
  expect((await lake.readings()).map(({ value }) => value)).toEqual(["relayed", "own"]);
});

test("a replay goes on over several runs, shows its progress, and takes effect all at once", async () => {
  const lake = openLake();
  const shed = await lake.source("shed");
  for (let n = 0; n < 4; n++) await shed.post({ time: LOCAL.time, [`v${n}`]: n });
  await lake.compact();
  await lake.call("PATCH", "/v1/sources/shed", BERLIN);
  const { id, state } = await lake.post("/v1/replays", { source: "shed" });
  const seen = [state];

  while (seen.at(-1) !== "done") {
    expect(await timesOf(lake)).toEqual(Array(4).fill("shed 10:30"));
    await lake.compact({ budget: 0 });
    seen.push((await lake.get(`/v1/replays/${id}`)).state);
  }

  expect([...new Set(seen)]).toEqual(["queued", "running", "done"]);
  expect(await timesOf(lake)).toEqual(Array(4).fill("shed 09:30"));
});

test.each([
  ["all of table/", /^table\//],
  ["the files but not the manifest", /\.parquet$/],
])("a replay of all recovers from the loss of %s", async (_, lost) => {
  const first = openLake();
  const shed = await first.source("shed");
  await shed.post({ ts: TS, v: 1 });
  await first.compact();
  await shed.post({ ts: TS, w: 2 });
  const expected = await first.readings();
  for (const key of first.store.keys().filter((one) => lost.test(one))) await first.store.delete(key);

  const lake = openLake({ store: first.store, clock: first.clock });
  expect((await lake.replay()).state).toBe("done");
  expect(await lake.readings()).toEqual(expected);
  expect(expected).toMatchObject([{ time: ISO }, { time: ISO }]);
});

test("a damaged table file is named by queries, and fails a replay that needs it", async () => {
  const first = openLake();
  await (await first.source("shed")).post({ ts: TS, v: 1 });
  await first.compact();
  const [key] = first.store.keys("table/readings/");
  await first.store.put(key, Buffer.from("rot"));

  const lake = openLake({ store: first.store, clock: first.clock });
  const detail = expect.stringContaining(`${key} is damaged`);
  expect(await lake.call("GET", "/v1/readings")).toMatchObject({
    status: 500,
    json: { code: "damaged_object", detail },
  });
  expect(await lake.replay("shed")).toMatchObject({ state: "failed", error: detail });
});

test("a replay of an unknown source is refused", async () => {
  expect((await openLake().call("POST", "/v1/replays", { source: "nobody" })).status).toBe(404);
});
