import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { splitIntoPayloads } from "../../cli/commands/send/parts.ts";
import { decode, TS } from "../support/codec.js";

async function* chunksOf(bytes) {
  for (let at = 0; at < bytes.length; at += 65_531) yield bytes.subarray(at, at + 65_531);
}

const split = (body) => Array.fromAsync(splitIntoPayloads(chunksOf(Buffer.from(body))));
const decodeParts = async (body, options) => Promise.all((await split(body)).map((part) => decode(part, options)));

const note = `a "b",\n}] \\ é${"x".repeat(900)}`;
const records = Array.from({ length: 5000 }, (_, v) => ({ ts: TS + v, v, note }));
const csv = `Title\r\n\r\nts;v;note\r\n${records.map(({ ts, v }) => `${ts};${v};"${note.replaceAll('"', '""')}"\r\n`).join("")}`;
const lines = records.map((record) => `${JSON.stringify(record)}\n`).join("");

test.each([
  ["CSV with a title and line ends in quotes", Buffer.from(`\ufeff${csv}`)],
  ["CSV in UTF-16", Buffer.from(`\ufeff${csv}`, "utf16le")],
  ["JSON lines", Buffer.from(lines)],
  ["JSON lines in gzip", gzipSync(lines, { level: 0 })],
  ["a JSON array", Buffer.from(JSON.stringify(records))],
  ["an indented JSON array", Buffer.from(JSON.stringify(records, null, 1))],
  ["JSON run together", Buffer.from(records.map((record) => JSON.stringify(record)).join(""))],
])("%s is split into parts of whole records", async (_, bytes) => {
  const decoded = await decodeParts(bytes);
  expect(decoded.length).toBeGreaterThan(2);
  expect(decoded.flatMap(({ codes }) => codes)).toEqual([]);
  expect(decoded.flatMap(({ values }) => values)).toEqual(records.flatMap(({ v }) => [v, note]));
});

test.each([
  [
    "InfluxDB's export, with line breaks in a text",
    `# DDL\nCREATE DATABASE home\n# a="\n${records.map(({ ts, v }) => `m,t=a v=${v},note="${note.replace(/["\\]/g, "\\$&")}\\\\" ${ts}\n`).join("")}`,
    {},
    ({ v }) => [v, `${note}\\`],
  ],
  [
    "CSV without a header",
    records.map(({ ts, v }) => `${ts},${v},${"x".repeat(900)}\n`).join(""),
    { columns: ["ts", "v", ""] },
    ({ v }) => [v],
  ],
])("%s is split between its lines", async (_, text, options, valuesOf) => {
  const decoded = await decodeParts(text, options);
  expect(decoded.length).toBeGreaterThan(2);
  expect(decoded.flatMap(({ codes }) => codes)).toEqual([]);
  expect(decoded.flatMap(({ values }) => values)).toEqual(records.flatMap(valuesOf));
});

test("NMEA is split between its fixes", async () => {
  const fixAt = (n) => {
    const clock = new Date(1000 * (TS + n)).toISOString().slice(11, 19).replaceAll(":", "");
    return `$GPGGA,${clock},1030.0,N,02015.0,E,1,08,0.9,5,M,,M,,\n$GPRMC,${clock},A,1030.0,N,02015.0,E,,,140325\n$GPTXT,${"x".repeat(400)}\n`;
  };
  const decoded = await decodeParts(Array.from({ length: 9000 }, (_, n) => fixAt(n)).join(""));
  expect(decoded.length).toBeGreaterThan(2);
  expect(
    decoded.flatMap(({ readings }) => readings.filter(({ metric, byArrival }) => metric === "lat" && !byArrival)),
  ).toHaveLength(9000);
});

test("a file that fits is sent as it is, and one with too many readings is not", async () => {
  const small = gzipSync("v,w\n1,2\n");
  expect(await split(small)).toEqual([small]);
  expect(await split(gzipSync(`v,w\n${"1,2\n".repeat(600_000)}`))).toHaveLength(2);
});

test("a large file of another kind is refused", async () => {
  await expect(split(Buffer.alloc(5e6, 1))).rejects.toThrow("can be split");
});
