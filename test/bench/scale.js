import assert from "node:assert/strict";
import { join } from "node:path";
import { asGzipJson, countReadings, hourlyBatches, stations, YEAR } from "./fleet.js";
import { atMost, inFolder, inParallel, median, race, table, timed } from "./measure.js";
import { compactInChildProcess, rigOn } from "./rig.js";

const END = Date.UTC(2025, 0, 1) / 1000;

async function withHistory(folder, years) {
  // Each payload comes five seconds after the last, so that the log spreads over folders as a real one does.
  let now = Date.UTC(2026, 0, 1) * 1000;
  const rig = rigOn(folder, () => now);
  const fleet = stations(12);
  const api = rig.coldApi();
  await api.source("air", { gateway: true, earliest: "1980-01-01" });
  let readings = 0;
  const post = (start, hours) =>
    inParallel(8, hourlyBatches(fleet, start, hours), (records) => {
      now += 5e6;
      readings += countReadings(records);
      return rig.post("air", asGzipJson(records));
    });
  await post(END - years * YEAR * 3600, years * YEAR);
  return {
    ...rig,
    api,
    post,
    build: await compactInChildProcess(folder),
    readings,
    runs: [],
  };
}

/** What a run and a narrow query cost at four years of history and at forty. */
export const run = () =>
  inFolder(async (folder) => {
    const lakes = [await withHistory(join(folder, "short"), 4), await withHistory(join(folder, "long"), 40)];
    for (let round = 0; round < 15; round++) {
      for (const lake of lakes) {
        await lake.post(END + round * 100 * 3600, 100);
        lake.store.take();
        const ms = await timed(lake.compact);
        lake.runs.push({ ms, ...lake.store.take() });
      }
    }
    const week = { device: "station-07", metric: "temp", from: "2023-06-05", to: "2023-06-12" };
    const queries = await race(
      101,
      lakes.map(
        ({ api }) =>
          async () =>
            assert.equal((await api.readings(week)).length, 168),
      ),
    );
    await Promise.all(lakes.map((lake) => lake.close()));

    const row = (name, [short, long], target = "") => [
      name,
      short,
      long,
      long / short,
      target && atMost(long / short, target),
    ];
    const ofRuns = (measure) => lakes.map(({ runs }) => median(runs.map(measure)));
    const peaks = lakes.map(({ build }) => build.peakMiB);
    table(
      "Ten times the history",
      ["Measure", "4 years", "40 years", "Ratio", "Target"],
      [
        row(
          "A run over 1,200 new records, ms",
          ofRuns(({ ms }) => ms),
          1.5,
        ),
        row(
          "Its store calls",
          ofRuns(({ gets, puts, lists }) => gets + puts + lists),
          1.5,
        ),
        row(
          "Its KiB written",
          ofRuns(({ written }) => written / 1024),
        ),
        row("One series, one week, ms", queries, 1.5),
        row(
          "Building the table from raw, readings a second",
          lakes.map(({ build, readings }) => (1000 * readings) / build.ms),
        ),
        ["Its peak memory, MiB", ...peaks, peaks[1] / peaks[0], `${atMost(Math.max(...peaks), 954)} (MiB)`],
      ],
    );
  });
