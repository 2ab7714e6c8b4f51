import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { asGzipJson, asLineProtocol, countReadings, hourlyBatches, stations, YEAR } from "./fleet.js";
import { startInflux } from "./influx.js";
import { atLeast, inFolder, inParallel, median, table, timed } from "./measure.js";
import { replayInChildProcess, rigOn } from "./rig.js";

const HOURS = 4 * YEAR;
const ROUNDS = 3;

/** Building the table from the raw log, as a replay does, beside InfluxDB taking in the same readings. */
const measure = (devices) =>
  inFolder(async (folder) => {
    const batches = [...hourlyBatches(stations(devices), Date.UTC(2021, 0, 1) / 1000, HOURS)];
    const rig = rigOn(folder);
    const lines = batches.map((records) => gzipSync(asLineProtocol(records)));
    await rig.coldApi().source("air", { gateway: true });
    await inParallel(8, batches, (records) => rig.post("air", asGzipJson(records)));
    await rig.close();

    const ours = [];
    const theirs = [];
    for (let round = 0; round < ROUNDS; round++) {
      const { ms, payloads } = await replayInChildProcess(folder, "pool");
      assert.equal(payloads, batches.length);
      ours.push(ms);
      await inFolder(async (other) => {
        const influx = await startInflux(other);
        const write = (body) => influx.write(body, { "content-encoding": "gzip" });
        theirs.push(await timed(() => inParallel(16, lines, write)).finally(() => influx.stop("SIGKILL")));
      });
    }
    const [a, b] = [ours, theirs].map((times) => (1000 * countReadings(batches.flat())) / median(times));
    return [`${devices} stations`, a, b, a / b, atLeast(a / b, 0.9)];
  });

export async function run() {
  const rows = [await measure(12), await measure(48)];
  table(
    "Building the table from raw, in readings a second",
    ["Data", "sensorlake", "InfluxDB's ingest", "Ratio", "Target"],
    rows,
  );
}
