import assert from "node:assert/strict";
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { launchServer } from "../support/process.js";
import { asLineProtocol, countReadings } from "./fleet.js";
import { startInflux } from "./influx.js";
import { batchesOf, senderTo } from "./load.js";
import { atLeast, inFolder, inParallel, median, table, timed } from "./measure.js";

const BATCHES = 4800;
const WARM_UP = 600;
const ROUNDS = 3;

const local = (flags) => async (folder) => {
  const lake = await launchServer(join(folder, "lake"), { flags });
  const { encode, send } = await senderTo(lake);
  return {
    encode,
    stop: () => lake.stop(),
    send: async ({ body, readings }) => assert.equal(JSON.parse(await send(body)).readings, readings),
  };
};

const CONTENDERS = {
  InfluxDB: async (folder) => {
    const influx = await startInflux(folder);
    return {
      encode: (records) => gzipSync(asLineProtocol(records)),
      stop: () => influx.stop("SIGKILL"),
      send: ({ body }) => influx.write(body, { "content-encoding": "gzip" }),
    };
  },
  "`serve --buffered`": local(["--buffered"]),
  "`serve --buffered`, compacting each second": local(["--buffered", "--compact-every", "1s"]),
  "`serve`": local([]),
};

/**
 * Acknowledged readings a second over 16 connections. Each server runs alone, on a new folder, and they take turns.
 * No folder is removed before the end: for minutes after that, ext4 is slow to create files.
 */
export const run = () => inFolder(compareIn);

async function compareIn(parent) {
  const batches = batchesOf(BATCHES + WARM_UP);
  const readings = countReadings(batches.slice(WARM_UP).flat());
  const bodies = {};
  const rates = {};
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, start] of Object.entries(CONTENDERS)) {
      const { encode, send, stop } = await start(mkdtempSync(join(parent, "round-")));
      try {
        bodies[name] ??= batches.map((records) => ({ body: encode(records), readings: countReadings(records) }));
        await inParallel(16, bodies[name].slice(0, WARM_UP), send);
        const ms = await timed(() => inParallel(16, bodies[name].slice(WARM_UP), send));
        rates[name] = [...(rates[name] ?? []), (1000 * readings) / ms];
      } finally {
        await stop();
      }
    }
  }
  const rows = Object.entries(rates).map(([name, all], index) => {
    const ratio = median(all) / median(rates.InfluxDB);
    return [name, median(all), ratio, index === 1 ? atLeast(ratio, 1.5) : ""];
  });
  table("Ingest on the local server", ["Server", "Readings a second", "Ratio", "Target"], rows);
}
