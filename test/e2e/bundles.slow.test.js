import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { S3Store } from "../../shared/store/s3.ts";
import { startAws } from "../support/aws.js";
import { clientOf, throughHandlers } from "../support/client.js";
import { serveStack } from "../support/cloudformation.js";
import { ISO, TS } from "../support/codec.js";
import { temporaryFolder } from "../support/folders.js";
import { startFunction, unpack } from "../support/lambda.js";
import { runCommand } from "../support/process.js";
import { resolved, synthesize } from "../support/synth.js";

test("the synthesized bundles store the exact bytes in S3, and read them back", async () => {
  const folder = temporaryFolder();
  const aws = await startAws();
  onTestFinished(aws.close);
  const bucket = await aws.createBucket();
  const { template, stage } = synthesize(join(folder, "out"));
  const lookUp = (id) => (id.startsWith("LakeBucket") ? bucket : id);
  const start = async (name) => {
    const variables = resolved(stage(name).Environment.Variables, lookUp);
    const running = await startFunction(stage(name), unpack(stage(name), join(folder, name)), variables);
    onTestFinished(running.stop);
    return running;
  };
  const ingest = await start("Ingest");
  const api = await start("Api");

  const env = await serveStack("SensorLake", resolved(Object.values(template.Outputs), lookUp));
  const created = await runCommand(["token", "create", "--role", "admin", "--stack", "SensorLake"], { env });
  const send = throughHandlers((event) => (event.rawPath.startsWith("/v1/ingest") ? ingest : api).invoke(event));
  const lake = clientOf(send, created.stdout.trim());

  const shed = await lake.source("shed");
  const zipped = gzipSync(JSON.stringify({ ts: TS, temp: 21.5 }));
  const first = await shed.post(zipped);
  const second = await shed.post(gzipSync(JSON.stringify({ ts: TS, hum: 40 })).toString("base64"));

  expect(await lake.readings()).toEqual([
    { device: "shed", metric: "hum", time: ISO, value: 40, payload: second.id },
    { device: "shed", metric: "temp", time: ISO, value: 21.5, payload: first.id },
  ]);
  expect(await lake.raw(first.id)).toEqual(zipped);
  const { key } = await lake.get(`/v1/payloads/${first.id}`);
  expect(Buffer.from((await new S3Store(bucket).get(key)).bytes)).toEqual(zipped);

  // These formats are in files of their own, which ingest loads on first use.
  for (const body of [
    `ts,v\n${TS},1\n`,
    `<r><ts>${TS}</ts><v>1</v></r>`,
    "$GPRMC,093000,A,5230.0,N,01324.0,E,,,140325,,",
  ])
    expect((await shed.post(body)).status, body).toBe("decoded");

  const wrong = await runCommand(["token", "create", "--role", "admin", "--stack", "Typo"], { env });
  expect(wrong).toMatchObject({ code: 1, stderr: expect.stringContaining("Typo does not exist") });
});
