import { readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { freePort, launch, until } from "../support/process.js";
import { call } from "./measure.js";

/** Debian's InfluxDB on the loopback address, with its usage reporting off. */
export async function startInflux(folder, { snapshotAfter = "10m" } = {}) {
  const rpc = await freePort();
  const http = await freePort();
  const config = join(folder, "influxdb.conf");
  writeFileSync(
    config,
    `reporting-enabled = false
     reporting-disabled = true
     bind-address = "127.0.0.1:${rpc}"
     [meta]
     dir = "${folder}/meta"
     [data]
     dir = "${folder}/data"
     wal-dir = "${folder}/wal"
     query-log-enabled = false
     cache-snapshot-write-cold-duration = "${snapshotAfter}"
     [monitor]
     store-enabled = false
     [http]
     bind-address = "127.0.0.1:${http}"
     log-enabled = false
     [logging]
     level = "error"`,
  );
  const running = launch(["influxd", "-config", config]);
  running.exited.catch(() => {
    throw new Error("This benchmark needs InfluxDB: apt-get install influxdb");
  });
  const url = `http://127.0.0.1:${http}`;
  await until(() =>
    call(`${url}/ping`).then(
      () => true,
      () => false,
    ),
  );
  const query = (q) => call(`${url}/query?${new URLSearchParams({ db: "bench", q })}`, { method: "POST" });
  // Its manual advises long shards for data that is kept for years, or written long after its time.
  await query("CREATE DATABASE bench WITH SHARD DURATION 52w");

  const bytesIn = (part, ending) =>
    readdirSync(join(folder, part), { recursive: true })
      .filter((name) => name.endsWith(ending))
      .reduce((sum, name) => sum + (statSync(join(folder, part, name), { throwIfNoEntry: false })?.size ?? 0), 0);
  return {
    ...running,
    url,
    query,
    write: (body, headers) => call(`${url}/write?db=bench&precision=s`, { method: "POST", body, headers }),
    /** The size of its data files, once it has moved all out of its write-ahead log. */
    flushedBytes: () =>
      until(() => bytesIn("wal", ".wal") === 0 && bytesIn("data", ".tsm"), "InfluxDB to settle", 180_000),
  };
}
