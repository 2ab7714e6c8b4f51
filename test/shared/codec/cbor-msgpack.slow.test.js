import { gzipSync } from "node:zlib";
import { encode as messagePack } from "@msgpack/msgpack";
import { encode as cbor } from "cbor2";
import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import * as codec from "../../../shared/codec/decode.ts";
import { decode, ISO, originWith, TS } from "../../support/codec.js";
import { randomFrom } from "../../support/random.js";

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const batch = [0, 1, 2].map((n) => ({ ts: TS + n, temp: n + 0.1, gps: { lat: 0 - n } }));

describe.each([
  ["CBOR", "cbor", cbor],
  ["MessagePack", "msgpack", (value) => messagePack(value, { useBigInt64: true })],
])("%s", (title, format, encode) => {
  test("gives what the same records give in JSON, in a list, one after another and in any wrapping", async () => {
    const { readings } = await decode(batch);
    const bodies = [
      encode(batch),
      Buffer.concat(batch.map((record) => encode(record))),
      gzipSync(encode(batch)).toString("base64"),
      Buffer.from(encode(batch)).toString("hex"),
    ];
    for (const body of bodies)
      expect(await decode(body)).toMatchObject({ readings, codes: [], path: expect.stringContaining(title) });
  });

  test("any value gives what it gives in JSON", async () => {
    const value = fc
      .jsonValue({ maxDepth: 3, stringUnit: "grapheme" })
      .filter((one) => !JSON.stringify(one).includes("__proto__"));
    await fc.assert(
      fc.property(value, async (given) => {
        const record = JSON.parse(
          JSON.stringify({ reading: given }, (_, one) => (typeof one === "number" ? Math.round(one % 1e9) / 8 : one)),
        );
        expect((await decode(encode(record))).pairs).toEqual((await decode(record)).pairs);
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  test("keeps an integer beyond 2^53 exact, and reads a date and a payload in a byte string", async () => {
    const body = encode({
      time: new Date(TS * 1000),
      count: 2n ** 64n - 1n,
      small: 5n,
      data: new Uint8Array(gzipSync('{"inner":1}')),
    });
    const { pairs, times } = await decode(body);
    expect(Object.fromEntries(pairs)).toEqual({ count: "18446744073709551615", small: 5, inner: 1 });
    expect([...new Set(times)]).toEqual([ISO]);
  });

  test("a list that is cut gives its whole records, and says so", async () => {
    expect(await decode(encode(batch).subarray(0, -3))).toMatchObject({
      values: [0.1, 0, 1.1, -1].map((v) => expect.closeTo(v)),
      codes: ["broken_record"],
    });
  });

  test("one short name needs the option format, which the problem names", async () => {
    expect((await decode(encode({ t: 21 }))).problems).toMatchObject([
      { message: expect.stringContaining("set the option format") },
    ]);
    expect((await decode(encode({ t: 21 }), { format })).pairs).toEqual([["t", 21]]);
  });

  test("is bounded as JSON is", async () => {
    const nested = (depth) => Array.from({ length: depth }).reduce((inner) => ({ abc: inner }), 1);
    expect((await decode(encode(nested(64)))).values).toEqual([1]);
    expect(await decode(Buffer.concat([encode(nested(65)), encode({ other: 2 })]))).toMatchObject({
      values: [2],
      codes: ["too_deep"],
    });
    const first = encode({ temperature: 1 });
    const empty = encode({});
    expect((await decode(gzipSync(Buffer.concat([first, Buffer.alloc(3e6, empty)])))).codes).toEqual(["too_large"]);
  });
});

test.each([
  [
    "half and single floats",
    "a2 63616263 f94480 6162 fa41aaf5c3",
    [
      ["abc", 4.5],
      ["b", 21.37],
    ],
  ],
  [
    "indefinite lengths",
    "bf 63616263 7f 6178 6179 ff 6162 9f 01 ff ff",
    [
      ["abc", "xy"],
      ["b.0", 1],
    ],
  ],
  [
    "tags",
    "d9d9f7 a3 63616263 c4 82 21 196ab3 6162 d903e8 07 6163 c2 49 010000000000000000",
    [
      ["abc", 273.15],
      ["b", 7],
      ["c", "18446744073709551616"],
    ],
  ],
  ["undefined, and a name that JavaScript treats apart", "a2 63616263 f7 69 5f5f70726f746f5f5f 01", [["__proto__", 1]]],
])("CBOR with %s is read", async (_, bytes, pairs) => {
  expect(await decode(hex(bytes))).toMatchObject({ pairs, codes: [] });
});

test("a length that the bytes cannot hold takes no memory", async () => {
  for (const bytes of ["81 a3616263 dd ffffffff 01", "a1 63616263 9b 0000ffffffffffff 01"])
    expect((await decode(hex(bytes))).codes).toEqual(["unrecognized"]);
});

test("SenML in CBOR gives what it gives in JSON, and other numbered fields are not taken for it", async () => {
  const json = [
    { bn: "urn:dev:a:", bt: TS, bu: "Cel", n: "temp", v: 4.5 },
    { n: "door", t: 1, vb: true },
    { t: 2, v: 5 },
    { n: "blob", vd: "_w" },
  ];
  const labels = { bn: -2, bt: -3, bu: -4, n: 0, v: 2, vb: 4, t: 6, vd: 8 };
  const pack = json.map(
    (record) =>
      new Map(
        Object.entries(record).map(([label, value]) => [labels[label], label === "vd" ? Uint8Array.of(255) : value]),
      ),
  );
  const [a, b] = await Promise.all([json, cbor(pack)].map((body) => decode(body, { gateway: true })));
  expect(b.readings).toEqual(a.readings);
  expect(b.readings).toHaveLength(4);
  expect(b.path).toBe("CBOR array (SenML)");

  const numbered = cbor(
    new Map([
      [0, 7],
      [1, 8],
      [2, 9],
      [3, 1],
      [4, 2],
      [5, 3],
    ]),
  );
  expect((await decode(numbered)).codes).toEqual(["unrecognized"]);
  expect((await decode(numbered, { format: "cbor" })).pairs.slice(0, 2)).toEqual([
    ["0", 7],
    ["1", 8],
  ]);
});

test("noise that starts as a map or a list does gives no reading", async () => {
  const random = randomFrom(1);
  const options = {};
  for (let n = 0; n < 20_000; n++) {
    const bytes = Uint8Array.from({ length: 2 + random.below(30) }, () => random.below(256));
    bytes[0] = random.pick([0x81, 0x82, 0x91, 0xa1, 0xa2, 0xbf]);
    const { steps } = await codec.decode(bytes, originWith(), options);
    expect(steps.filter(({ name }) => /CBOR|Pack/.test(name))).toEqual([]);
  }
});
