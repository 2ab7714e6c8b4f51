import assert from "node:assert/strict";
import { gunzipSync } from "node:zlib";
import { decode } from "../../shared/codec/index.ts";
import { launch, ROOT } from "../support/process.js";
import { asGzipJson, countReadings, hourlyBatches, stations } from "./fleet.js";
import { BROKEN, PAST_A_LIMIT } from "./hostile.js";
import { atMost, race, table } from "./measure.js";

const ORIGIN = { source: "air", arrival: Date.now() * 1000, hints: {} };

async function decodeInChildProcess(input) {
  // Lambda gives Node most of the function's 768 MB as its heap.
  const { code, stdout, stderr } = await launch(
    [process.execPath, "--max-old-space-size=650", `${ROOT}test/bench/hostile.js`],
    { input },
  ).exited;
  assert.equal(code, 0, stderr);
  return JSON.parse(stdout);
}

async function clean() {
  const batches = [...hourlyBatches(stations(12, { hasGaps: false }), 1.7e9, 1000)];
  const withIso = batches.map((records) =>
    records.map(({ ts, ...rest }) => ({ time: new Date(ts * 1000).toISOString(), ...rest })),
  );
  const rows = [];
  const withGaps = [...hourlyBatches(stations(12), 1.7e9, 1000)];
  for (const [name, records, options, target = 2] of [
    ["Epoch times", batches, {}],
    ["Epoch times, a gateway", batches, { gateway: true }],
    ["ISO times, a gateway", withIso, { gateway: true }],
    ["Values that are sometimes missing, a gateway", withGaps, { gateway: true }, 2.2],
  ]) {
    const bodies = records.map(asGzipJson);
    const counts = records.map(countReadings);
    const [ours, bare] = await race(41, [
      async () => {
        for (const [at, body] of bodies.entries())
          assert.equal((await decode(body, ORIGIN, options)).readings.length, counts[at]);
      },
      () => {
        for (const body of bodies) assert.equal(JSON.parse(gunzipSync(body)).length, 100);
      },
    ]);
    rows.push([
      name,
      (1000 * ours) / bodies.length,
      (1000 * bare) / bodies.length,
      ours / bare,
      atMost(ours / bare, target),
    ]);
  }
  table(
    "Clean gzip JSON, 100 records of 11 metrics",
    ["Records", "Decoding, µs", "gunzipSync and JSON.parse, µs", "Ratio", "Target"],
    rows,
  );
}

export async function run() {
  await clean();

  const broken = [];
  for (const [name, make] of Object.entries(BROKEN)) {
    const small = await decodeInChildProcess(make(400_000));
    const large = await decodeInChildProcess(make(4_000_000));
    broken.push([name, small.ms, large.ms, large.ms / small.ms, small.addedMiB, large.addedMiB]);
  }
  table("Broken input", ["Input", "0.4 MB, ms", "4 MB, ms", "Ratio", "0.4 MB, MiB added", "4 MB, MiB added"], broken);

  const refused = [];
  for (const [name, make] of Object.entries(PAST_A_LIMIT)) {
    const { ms, peakMiB, codes } = await decodeInChildProcess(make());
    assert.match(codes.join(), /too_large|too_deep/, name);
    refused.push([name, `\`${codes[0]}\``, ms, peakMiB]);
  }
  table("Past a limit", ["Input", "Problem", "ms", "Peak memory of the process, MiB"], refused);
}
