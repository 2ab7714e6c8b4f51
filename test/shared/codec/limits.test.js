import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import * as codec from "../../../shared/codec/decode.ts";
import { decode, originWith } from "../../support/codec.js";

const MIB = 2 ** 20;
const times = (count, wrap, start) => Array.from({ length: count }).reduce((inner) => wrap(inner), start);
const base64 = (inner) => Buffer.from(inner).toString("base64");

test.each([
  ["gzip", gzipSync],
  ["base64", base64],
])("8 layers of %s are read, and 9 are too deep", async (_, wrap) => {
  expect((await decode(times(8, wrap, '{"v":1}'))).values).toEqual([1]);
  expect(await decode(times(9, wrap, '{"v":1}'))).toMatchObject({ status: "undecoded", codes: ["too_deep"] });
});

test("envelopes in envelopes count as layers", async () => {
  expect((await decode(times(12, (data) => JSON.stringify({ data }), '{"v":1}'))).codes).toEqual(["too_deep"]);
});

test("64 levels of nesting are read, and 65 spoil only their own record", async () => {
  const nested = (depth) => times(depth, (inner) => `{"a":${inner}}`, "1");
  expect((await decode(nested(64))).values).toEqual([1]);
  expect(await decode(`${nested(65)}\n{"v":2}`)).toMatchObject({ values: [2], codes: ["too_deep"] });
  expect((await decode("[".repeat(100_000))).codes).toContain("too_deep");
});

test("32 MiB are unwrapped, and a byte more is too large", async () => {
  const padded = (size) => gzipSync('{"v":1}'.padEnd(size));
  expect((await decode(padded(32 * MIB))).values).toEqual([1]);
  expect(await decode(padded(32 * MIB + 1))).toMatchObject({ status: "undecoded", codes: ["too_large"] });
});

test("the limit is for the payload, not for each member or envelope", async () => {
  const part = gzipSync('{"v":1}'.padEnd(12 * MIB));
  expect((await decode(Buffer.concat([part, part, part]))).codes).toEqual(["too_large"]);
  expect((await decode(Array(3).fill({ data: base64(part) }))).codes).toEqual(["too_large"]);
});

test("a million readings are read, and one more is too large", async () => {
  const decodeSome = (count) => codec.decode(Buffer.from('{"v":1}\n'.repeat(count)), originWith());
  expect((await decodeSome(1_000_000)).readings.length).toBe(1_000_000);
  expect(await decodeSome(1_000_001)).toMatchObject({ readings: { length: 0 }, problems: [{ code: "too_large" }] });
});

test("a name or text that is too long costs only its own reading", async () => {
  const [name, text] = ["é".repeat(128), "é".repeat(8192)];
  const records = [
    { device: name, [name]: 1, [`${name}x`]: 2, a: text, b: `${text}x` },
    { device: `${name}x`, v: 3 },
  ];
  const decoded = await decode(records, { gateway: true });
  expect(decoded).toMatchObject({ status: "partial", values: [1, text], problems: [{ code: "too_large", count: 3 }] });
});

test("JSON in a field stays text where it would take the payload past a limit", async () => {
  const body = JSON.stringify(Array(1000).fill({ v: 1, config: JSON.stringify({ a: Array(1000).fill(0) }) }));
  const { readings, status, problems } = await codec.decode(Buffer.from(body), originWith(), { timeField: [] });
  expect([readings.length, status, problems]).toMatchObject([2000, "decoded", [{ code: "guessed_type" }]]);
});
