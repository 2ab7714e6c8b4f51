import assert from "node:assert/strict";
import { join } from "node:path";
import { findDifference } from "../support/influxql.js";
import { launchServer, runCommand } from "../support/process.js";
import { asLineProtocol, hourlyBatches, stations, YEAR } from "./fleet.js";
import { startInflux } from "./influx.js";
import { atMost, call, inFolder, inParallel, median, race, table, timed } from "./measure.js";

const [HOUR, DAY] = [3600, 86_400];
const NOW = Math.floor(Date.now() / 1000 / HOUR) * HOUR - DAY;
/** Four years are measured. The half year before them is only read to warm the servers up. */
const HOURS = 4.5 * YEAR;
const START = NOW - HOURS * HOUR;

/** A dashboard for one station of twelve, as Grafana's editor writes it. Four panels compare stations. */
function panelsFor(station, from, to) {
  const period = `time >= ${from}000ms and time <= ${to}000ms`;
  const one = `FROM "autogen"."air" WHERE ("device"::tag =~ /^station-0${station}$/) AND ${period}`;
  const three = `FROM "air" WHERE ("device"::tag =~ /^(station-0${station}|station-10|station-11)$/) AND ${period}`;
  const all = `FROM "air" WHERE ${period}`;
  const interval = `time(${to - from > 60 * DAY ? "1d" : "1h"})`;
  return [
    `SELECT mean("temp") ${one} GROUP BY ${interval} fill(null)`,
    `SELECT mean("pm25"), mean("pm10") ${one} GROUP BY ${interval} fill(none)`,
    `SELECT mean("pressure") / 10 AS "kPa" ${one} GROUP BY ${interval} fill(previous)`,
    `SELECT min("temp"), max("temp") ${one} GROUP BY time(1d) fill(null) tz('Europe/Berlin')`,
    `SELECT sum("rain") ${one} GROUP BY time(1d) fill(0) tz('Europe/Berlin')`,
    `SELECT derivative(mean("pressure"), 1h) ${one} GROUP BY ${interval} fill(null)`,
    `SELECT last("dewpoint") ${one}`,
    `SELECT percentile("no2", 95) ${one} GROUP BY time(1w)`,
    `SELECT mean("o3") ${three} GROUP BY ${interval}, "device"::tag fill(null)`,
    `SELECT max("wind") ${all} GROUP BY ${interval} fill(null)`,
    `SELECT last("temp") ${all} GROUP BY "device"::tag`,
    `SELECT mean("peak") FROM (SELECT max("pm25") AS "peak" ${all} GROUP BY time(1d), "device") WHERE ${period} GROUP BY time(1w)`,
  ];
}

/** A browser sends six requests at a time. Resolves with the answers. */
async function load(url, panels) {
  const answers = [];
  await inParallel(6, panels.entries(), async ([at, q]) => {
    answers[at] = await call(`${url}/query?${new URLSearchParams({ db: "bench", epoch: "ms", p: "admin", q })}`);
  });
  return answers;
}

/** The time of a dashboard in InfluxQL, beside InfluxDB. Every answer is compared with InfluxDB's. */
export const run = () =>
  inFolder(async (folder) => {
    const influx = await startInflux(folder, { snapshotAfter: "5s" });
    const servers = { influx };
    const restart = async (whileStopped) => {
      await servers.lake?.stop();
      await whileStopped?.(join(folder, "lake"));
      servers.lake = await launchServer(join(folder, "lake"));
    };
    try {
      await restart();
      await compare(servers, restart);
    } finally {
      await Promise.all([servers.lake?.stop(), influx.stop()]);
    }
  });

async function compare(servers, restart) {
  const { influx } = servers;
  const { token } = await servers.lake.source("air", { gateway: true });
  const send = (records) => {
    const lines = asLineProtocol(records);
    return Promise.all([servers.lake.sender(token)(lines, "/write?precision=s"), influx.write(lines)]);
  };
  const fleet = stations(12);
  // In a live lake, each past month has been merged from several sorted runs. So every month is sent in two halves.
  const batches = [...hourlyBatches(fleet, START, HOURS)];
  for (const half of [0, 1]) {
    await inParallel(
      4,
      batches.filter((_, at) => Math.floor(at / fleet.length) % 2 === half),
      send,
    );
    await restart((data) => runCommand(["compact", "--data", data]).then(({ code }) => assert.equal(code, 0)));
  }
  await influx.flushedBytes();

  let newest = NOW;
  const sendNew = () => {
    newest += 60;
    return Promise.all(fleet.map((measure) => send([measure(newest)])));
  };
  async function timeBoth(panels) {
    const answers = [];
    const times = [];
    for (const { url } of [servers.lake, influx])
      times.push(await timed(async () => answers.push(await load(url, panels))));
    for (const [at, q] of panels.entries())
      assert.equal(findDifference(...answers.map((all) => JSON.parse(all[at]))), undefined, q);
    return times;
  }
  async function warmUp() {
    await sendNew();
    for (let round = 0; round < 40; round++) {
      const from = START + 3 * round * DAY;
      await timeBoth(panelsFor(round % 10, from, from + 30 * DAY));
    }
  }
  async function medians(rounds, measure) {
    const times = [];
    for (let round = 0; round < rounds; round++) times.push(await measure(round));
    return [0, 1].map((side) => median(times.map((pair) => pair[side])));
  }

  await warmUp();
  // Each round reads months that no query has read before.
  const first = await medians(15, (round) => {
    const to = NOW - 92 * round * DAY;
    return timeBoth(panelsFor(round % 10, to - 30 * DAY, to));
  });
  const refresh = await medians(41, async () => {
    await sendNew();
    return timeBoth(panelsFor(0, newest - 30 * DAY, newest));
  });
  const years = await medians(3, async () => {
    await restart();
    await warmUp();
    return timeBoth(panelsFor(7, newest - 4 * YEAR * HOUR, newest));
  });

  await restart();
  await warmUp();
  let asked = 0;
  // Each request is for a series that has not been read before.
  const byDay = (more) => () => {
    const series = `device=station-0${asked % 10}&metric=${["co", "so2", "no2", "o3"][Math.floor(asked++ / 10)]}`;
    return call(`${servers.lake.url}/v1/series?${series}&every=1d&from=-365d${more}`, {
      headers: { authorization: "Bearer admin" },
    });
  };
  const increase = await race(15, [byDay("&with=increase"), byDay("")]);

  const row = (name, [ours, theirs], target) => [name, ours, theirs, ours / theirs, atMost(ours / theirs, target)];
  table(
    "Twelve panels",
    ["Measure", "sensorlake, ms", "The other, ms", "Ratio", "Target"],
    [
      row("30 days, first load, against InfluxDB", first, 3),
      row("Their refresh, against InfluxDB", refresh, 1),
      row("Four years, first load, against InfluxDB", years, 0.7),
      row("`increase` by day over a year, against the plain series", increase, 2),
    ],
  );
}
