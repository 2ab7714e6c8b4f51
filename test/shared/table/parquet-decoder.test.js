import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { textAt } from "../../../shared/table/batch/columns.ts";
import { openParquet } from "../../../shared/table/batch/parquet-decoder.ts";
import { encodeParquet } from "../../../shared/table/batch/parquet-encoder.ts";
import { temporaryFolder } from "../../support/folders.js";
import { workspaceOn } from "../../support/lake.js";
import { MemoryStore } from "../../support/memory-store.js";

const TYPES = { name: "VARCHAR", time: "TIMESTAMP", value: "DOUBLE", flag: "BOOLEAN" };
const NAMES = Object.keys(TYPES);

function rowsIn(file) {
  return openParquet(file, NAMES).flatMap((group) => {
    const { name, ...numbers } = group.decode();
    const numberAt = ({ values, rows }, row) => (Number.isNaN(values[rows[row]]) ? null : (values[rows[row]] ?? null));
    return Array.from(name.rows, (_, row) => [
      textAt(name, row),
      ...Object.values(numbers).map((one) => numberAt(one, row)),
    ]);
  });
}

test("what the encoder writes is decoded again", async () => {
  const cells = [
    fc.oneof(fc.string({ unit: "grapheme" }), fc.constantFrom("a", "", "é".repeat(150))),
    fc.maxSafeInteger(),
    fc.double({ noNaN: true }),
    fc.constantFrom(0, 1),
  ];
  const run = fc.tuple(fc.tuple(...cells.map((cell) => fc.option(cell))), fc.constantFrom(1, 1, 1, 9, 300));
  await fc.assert(
    fc.property(fc.array(run, { minLength: 1 }), fc.constantFrom("table", "cache"), (runs, purpose) => {
      const rows = runs.flatMap(([row, times]) => Array(times).fill(row));
      const selection = Uint32Array.from(rows.keys());
      const column = (at) =>
        at === 0
          ? { values: selection, texts: rows.map(([name]) => name), rows: selection }
          : { values: Float64Array.from(rows, (row) => row[at] ?? Number.NaN), rows: selection };
      const columns = Object.fromEntries(NAMES.map((name, at) => [name, column(at)]));
      expect(rowsIn(encodeParquet(TYPES, columns, rows.length, purpose))).toEqual(rows);
    }),
  );
});

async function writtenByDuckDb(distinct, options) {
  const { engine } = workspaceOn(new MemoryStore());
  const path = join(temporaryFolder(), "file.parquet");
  const number = `(hash(range) % ${distinct})::BIGINT`;
  await engine.rows(`COPY (
    SELECT if(range % 7 = 0, NULL, 'n' || ${number}) AS name, make_timestamp((${number} - 5) * 1000000007) AS time,
      if(range % 1000 < 20, NULL, ${number} / 3) AS value, ${number} % 2 = 0 AS flag FROM range(80000)
  ) TO '${path}' (${options})`);
  const rows = await engine.rows(
    `SELECT name, epoch_us(time)::DOUBLE AS time, value, flag::INTEGER AS flag FROM '${path}'`,
  );
  return { file: readFileSync(path), rows: rows.map(Object.values) };
}

test.each([1, 2, 100, 256, 3000, 1e6])("DuckDB's file with %i different values is decoded", async (distinct) => {
  const { file, rows } = await writtenByDuckDb(distinct, "PARQUET_VERSION V1, COMPRESSION zstd, ROW_GROUP_SIZE 34816");
  expect(JSON.stringify(rowsIn(file)) === JSON.stringify(rows)).toBe(true);
});

test.each([1, 2, 100, 3000, 1e6])(
  "any part of a column with %i different values can be unpacked alone",
  async (distinct) => {
    const { file } = await writtenByDuckDb(distinct, "PARQUET_VERSION V1, COMPRESSION zstd, ROW_GROUP_SIZE 34816");
    const [group] = openParquet(file, NAMES);
    const whole = group.decode();
    const names = NAMES.filter((name) => !whole[name].isConstant);
    expect(names.length).toBeGreaterThan(1);
    // After many parts a column is unpacked whole, so each run starts with a fresh one.
    const parts = fc.array(fc.tuple(fc.nat(34_816), fc.nat(600)), { maxLength: 100, size: "max" });
    await fc.assert(
      fc.property(fc.constantFrom(...names), parts, (name, asked) => {
        const column = group.decode()[name];
        for (const [start, length] of asked) {
          const part = whole[name].rows.slice(start, start + length);
          expect(column.unpack(start, new Uint16Array(part.length)).join()).toBe(part.join());
        }
      }),
      { numRuns: 40 },
    );
  },
);

test.each([
  "PARQUET_VERSION V2, COMPRESSION zstd, ROW_GROUP_SIZE 34816",
  "PARQUET_VERSION V1, COMPRESSION snappy, ROW_GROUP_SIZE 34816",
  "PARQUET_VERSION V1, COMPRESSION zstd",
])("a file with %s is left to DuckDB", async (options) => {
  expect(openParquet((await writtenByDuckDb(1e6, options)).file, NAMES)).toBeUndefined();
});
