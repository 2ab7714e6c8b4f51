import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import * as codec from "../../../shared/codec/decode.ts";
import { DECODE_BUDGETS } from "../../../shared/codec/limits.ts";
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
  const name = "é".repeat(128);
  const text = "é".repeat(8192);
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
  expect(readings).toHaveLength(2000);
  expect(status).toBe("decoded");
  expect(problems).toMatchObject([{ code: "guessed_type" }]);
});

const numbered = (name, count, value = 0) => ({ [name]: Array(count).fill(value) });

test("a long list of numbers is read whole, with a warning", async () => {
  expect((await decode(numbered("spectrum", 4096))).codes).toEqual([]);
  const { values, problems } = await decode(numbered("samples", 10_001));
  expect(values).toHaveLength(10_001);
  expect(problems).toMatchObject([{ code: "many_metrics", message: expect.stringContaining('"samples.10000"') }]);
});

test("a gateway's many devices get no such warning", async () => {
  const records = Array.from({ length: 6000 }, (_, n) => ({ device: `d${n}`, a: 1, b: 2 }));
  expect((await decode(records, { gateway: true })).codes).toEqual([]);
});

test("among megabytes of long names, equal ones are one series and others are not, whatever their checksums", async () => {
  const long = "n".repeat(240);
  // These two have the same CRC-32.
  const twins = { [`${long}plumless`]: 1, [`${long}buckeroo`]: 2 };
  const first = { ts: 1.7e9, ...numbered(long, 20_000), ...twins };
  const { readings, problems } = await codec.decode(
    Buffer.from(JSON.stringify([first, { ...first, [`${long}.19999`]: 7 }])),
    originWith(),
  );
  expect(problems.map(({ code, count }) => [code, count ?? 1])).toContainEqual(["conflicting_values", 1]);
  expect(readings.length).toBe(20_002);
  expect([...readings].flatMap(({ value }) => value || [])).toEqual([1, 2, 7]);
});

test.each([
  ["a gzip batch", (size) => gzipSync(JSON.stringify(Array(size >> 4).fill({ v: 1234567 })))],
  ["plain text", (size) => "v\n".padEnd(size, "1234567\n")],
  ["members", (size) => Buffer.concat(Array(size >> 9).fill(gzipSync('{"v":1}')))],
  ["JSON in a field", (size) => JSON.stringify({ v: 1, config: JSON.stringify({ a: "x".repeat(size >> 4) }) })],
])("within the light decode budget, %s gives its usual result or none", async (_, bodyOf) => {
  const outcomes = [];
  for (const size of [4000, 60_000, 70_000, 2_000_000]) {
    const bytes = Buffer.from(bodyOf(size));
    const origin = originWith();
    const options = {};
    const light = await codec.decodeWithin(DECODE_BUDGETS.light, bytes, origin, options);
    if (light) expect(JSON.stringify(light)).toBe(JSON.stringify(await codec.decode(bytes, origin, options)));
    outcomes.push(light !== undefined);
  }
  expect(outcomes[0]).toBe(true);
  expect(outcomes[3]).toBe(false);
});
