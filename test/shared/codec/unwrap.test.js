import zlib, { brotliCompressSync, constants, deflateSync, gzipSync, zstdCompressSync } from "node:zlib";
import { describe, expect, onTestFinished, test } from "vitest";
import { prefixed } from "../../support/arbitraries.js";
import { decode, TS } from "../../support/codec.js";

const line = (v) => `{"ts":${TS + v},"v":${v}}\n`;
const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const flipped = (bytes, at) => Buffer.from(bytes.with(at, bytes.at(at) ^ 1));
const base64 = (bytes) => Buffer.from(bytes).toString("base64");
const checkedZstd = (text) => zstdCompressSync(text, { params: { [constants.ZSTD_c_checksumFlag]: 1 } });

describe.each([
  ["gzip", gzipSync, -6],
  ["zlib", deflateSync, -1],
  ["zstd", checkedZstd, -1],
])("%s", (name, compress, checksumAt) => {
  test("streams in a row are read, with padding between and after them", async () => {
    const bytes = join(compress(line(1)), [0, 0], compress(line(2)), "\r\n", [0xff, 0xff]);
    expect(await decode(bytes)).toMatchObject({ values: [1, 2], codes: [], path: `${name} > JSON lines` });
  });

  test("a wrong checksum yields nothing", async () => {
    expect(await decode(flipped(compress(line(1)), checksumAt))).toMatchObject({
      values: [],
      codes: ["checksum_mismatch"],
    });
  });

  test("a missing trailer is reported, and the records are read", async () => {
    expect(await decode(compress(line(1)).subarray(0, -2))).toMatchObject({ values: [1], codes: ["truncated"] });
  });

  test("other bytes after the stream are reported", async () => {
    expect(await decode(join(compress(line(1)), "junk"))).toMatchObject({
      values: [1],
      status: "partial",
      codes: ["unrecognized"],
    });
  });

  test("a conversion to text is named", async () => {
    for (const from of name === "zstd" ? ["utf8"] : ["utf8", "latin1"]) {
      expect((await decode(Buffer.from(compress(line(1)).toString(from)))).codes).toEqual(["text_mangled"]);
    }
  });

  test("a bomb is refused", async () => {
    expect((await decode(compress(Buffer.alloc(40 * 2 ** 20)))).codes).toEqual(["too_large"]);
  });
});

test("a gzip header may have a file name", async () => {
  const plain = gzipSync(line(1));
  expect(
    (await decode(join(plain.subarray(0, 3), [8], plain.subarray(4, 10), "log.json\0", plain.subarray(10)))).values,
  ).toEqual([1]);
});

test("a gzip member that was torn off or damaged costs none of the later ones", async () => {
  const torn = gzipSync(line(2) + line(3), { level: 0 }).subarray(0, -14);
  const decoded = await decode(
    join(gzipSync(line(1)), torn, gzipSync(line(4)), flipped(gzipSync(line(5)), -6), gzipSync(line(6))),
  );
  expect(decoded).toMatchObject({ values: [1, 2, 4, 6], codes: ["truncated", "checksum_mismatch"] });
});

test("zstd is read the same where Node has none of its own", async () => {
  const many = Array.from({ length: 20_000 }, (_, v) => line(v)).join("");
  const bodies = [
    checkedZstd(many),
    checkedZstd(many).subarray(0, -3000),
    zstdCompressSync(Buffer.alloc(40 * 2 ** 20)),
  ];
  const decodeAll = () =>
    Promise.all(bodies.map((body) => decode(body).then(({ values, codes }) => [values.length, values.at(-1), codes])));
  const native = await decodeAll();
  const original = zlib.zstdDecompressSync;
  Object.defineProperty(zlib, "zstdDecompressSync", { value: undefined, configurable: true });
  onTestFinished(() => Object.defineProperty(zlib, "zstdDecompressSync", { value: original }));
  expect(await decodeAll()).toEqual(native);
  expect(native.map(([count, , codes]) => [count > 0, codes])).toEqual([
    [true, []],
    [true, ["truncated"]],
    [false, ["too_large"]],
  ]);
});

test("brotli is read only where it is declared, and a wrong declaration does no harm", async () => {
  const bytes = brotliCompressSync(line(1).repeat(20));
  expect((await decode(bytes)).codes).toEqual(["unrecognized"]);
  expect((await decode(bytes, {}, { coding: "br" })).values).toEqual([1]);
  expect((await decode(base64(bytes), { wrapping: ["base64", "brotli"] })).values).toEqual([1]);
  expect((await decode("v=1", {}, { coding: "br" })).values).toEqual([1]);
});

