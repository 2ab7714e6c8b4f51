import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { appendObjects } from "../../shared/raw/append.ts";
import { multiWriterClock } from "../../shared/raw/clock.ts";
import { cappedFunction } from "../support/capped-function.js";
import { deployLocally } from "../support/deployed.js";
import { unpack } from "../support/lambda.js";
import { until } from "../support/process.js";
import { serve } from "../support/server.js";
import { COSTLY_PAYLOADS, historyParts, WORST_PAYLOADS, WORST_QUERIES } from "./worst.js";

const DEVICES = 20;
const MINUTE_MS = 60_000;

/** Each round has a flood, and the first also one payload of each worst kind. */
const ROUNDS = Number(process.env.ROUNDS ?? 3);

/** Devices that post what they should, and a reader of theirs. Every reply is kept. */
async function fleetOn(lake) {
  const { token } = await lake.source("fleet", { gateway: true, devices: "fleet-*" });
  const { token: reader } = await lake.post("/v1/tokens", { role: "read" });
  const acknowledged = [];
  const statuses = [];
  return {
    statuses,
    async post() {
      const v = statuses.length;
      const body = JSON.stringify({ device: `fleet-${v % DEVICES}`, ts: 1.7e9 + v, v });
      const { status } = await lake.send("POST", `/v1/ingest/${token}`, { body });
      statuses.push(status);
      if (status === 200) acknowledged.push(v);
    },
    /** Every reading that has been acknowledged is in the answer, or is later than its `asOf`. */
    async read() {
      const due = [...acknowledged];
      const devices = Array.from({ length: DEVICES }, (_, n) => `device=fleet-${n}`).join("&");
      const { status, json, text } = await lake.call("GET", `/v1/readings?${devices}&limit=10000`, undefined, reader);
      expect(status, text).toBe(200);
      const seen = new Set(json.readings.map(({ value }) => value));
      return { missing: due.filter((v) => !seen.has(v)).length, asOf: json.asOf };
    },
  };
}

async function deployCapped(context) {
  const clock = { shiftMs: 0 };
  const lake = await deployLocally(context, (stage, folder, variables) =>
    cappedFunction(stage, unpack(stage, folder), variables, clock),
  );
  return { ...lake, clock, fleet: await fleetOn(lake) };
}

test(
  "under the functions' caps, a fleet beside the worst senders and readers sees no error, no loss and no growing lag",
  async () => {
    const lake = await deployCapped({});
    const { fleet, clock, functions } = lake;
    const greedy = await lake.source("greedy", { gateway: true });
    const { token: reader } = await lake.post("/v1/tokens", { role: "read" });
    const kinds = Object.values(WORST_PAYLOADS);
    // Receipts for all of the flood would only make the test long, so most of it goes straight into the log.
    const append = appendObjects(
      lake.store,
      multiWriterClock(() => (Date.now() + clock.shiftMs) * 1000),
    );
    const flood = (round) =>
      Promise.all(
        Array.from({ length: 30 }, (_, n) =>
          append({ source: "greedy", hints: {}, bytes: kinds[3 + (n % 2)](`${round}-${n}`) }),
        ),
      );

    // The rule watches every source, so the alerts function has to decode the worst payloads too.
    await lake.post("/v1/alerts", { name: "hot", metric: "hot", above: 0, notify: [] });
    const canary = await lake.source("canary", { gateway: true });
    for (const [name, { options, bytes, readings }] of Object.entries(COSTLY_PAYLOADS))
      expect((await (await lake.source(name, options)).post(bytes())).readings, name).toBe(readings);

    const receipts = [];
    for (let round = 0; round < ROUNDS; round++) {
      for (const bytesOf of round === 0 ? kinds : []) receipts.push(await greedy.post(bytesOf(round)));
      await flood(round);
      for (let n = 0; n < DEVICES; n++) await fleet.post();
      await canary.post({ device: `canary-${round}`, hot: 1 });
      const { missing, asOf } = await fleet.read();
      expect(missing === 0 || asOf !== undefined).toBe(true);

      // The flood of a round is twelve minutes of work for a run that has less than four.
      clock.shiftMs += 5 * MINUTE_MS;
      await fleet.post();
      await functions.Compact.invoke({});
      const { uncompacted } = await lake.get("/v1/status");
      expect(uncompacted, `round ${round}`).toBe(1);

      let runs = 1;
      while ((await functions.Alerts.invoke({})).unfinished) runs++;
      expect(runs, `round ${round}`).toBeLessThanOrEqual(4);
      expect((await lake.get("/v1/alerts/firing")).events, `round ${round}`).toHaveLength(round + 1);
      const worst = WORST_QUERIES.map(([method, url, body]) => lake.call(method, url, body, reader));
      expect(await fleet.read()).toEqual({ missing: 0, asOf: undefined });
      expect((await Promise.all(worst)).filter(({ status }) => status >= 500)).toEqual([]);
    }

    expect(fleet.statuses).toEqual(Array(ROUNDS * (DEVICES + 1)).fill(200));
    expect(receipts.map(({ readings }) => readings)).toEqual([0, 280, 2000, 999_000, 999_000, 999_000]);
    const payloads = await lake.payloads({ source: "greedy" });
    const quarantined = payloads.filter(({ problems }) => problems.some(({ code }) => code === "set_aside"));
    expect(payloads.length).toEqual(6 + 30 * ROUNDS);
    expect(quarantined.length > 20).toBe(true);
    expect(payloads.slice(-4).map(({ readings }) => readings)).toEqual([999_000, 2000, 280, 0]);
    expect(functions.Compact.log()).toContain('"message":"payload set aside"');
    expect((await lake.get("/v1/devices")).devices.filter(({ source }) => source === "fleet")).toHaveLength(DEVICES);
    const records = Object.entries(functions).map(([name, { record }]) => ({ name, ...record }));
    console.table(records);
    expect(records.filter(({ kills }) => kills > 0)).toEqual([]);
  },
  ROUNDS * 600_000,
);

