import { execFileSync } from "node:child_process";
import { Script } from "node:vm";
import { describe, expect, test, vi } from "vitest";
import { checkOptions } from "../../../shared/codec/options.ts";
import { ARRIVAL, decode } from "../../support/codec.js";
import { openLake } from "../../support/lake.js";
import { ROOT } from "../../support/process.js";

const run = (script) => decode(Uint8Array.of(5), { format: "script", script }, { port: 2 });
const withBody = (body) => run(`function decodeUplink(input) { ${body} }`);

test.each([
  "function decodeUplink(i) { leaked = 010 - 3; console.log(leaked); with (i) return { data: { v: leaked } }; }",
  "export function decodeUplink(i) { sloppy = i.bytes[0]; return { data: { v: sloppy } }; }",
  "const go = (i) => ({ data: { v: i.bytes[0] } }); export { go as decodeUplink };",
  "export default function (i) { return { data: { v: i.bytes[0] } }; }",
  "'use strict'; const decodeUplink = ({ bytes }) => ({ data: { v: bytes[0] }, errors: [], warnings: [] });",
  "exports.decodeUplink = function (i) { return { data: { v: i.bytes[0] } }; };",
  "module.exports = { decodeUplink(i) { return { data: { v: i.bytes[0] } }; } };",
  "function Decoder(bytes, port) { return { v: bytes[0] * port / 2 }; }",
  "function Decode(fPort, bytes) { return { v: bytes[0] * fPort / 2 }; }",
])("%s", async (script) => {
  expect(await run(script)).toMatchObject({ pairs: [["v", 5]], codes: [] });
});

test("the result follows the rules for records", async () => {
  const decoded = await withBody(
    "return { data: { time: new Date(1741944600000), a: 0 / 0, b: 2n ** 64n, c: Int8Array.of(-1) }, warnings: ['low battery'] };",
  );
  expect(decoded).toMatchObject({
    status: "decoded",
    pairs: [
      ["b", "18446744073709551616"],
      ["c.0", -1],
    ],
    codes: ["script_warning", "not_a_number"],
  });
  expect(decoded.times[0]).toBe("2025-03-14T09:30:00.000Z");
});

test.each([
  ["throws", "\n\nnull.x;", /threw TypeError.*on line 3/],
  ["returns nothing", "", /returned no data/],
  ["loops", "for (;;) try { for (;;); } catch (error) {}", /ran too long/],
  ["loops in a pattern", "/(a+)+b/.test('a'.repeat(60));", /ran too long/],
  ["loops in native code", "for (;;) Array.prototype.indexOf.call({ length: 2 ** 50 }, 1);", /ran too long/],
  ["hoards memory", "const all = []; for (;;) all.push(new Uint8Array(1e6));", /64 MiB/],
  ["hoards small objects", "let all; for (;;) all = [all, {}, {}];", /64 MiB|ran too long/],
  ["recurses", "return decodeUplink(input);", /stack overflow|too deeply/],
  ["recurses in native code", "JSON.parse('['.repeat(1e6));", /stack overflow|too deeply/],
  [
    "looks for the host",
    "return { data: input.constructor.constructor('return process')().env };",
    /process.* not defined/,
  ],
  ["requires a module", "require('fs');", /require.* not defined/],
])("a script that %s fails alone", async (_, body, message) => {
  expect(await withBody(body)).toMatchObject({
    status: "undecoded",
    problems: [{ code: "script_failed", message: expect.stringMatching(message) }],
  });
  expect((await withBody("return { data: { v: 1 } };")).values).toEqual([1]);
});

test("no state is kept between payloads, and no clock, zone or chance of the host shows", async () => {
  vi.stubEnv("TZ", "Asia/Tokyo");
  const script = `var calls = 0; function decodeUplink() {
    Array.seen = (Array.seen || 0) + 1;
    return { data: { calls: ++calls, seen: Array.seen, now: Date.now(), hour: new Date().getHours(),
      built: +new Date(1970, 0, 2), parsed: Date.parse("1970-01-02T00:00:00"), chance: Math.random() } };
  }`;
  const first = await run(script);
  const second = await run(script);
  vi.unstubAllEnvs();
  expect(first.values.slice(0, -1)).toEqual([1, 1, ARRIVAL / 1000, 12, 86_400_000, 86_400_000]);
  expect(second.values).toEqual(first.values);
});

test.each([
  ["function decodeUplink( {", /SyntaxError/],
  ["function decode() {}", /defines no function decodeUplink/],
  ["for (;;);", /ran too long/],
])("%j is refused when the source is saved", async (script, message) => {
  await expect(checkOptions({ script })).rejects.toThrow(message);
});

test("a failing script's payload is stored, and other sources and compaction go on", async () => {
  const lake = openLake();
  const bad = await lake.source("bad", { format: "script", script: "function decodeUplink() { for (;;); }" });
  const { id } = await bad.post("x");
  await (await lake.source("good")).post({ v: 1 });
  expect(await lake.compact()).toMatchObject({ payloads: 2 });
  expect(`${await lake.raw(id)}`).toBe("x");
  expect(await lake.readings()).toHaveLength(1);
});

