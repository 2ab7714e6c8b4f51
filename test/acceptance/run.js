// Checks a real server against reference material that is not part of the project:
//   node test/acceptance/run.js FOLDER
// FOLDER holds conformance.mjs, corpus/ and data/.
import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { launch, launchServer } from "../support/process.js";

const reference = resolve(process.argv[2]);
const METRICS = ["temp", "dewp", "humid", "wind_dir", "wind_speed", "wind_gust", "precip", "pressure", "visib"];

async function checkCorpus(server) {
  const files = ["basic.json"].map((file) => join(reference, "corpus", file));
  const env = { SENSORLAKE_ADMIN_TOKEN: "admin" };
  const { code, stdout, stderr } = await launch(
    [process.execPath, join(reference, "conformance.mjs"), server.url, ...files],
    { env },
  ).exited;
  console.log(`conformance: ${stdout.trim()}`);
  assert.equal(code, 0, stderr);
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

const data = mkdtempSync(join(tmpdir(), "sensorlake-acceptance-"));
const server = await launchServer(data);
try {
  await checkCorpus(server);
  await checkWeather(server);
} finally {
  await server.stop();
  rmSync(data, { recursive: true });
}
