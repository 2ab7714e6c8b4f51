import assert from "node:assert/strict";
import { createAlerting } from "../../functions/alerts/alerts.ts";
import { openAlerts } from "../../shared/alerts/alerts.ts";
import { createPayload } from "../../shared/raw/append.ts";
import { writePack } from "../../shared/raw/pack.ts";
import { Registry } from "../../shared/sources/registry.ts";
import { createSource } from "../../shared/sources/sources.ts";
import { MINUTE, now } from "../../shared/text/time.ts";
import { METRICS, stations } from "./fleet.js";
import { atMost, inFolder, table, timed } from "./measure.js";
import { rigOn } from "./rig.js";

const DEVICES = 10_000;
const RULES = 100;

/** Each rule fits all devices: nine in ten are thresholds on a metric, and the others silences. */
const ruleOf = (n) => ({
  name: `rule-${n}`,
  notify: [],
  ...(n % 10 === 0
    ? { silentFor: `${10 + n}m`, metric: n % 20 ? "temp" : undefined }
    : { metric: METRICS[n % METRICS.length], above: 2000 + n, for: n % 2 ? "1m" : undefined }),
});

export const run = () =>
  inFolder(async (folder) => {
    let time = now() - 120 * MINUTE;
    const lake = rigOn(folder, () => time);
    const { store, clock } = lake;
    await createSource(new Registry(store), "fleet", { gateway: true });
    const fleet = stations(DEVICES);
    const post = (devices) => {
      const bodies = fleet.slice(0, devices).map((measure) => Buffer.from(JSON.stringify(measure(time / 1e6))));
      return writePack(
        store,
        clock,
        bodies.map((bytes, n) => createPayload({ source: "fleet", hints: {}, bytes }, time - DEVICES + n)),
      );
    };
    const start = () =>
      createAlerting({
        alerts: openAlerts(store, { now: () => time }),
        registry: new Registry(store),
        resources: { memoryBytes: 2 ** 29, diskBytes: 2 ** 30 },
        log() {},
      });

    await post(DEVICES);
    await lake.compact();
    for (let n = 0; n < RULES; n++) await openAlerts(store, { now: () => time }).rules.create(ruleOf(n));
    const warm = start();
    const rows = [];
    for (const [name, devices, minutes, alerting] of [
      ["The first, which reads the table", DEVICES, 1, warm],
      ["A record of 11 metrics from each device", DEVICES, 1, warm],
      ["A record from one device", 1, 1, warm],
      ["All devices have fallen silent", 0, 12, warm],
      ["All are back, in a new process", DEVICES, 1, start()],
    ]) {
      time += minutes * MINUTE;
      if (devices > 0) await post(devices);
      let report;
      store.take();
      const limits = { horizon: clock.horizon(), present: Math.max(time, clock.horizon()), budget: Infinity };
      const ms = await timed(async () => {
        report = await alerting.evaluate(limits);
      });
      assert.equal(report.unfinished, false);
      rows.push([name, report.notices, store.take().written / 1024, ms / 1000, atMost(ms / 1000, 10)]);
    }
    await lake.close();
    table(`${RULES} rules over 10,000 devices`, ["Run", "Events", "KiB written", "Seconds", "Target"], rows);
  });