test("the sandbox is loaded only for a source that has a script", () => {
  const loadsSandbox = (options) => {
    const program = `
      import { registerHooks } from "node:module";
      registerHooks({ load: (url, context, next) => (url.includes("quickjs") && console.log(url), next(url, context)) });
      const { decode } = await import("./shared/codec/index.ts");
      await decode(Buffer.from("v=1"), { source: "s", arrival: 0, hints: {} }, ${JSON.stringify(options)});`;
    return execFileSync(process.execPath, ["--input-type=module", "-e", program], { cwd: ROOT }).length > 0;
  };
  expect(loadsSandbox({})).toBe(false);
  expect(loadsSandbox({ script: "function Decoder() {}" })).toBe(true);
});

describe("Buffer, atob and btoa give what Node's do", () => {
  const bytes = Buffer.from("80ff01c3a9e282acf09f9982e282f0207f", "hex");
  const readers = Object.keys(Buffer.prototype).filter((name) => /^read(?!U?[Ii]nt[BL]E)/.test(name));
  const encodings = ["hex", "base64", "base64url", "utf-8", "ascii", "binary", "utf16le"];

  test.each([
    `${JSON.stringify(readers)}.map((name) => b[name](1) + " " + b[name]())`,
    `${JSON.stringify(readers)}.map((name) => { const c = Buffer.alloc(9); return c[name.replace("read", "write")](b[name](), 1) + c.toString("hex"); })`,
    "[1, 3, 6].map((n) => [b.readUIntBE(0, n), b.readIntBE(0, n), b.readUIntLE(1, n), b.readIntLE(1, n)])",
    "(b.writeIntLE(-2, 1, 3), b.writeUIntBE(66051, 5, 3), b.write('ab', 9), b.write('0102', 12, 'hex'), [...b])",
    `${JSON.stringify(encodings)}.map((name) => [b.toString(name), b.toString(name, 1, 5), [...Buffer.from(b.toString(name), name)]])`,
    "[b.slice(1, 3).readUInt16BE(), (b.slice(-2).fill(1), b[16]), b.subarray(2).toString('hex'), b + '']",
    "[Buffer.isBuffer(b), Buffer.isBuffer([]), b.slice(1) instanceof Buffer, Buffer.byteLength('é'), b.length]",
    "[...Buffer.concat([b.slice(0, 2), Buffer.alloc(3, 'ab'), Buffer.from(new Uint8Array([1, 2]).buffer, 1)], 8)]",
    "[b.equals(Buffer.from(b)), b.compare(b.slice(1)), b.slice(0, 2).compare(b), b.indexOf('é'), b.includes(3)]",
    "(b.copy(b, 15, 0, 4), [...b.slice(1).swap16().swap32()])",
    "[atob('gP8B'), btoa('\\xff1'), [...Buffer.from('12zz34', 'hex')]]",
    "[() => b.readUInt32BE(15), () => b.toString('x'), () => atob('*'), () => btoa('€')].map((f) => { try { return f(); } catch { return 'throws'; } })",
  ])("%s", async (expression) => {
    const body = `const b = Buffer.from(input.bytes); return { data: { v: "=" + JSON.stringify(${expression}) } };`;
    const { values } = await decode(bytes, { format: "script", script: `function decodeUplink(input) { ${body} }` });
    expect(values).toEqual([new Function("input", body)({ bytes: [...bytes] }).data.v]);
  });

  test.each(["", "const { Buffer } = require('buffer');", "function Buffer() { this[0] = 5; }"])(
    "a script may start with %j",
    async (start) => {
      const script = `${start} function Decoder(bytes) { return { v: new Buffer(bytes)[0] }; }`;
      expect((await run(script)).values).toEqual([5]);
    },
  );
});

test("a script that was stopped by the clock is tried again for the table, and is never final there", async () => {
  const lake = openLake();
  const script =
    "function Decoder(bytes) { if (bytes[0]) for (;;) [].indexOf.call({ length: 2 ** 50 }, 1); return { v: 1 }; }";
  const lora = await lake.source("lora", { format: "script", script });
  await lora.post(Uint8Array.of(0));
  const timeout = Object.assign(new Error("timed out"), { code: "ERR_SCRIPT_EXECUTION_TIMEOUT" });
  const stalled = vi.spyOn(Script.prototype, "runInThisContext").mockImplementationOnce(() => {
    throw timeout;
  });
  await lake.compact();
  expect(stalled.mock.results[0].type).toBe("throw");
  expect(await lake.readings()).toHaveLength(1);

  await lora.post(Uint8Array.of(1));
  await lake.compact();
  expect((await lake.payloads())[0].problems).toMatchObject([{ code: "script_failed" }, { code: "set_aside" }]);
});
