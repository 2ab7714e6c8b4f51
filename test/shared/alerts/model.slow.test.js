import { setImmediate as turn } from "node:timers/promises";
import { expect, test } from "vitest";
import { ApiError } from "../../../shared/model/api-error.ts";
import { createPayload } from "../../../shared/raw/append.ts";
import { writePack } from "../../../shared/raw/pack.ts";
import { alertingOn, lakeWithAlerts } from "../../support/alerting.js";
import { intercepted } from "../../support/memory-store.js";
import { randomFrom } from "../../support/random.js";
import { startReceiver } from "../../support/receiver.js";

const RULES = {
  hot: { above: 7, clearAt: 4 },
  long: { below: 3, for: "2m" },
  quiet: { silentFor: "30m" },
};
const MINUTE = 60_000;
const DAY = 86_400_000;

/**
 * The transitions of one device with a correct clock, as `state time` for each rule. It is given the payloads in the
 * order of their arrival, without retries. It shares no code with the product.
 */
function transitionsOf(payloads, end) {
  const transitions = { hot: [], long: [], quiet: [] };
  const isFiring = (rule) => transitions[rule].length % 2 === 1;
  const flip = (rule, time) =>
    transitions[rule].push(`${isFiring(rule) ? "resolved" : "firing"} ${new Date(time).toISOString()}`);
  let newest = -Infinity;
  let lastSeen = Infinity;
  let lowSince;
  const passTime = (now) => !isFiring("quiet") && now - lastSeen > 30 * MINUTE && flip("quiet", lastSeen + 30 * MINUTE);
  for (const { arrival, readings } of payloads) {
    passTime(arrival);
    const current = readings.filter(({ time }) => time > newest && time >= arrival - DAY);
    // Old data puts off a silence, but does not end one.
    if (current.length > 0 || lastSeen < Infinity) lastSeen = arrival;
    if (current.length > 0 && isFiring("quiet")) flip("quiet", arrival);
    for (const { time, v: value } of current) {
      newest = time;
      if (isFiring("hot") ? value <= 4 : value > 7) flip("hot", time);
      lowSince = value < 3 ? (lowSince ?? time) : undefined;
      if (isFiring("long") ? value >= 3 : time - lowSince >= 2 * MINUTE) flip("long", time);
    }
  }
  passTime(end);
  return transitions;
}

/** A function that may die at any call of the store, before or after its effect, and is then started anew. */
function crashingFunction(lake, random) {
  let alerting;
  const crash = {};
  const store = intercepted(lake.store, async (_, perform) => {
    for (let turns = random.below(3); turns > 0; turns--) await turn();
    if (--crash.calls === 0 && crash.afterEffect) await perform();
    if (crash.calls <= 0) throw new ApiError("unavailable", "crashed");
    return perform();
  });
  return async (isSafe) => {
    Object.assign(crash, {
      calls: isSafe || random.chance(0.6) ? Infinity : 1 + random.below(25),
      afterEffect: random.chance(0.5),
    });
    alerting ??= alertingOn(lake, store);
    try {
      await alerting.evaluate({ budget: isSafe || random.chance(0.8) ? Infinity : 0 });
      await alerting.deliver();
    } catch (error) {
      if (error.message !== "crashed") throw error;
      if (random.chance(0.5)) alerting = undefined;
    }
  };
}

const SEEDS = Array.from({ length: Number(process.env.SEEDS ?? 8) }, (_, n) => Number(process.env.SEED ?? 0) + n);

test.each(SEEDS)("every transition is delivered and none is invented, with seed %i", async (seed) => {
  const random = randomFrom(seed);
  const lake = await lakeWithAlerts();
  // It may fail outright, or take a message and lose its reply.
  const flaky = await startReceiver(() => random.pick([200, 200, 500, 0]));
  await lake.post("/v1/channels", { name: "flaky", kind: "webhook", url: flaky.url });
  for (const [name, rule] of Object.entries(RULES)) await lake.rule({ name, ...rule, notify: ["hook", "flaky"] });
  const functions = [crashingFunction(lake, random), crashingFunction(lake, random)];
  await functions[0](true);
  // So many other series that their copy in the store is replaced now and then.
  const crowd = () => lake.hub.post(Array.from({ length: 600 }, (_, n) => ({ device: `crowd-${n}`, v: 5 })));

  const sent = { a: [], b: [], c: [] };
  const post = (records) => {
    sent[records[0].device].push({ readings: records.toReversed(), arrival: lake.time.now / 1000 });
    return lake.hub.post(records);
  };
  const retry = (payload) => payload && lake.hub.post(payload.readings.toReversed());
  for (let step = 0; step < 300; step++) {
    lake.wait(`${random.pick([1, 20, 70, 70, 500])}s`);
    const device = random.pick(Object.keys(sent));
    const now = lake.time.now / 1000;
    // No two different readings have the same time.
    const some = (ago) =>
      Array.from({ length: 1 + random.below(3) }, (_, n) => ({
        device,
        time: now - ago - n * 7000 - step * 3 - n,
        v: random.below(10),
      }));
    // Two late payloads in a row could come from a clock that was set back, which properties.slow.test.js draws.
    const previous = sent[device].at(-1);
    const wasOnTime = previous && previous.arrival - previous.readings.at(-1).time < 1000;
    await random.pick([
      ...Array(5).fill(() => post(some(0))),
      () => wasOnTime && post(some(random.below(40) * MINUTE)),
      () => post(some((2 + step) * DAY)),
      () => retry(random.pick(sent[device].slice(-4))),
      () => random.pick(functions)(),
      () => Promise.all(functions.map((run) => run())),
      () => random.pick([crowd, lake.compact, () => {}, () => {}, () => {}, () => {}, () => {}, () => {}])(),
    ])();
  }
  flaky.answer = () => 200;
  lake.wait("10m");
  await functions[1](true);

  const history = (await lake.all("/v1/alerts/history", "events")).reverse();
  for (const events of [lake.receiver.events(), flaky.events(), history]) {
    for (const [device, payloads] of Object.entries(sent)) {
      const of = (rule) =>
        events
          .filter((event) => event.alert === rule && event.device === device)
          .map(({ state, time }) => `${state} ${time.replace(/(\.\d{3})\d+/, "$1")}`);
      expect({ hot: of("hot"), long: of("long"), quiet: of("quiet") }).toEqual(
        transitionsOf(payloads, lake.time.now / 1000),
      );
    }
  }
  const contents = Map.groupBy(flaky.requests, ({ headers }) => headers["webhook-id"]);
  expect([...contents.values()].filter((tries) => new Set(tries.map(({ body }) => body)).size > 1)).toEqual([]);
  expect(history.length).toBeGreaterThan(40);
  expect(flaky.requests.length).toBeGreaterThan(contents.size);
});

test("a spike in a payload that the queue hands over late is notified, and only once", async () => {
  const lake = await lakeWithAlerts();
  await lake.rule({ above: 8 });
  const queued = [1, 9, 10, 2].map((v) => {
    lake.wait("10s");
    return createPayload(
      { source: "hub", hints: {}, bytes: Buffer.from(JSON.stringify({ device: "d", v })) },
      lake.time.now,
    );
  });
  const notified = [];
  for (const pack of [[0, 3], [1, 2], [1]]) {
    await writePack(
      lake.store,
      lake.clock,
      pack.map((index) => queued[index]),
    );
    notified.push(await lake.notified());
  }
  expect(notified).toEqual([[], ["firing d 9", "resolved d 2"], []]);
});
