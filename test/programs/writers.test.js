import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { InfluxDB, Point, setLogger } from "@influxdata/influxdb-client";
import { expect, onTestFinished, test } from "vitest";
import { ISO, TS } from "../support/codec.js";
import { temporaryFolder } from "../support/folders.js";
import { launch, until } from "../support/process.js";
import { startRelay } from "../support/relay.js";
import { serve } from "../support/server.js";

async function gateway(options) {
  const lake = await serve();
  const { token } = await lake.source("hub", { gateway: true, ...options });
  const read = async () =>
    (await lake.readings()).map(({ device, metric, value, time }) => [device, metric, value, time]);
  const relay = (...flags) => startRelay({ url: lake.url, token, spool: temporaryFolder(), flags });
  return { lake, token, port: new URL(lake.url).port, read, relay };
}

async function run(...command) {
  const { code, stdout, stderr } = await launch(command).exited;
  expect(code, stderr).toBe(0);
  return stdout + stderr;
}

test("influx -import", async () => {
  const { token, port, read } = await gateway();
  const file = join(temporaryFolder(), "export.txt");
  const lines = Array.from({ length: 6000 }, (_, n) => `air,host=loft temp=${n} ${TS + n}`);
  writeFileSync(file, ["# DDL", "CREATE DATABASE air", "# DML", "# CONTEXT-DATABASE: air", ...lines, ""].join("\n"));
  const login = ["-host", "127.0.0.1", "-port", port, "-username", "me", "-password", token];
  expect(await run("influx", ...login, "-import", "-path", file, "-precision", "s")).toMatch(/Failed 0 inserts/);
  const readings = await read();
  expect(readings).toHaveLength(6000);
  expect(readings[0]).toEqual(["loft", "air.temp", 0, ISO]);
});

test("InfluxDB's JavaScript client, which gzips a large batch and hears why it is refused", async () => {
  const { lake, token, read } = await gateway();
  setLogger({ warn() {}, error() {} });
  const write = (key) => {
    const api = new InfluxDB({ url: lake.url, token: key }).getWriteApi("org", "bucket", "ms", {
      maxRetries: 0,
      writeFailed: () => {},
    });
    for (let n = 0; n < 100; n++)
      api.writePoint(
        new Point("air quality")
          .tag("device", "a,b")
          .uintField("n", n)
          .stringField("note", 'a "b"\\')
          .timestamp(TS * 1000 + n),
      );
    return api.close();
  };
  await write(token);
  const readings = await read();
  expect(readings).toHaveLength(200);
  expect(readings[0]).toEqual(["a,b", "air quality.n", 0, ISO]);
  expect(readings[100]).toEqual(["a,b", "air quality.note", 'a "b"\\', ISO]);
  expect((await lake.get(`/v1/payloads/${(await lake.payloads())[0].id}`)).steps[0].name).toBe("gzip");
  await expect(write("wrong")).rejects.toThrow("unknown or revoked");
});

test("InfluxDB's Python client, as Home Assistant uses it", async () => {
  const { token, port, read } = await gateway({ deviceFields: ["entity_id"] });
  const program = `
from influxdb import InfluxDBClient
from influxdb.exceptions import InfluxDBClientError
client = InfluxDBClient("127.0.0.1", ${port}, "me", "${token}", "home", proxies={"http": None})
print(client.ping())
client.create_database("home")
client.write_points([])
client.write_points([{"measurement": "°C", "tags": {"domain": "sensor", "entity_id": "hall"}, "time": "${ISO}", "fields": {"value": 21.5, "on": True}}])
try: client.query("SELECT * FROM air")
except InfluxDBClientError as error: print(error)`;
  expect(await run("/usr/bin/python3", "-c", program)).toMatch(/^1\.8.*\n403.*role read/);
  expect(await read()).toEqual([
    ["hall", "°C.on{domain=sensor}", true, ISO],
    ["hall", "°C.value{domain=sensor}", 21.5, ISO],
  ]);
});

test("collectd, in UDP through a relay", async () => {
  const { lake, read, relay } = await gateway();
  const folder = temporaryFolder();
  const { udpPort } = await relay("--udp-port", "0");
  const config = join(folder, "collectd.conf");
  const lines = [
    `BaseDir "${folder}"`,
    `PIDFile "${folder}/pid"`,
    'Hostname "box"',
    "FQDNLookup false",
    "Interval 0.1",
    "LoadPlugin memory",
    "LoadPlugin load",
  ];
  writeFileSync(
    config,
    [
      ...lines,
      "LoadPlugin write_influxdb_udp",
      "<Plugin write_influxdb_udp>",
      `Server "127.0.0.1" "${udpPort}"`,
      "</Plugin>",
      "",
    ].join("\n"),
  );
  const collectd = launch(["/usr/sbin/collectd", "-f", "-C", config]);
  onTestFinished(() => collectd.stop());
  const [device, , value, time] = await until(async () =>
    (await read()).find(([, metric]) => /^memory\.value.*=free/.test(metric)),
  );
  expect(device).toBe("box");
  expect(value).toBeGreaterThan(1e6);
  expect(Math.abs(Date.parse(time) - Date.now())).toBeLessThan(120_000);
  expect((await lake.payloads()).flatMap(({ problems }) => problems)).toEqual([]);
});

test("rtl_433 on a test input, in syslog through a relay", async () => {
  const { read, relay } = await gateway({ deviceFields: ["id", "channel"] });
  const { udpPort } = await relay("--udp-port", "0");
  // A Nexus thermometer repeats its 36 bits: id 181, channel 2, 19.0 °C, 71%.
  const input = "{36}b590bef47".repeat(3);
  await run("rtl_433", "-R", "19", "-y", input, "-M", "time:unix", "-F", `syslog:127.0.0.1:${udpPort}`);
  expect(
    (await until(async () => ((all) => all.length > 0 && all)(await read()))).map((reading) => reading.slice(0, 3)),
  ).toEqual([
    ["181/2", "battery_ok", 1],
    ["181/2", "humidity", 71],
    ["181/2", "model", "Nexus-TH"],
    ["181/2", "temperature_C", 19],
  ]);
});
