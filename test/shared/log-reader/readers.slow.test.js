import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { RuleEvaluator } from "../../../shared/alerts/evaluate/rule-evaluator.ts";
import { ALERTS_MARKER_KEY } from "../../../shared/alerts/objects.ts";
import { QUARANTINE_KEY } from "../../../shared/log-reader/quarantine.ts";
import { appendObjects } from "../../../shared/raw/append.ts";
import { SECOND } from "../../../shared/text/time.ts";
import { alertingOn, lakeWithAlerts } from "../../support/alerting.js";
import { intercepted } from "../../support/memory-store.js";
import { HEAVY_CORRECTIONS, ONE_LONG_NAME, slowToCorrect } from "../../support/slow-input.js";

/** Stores a payload without decoding it for a receipt. */
const store = (lake, source, body) =>
  appendObjects(lake.store, lake.clock)({ source, hints: {}, bytes: Buffer.from(body) });

async function lakeWithFreezer(parts) {
  const lake = await lakeWithAlerts(parts);
  await lake.rule({ metric: "temp", above: 0 });
  await lake.run();
  return { ...lake, warm: () => lake.hub.post({ device: "freezer", temp: 5 }) };
}

test("a line with 100,000 tags and as many fields holds up neither alerts, queries nor compaction", async () => {
  const lake = await lakeWithFreezer();
  const [line] = ONE_LONG_NAME["tags and fields in line protocol"](100_000);
  expect((await lake.send("POST", `/write?p=${lake.hub.token}`, { body: line })).status).toBe(204);
  await lake.warm();
  expect(await lake.notified()).toEqual(["firing freezer 5"]);
  expect(await lake.get("/v1/latest")).toMatchObject({ readings: [{ value: 5 }] });
  await lake.compact();
  expect(await lake.payloads({ status: "undecoded" })).toMatchObject([{ problems: [{ code: "too_large" }] }]);
});

test("a payload that is too slow for the rules is quarantined, and queries then skip it without trying", async () => {
  // A query that tried it would have time to finish, and answer without `asOf`.
  const lake = await lakeWithFreezer({
    timeouts: { tail: 600 * SECOND, total: 600 * SECOND },
    tuning: { decodeTimeLimit: SECOND / 2 },
  });
  await lake.source("slow", { corrections: HEAVY_CORRECTIONS });
  const { id } = await store(lake, "slow", slowToCorrect());
  await lake.warm();

  const skipped = [];
  const options = { decodeTimeLimit: SECOND / 2, onQuarantine: (payload) => skipped.push(payload.id) };
  await alertingOn(lake, lake.store, {}, options).evaluate();
  expect(skipped).toEqual([id]);
  expect(await lake.firing()).toEqual(["freezer"]);
  expect(await lake.get("/v1/latest")).toMatchObject({ readings: [{ value: 5 }], asOf: expect.any(String) });

  await lake.compact();
  expect((await lake.get("/v1/latest")).asOf).toBeUndefined();
  expect(await lake.payloads({ status: "undecoded" })).toMatchObject([{ id, problems: [{ code: "set_aside" }] }]);
});

test("a query stops a payload that is too slow for it, and answers for the other sources", async () => {
  const lake = await lakeWithFreezer({ timeouts: { tail: 5 * SECOND, total: 3 * SECOND } });
  await lake.source("slow", { corrections: HEAVY_CORRECTIONS });
  await lake.warm();
  await store(lake, "slow", slowToCorrect());
  expect(await lake.get("/v1/latest")).toMatchObject({ readings: [{ value: 5 }], asOf: expect.any(String) });
  expect(lake.memory.keys(QUARANTINE_KEY)).toEqual([]);
});

test.each([
  ["large", gzipSync('{"temp":-5}'.padEnd(2 ** 20)), 2],
  ["light", '{"temp":-5}', 4],
])(
  "the rules get past a %s payload on which their runs die, and compaction still reads it",
  async (_, body, deaths) => {
    const lake = await lakeWithFreezer();
    await store(lake, "hub", body);
    await lake.warm();
    lake.wait("2m");
    await lake.hub.post({ device: "other", temp: -5 });

    /** A new process, which dies as soon as it has evaluated the payload: no later call reaches the store. */
    async function survivesRun() {
      let isDead = false;
      const dying = intercepted(lake.store, (__, perform) => (isDead ? Promise.reject(new Error("dead")) : perform()));
      const { evaluatePayload } = RuleEvaluator.prototype;
      RuleEvaluator.prototype.evaluatePayload = function (payload, source, decoded, logged) {
        isDead ||= decoded.readings.at(0)?.device === "hub";
        return evaluatePayload.call(this, payload, source, decoded, logged);
      };
      await alertingOn(lake, dying)
        .evaluate()
        .catch((error) => isDead || Promise.reject(error))
        .finally(() => Object.assign(RuleEvaluator.prototype, { evaluatePayload }));
      return !isDead;
    }
    const survived = [];
    while (!survived.at(-1) && survived.length < 8) survived.push(await survivesRun());

    expect(survived).toEqual([...Array(deaths).fill(false), true]);
    expect(await lake.firing()).toEqual(["freezer"]);
    expect(lake.memory.keys(ALERTS_MARKER_KEY)).toEqual([]);
    await lake.compact();
    expect(await lake.readings({ device: "hub" })).toHaveLength(1);
  },
);
