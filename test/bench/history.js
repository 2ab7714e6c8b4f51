import assert from "node:assert/strict";
import { join } from "node:path";
import { launchServer, until } from "../support/process.js";
import { asGzipJson, asLineProtocol, countReadings, hourlyBatches, METRICS, stations, YEAR } from "./fleet.js";
import { startInflux } from "./influx.js";
import { atMost, call, inFolder, inParallel, race, table } from "./measure.js";

const START = Date.UTC(2021, 0, 1) / 1000;
const HOURS = 4 * YEAR;
const DEVICES = 12;

/** Table size and query times beside InfluxDB, right after an import in which 2% of the payloads were sent again. */
export const run = () =>
  inFolder(async (folder) => {
    const lake = await launchServer(join(folder, "lake"));
    const influx = await startInflux(folder, { snapshotAfter: "5s" }).catch((error) =>
      lake.stop().then(() => Promise.reject(error)),
    );
    try {
      await compare(lake, influx);
    } finally {
      await Promise.all([lake.stop(), influx.stop()]);
    }
  });

async function compare(lake, influx) {
  const source = await lake.source("air", { gateway: true });
  const send = (records) => Promise.all([source.post(asGzipJson(records)), influx.write(asLineProtocol(records))]);
  const batches = [...hourlyBatches(stations(DEVICES), START, HOURS)];
  const readings = countReadings(batches.flat());
  await inParallel(4, batches, send);
  await inParallel(
    4,
    batches.filter((_, index) => index % 50 === 7),
    send,
  );
  await until(async () => (await lake.get("/v1/status")).uncompacted === 0, "compaction", 600_000);
  const influxBytes = await influx.flushedBytes();
  assert.deepEqual(await lake.sql("SELECT count(*) FROM readings"), [[readings]]);
  const { tableBytes } = await lake.get("/v1/status");

  const headers = { authorization: "Bearer admin" };
  const ask = (path, body) => call(lake.url + path, { headers, method: body ? "POST" : "GET", body });
  const series = "device=station-07&metric=temp";
  const where = "FROM air WHERE device = 'station-07'";
  const influxRows = (text) => JSON.parse(text).results[0].series.reduce((sum, { values }) => sum + values.length, 0);
  const queries = [
    {
      name: "One series, one week",
      target: 4,
      rounds: 201,
      ours: () => ask(`/v1/readings?${series}&from=2023-06-05&to=2023-06-12`),
      theirs: () => influx.query(`SELECT temp ${where} AND time >= '2023-06-05' AND time < '2023-06-12'`),
      rows: (answer) => answer.readings.length,
    },
    {
      name: "One series, daily for four years",
      target: 0.5,
      ours: () => ask(`/v1/series?${series}&every=1d`),
      theirs: () =>
        influx.query(
          `SELECT count(temp), min(temp), max(temp), mean(temp), sum(temp) ${where} AND time >= '2021-01-01' AND time < '2025-01-01' GROUP BY time(1d)`,
        ),
      rows: (answer) => answer.series[0].points.length,
    },
    {
      name: "One series, daily for four years, InfluxDB asked only for the mean",
      ours: () => ask(`/v1/series?${series}&every=1d`),
      theirs: () =>
        influx.query(`SELECT mean(temp) ${where} AND time >= '2021-01-01' AND time < '2025-01-01' GROUP BY time(1d)`),
      rows: (answer) => answer.series[0].points.length,
    },
    {
      name: "Mean of every series, in SQL",
      target: 0.2,
      ours: () =>
        ask("/v1/sql", JSON.stringify({ sql: "SELECT device, metric, avg(value) FROM readings GROUP BY ALL" })),
      theirs: () => influx.query("SELECT mean(*) FROM air GROUP BY device"),
      rows: (answer) => answer.rows.length / METRICS.length,
    },
  ];

  const size = tableBytes / readings;
  const rows = [
    ["Bytes a reading", size, influxBytes / readings, tableBytes / influxBytes, `${atMost(size, 1.46)} (bytes)`],
  ];
  for (const { name, target, rounds = 21, ours, theirs, rows: rowsIn } of queries) {
    assert.equal(rowsIn(JSON.parse(await ours())), influxRows(await theirs()));
    const [a, b] = await race(rounds, [ours, theirs]);
    rows.push([`${name}, ms`, a, b, a / b, target ? atMost(a / b, target) : ""]);
  }
  table(
    `History: ${readings.toLocaleString("en-US")} readings`,
    ["Measure", "sensorlake", "InfluxDB", "Ratio", "Target"],
    rows,
  );
}
