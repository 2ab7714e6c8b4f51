import { expect, test } from "vitest";
import { Readings } from "../../../shared/codec/readings/list.ts";
import { Batch } from "../../../shared/table/batch/batch.ts";
import { splitByMonth, splitIntoFiles } from "../../../shared/table/batch/split.ts";
import { LATEST, READINGS, scanSql } from "../../../shared/table/schema.ts";
import { compareText } from "../../../shared/text/strings.ts";
import { workspaceOn } from "../../support/lake.js";
import { MemoryStore } from "../../support/memory-store.js";
import { randomFrom } from "../../support/random.js";

function batchOf(payloads) {
  const batch = new Batch();
  for (const { id, source, readings: list } of payloads) {
    const readings = new Readings();
    for (const { time, value, ...label } of list) readings.push(readings.addLabel(label), time, value);
    const payload = { id, source, key: id, arrival: 0, bytes: new Uint8Array() };
    batch.add(payload, { revision: 1, options: {} }, { status: "decoded", readings, problems: [] });
  }
  return batch;
}

/** What DuckDB reads from the cached files of a dataset, in their order. */
async function cachedRows(batch, schema, columns) {
  const { cache, engine } = workspaceOn(new MemoryStore());
  return cache.withLease(async (lease) => {
    const paths = await lease.paths((await batch.writeToCache(cache, lease))[schema.name]);
    return engine.rows(`SELECT ${columns} FROM (${scanSql(schema, paths)})`);
  });
}

const ALL = "* REPLACE (epoch_us(time)::DOUBLE AS time)";
const NAMES = ["a", "B", "é", "\u{1F321}", "\uFFFD", "a\0b", "it's"];
const TIMES = [-(2 ** 40) - 1, -1, 0, 2 ** 31, 2 ** 32 - 1, 2 ** 32, 1.7e15 + 1];

function randomPayloads(random) {
  return Array.from({ length: 60 }, (_, n) => ({
    id: `${random.below(10)}-${n}`,
    source: random.pick(["one", "two", "three"]),
    readings: NAMES.slice(random.below(7)).map((metric) => ({
      device: random.pick(NAMES.slice(3)),
      metric,
      time: random.pick(TIMES),
      value: random.pick([n, -1.5, 1e300, true, false, "", "text", "é".repeat(129)]),
      unit: random.pick([undefined, "°C"]),
      byArrival: random.chance(0.2),
    })),
  }));
}

const rowsOf = (payloads) =>
  payloads
    .flatMap(({ id, source, readings }) =>
      readings.map(({ device, metric, time, value, unit = null, byArrival }) => {
        const [type, number, text] = typeof value === "string" ? ["text", null, value] : [typeof value, +value, null];
        return { device, metric, time, value: number, text, type, unit, source, payload: id, by_arrival: byArrival };
      }),
    )
    .sort(
      (a, b) =>
        compareText(a.device, b.device) ||
        compareText(a.metric, b.metric) ||
        a.time - b.time ||
        a.by_arrival - b.by_arrival ||
        compareText(a.payload, b.payload),
    );
const groupsOf = (rows, keyOf) => [...Map.groupBy(rows, (row) => JSON.stringify(keyOf(row))).values()];

test.each([1, 2, 3])("readings come out sorted, and of each the latest arrival: seed %i", async (seed) => {
  const payloads = randomPayloads(randomFrom(seed));
  const same = groupsOf(rowsOf(payloads), (row) => [row.device, row.metric, row.time, row.by_arrival && row.payload]);
  const batch = batchOf(payloads);

  expect(await cachedRows(batch, READINGS, ALL)).toEqual(same.map((rows) => rows.at(-1)));
  const hidden = same.flatMap((rows) => rows.filter(({ source }) => source !== rows.at(-1).source));
  expect(hidden.length).toBeGreaterThan(0);
  expect(batch.sorted().hidden.time.rows).toHaveLength(hidden.length);
});

test.each([1, 2, 3])(
  "the series index has the newest reading of each series from each source: seed %i",
  async (seed) => {
    const payloads = randomPayloads(randomFrom(seed));
    for (const { id, readings } of payloads)
      for (const reading of readings) reading.layout = id.startsWith("1") ? undefined : `of ${id}`;
    const expected = groupsOf(rowsOf(payloads), (row) => [row.device, row.metric, row.source]).map((rows) => ({
      ...rows.at(-1),
      layout: rows.at(-1).payload.startsWith("1") ? "" : `of ${rows.at(-1).payload}`,
      text: rows.at(-1).text?.length > 100 ? null : rows.at(-1).text,
      oldest: rows[0].time,
      heard: rows
        .map(({ payload }) => payload)
        .sort()
        .at(-1),
    }));
    const columns = "* REPLACE (epoch_us(time)::DOUBLE AS time, epoch_us(oldest)::DOUBLE AS oldest)";
    expect(new Set(await cachedRows(batchOf(payloads), LATEST, columns))).toEqual(new Set(expected));
  },
);

test("more different texts than one row group holds all come through", async () => {
  const readings = Array.from({ length: 70_001 }, (_, n) => ({ device: "d", metric: "m", time: n, value: `${n}` }));
  const batch = batchOf([{ id: "1", source: "s", readings }]);
  const columns = "count(*)::INT AS rows, count_if(text = epoch_us(time)::VARCHAR)::INT AS right";
  expect(await cachedRows(batch, READINGS, columns)).toEqual([{ rows: 70_001, right: 70_001 }]);
});

test("a batch is split into files of similar weight, each within one month", () => {
  const april = Date.UTC(2025, 3) * 1000;
  const readings = [..."abcd"].flatMap((device) =>
    [-2, -1, 0].map((at) => ({ device, metric: "m", time: april + at, value: 0 })),
  );
  const months = splitByMonth(READINGS, batchOf([{ id: "1", source: "s", readings }]).sorted().readings);
  expect(
    Object.fromEntries([...months].map(([month, rows]) => [month, splitIntoFiles(READINGS, rows, 7)])),
  ).toMatchObject({
    "2025-03": [
      { rows: 4, owners: ["a", "b"], times: [april - 2, april - 1] },
      { rows: 4, owners: ["c", "d"] },
    ],
    "2025-04": [{ rows: 4, owners: ["a", "d"], times: [april, april] }],
  });
});
