import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { TS } from "../../support/codec.js";
import { compactorOn, openLake, workspaceOn } from "../../support/lake.js";

test.each([
  ["many devices", (round, n) => ({ device: `d${round}-${n}`, ts: TS })],
  ["one device", (round, n) => ({ device: "d", ts: TS + 2000 * round + n })],
])("120 MB of long texts from %s are compacted in the memory of the deployed function", async (_, deviceAndTime) => {
  const lake = openLake();
  const hub = await lake.source("hub", { gateway: true });
  const compactor = compactorOn(lake.store, { workspace: workspaceOn(lake.store, { memoryBytes: 2 ** 28 }) });
  const textOf = (round, n) => `${round} ${n}`.padEnd(16_000, "x");
  for (let round = 0; round < 4; round++) {
    await hub.post(
      gzipSync(
        JSON.stringify(Array.from({ length: 1900 }, (_, n) => ({ ...deviceAndTime(round, n), v: textOf(round, n) }))),
      ),
    );
    await compactor.run({ horizon: lake.clock.horizon(), budget: Infinity });
  }
  expect((await lake.get("/v1/status")).uncompacted).toBe(0);
  expect((await lake.get("/v1/latest", { device: deviceAndTime(3, 1899).device })).readings).toMatchObject([
    { value: textOf(3, 1899) },
  ]);
});
