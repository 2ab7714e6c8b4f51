import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { createCompact } from "../../functions/compact/compact.ts";
import { createIngest } from "../../functions/ingest/ingest.ts";
import { createPack } from "../../functions/pack/pack.ts";
import { Workspace } from "../../shared/engine/workspace.ts";
import { appendObjects } from "../../shared/raw/append.ts";
import { multiWriterClock } from "../../shared/raw/clock.ts";
import { appendAsPack } from "../../shared/raw/pack.ts";
import { appendToQueue, sqsQueue } from "../../shared/raw/queue.ts";
import { encodeRelayRecord } from "../../shared/raw/relay-record.ts";
import { Registry } from "../../shared/sources/registry.ts";
import { createSource } from "../../shared/sources/sources.ts";
import { S3Store } from "../../shared/store/s3.ts";
import { HOUR, MINUTE } from "../../shared/text/time.ts";
import { gatewayEvent } from "../support/client.js";
import { startProxy } from "../support/proxy.js";
import { createQueue, pollerOf } from "../support/queue.js";
import { stations } from "./fleet.js";
import { inParallel } from "./measure.js";

const DEVICES = 1000;
const PACKS = 10;

/**
 * Drives the real handlers through one request from each of 1,000 devices, ten packs, a compaction run,
 * and an idle run. Returns what a proxy saw of each, per request, pack or run. With `relayed`, the devices' messages come in
 * that many batches of a relay.
 */
export async function countCalls(aws, { buffered, records, relayed }) {
  const bucket = await aws.createBucket();
  const queueUrl = await createQueue();
  const proxy = await startProxy(aws.url);
  process.env.AWS_ENDPOINT_URL = proxy.url;
  let now = Date.UTC(2026, 0, 5) * 1000;
  let logBytes = 0;
  const log = (...line) => {
    logBytes += JSON.stringify(line).length + 70;
  };
  const store = new S3Store(bucket);
  const clock = multiWriterClock(() => now);
  const registry = new Registry(store, () => now);
  const { token } = await createSource(registry, "fleet", { gateway: true });
  await registry.refresh();

  const counted = async (units, work) => {
    proxy.calls.length = 0;
    logBytes = 0;
    await work();
    const per = (test, measure = () => 1) =>
      proxy.calls.filter(test).reduce((sum, call) => sum + measure(call), 0) / units;
    const is =
      (action, prefix = "") =>
      (call) =>
        call.action === action && (call.key ?? "").startsWith(prefix);
    return {
      puts: per(is("s3:PutObject")),
      lists: per(is("s3:ListBucket")),
      gets: per(is("s3:GetObject")) - per(is("s3:GetObject", "raw/")),
      rawGets: per(is("s3:GetObject", "raw/")),
      sends: per(is("sqs:SendMessage"), ({ sent }) => Math.ceil(sent / 65_536)),
      deletes: per(is("sqs:DeleteMessage")),
      messageBytes: per(is("sqs:SendMessage"), ({ sent }) => sent),
      rawBytes: per(is("s3:PutObject", "raw/"), ({ sent }) => sent),
      tableBytes: per(
        (call) => is("s3:PutObject")(call) && /^table\/(readings|payloads)/.test(call.key),
        ({ sent }) => sent,
      ),
      logBytes: logBytes / units,
    };
  };

  const append = buffered
    ? appendToQueue({ enqueue: sqsQueue(queueUrl), store, clock, onQueueError: assert.ifError })
    : appendObjects(store, clock);
  const ingest = createIngest({ registry, append, appendAll: appendAsPack(store, clock), log });
  const post = async (url, body) => {
    const headers = { authorization: `Bearer ${token.text}` };
    assert.equal((await ingest(gatewayEvent("POST", url, { headers, body }))).statusCode, 200);
  };
  const bodies = stations(DEVICES).map((measure) => {
    const json = JSON.stringify(Array.from({ length: records }, (_, n) => measure(now / 1e6 - 60 * n)));
    return records > 1 ? gzipSync(json) : Buffer.from(json.slice(1, -1));
  });
  const batches = Array.from({ length: relayed ?? 0 }, (_, batch) =>
    bodies.flatMap((bytes, n) =>
      n % relayed === batch ? encodeRelayRecord({ bytes, hints: { topic: `site/${n}/air`, relayed: now + n } }) : [],
    ),
  );
  const request = await (relayed
    ? counted(relayed, () => inParallel(1, batches, (batch) => post("/v1/relay", gzipSync(Buffer.concat(batch)))))
    : counted(DEVICES, () => inParallel(8, bodies, (body) => post("/v1/ingest", body))));
  const poller = pollerOf(queueUrl, proxy.url, "poller");
  const packer = createPack({ store, clock, log });
  const pack = await counted(PACKS, async () => {
    for (let n = 0; buffered && n < PACKS; n++) await poller.deliver(packer, DEVICES / PACKS);
  });

  const workspace = new Workspace(store, { memoryBytes: 2 ** 28, diskBytes: 2 ** 30 });
  const compact = createCompact({ workspace, registry, now: () => now, log });
  const runAfter = (wait, payloads) => () => {
    now += wait;
    return compact({ horizon: clock.horizon(), budget: Infinity }).then((report) =>
      assert.equal(report.payloads, payloads),
    );
  };
  const run = await counted(1, runAfter(5 * MINUTE, DEVICES));
  const idleRun = await counted(1, runAfter(HOUR / 12, 0));
  await workspace.close();
  proxy.close();
  process.env.AWS_ENDPOINT_URL = aws.url;

  const storedBytes = request.rawBytes + (pack.rawBytes * PACKS + run.tableBytes) / (relayed ?? DEVICES);
  return {
    request,
    pack,
    run,
    idleRun,
    storedBytes,
    deletes: (pack.deletes * PACKS) / DEVICES,
    getsAnObject: run.rawGets / (buffered ? PACKS : (relayed ?? DEVICES)),
  };
}
