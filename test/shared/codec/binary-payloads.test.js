import { readFileSync } from "node:fs";
import { deflateSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { checkOptions } from "../../../shared/codec/options.ts";
import { decode, ISO, TS } from "../../support/codec.js";
import { randomFrom } from "../../support/random.js";

const struct = "struct __attribute__((packed)) s { uint32_t ts; int16_t temp; };";
const sample = (n) => Buffer.concat([new Uint8Array(Uint32Array.of(TS + n).buffer), Buffer.of(215 + n, 0)]);
const three = Buffer.concat([0, 1, 2].map(sample));

describe.each([{ struct }, { struct, format: "struct" }])("a struct needs no wrapping in %j", (options) => {
  test.each([
    ["as it is", three],
    ["in base64", three.toString("base64")],
    ["in hex", `${three.toString("hex")}\r\n`],
    ["in hex with spaces", three.toString("hex").replace(/../g, "$& ")],
    ["in a JSON string", JSON.stringify(three.toString("base64"))],
    ["one to a line", [0, 1, 2].map((n) => sample(n).toString("base64")).join("\n")],
    ["in gzip", gzipSync(three)],
    ["in zlib", deflateSync(three)],
    ["in gzip and base64", gzipSync(three).toString("base64")],
    ["before a line break", Buffer.concat([three, Buffer.from("\n")])],
  ])("%s", async (how, body) => {
    const { values, codes, times } = await decode(body, options);
    expect(values).toEqual([215, 216, 217]);
    expect(times[0]).toEqual(ISO);
    expect(codes).toEqual(how.startsWith("before") ? ["truncated"] : []);
  });
});

test.each([
  ["an error page", "<html><body>502 Bad Gateway</body></html>\n"],
  ["a message", "Sensor not found!!"],
  ["broken JSON", '{"data":"GP'.padEnd(12)],
  ["gzip that was turned into text", Buffer.from(`${gzipSync(three)}`.padEnd(60)).subarray(0, 60)],
])("%s is not read as structs unless the format says so", async (_, body) => {
  expect(await decode(body, { struct })).toMatchObject({ status: "undecoded", readings: [] });
});

test("single bytes that happen to be digits stay bytes, with a warning", async () => {
  const options = { format: "struct", struct: "struct s { uint8_t hum[2]; };" };
  const decoded = await decode("78899887", options);
  expect(decoded.values.slice(0, 2)).toEqual([55, 56]);
  expect(decoded.codes.at(0)).toEqual("guessed_type");
  expect((await decode("78899887", { ...options, wrapping: [] })).codes).not.toContain("guessed_type");
});

describe("bytes that do not divide into records", () => {
  const options = {
    gateway: true,
    format: "struct",
    struct: "struct __attribute__((packed)) s { uint8_t flags; uint32_t device; uint32_t ts; float temp; };",
  };
  const records = (count, random, padding) =>
    Buffer.concat(
      Array.from({ length: count }, (_, n) => {
        const fields = Buffer.alloc(12);
        fields.writeUInt32LE(100 + random.below(3), 0);
        fields.writeUInt32LE(TS + 60 * n, 4);
        fields.writeFloatLE(20 + random.next(), 8);
        return Buffer.concat([Buffer.of(1), Buffer.alloc(padding), fields]);
      }),
    );

  test.each([1, 2, 3, 5, 12, 40])("invent nothing if they are %d records of another size", async (count) => {
    for (let seed = 0; seed < 20; seed++)
      expect(await decode(records(count, randomFrom(seed), 3), options)).toMatchObject({
        readings: [],
        codes: ["truncated"],
      });
  });

  test("name the size at which they repeat", async () => {
    expect((await decode(records(5, randomFrom(1), 3), options)).problems[0].message).toContain("records of 16");
  });

  test("keep the whole records if the last is cut, wherever that is", async () => {
    for (let cut = 1; cut < 13; cut++) {
      const { pairs, codes } = await decode(records(5, randomFrom(cut), 0).subarray(0, -cut), options);
      expect(pairs).toHaveLength(8);
      expect(codes).toEqual(["truncated"]);
    }
  });
});

test("a struct's own field named data is not read as a struct again", async () => {
  const { pairs } = await decode(Buffer.of(1, 2), { format: "struct", struct: "struct s { uint8_t data[2]; };" });
  expect(pairs).toEqual([
    ["data.0", 1],
    ["data.1", 2],
  ]);
});

describe("structBy", () => {
  const versions = (one, two) =>
    `#pragma pack(1)\n#define NEW 2\nstruct a { uint8_t v ${one}; int16_t t; };\nstruct b { uint8_t v ${two}; int16_t t; uint8_t h; };`;
  const options = { struct: versions("= 1", "{NEW}"), structBy: "v", scale: { t: 0.5, h: 2 }, timeField: [] };
  const withoutVersion = ({ pairs }) => pairs.filter(([metric]) => metric !== "v");

  test.each([Buffer.of(2, 8, 0, 5, 1, 6, 0), "02080005010600"])("reads each record by its own struct", async (body) => {
    const decoded = await decode(body, options);
    expect(withoutVersion(decoded)).toEqual([
      ["t", 4],
      ["h", 10],
      ["t", 3],
    ]);
    expect(decoded.codes).toEqual([]);
  });

  test.each([
    [[3, 1, 0, 0], 0, "unrecognized", '"v" is 3'],
    [[1, 6, 0, 9, 1, 6, 0], 1, "unrecognized", '"v" is 9'],
    [[1, 6, 0, 2, 8, 0], 1, "truncated", "v 2 has 4"],
  ])("stops in %j at bytes that fit no struct", async (bytes, count, code, words) => {
    const decoded = await decode(Buffer.from(bytes), options);
    expect(withoutVersion(decoded)).toHaveLength(count);
    expect(decoded.problems).toMatchObject([{ code, message: expect.stringContaining(words) }]);
  });

  test.each([
    ["= 'A'", "= 0x42", 0x42],
    ["= 0", "= 1 << 2", 4],
  ])("takes the initializers %s and %s", async (one, two, value) => {
    expect((await decode(Buffer.of(value, 1, 0, 7), { struct: versions(one, two), structBy: "v" })).values).toEqual([
      value,
      1,
      7,
    ]);
  });

  test.each([
    ["", "", "no struct gives that field a value"],
    ["= 1", "", 'gives "v" no value'],
    ["= 1", "= 1", "Two structs"],
    ["= 1", "= 300", "cannot hold"],
    ["= 1", "= NEXT", '"NEXT" is no number'],
  ])("refuses %j beside %j", async (one, two, words) => {
    await expect(checkOptions({ struct: versions(one, two), structBy: "v" })).rejects.toThrow(words);
    await expect(checkOptions({ struct: versions(one, two) })).resolves.toBeDefined();
  });
});

describe("a script", () => {
  const echo = (name) => `function decodeUplink({ bytes }) { return { data: { ${name}: "0100d7", temp: bytes[2] } }; }`;

  test.each(["payload", "data"])("that returns its frame under %s runs once", async (name) => {
    const script = echo(name);
    const expected = [
      [name, "0100d7"],
      ["temp", 215],
    ];
    expect((await decode(Buffer.of(1, 0, 215), { script, format: "script" })).pairs).toEqual(expected);
    expect((await decode({ ts: TS, data: "0100d7" }, { script })).pairs).toEqual(expected);
  });

  const codec = "{ decodeUplink: (input) => ({ data: { v: input.bytes[0] } }) }";
  test.each([
    `var driver = ${codec};`,
    `self.driver = { default: ${codec} };`,
    `exports.default = { driver: ${codec} };`,
  ])("is found in %s", async (script) => {
    expect((await decode(Buffer.of(7), { script, format: "script" })).values).toEqual([7]);
  });

  test.each([
    [Buffer.of(1, 0, 215), { format: "script" }],
    ["AQDX", { format: "script", wrapping: ["base64"] }],
  ])("is advised for a frame without an envelope", async (body, fix) => {
    expect((await decode(body, { script: echo("raw") })).problems).toMatchObject([{ code: "unrecognized", fix }]);
  });
});

test("the manual's script reads a P1 telegram", async () => {
  const manual = readFileSync(new URL("../../../docs/reference/decoding.md", import.meta.url), "utf8");
  const [, script] = /### Reading a text format[\s\S]*?```js\n([^`]*)/.exec(manual);
  const telegram = "/ABC5METER\r\n\r\n0-0:1.0.0(250314103000W)\r\n1-0:1.8.1(001234.500*kWh)\r\n!\r\n";
  expect((await decode(telegram, { format: "script", script })).pairs).toEqual([["1-0:1.8.1", 1234.5, "kWh"]]);
});
