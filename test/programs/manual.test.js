import { once } from "node:events";
import { readdirSync } from "node:fs";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { serveStack } from "../support/cloudformation.js";
import { deployLocally } from "../support/deployed.js";
import { startFunction, unpack } from "../support/lambda.js";
import { blocksOf, runBlocks } from "../support/manual.js";
import { ROOT, until } from "../support/process.js";
import { startReceiver } from "../support/receiver.js";

const guide = (name) => blocksOf(`docs/guides/${name}.md`);

/** What `cdk deploy` would give: the synthesized functions behind an address, a bucket, and the stack's outputs. */
async function standInForAws() {
  const lake = await deployLocally({}, (stage, folder, variables) =>
    startFunction(stage, unpack(stage, folder), variables),
  );
  const gateway = createServer(async (request, response) => {
    const { status, headers, bytes } = await lake.send(request.method, request.url, {
      headers: request.headers,
      body: await buffer(request),
    });
    response.writeHead(status, headers).end(bytes);
  });
  await once(gateway.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => gateway.close());
  const url = `http://127.0.0.1:${gateway.address().port}`;
  const bucket = new URL(lake.store.locate("")).host;
  const outputs = Object.entries({ "sensorlake URL": url, "sensorlake bucket": bucket });
  return {
    env: await serveStack(
      "SensorLake",
      outputs.map(([Description, Value]) => ({ Description, Value })),
    ),
    replacements: [
      [/https:\/\/abc123\S+/, url],
      [/sensorlake-lakebucket-abc123/, bucket],
    ],
  };
}

test("each guide is run by a test of this file", () => {
  expect(readdirSync(`${ROOT}docs/guides`).sort().join()).toBe(
    "freezers.md,gzip-json.md,influxdb.md,mqtt-meters.md,structs.md",
  );
});

test("the README's commands work", async () => {
  await runBlocks(blocksOf("README.md"), await standInForAws());
});

test("the guide to gzip and base64 works on a stack", async () => {
  await runBlocks(
    guide("gzip-json").filter(({ heading }) => heading !== "Without AWS"),
    await standInForAws(),
  );
});

test("the guide to gzip and base64 works without AWS", async () => {
  const blocks = guide("gzip-json");
  await runBlocks(
    [
      ...blocks.filter(({ heading }) => heading === "Without AWS"),
      ...blocks.filter(({ heading }) => /^[2-9]/.test(heading)),
    ],
    {
      replacements: [[/^aws s3 cp .*/, "cp -r data/raw raw"]],
    },
  );
});

test("the guide to structs works", () => runBlocks(guide("structs")));

test("the guide to freezers works, and the phone gets its message", async () => {
  const phone = await startReceiver();
  await runBlocks(guide("freezers"), { replacements: [[/https:\/\/ntfy\.sh/, phone.url]] });
  await until(() => phone.requests.length > 0);
  expect(phone.requests[0].body).toMatch(/FIRING.*Fish/s);
});

test("the guide to meters works", () => runBlocks(guide("mqtt-meters")));

// Debian's InfluxDB comes without influx_inspect.
test("the guide to InfluxDB works", () =>
  runBlocks(guide("influxdb").filter(({ commands }) => !commands.startsWith("influx_inspect"))));
