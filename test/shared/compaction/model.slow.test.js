import { expect, test } from "vitest";
import { collectTableKeys } from "../../../shared/compaction/maintain/vacuum.ts";
import { ManifestTree } from "../../../shared/table/manifest-tree.ts";
import { Simulation } from "../../support/simulation.js";

const FIRST = Number(process.env.SEED ?? 1);
const SEEDS = Array.from({ length: Number(process.env.SEEDS ?? 2) }, (_, index) => FIRST + index);

const RUNS = SEEDS.flatMap((seed) => [
  [seed, ["objects"], seed % 2 === 1, false],
  [seed, ["objects", "queue", "queue", "groups"], seed % 2 === 0, false],
  [seed, ["objects", "queue", "groups"], seed % 2 === 1, true],
]);

test.each(RUNS)(
  "random posts, compactions, replays and crashes agree with the model: seed %i, %j, removals: %s, workers: %s",
  async (seed, modes, hasRemovals, hasWorkers) => {
    const simulation = await new Simulation(seed, modes, hasRemovals, hasWorkers).start();
    for (let step = 0; step < 110; step++) await simulation.step();
    await simulation.settle();
    if (hasWorkers) expect(simulation.runner.tasksRun).toBeGreaterThan(50);

    const { lake, model, store } = simulation;
    const manifest = await lake.manifest();
    const baseFiles = await lake.files();
    expect(baseFiles.reduce((sum, { rows }) => sum + rows, 0)).toBe(model.readings().length);
    expect(await lake.sql("SELECT count(*) FROM readings")).toEqual([[model.readings().length]]);
    const inUse = await collectTableKeys(new ManifestTree(store), [manifest.table]);
    expect(store.keys("table/").filter((key) => /\.(parquet|gz)$/.test(key))).toEqual([...inUse].sort());
    const listed = store
      .keys("table/athena/")
      .flatMap((key) => `${store.objects.get(key).bytes}`.split("\n").filter(Boolean));
    expect(listed.sort()).toEqual(baseFiles.map(({ key }) => store.locate(key)).sort());
  },
);

test("a crash at each store call of a run, before or after it takes effect, changes no answer", async () => {
  const simulation = await new Simulation(0).start();
  const { store, compactors, lake } = simulation;
  for (let n = 0; n < 3; n++) await simulation.post("hub");
  await compactors[0]();
  await simulation.post("a");
  simulation.wait(2 * 3600e6);
  await simulation.replay("a");
  const before = new Map(store.objects);
  const expected = await lake.readings();

  let crashes = 0;
  for (let crashed = true; crashed; crashes++) {
    store.objects = new Map(before);
    crashed = await compactors[0]({ crashAt: 1 + (crashes >> 1), afterEffect: crashes % 2 === 1 });
    expect(await lake.readings()).toEqual(expected);
    await compactors[1]();
    expect(await lake.readings()).toEqual(expected);
    expect((await lake.get("/v1/status")).uncompacted).toBe(0);
  }
  expect(crashes).toBeGreaterThan(40);
});
