import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { gunzipSync } from "node:zlib";
import { createApi } from "../../functions/api/api.ts";
import { withCompression } from "../../functions/api/compression.ts";
import { bodyOf } from "../../functions/gateway.ts";
import { openAlerts } from "../../shared/alerts/alerts.ts";
import { findBackfill } from "../../shared/alerts/backfill.ts";
import { AlertEngine } from "../../shared/alerts/engine.ts";
import { Workspace } from "../../shared/engine/workspace.ts";
import { lengthOf } from "../../shared/model/chart-intervals.ts";
import { DASHBOARD_DEFAULTS } from "../../shared/model/dashboard.ts";
import { Reader } from "../../shared/query/reader.ts";
import { appendObjects } from "../../shared/raw/append.ts";
import { appendAsPack } from "../../shared/raw/pack.ts";
import { Registry } from "../../shared/sources/registry.ts";
import { MINUTE } from "../../shared/text/time.ts";
import { gatewayEvent } from "../support/client.js";
import { intercepted } from "../support/memory-store.js";
import { synthesize } from "../support/synth.js";
import { ASSUMED, logCost, PRICE, s3Cost, transferCost } from "./bill.js";
import { asGzipJson, stations } from "./fleet.js";
import { atMost, inFolder, inParallel, table, timed } from "./measure.js";
import { metered } from "./metered.js";
import { rigOn } from "./rig.js";

const SHOP_SIZE = 10;
const PACKS_A_MINUTE = 15;
const RESOURCES = { memoryBytes: 2 ** 29, diskBytes: 2 ** 32 };
const REFRESHES = (30 * 86_400_000) / lengthOf(DASHBOARD_DEFAULTS.refresh);

const PANELS = [
  { show: "numbers", metric: "temp" },
  { show: "lines", metric: "temp" },
  { show: "states", metric: "door" },
  { show: "bars", metric: "rain", field: "increase", every: "1d", range: "7d", across: "sum" },
  { show: "numbers", metric: "rain", field: "increase", across: "sum" },
  { show: "table", metric: ["pressure", "wind"] },
];

/** The means of ten refreshes of one shop's screen, a minute apart. Each call of the api to the store waits as on S3. */
const measure = ({ devices, mode }) =>
  inFolder(async (folder) => {
    let time = Date.UTC(2026, 0, 20, 12) * 1000;
    const now = () => time;
    const rig = rigOn(folder, now);
    const fleet = stations(devices).map((measure) => (ts) => ({ ...measure(ts), door: ts % 7200 < 300 }));
    const admin = rig.coldApi();
    await admin.source("air", { gateway: true });
    const names = fleet.map((one) => one(0).device);
    const tagged = names.map((device, n) => ({
      device,
      label: `Freezer ${n}`,
      tags: { shop: `${Math.floor(n / SHOP_SIZE)}` },
    }));
    await admin.call("PATCH", "/v1/devices", { devices: tagged });
    await admin.post("/v1/alerts", { name: "warm", metric: "temp", above: 5, notify: [] });
    await admin.post("/v1/dashboards", { name: "shop", sharedWith: ["shop:*"], panels: PANELS });
    const { token } = await admin.post("/v1/tokens", { role: "read", tags: { shop: "0" } });
    // The shop has a record for each minute of a week. The others have one for each hour, to keep this short.
    for (const [n, one] of fleet.entries()) {
      const step = n < SHOP_SIZE ? 60 : 3600;
      await rig.post(
        "air",
        asGzipJson(Array.from({ length: 604_800 / step }, (_, at) => one(time / 1e6 - 604_800 + at * step))),
      );
    }

    const counted = metered(intercepted(rig.store, (_, perform) => sleep(1000 * ASSUMED.get).then(perform)));
    const readerOn = (store) =>
      new Reader({ workspace: new Workspace(store, RESOURCES), registry: new Registry(store), clock: rig.clock });
    const [reader, forAlerts] = [readerOn(counted), readerOn(rig.store)];
    const alerts = openAlerts(counted, { now, devices: reader.devices });
    const api = withCompression(createApi({ registry: new Registry(counted), reader, alerts, log: console.error }));
    const refresh = gatewayEvent("GET", "/v1/dashboards/shop/data?timezone=Europe/Berlin", {
      headers: { authorization: `Bearer ${token}`, "accept-encoding": "gzip" },
    });
    const engine = new AlertEngine({
      alerts: openAlerts(rig.store, { now }),
      registry: new Registry(rig.store),
      findBackfill: (...ask) => findBackfill(forAlerts, ...ask),
    });

    const [append, appendAll] = [appendObjects(rig.store, rig.clock), appendAsPack(rig.store, rig.clock)];
    const sums = { ms: 0, bytes: 0, gets: 0, lists: 0, puts: 0 };
    for (let minute = 0; minute < 15; minute++) {
      // As on AWS, compaction runs every five minutes, and leaves the last minute in the tail.
      if (minute % 5 === 0) await rig.compact(minute > 0 && { horizon: time - MINUTE / 2 });
      time += MINUTE;
      const posts = fleet.map((one, n) => ({
        source: "air",
        hints: mode === "tokens" ? { boundTo: names[n] } : {},
        bytes: Buffer.from(JSON.stringify(one(time / 1e6))),
      }));
      if (mode !== "buffered") await inParallel(16, posts, append);
      else
        for (let pack = 0; pack < PACKS_A_MINUTE; pack++)
          await appendAll(posts.filter((_, n) => n % PACKS_A_MINUTE === pack));
      await engine.run({ horizon: rig.clock.horizon(), present: time, budget: Infinity });

      let reply;
      const ms = await timed(async () => {
        reply = bodyOf(await api(refresh));
      });
      assert.equal(JSON.parse(gunzipSync(reply)).panels[1].series.length, SHOP_SIZE);
      const taken = { ...counted.take(), ms, bytes: reply.length };
      if (minute >= 5) for (const name in sums) sums[name] += taken[name] / 10;
    }
    await Promise.all([reader.close(), forAlerts.close(), rig.close()]);
    return sums;
  });

export const run = () =>
  inFolder(async (folder) => {
    const gigabytes = synthesize(join(folder, "out")).stage("Api").MemorySize / 1024;
    const rows = [];
    for (const [name, fleet] of Object.entries({
      "20 devices, direct": { devices: 20, mode: "direct" },
      "1,000 devices, buffered": { devices: 1000, mode: "buffered" },
      "1,000 devices, direct, each with its own token": { devices: 1000, mode: "tokens" },
      "100 devices, direct, with one token": { devices: 100, mode: "direct" },
    })) {
      const mean = await measure(fleet);
      const request = PRICE.gateway + PRICE.invocation + logCost(ASSUMED.accessLogLine);
      const work =
        (mean.ms / 1000) * gigabytes * PRICE.gbSecond + s3Cost(mean) + transferCost(mean.bytes + ASSUMED.reply);
      const dollars = REFRESHES * (request + work);
      rows.push([name, mean.ms, mean.gets, mean.lists, mean.bytes / 1000, dollars, atMost(dollars, 2)]);
    }
    table("One wall screen", ["Fleet", "ms a refresh", "GET", "LIST", "KB sent", "Dollars a month", "Target"], rows);
  });
