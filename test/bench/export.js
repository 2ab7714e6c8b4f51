import assert from "node:assert/strict";
import { join } from "node:path";
import { asGzipJson, countReadings, hourlyBatches, stations, YEAR } from "./fleet.js";
import { inFolder, inParallel, table, timed } from "./measure.js";
import { rigOn } from "./rig.js";

const DEVICES = 2;

async function exportOf(folder, years) {
  const rig = rigOn(folder);
  const hours = years * YEAR;
  const api = rig.coldApi();
  await api.source("air", { gateway: true, earliest: "1980-01-01" });
  const batches = [...hourlyBatches(stations(DEVICES), Date.UTC(2025, 0, 1) / 1000 - hours * 3600, hours)];
  await inParallel(8, batches, (records) => rig.post("air", asGzipJson(records)));
  await rig.compact();
  let readings = 0;
  const ms = await timed(async () => {
    let cursor;
    do {
      const page = await api.get("/v1/readings", { limit: 10_000, cursor });
      readings = readings + page.readings.length;
      cursor = page.next;
    } while (cursor);
  });
  await rig.close();
  assert.equal(readings, countReadings(batches.flat()));
  return [String(years), readings, ms / 1000, (1000 * ms) / readings];
}

/** Paging through all readings of a short history and of a long one. */
export const run = () =>
  inFolder(async (folder) => {
    const rows = [await exportOf(join(folder, "short"), 2), await exportOf(join(folder, "long"), 16)];
    table("Exporting everything", ["Years", "Readings", "Seconds", "µs a reading"], rows);
  });