test("with 512 MB, a payload that really kills the compactor is quarantined after two runs, and the fleet's data gets in", async () => {
  const { fleet, clock, functions, ...lake } = await deployCapped({ maxMemoryMb: 512 });
  await lake.source("greedy", { gateway: true, devices: "euro-*" });
  await fleet.post();
  const { id } = await appendObjects(
    lake.store,
    multiWriterClock(),
  )({ source: "greedy", hints: {}, bytes: WORST_PAYLOADS["long names that are not Latin"](0) });
  const importer = await lake.source("import");
  await importer.post(
    gzipSync(JSON.stringify(Array.from({ length: 50_000 }, (_, n) => ({ ts: 1.7e9 + n, a: n, b: 1 })))),
  );

  const lived = [];
  for (let run = 0; run < 3; run++) {
    await fleet.post();
    clock.shiftMs += 5 * MINUTE_MS;
    lived.push(
      await functions.Compact.invoke({}).then(
        () => true,
        () => false,
      ),
    );
  }
  expect(lived).toEqual([false, false, true]);
  expect((await lake.get("/v1/status")).uncompacted).toBe(0);
  expect(await lake.payloads({ status: "undecoded" })).toMatchObject([{ id, problems: [{ code: "set_aside" }] }]);
  expect(await fleet.read()).toEqual({ missing: 0 });
  expect(await lake.sql("SELECT count(*) FROM readings")).toEqual([[100_004]]);
});

test("on the local server, posts are answered ahead of charts, heavy payloads and their compaction", async () => {
  const server = await serve({ flags: ["--compact-every", "1s"] });
  const fleet = await fleetOn(server);
  const history = await server.source("history");
  const greedy = await server.source("greedy");
  for (const part of historyParts()) await history.post(part);
  await until(async () => (await server.get("/v1/status")).uncompacted === 0);

  let isLoaded = true;
  const charts = Array.from({ length: 16 }, async () => {
    const statuses = [];
    while (isLoaded)
      statuses.push((await server.call("GET", "/v1/series?every=1d&timezone=Europe/Berlin&metric=v")).status);
    return statuses;
  });
  const heavy = Promise.all([0, 1].map((n) => greedy.post(WORST_PAYLOADS["a million metrics"](n)))).finally(() => {
    isLoaded = false;
  });
  for (; isLoaded; await sleep(20)) await fleet.post();
  const statuses = (await Promise.all(charts)).flat();

  expect((await heavy).map(({ readings }) => readings)).toEqual([999_000, 999_000]);
  // Were posts to wait for either, only one or two would have got through.
  expect(fleet.statuses.length > 20).toBe(true);
  expect([...new Set(fleet.statuses)]).toEqual([200]);
  expect(statuses).toContain(200);
  expect(await fleet.read()).toEqual({ missing: 0 });
});
