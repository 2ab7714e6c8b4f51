import { writeFileSync } from "node:fs";
import zlib from "node:zlib";
import { beforeEach, expect, test, vi } from "vitest";
import { ROW_GROUP_SIZE } from "../../../shared/table/batch/column-encoder.ts";
import { sequence } from "../../../shared/table/batch/columns.ts";
import { encodeParquet } from "../../../shared/table/batch/parquet-encoder.ts";
import { temporaryFolder } from "../../support/folders.js";
import { workspaceOn } from "../../support/lake.js";
import { MemoryStore } from "../../support/memory-store.js";
import { randomFrom } from "../../support/random.js";

let engine;
beforeEach(() => {
  ({ engine } = workspaceOn(new MemoryStore()));
});

/** Writes one column, in which null stands for a missing value. Returns the file's path in SQL. */
function fileOf(type, list, purpose = "table", encode = encodeParquet) {
  const texts = type === "VARCHAR" ? [...new Set([null, ...list])] : undefined;
  const ids = new Map(texts?.map((text, id) => [text, id]));
  const values = Float64Array.from(list, (value) => (texts ? ids.get(value) : (value ?? Number.NaN)));
  const path = `${temporaryFolder()}/one.parquet`;
  writeFileSync(path, encode({ x: type }, { x: { values, texts, rows: sequence(list.length) } }, list.length, purpose));
  return `'${path}'`;
}

const valuesIn = async (file, type) =>
  (await engine.rows(`SELECT ${type === "TIMESTAMP" ? "epoch_us(x)::DOUBLE" : "x"} AS x FROM ${file}`)).map(
    ({ x }) => x,
  );

const VALUE_FOR = {
  VARCHAR: (n) => `é${n}`,
  DOUBLE: (n) => (n - 100) / 10,
  INTEGER: (n) => n - 100,
  TIMESTAMP: (n) => (n - 100) * 3_600_000_001,
  BOOLEAN: (n) => n % 2 === 0,
};

test.each(Object.keys(VALUE_FOR))("DuckDB reads a %s column back, however often its values repeat", async (type) => {
  const random = randomFrom(1);
  for (const distinct of [0, 1, 2, 256, 257, 8000, 50_000]) {
    for (const runLength of [1, 100]) {
      const list = Array.from({ length: ROW_GROUP_SIZE + 11 }, (_, at) =>
        distinct === 0 || random.chance(0.1) ? null : VALUE_FOR[type](Math.floor(at / runLength) % distinct),
      );
      for (const purpose of ["table", "cache"])
        expect(JSON.stringify(await valuesIn(fileOf(type, list, purpose), type))).toBe(JSON.stringify(list));
    }
  }
});

test.each([
  ["VARCHAR", ["b", null, "\u{1F321}", "\uFFFD", "a".repeat(200)], "a".repeat(200), "\u{1F321}"],
  ["VARCHAR", ["b", null, "a".repeat(201)], null, null],
  ["DOUBLE", [0, null, 2.5], "-0.0", "2.5"],
  ["INTEGER", [0, null, -3], "-3", "0"],
  ["TIMESTAMP", [1, null, -1], "1969-12-31 23:59:59.999999", "1970-01-01 00:00:00.000001"],
  ["BOOLEAN", [true, null, false], "false", "true"],
])("the statistics of a %s column bound its values", async (type, list, min, max) => {
  const sql = `SELECT stats_min_value AS min, stats_max_value AS max, stats_null_count::DOUBLE AS nulls
    FROM parquet_metadata(${fileOf(type, list)})`;
  expect(await engine.rows(sql)).toEqual([{ min, max, nulls: 1 }]);
});

test("a Node without zstd compresses with gzip", async () => {
  vi.resetModules();
  vi.doMock("node:zlib", () => ({ default: { gzipSync: zlib.gzipSync } }));
  const { encodeParquet: onOldNode } = await import("../../../shared/table/batch/parquet-encoder.ts");
  const files = [encodeParquet, onOldNode].map((encode) => fileOf("DOUBLE", [1.5, null], "table", encode));

  const codecs = await Promise.all(
    files.map((file) => engine.row(`SELECT compression FROM parquet_metadata(${file})`)),
  );
  expect(codecs).toEqual([{ compression: "ZSTD" }, { compression: "GZIP" }]);
  expect(await valuesIn(files[1])).toEqual([1.5, null]);
});
