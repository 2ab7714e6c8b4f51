import { expect, test } from "vitest";
import { intersectsRange } from "../../../shared/engine/table-file.ts";
import { datasetSize, EMPTY_DATASET } from "../../../shared/table/dataset.ts";
import { newPageKey } from "../../../shared/table/keys.ts";
import { comparePositions, ManifestTree, positionOfFile } from "../../../shared/table/manifest-tree.ts";
import { MemoryStore, recorded } from "../../support/memory-store.js";
import { randomFrom } from "../../support/random.js";

const pagingOf = (pageSize) => ({ pageSize, newKey: () => newPageKey(0) });
const inOrder = (files) => files.toSorted((a, b) => comparePositions(positionOfFile(a), positionOfFile(b)));

const fileOf = (serial, day, device) => ({
  key: `file-${serial}`,
  generation: `2025-03_${String(day).padStart(3, "0")}`,
  owners: [`d${1000 + device}`, `d${1000 + device}z`],
  times: [day, day],
  bytes: 1,
  weight: 1,
});

test.each([1, 2, 3])("after any changes, a new reader finds what a plain list would: seed %i", async (seed) => {
  const random = randomFrom(seed);
  const store = new MemoryStore();
  const writer = new ManifestTree(store);
  let dataset = EMPTY_DATASET;
  let list = [];
  let serial = 0;
  for (let step = 0; step < 80; step++) {
    const add = Array.from({ length: random.below(14) }, () => fileOf(serial++, random.below(6), random.below(20)));
    const share = random.pick([0, 0.05, 0.05, 0.05, 0.9]);
    const remove = list.filter(() => random.chance(share));
    dataset = await writer.change(dataset, { add, remove }, pagingOf(3));
    list = inOrder([...list.filter((file) => !remove.includes(file)), ...add]);

    const reader = new ManifestTree(store);
    const stored = JSON.parse(JSON.stringify(dataset));
    const range = { fromOwner: `d${1000 + random.below(20)}`, from: random.below(6) };
    const mayMatch = (stats) => intersectsRange(stats, range);
    expect(inOrder(await reader.find(stored, mayMatch))).toEqual(list.filter(mayMatch));
    expect(inOrder(await reader.filesOf(stored, ["2025-03_002"]))).toEqual(list.filter(({ times }) => times[0] === 2));
    const at = random.below(list.length);
    const place = list[at] && positionOfFile(list[at]);
    expect(await reader.findAfter(stored, place, mayMatch, 4)).toEqual(
      list
        .slice(at + 1)
        .filter(mayMatch)
        .slice(0, 4),
    );
    expect(datasetSize(stored)).toEqual({ files: list.length, bytes: list.length });
  }
});

test("among 20,000 files, a narrow search and a change touch a few pages", async () => {
  const { store, calls } = recorded(new MemoryStore());
  const files = Array.from({ length: 20_000 }, (_, n) => fileOf(n, Math.floor(n / 1000), n % 1000));
  const dataset = await new ManifestTree(store).change(EMPTY_DATASET, { add: files }, pagingOf(64));

  calls.length = 0;
  const found = await new ManifestTree(store).find(dataset, (stats) =>
    intersectsRange(stats, { owners: ["d1500"], from: 7, to: 8 }),
  );
  expect(found).toEqual([files[7500]]);
  expect(calls.length).toBeLessThanOrEqual(6);

  calls.length = 0;
  await new ManifestTree(store).change(dataset, { remove: found, add: [fileOf("new", 7, 500)] }, pagingOf(64));
  expect(calls.map((call) => call.slice(0, 3))).toEqual(["get", "get", "put", "put"]);
});

test("a damaged page is named", async () => {
  const store = new MemoryStore();
  const add = Array.from({ length: 9 }, (_, n) => fileOf(n, 0, n));
  const dataset = await new ManifestTree(store).change(EMPTY_DATASET, { add }, pagingOf(3));
  const { key } = dataset.pages[1];
  await store.put(key, store.objects.get(dataset.pages[0].key).bytes);
  await expect(new ManifestTree(store).find(dataset, () => true)).rejects.toThrow(`${key} is damaged`);
});
