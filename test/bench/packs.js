import assert from "node:assert/strict";
import { launch, ROOT } from "../support/process.js";
import { atLeast, atMost, inFolder, table } from "./measure.js";
import { compactInChildProcess } from "./rig.js";

const ONE_CORE = ["taskset", "-c", "0"];

/** Payloads a second that are packed, and then compacted, on one core. */
export const packAndCompact = (devices, payloads) =>
  inFolder(async (folder) => {
    const { code, stdout, stderr } = await launch([
      ...ONE_CORE,
      process.execPath,
      `${ROOT}test/bench/pack-many.js`,
      folder,
      devices,
      payloads,
    ]).exited;
    assert.equal(code, 0, stderr);
    const packing = JSON.parse(stdout);
    const compaction = await compactInChildProcess(folder, ONE_CORE);
    assert.equal(compaction.payloads, payloads);
    return [packing, compaction].map(({ ms, peakMiB }) => ({ rate: (1000 * payloads) / ms, peakMiB }));
  });

export async function run() {
  const rows = [];
  // Six minutes of the larger fleet: enough for its files and its series index to be merged.
  for (const devices of [5000, 100_000]) {
    for (const [index, { rate, peakMiB }] of (
      await packAndCompact(devices, devices > 5000 ? 600_000 : 200_000)
    ).entries()) {
      rows.push([
        `${["Packing", "Compaction"][index]}, ${devices.toLocaleString("en-US")} devices`,
        rate,
        atLeast(rate, 10_000),
        peakMiB,
        atMost(peakMiB, 954),
      ]);
    }
  }
  table("Payloads of one record, on one core", ["Work", "Payloads a second", "Target", "Peak MiB", "Target"], rows);
}
