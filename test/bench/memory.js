import { setTimeout as sleep } from "node:timers/promises";
import { ownResidentOf, residentOf } from "../support/capped-function.js";
import { launchServer } from "../support/process.js";
import { stations } from "./fleet.js";
import { senderTo } from "./load.js";
import { inFolder, median, table } from "./measure.js";

const MINUTES = Number(process.env.MINUTES ?? 10);
const BATCHES_A_SECOND = 36;

/** The memory of the server and its compactor under steady load, with compaction keeping up and someone watching a chart. */
export const run = () =>
  inFolder(async (folder) => {
    const lake = await launchServer(folder, { flags: ["--buffered"] });
    const rows = [];
    try {
      const { encode, send } = await senderTo(lake);
      const fleet = stations(BATCHES_A_SECOND);
      const started = performance.now();
      for (let second = 0, samples = []; second < 60 * MINUTES; second++) {
        const times = Array.from({ length: 100 }, (_, n) => 1.7e9 + 100 * second + n);
        await Promise.all(fleet.map((measure) => send(encode(times.map((ts) => measure(ts))))));
        if (second % 5 === 0)
          await lake.get("/v1/series", { device: "station-07", metric: "temp", every: "1m", from: times[0] - 3600 });
        const own = ownResidentOf(lake.child.pid);
        const all = residentOf(lake.child.pid);
        samples.push({ server: own, compactor: all - own, all });
        if (samples.length === 60) {
          rows.push([
            String((second + 1) / 60),
            median(samples.map(({ server }) => server)),
            median(samples.map(({ compactor }) => compactor)),
            Math.max(...samples.map(({ all }) => all)),
            String((await lake.get("/v1/status")).uncompacted),
          ]);
          samples = [];
        }
        await sleep(Math.max(started + 1000 * (second + 1) - performance.now(), 0));
      }
    } finally {
      await lake.stop();
    }
    const title = `Memory at ${BATCHES_A_SECOND} batches of 100 records a second`;
    table(
      title,
      ["Minute", "Server, median MiB", "Compactor, median MiB", "Both, highest MiB", "Payloads in the tail"],
      rows,
    );
  });
