import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { multiWriterClock } from "../../shared/raw/clock.ts";
import { listLog } from "../../shared/raw/list.ts";
import { readLogObject } from "../../shared/raw/read.ts";
import { prefetch } from "../../shared/runtime/prefetch.ts";
import { S3Store } from "../../shared/store/s3.ts";
import { call, inParallel } from "../bench/measure.js";
import { startAws } from "../support/aws.js";
import { TS } from "../support/codec.js";
import { openLake } from "../support/lake.js";
import { launch, ROOT, until } from "../support/process.js";
import { startProxy } from "../support/proxy.js";
import { randomFrom } from "../support/random.js";

const PAYLOADS = Number(process.env.PAYLOADS ?? 100_000);

const s3Error = (status, code) => ({
  status,
  headers: { "content-type": "application/xml" },
  body: `<Error><Code>${code}</Code></Error>`,
});

/** Each with how many of a thousand requests it hits. */
const FAULTS = {
  500: [15, (_, { answer }) => answer(s3Error(500, "InternalError"))],
  SlowDown: [15, (_, { answer }) => answer(s3Error(503, "SlowDown"))],
  409: [
    15,
    ({ action, conditional }, { answer, pass }) =>
      conditional && action === "s3:PutObject"
        ? answer(s3Error(409, "ConditionalRequestConflict"))
        : pass().then(answer),
  ],
  stall: [3, () => {}],
  reset: [10, (_, { response }) => response.socket.resetAndDestroy()],
  "lost reply": [15, (_, { pass, response }) => pass().then(() => response.destroy())],
  "half a reply": [
    10,
    async (_, { pass, response }) => {
      const { status, headers, body } = await pass();
      response.writeHead(status, headers).write(body.subarray(0, body.length >> 1), () => response.destroy());
    },
  ],
};

/** Keeps a host process running. `kill()` ends it as a crash would, and starts another. */
function supervise(role, bucket, endpoint) {
  const start = () =>
    launch([process.execPath, `${ROOT}test/faults/host.js`, role, bucket], { env: { AWS_ENDPOINT_URL: endpoint } });
  let host = start();
  let stderr = "";
  onTestFinished(() => host.stop("SIGKILL"));
  return {
    url: () => host.output().stdout.trim(),
    stderr: () => stderr + host.output().stderr,
    async kill() {
      stderr += (await host.stop("SIGKILL")).stderr;
      host = start();
    },
  };
}

test(`through faults and kills, none of ${PAYLOADS} acknowledged payloads is lost or altered, and no reading doubles`, async () => {
  const aws = await startAws();
  const random = randomFrom(Number(process.env.SEED ?? 1));
  const injected = {};
  const bucket = await aws.createBucket();
  const proxy = await startProxy(aws.url, (request, exchange) => {
    let draw = random.below(1000);
    for (const [name, [share, inject]] of Object.entries(FAULTS)) {
      draw -= share;
      if (draw >= 0) continue;
      injected[name] = (injected[name] ?? 0) + 1;
      return inject(request, exchange);
    }
    return exchange.pass().then(exchange.answer);
  });
  onTestFinished(() => [proxy.close(), aws.close()][1]);
  const store = new S3Store(bucket);
  const { token } = await openLake({ store }).source("hub", { gateway: true });
  const hosts = ["objects", "packs", "compact", "compact"].map((role) => supervise(role, bucket, proxy.url));

  // A device sends a payload until it is acknowledged. One in ten goes as an object of its own, the rest in packs.
  const acknowledged = new Map();
  const bodyOf = (v) => JSON.stringify({ device: `d${v % 50}`, ts: TS + 97 * v, v });
  const deliver = async (v) => {
    for (;;) {
      const url = `${hosts[v % 10 === 0 ? 0 : 1].url()}/v1/ingest/${token}`;
      const reply = await call(url, { method: "POST", body: bodyOf(v) }).catch((error) =>
        /answered (?!503)/.test(error.message) ? Promise.reject(error) : undefined,
      );
      if (reply) return acknowledged.set(JSON.parse(reply).id, v);
      await sleep(300);
    }
  };
  let kills = 0;
  let isSending = true;
  const killing = (async () => {
    const step = PAYLOADS / (PAYLOADS < 20_000 ? 9 : 25);
    for (let next = step; isSending; await sleep(50)) {
      if (acknowledged.size < next) continue;
      await hosts[kills++ % hosts.length].kill();
      next += step;
    }
  })();
  await inParallel(128, Array(PAYLOADS).keys(), deliver).finally(() => {
    isSending = false;
  });
  await killing;

  const clock = { ...multiWriterClock(), horizon: () => 0 };
  const lake = openLake({ store, clock });
  await until(
    async () =>
      sleep(1000)
        .then(() => lake.get("/v1/status"))
        .then(({ uncompacted }) => uncompacted === 0),
    "compaction",
    900_000,
  );

  const stored = new Map();
  for await (const payloads of prefetch(listLog(store, 0), 32, (key) => readLogObject(store, key))) {
    for (const { id, bytes, damage } of payloads) stored.set(id, damage ?? `${Buffer.from(bytes)}`);
  }
  expect([...acknowledged].filter(([id, v]) => stored.get(id) !== bodyOf(v))).toEqual([]);
  const listed = new Set((await lake.payloads()).map(({ id }) => id));
  expect([...acknowledged.keys()].filter((id) => !listed.has(id))).toEqual([]);
  const sql = `SELECT count(*), count(DISTINCT value), count(*) FILTER (epoch(time) <> ${TS} + 97 * value OR device <> 'd' || value::INT % 50) FROM readings`;
  expect(await lake.sql(sql)).toEqual([[PAYLOADS, PAYLOADS, 0]]);
  expect(hosts.map((host) => host.stderr()).join("")).toBe("");
  expect(Object.keys(injected).sort()).toEqual(Object.keys(FAULTS).sort());
  console.log({ acknowledged: acknowledged.size, stored: stored.size, kills, injected });
}, 3_600_000);
