import assert from "node:assert/strict";
import { join } from "node:path";
import { bundle } from "../../infra/bundle.ts";
import { INGEST_BUNDLE } from "../../infra/ingest-stage.ts";
import { DeviceStore } from "../../shared/devices/store.ts";
import { inRequests } from "../../shared/model/device-files.ts";
import { createBoundTokens } from "../../shared/sources/bound-tokens.ts";
import { Registry } from "../../shared/sources/registry.ts";
import { mintToken } from "../../shared/sources/token.ts";
import { S3Store } from "../../shared/store/s3.ts";
import { startAws } from "../support/aws.js";
import { gatewayEvent } from "../support/client.js";
import { launch, ROOT } from "../support/process.js";
import { macsOf, stations, taggedIn } from "./fleet.js";
import { atMost, inFolder, median, table } from "./measure.js";

/** A bucket with that many sources, and an event from one of them. With `devices`, it is from one of so many devices. */
async function deployment(aws, count, devices = 0) {
  const bucket = await aws.createBucket();
  const tokens = Array.from({ length: count }, (_, n) => mintToken("ingest", `sensor-${n}`));
  const registry = new Registry(new S3Store(bucket));
  await registry.update(() => ({
    sources: tokens.map(({ source, createdAt }) => ({ name: source, options: {}, revision: 1, createdAt })),
    tokens: tokens.map(({ text: _, ...token }) => token),
  }));
  const names = macsOf(devices);
  for (const part of inRequests(taggedIn(names))) await new DeviceStore(registry.store).change(part);
  for (const part of inRequests(names)) tokens.push((await createBoundTokens(registry, "sensor-0", part)).at(-1));
  const record = { ...stations(1)[0](1.7e9), ...(devices > 0 && { device: names.at(-1) }) };
  const headers = { authorization: `Bearer ${tokens.at(-1).text}`, "content-type": "application/json" };
  return {
    bucket,
    event: gatewayEvent("POST", "/v1/ingest", { headers, body: JSON.stringify(record) }),
  };
}

/** Ingest's bundle against a bundled handler that does one PutObject, each in new processes, taking turns. */
export const run = () =>
  inFolder(async (folder) => {
    const aws = await startAws();
    bundle(INGEST_BUNDLE, join(folder, "ingest"));
    bundle({ entries: { index: "test/bench/bare-put" } }, join(folder, "bare"));
    const few = await deployment(aws, 10);
    const many = await deployment(aws, 10_000);
    const bound = await deployment(aws, 10, 100_000);

    const medians = async (rounds, field, times, contenders) => {
      const results = contenders.map(() => []);
      for (let round = 0; round < rounds; round++) {
        for (const [index, [name, { bucket, event }]] of contenders.entries()) {
          const args = [
            `${ROOT}test/bench/invoke.js`,
            join(folder, name, "index.mjs"),
            JSON.stringify(event),
            String(times),
          ];
          const { code, stdout, stderr } = await launch([process.execPath, ...args], {
            env: { SENSORLAKE_BUCKET: bucket },
          }).exited;
          assert.equal(code, 0, stderr);
          results[index].push(JSON.parse(stdout)[field]);
        }
      }
      return results.map(median);
    };
    const [bare, cold, coldMany, coldBound] = await medians(41, "coldMs", 0, [
      ["bare", few],
      ["ingest", few],
      ["ingest", many],
      ["ingest", bound],
    ]);
    const [bareWarm, warm] = await medians(5, "warmMicros", 1500, [
      ["bare", few],
      ["ingest", few],
    ]);
    await aws.close();

    const row = (name, ours, theirs, target) => [name, ours, theirs, ours / theirs, atMost(ours / theirs, target)];
    table(
      "The ingest function",
      ["Measure", "Ingest", "One bare PutObject", "Ratio", "Target"],
      [
        row("Process start to first reply, 10 sources, ms", cold, bare, 1.3),
        row("The same with 10,000 sources, ms", coldMany, bare, 2),
        row("The same with 100,000 device tokens, ms", coldBound, bare, (1.5 * cold) / bare),
        row("Processor time of a warm request, µs", warm, bareWarm, 1.25),
      ],
    );
  });
