// Checks a real server against reference material that is not part of the project:
//   node test/acceptance/run.js FOLDER
// FOLDER holds conformance.mjs, corpus/ and data/.
import assert from "node:assert/strict";
import { mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { launch, launchServer, until } from "../support/process.js";

import { checkSenml } from "./senml.js";

const reference = resolve(process.argv[2]);
const METRICS = ["temp", "dewp", "humid", "wind_dir", "wind_speed", "wind_gust", "precip", "pressure", "visib"];

async function checkCorpus(server) {
  const files = readdirSync(join(reference, "corpus")).map((file) => join(reference, "corpus", file));
  const env = { SENSORLAKE_ADMIN_TOKEN: "admin" };
  const { code, stdout, stderr } = await launch(
    // Behind a symbolic link, the runner takes itself for a library and does nothing.
    [process.execPath, realpathSync(join(reference, "conformance.mjs")), server.url, ...files],
    { env },
  ).exited;
  console.log(`conformance: ${stdout.trim()}`);
  assert.equal(code, 0, stderr);
  assert.match(stdout, /\d/, "The conformance runner reported no case.");
}

/** Hourly weather at New York's airports, from tidyverse/nycflights13 (CC0). */
function weatherRecords() {
  const [header, ...rows] = `${gunzipSync(readFileSync(join(reference, "data/nyc-weather-2013.csv.gz")))}`
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  return rows.map((row) => {
    const cell = (name) => row[header.indexOf(name)];
    const values = METRICS.map((name) => [name, cell(name) === "NA" ? null : Number(cell(name))]);
    return { device: cell("origin"), time: cell("time_hour"), ...Object.fromEntries(values) };
  });
}

async function checkWeather(server) {
  const records = weatherRecords();
  const source = await server.source("weather", { gateway: true });
  for (let at = 0; at < records.length; at += 100) {
    await source.post(gzipSync(JSON.stringify(records.slice(at, at + 100))).toString("base64"));
  }
  const line = (device, metric, time, value) => `${device} ${metric} ${Date.parse(time)} ${typeof value} ${value}`;
  const sent = records.flatMap((record) =>
    METRICS.filter((name) => record[name] !== null).map((name) => line(record.device, name, record.time, record[name])),
  );
  const read = (await server.readings({ source: "weather" })).map((got) =>
    line(got.device, got.metric, got.time, got.value),
  );
  assert.equal(read.length, 211_061);
  assert.deepEqual(read.sort(), sent.sort());
  console.log(`weather: ${read.length} values read back`);
}

async function checkJuly(server) {
  const july = { from: "2013-07-01", to: "2013-08-01" };
  const { series } = await server.get("/v1/series", { device: "JFK", metric: "temp", every: "1mo", ...july });
  const [{ count, min, max, mean }] = series[0].points;
  const [row] = await server.sql(
    "SELECT count(*), min(value), max(value), avg(value) FROM readings WHERE device = 'JFK' AND metric = 'temp'",
    july,
  );
  for (const figures of [[count, min, max, mean], row])
    assert.deepEqual(figures.with(3, figures[3].toFixed(8)), [744, 64.04, 98.06, "78.73395161"]);
}

/** Everything that the corpus's sources hold. */
async function everything(server) {
  const payloads = await server.payloads();
  const sources = [...new Set(payloads.map(({ source }) => source))].filter((name) => name !== "weather");
  return { payloads, readings: await Promise.all(sources.map((source) => server.readings({ source }))) };
}

await checkSenml(join(reference, "data/senml"));

const data = mkdtempSync(join(tmpdir(), "sensorlake-acceptance-"));
let server = await launchServer(data, { flags: ["--compact-every", "1d"] });
try {
  await checkCorpus(server);
  await checkWeather(server);
  await checkJuly(server);
  const fromTail = await everything(server);

  await server.stop();
  server = await launchServer(data, { flags: ["--compact-every", "100ms"] });
  await until(async () => (await server.get("/v1/status")).uncompacted === 0);
  assert.deepEqual(await everything(server), fromTail);
  await checkJuly(server);
  console.log("after compaction: the same readings and payloads, and JFK's July from series and SQL");
  await checkCorpus(server);
} finally {
  await server.stop();
  rmSync(data, { recursive: true });
}
