// Devices change how they send the metric `air.in.temp`, beside removals, replays and compaction. InfluxQL must always show
// each one as its newest reading was sent.
import { expect, test } from "vitest";
import { openLake } from "../support/lake.js";
import { randomFrom } from "../support/random.js";

const T = Date.UTC(2025, 0, 31, 23, 55) / 1000;

/** The ways to send the same reading. Each gives the body, and the series that it belongs to. */
const FORMS = [
  (device, ts) => [`air,host=${device} in.temp=1 ${ts}`, `air,host=${device}`],
  (device, ts) => [`air,device_id=${device} in.temp=1i ${ts}`, `air,device_id=${device}`],
  (device, ts) => [`air.in,host=${device} temp=1 ${ts}`, `air.in,host=${device}`],
  (device, ts) => [{ device, ts, air: { in: { temp: 1 } } }, undefined],
];

function seriesIn(sent) {
  const kept = sent.filter(({ removals }) => removals.size === 0);
  // Of two readings with the same time, the later arrival counts.
  const newest = new Map(kept.toSorted((a, b) => a.ts - b.ts).map(({ device, series }) => [device, series]));
  return [...newest.values()].filter(Boolean).sort();
}

test.each([1, 2, 3, 4])("each series has the names of its newest reading: seed %i", async (seed) => {
  const random = randomFrom(seed);
  const lake = openLake();
  const site = await lake.source("site", { gateway: true });
  const sent = [];
  const removals = [];

  async function post() {
    const [device, ts] = [random.pick(["a", "b", "c", "d"]), T + 60 * random.below(10)];
    const [body, series] = random.pick(FORMS)(device, ts);
    await site.post(body, series ? "/write?precision=s" : undefined);
    const [{ id }] = await lake.payloads();
    sent.push({ id, device, ts, series, removals: new Set() });
  }
  async function remove() {
    const { id: payload, device, ts } = random.pick(sent);
    const [selection, selects] = random.pick([
      [{ payload }, (one) => one.id === payload],
      [{ source: "site", from: new Date(ts * 1000).toISOString() }, (one) => one.ts >= ts],
      [{ device, to: new Date(ts * 1000).toISOString() }, (one) => one.device === device && one.ts < ts],
    ]);
    const { id } = await lake.post("/v1/removals", selection);
    removals.push(id);
    for (const one of sent.filter(selects)) one.removals.add(id);
    await lake.compact();
  }
  async function undo() {
    const id = removals.shift();
    if (id) await lake.call("DELETE", `/v1/removals/${id}`);
    for (const one of sent) one.removals.delete(id);
    await lake.compact();
  }

  await post();
  for (let step = 0; step < 40; step++) {
    await random.pick([post, post, post, post, post, remove, undo, () => lake.compact(), () => lake.replay("site")])();
    const [{ series = [], error }] = (await lake.get("/query", { q: "SHOW SERIES FROM /air/" })).results;
    expect(error).toBeUndefined();
    expect(series.flatMap(({ values }) => values.flat()).sort()).toEqual(seriesIn(sent));
  }
});
