import { expect, onTestFinished, test } from "vitest";
import { startInflux } from "../bench/influx.js";
import { temporaryFolder } from "../support/folders.js";
import { findDifference, queryGenerator, START, sampleLines, withSeriesJoined } from "../support/influxql.js";
import { openLake } from "../support/lake.js";
import { launch } from "../support/process.js";
import { randomFrom } from "../support/random.js";
import { serve } from "../support/server.js";

test("generated queries get the answers that influxd gives", async () => {
  const influx = await startInflux(temporaryFolder());
  onTestFinished(() => influx.stop("SIGKILL"));
  const random = randomFrom(Number(process.env.SEED ?? 1));
  const lake = openLake();
  const { post } = await lake.source("site", { gateway: true });
  const lines = sampleLines(random);
  await influx.write(lines.join("\n"));
  // Some lines are in the table, some in the tail, and some in both.
  await post(lines.filter(() => random.chance(0.5)).join("\n"), "/write?precision=s");
  await lake.compact();
  await post(lines.join("\n"), "/write?precision=s");

  const draw = queryGenerator(random);
  const runs = Number(process.env.RUNS ?? 4000);
  const differing = [];
  let withValues = 0;
  for (let run = 0; run < runs; run++) {
    if (run === runs >> 1) await lake.compact();
    // With room for so few readings, DuckDB has to reduce them first, or the query is refused.
    const isTight = run >= 0.75 * runs;
    if (isTight) await lake.reader.view({}, async ({ arrays }) => Object.assign(arrays, { maxReadings: 600 }));
    const parameters = new URLSearchParams({ db: "bench", q: draw(), epoch: random.pick(["ms", "ms", "s", ""]) });
    const theirs = await (await fetch(`${influx.url}/query?${parameters}`)).json();
    const ours = (await lake.call("GET", `/query?${parameters}`)).json;
    if (isTight && /too many/.test(JSON.stringify(ours))) continue;
    const difference = findDifference(withSeriesJoined(ours), withSeriesJoined(theirs));
    if (difference) differing.push(`${parameters.get("q")}\n    ${difference}`);
    withValues += Number(Boolean(theirs.results?.[0].series));
  }
  expect(differing.sort((a, b) => a.length - b.length).slice(0, 10)).toEqual([]);
  expect(withValues).toBeGreaterThan(0.7 * runs);
}, 600_000);

test("the influx shell and the Python client read from a server", async () => {
  const server = await serve();
  const { post } = await server.source("site", { gateway: true });
  await post(`air,host=a temp=1.5 ${START}\nair,host=b temp=2 ${START}`, "/write?precision=s");
  const { token } = await server.post("/v1/tokens", { role: "read" });
  const { port } = new URL(server.url);
  const outputOf = async (...command) => {
    const { code, stdout, stderr } = await launch(command).exited;
    expect(code, stdout + stderr).toBe(0);
    return stdout;
  };

  const shell = ["influx", "-host", "127.0.0.1", "-port", port, "-username", "me", "-password", token];
  expect(
    await outputOf(
      ...shell,
      "-database",
      "home",
      "-precision",
      "rfc3339",
      "-format",
      "csv",
      "-execute",
      "SELECT * FROM air",
    ),
  ).toBe("name,time,host,temp\nair,2025-03-28T00:00:00Z,a,1.5\nair,2025-03-28T00:00:00Z,b,2\n");
  expect(await outputOf(...shell, "-execute", "SHOW MEASUREMENTS")).toMatch(/^air\nreadings$/m);

  const program = `
from influxdb import InfluxDBClient
client = InfluxDBClient("127.0.0.1", ${port}, "me", "${token}", "home", proxies={"http": None})
print(client.get_list_measurements())
print(list(client.query("SELECT max(temp) FROM air WHERE host = $host", bind_params={"host": "a"}).get_points()))
print([list(part.get_points()) for part in client.query("SELECT count(temp) FROM air", chunked=True)])`;
  expect((await outputOf("/usr/bin/python3", "-c", program)).trim().split("\n")).toEqual([
    "[{'name': 'air'}, {'name': 'readings'}]",
    "[{'time': '2025-03-28T00:00:00Z', 'max': 1.5}]",
    "[[{'time': '1970-01-01T00:00:00Z', 'count': 2}]]",
  ]);
});
