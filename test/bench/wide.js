import assert from "node:assert/strict";
import { MINUTE } from "../../shared/text/time.ts";
import { countReadings, stations } from "./fleet.js";
import { inFolder, inParallel, table, timed } from "./measure.js";
import { COUNT_HEAD, countCells } from "./metered.js";
import { rigOn } from "./rig.js";

const DEVICES = 5000;

/** A wide fleet: 5,000 devices that each post one record a minute, through one gateway source. */
export const run = () =>
  inFolder(async (folder) => {
    let now = Date.UTC(2026, 0, 5) * 1000;
    const rig = rigOn(folder, () => now);
    const fleet = stations(DEVICES);
    const rows = [];
    let readings = 0;
    await rig.coldApi().source("fleet", { gateway: true });
    const post = async (minutes) => {
      for (let minute = 0; minute < minutes; minute++) {
        await inParallel(32, fleet, (measure) => {
          now += MINUTE / DEVICES;
          const record = measure(Math.floor(now / 1e6));
          readings += countReadings([record]);
          return rig.post("fleet", Buffer.from(JSON.stringify(record)));
        });
      }
    };
    const measure = async (name, work) => {
      rig.store.take();
      const ms = await timed(work);
      rows.push([name, ms, ...countCells(rig.store.take())]);
    };

    for (let round = 0; round < 2; round++) await post(5).then(rig.compact);
    await post(5);
    await measure("A run over five minutes (25,000 payloads)", rig.compact);
    const api = rig.coldApi();
    const { tableBytes } = await api.get("/v1/status");
    const size = (tableBytes / readings).toFixed(1);
    const oneDevice = async () =>
      assert.ok((await api.readings({ device: "station-2500", metric: "temp" })).length >= 15);
    await measure("One series, cold", oneDevice);
    await measure("One series, warm", oneDevice);
    await measure("All devices, cold", async () =>
      assert.equal((await api.all("/v1/devices", "devices")).length, DEVICES),
    );
    await measure("Latest of one device", () => api.get("/v1/latest", { device: "station-2500" }));
    await post(5);
    await measure("One series, with a new tail of 25,000 payloads", oneDevice);
    await measure("The same again", oneDevice);
    await rig.close();

    table(`A wide fleet: ${size} bytes a reading after 15 minutes`, ["Work", "ms", ...COUNT_HEAD], rows);
  });