test.each([
  ["padding in the middle", base64(line(1).slice(0, 10)) + base64(line(1).slice(10) + line(2))],
  ["unpadded lines", [1, 2].map((v) => Buffer.from(line(v).trim()).toString("base64url")).join("\n")],
  ["a C terminator", `${base64(line(1) + line(2))}\0`],
  ["a data URL", `data:application/json;base64,${base64(line(1) + line(2))}`],
  ["an array of strings", JSON.stringify([base64(line(1)), base64(gzipSync(line(2)))])],
  [
    "hex without leading zeros",
    [...gzipSync(line(1) + line(2))]
      .map((byte) => byte.toString(16))
      .join(" ")
      .concat("\n"),
  ],
  [
    "hex with colons",
    gzipSync(line(1) + line(2))
      .toString("hex")
      .replace(/..\B/g, "$&:"),
  ],
  [
    "hex in braces",
    `{ ${gzipSync(line(1) + line(2))
      .toString("hex")
      .replace(/../g, "0x$&, ")} };`,
  ],
  [
    "bytes percent-encoded in a form",
    `data=${gzipSync(line(1) + line(2))
      .toString("hex")
      .replace(/../g, "%$&")}`,
  ],
])("%s", async (_, body) => {
  expect(await decode(body)).toMatchObject({ values: [1, 2], codes: [] });
});

test("a torn line of base64 costs no other", async () => {
  const lines = [1, 2, 3].map((v) => base64(gzipSync(line(v))));
  expect(await decode(lines.with(1, lines[1].slice(0, 21)).join("\n"))).toMatchObject({
    values: [1, 3],
    status: "partial",
  });
});

test.each([
  [1, "LE"],
  [2, "LE"],
  [2, "BE"],
  [4, "LE"],
  [4, "BE"],
])("length prefixes of %i bytes, %s, of any length", async (width, order) => {
  for (let length = 10; length < 256; length++) {
    const record = (v) => `{"v":${v}${" ".repeat(length - 7)}}`;
    expect(await decode(join(prefixed(record(1), width, order), prefixed(record(2), width, order)))).toMatchObject({
      values: [1, 2],
      codes: [],
    });
  }
});

test("the option wrapping is obeyed, and nothing else is guessed", async () => {
  expect((await decode(gzipSync(line(1)), { wrapping: ["base64"] })).problems[0].message).toMatch(/are not base64/);
  expect((await decode(gzipSync(line(1)), { wrapping: [] })).values).toEqual([]);
});

test.each([
  ["UTF-16 big-endian", Buffer.from('{"v":"ü€"}', "utf16le").swap16(), {}, {}, []],
  ["Windows-1252", Buffer.from('{"v":"\xfc\x80"}', "latin1"), {}, {}, ["assumed_charset"]],
  ["the option charset", Buffer.from('{"v":"\xfc\xa4"}', "latin1"), { charset: "iso-8859-15" }, {}, []],
  ["a declared charset", Buffer.from('{"v":"\xfc\xa4"}', "latin1"), {}, { charset: "iso-8859-15" }, []],
  ["UTF-8, whatever is declared", Buffer.from('{"v":"ü€"}'), {}, { charset: "iso-8859-1" }, []],
  ["UTF-8 with one stray byte", join('{"v":"ü€","', [0xb0], '":null}'), {}, {}, ["assumed_charset"]],
])("text in %s", async (_, bytes, options, hints, codes) => {
  expect(await decode(bytes, options, hints)).toMatchObject({ values: ["ü€"], codes });
});

test("lines that were encoded one by one are frames of their own", async () => {
  const script = "function Decoder(bytes) { return { first: bytes[0] }; }";
  const struct = { format: "struct", struct: "struct s { uint16_t a, b; };" };
  expect((await decode("AQI=\nAwQ=\n", { format: "script", script, wrapping: ["base64"] })).values).toEqual([1, 3]);
  expect((await decode([base64("t=21.5&h=1"), base64("t=22.5&h=2")].join("\n"))).values).toEqual([21.5, 1, 22.5, 2]);
  expect((await decode("0100020\n03000400\n05000600\n", { ...struct, wrapping: ["hex"] })).values).toEqual([
    3, 4, 5, 6,
  ]);
  expect(
    (await decode(Buffer.from("040001000200040003000400", "hex"), { ...struct, wrapping: ["length-prefix"] })).values,
  ).toEqual([1, 2, 3, 4]);
});

test("the header of a syslog message is taken off", async () => {
  const decoded = await decode('<165>1 2025-03-14T09:30:00Z pi rtl_433 - - - {"v":1}');
  expect(decoded).toMatchObject({ values: [1], codes: [], path: "syslog > JSON" });
});
