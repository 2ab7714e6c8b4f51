import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { decodeWith, decodeWithin } from "../../../shared/codec/decode.ts";
import { DECODE_BUDGETS } from "../../../shared/codec/limits.ts";
import { bytesOf, decode, originWith } from "../../support/codec.js";
import { launch, ROOT } from "../../support/process.js";
import { HEAVY_CORRECTIONS, joined, ONE_LONG_NAME, slowToCorrect } from "../../support/slow-input.js";

// At this size quadratic work takes many minutes, so these tests would not end.
test.each(Object.keys(ONE_LONG_NAME))("a megabyte name for %s is refused as too large", async (kind) => {
  const { codes, readings } = await decode(...ONE_LONG_NAME[kind](100_000));
  expect(codes).toEqual(["too_large"]);
  expect(readings).toEqual([]);
});

test("a short text that nearly is line protocol is explained", async () => {
  const { codes } = await decode(`m,${joined(2000, (n) => `t${n}=a`)} f=1`);
  expect(codes).toEqual(["unrecognized"]);
});

test("a thousand corrections apply to each of 20,000 metrics", async () => {
  const corrections = Array.from({ length: 1000 }, (_, n) => (n % 2 ? { offset: 1 } : { renameDevice: `d${n}` }));
  const { values, devices } = await decode(`{${joined(20_000, (n) => `"m${n}":1`)}}`, { corrections });
  expect(values).toEqual(Array(20_000).fill(501));
  expect(new Set(devices)).toEqual(new Set(["d998"]));
});

test("a small payload that needs many corrections is not light", async () => {
  const light = (count) =>
    decodeWithin(DECODE_BUDGETS.light, bytesOf({ v: Array(count).fill(1) }), originWith(), {
      corrections: HEAVY_CORRECTIONS,
    });
  expect((await light(10)).readings).toHaveLength(10);
  expect(await light(1000)).toBeUndefined();
});

test("after 50,000 invalid CBOR records the rest is left out, and the records before them are kept", async () => {
  const bytes = Buffer.from(`a1616101${"a1616161ff".repeat(2e6)}`, "hex");
  const { values, problems } = await decode(bytes, { format: "cbor" });
  expect(values).toEqual([1]);
  expect(problems).toMatchObject([{ code: "broken_record", count: 50_000 }, { code: "too_large" }]);
});

test("decoding is stopped at its timeout, and says so", async () => {
  const options = { corrections: HEAVY_CORRECTIONS };
  const decoded = await decodeWith(bytesOf(slowToCorrect()), originWith(), options, { timeoutMs: 200 });
  expect(decoded).toMatchObject({
    wasStopped: true,
    problems: [{ code: "decoder_fault", message: expect.stringContaining("stopped after") }],
  });
  expect((await decode({ v: 1 }, options)).values).toEqual([251]);
});

test("a script works again after decoding was stopped in the middle of it", async () => {
  const script = `function decodeUplink({ bytes }) {
    while (bytes[0] === 1) new Uint8Array(1e7).fill(1);
    return { data: { v: bytes[0] } };
  }`;
  const options = { format: "script", script };
  const stopped = await decodeWith(Buffer.of(1), originWith(), options, { timeoutMs: 400 });
  expect(stopped.wasStopped).toBe(true);
  expect((await decode(Buffer.of(2), options)).values).toEqual([2]);
});

const decodeWithStops = (payloads) =>
  launch([process.execPath, `${ROOT}test/support/stopped-decodes.js`], { input: JSON.stringify(payloads) }).exited;

test("stopping a payload of many gzip members does not abort the process", async () => {
  const base64 = Buffer.concat(Array(20_000).fill(gzipSync("\n"))).toString("base64");
  const { code, stderr } = await decodeWithStops(Array(5).fill({ base64, options: {} }));
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
});

test("a decode that is stopped at any point leaves nothing behind that changes a later one", async () => {
  const folder = `${ROOT}test/fixtures/corpus`;
  const payloads = readdirSync(folder)
    .flatMap((file) => JSON.parse(readFileSync(`${folder}/${file}`, "utf8")))
    .map(({ base64, text = "", source = {} }) => ({
      base64: base64 ?? Buffer.from(text).toString("base64"),
      options: source,
    }));
  const { stdout, stderr } = await decodeWithStops(payloads);
  expect(stderr).toBe("");

  const { stops, results } = JSON.parse(stdout);
  expect(stops).toBeGreaterThan(0);
  for (const [at, { base64, options }] of payloads.entries()) {
    const { readings } = await decode(Buffer.from(base64, "base64"), options);
    expect(results[at], base64).toEqual(JSON.parse(JSON.stringify(readings)));
  }
});
