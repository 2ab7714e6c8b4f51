// Payloads that are broken or past a limit. Run as a program, it decodes its standard input and prints the cost.

import { gzipSync } from "node:zlib";
import { decode } from "../../shared/codec/index.ts";
import { workbookFiles, zipOf } from "../support/workbook.js";
import { memoryOf, timed } from "./measure.js";

const MIB = 2 ** 20;
const filled = (unit, bytes, head = "", tail = "") =>
  head + unit.repeat(Math.floor((bytes - head.length - tail.length) / unit.length)) + tail;

function numbered(make, bytes) {
  let text = "";
  for (let n = 0; text.length < bytes; n++) text += make(n);
  return text;
}

/** Each makes a payload of about that many bytes. */
export const BROKEN = {
  "Torn JSON lines": (bytes) => filled('{"ts":1741944600,"gps":{"lat":1},"note":"ha\n', bytes),
  "Records torn by the next": (bytes) => filled('{"a":1,"note":"hal', bytes),
  "Records torn after a colon": (bytes) => filled('{"a":\n', bytes),
  "Openings without end": (bytes) => filled('{"a":[', bytes),
  "A string without end": (bytes) => filled('{\\"a\\":', bytes, '{"a":"'),
  "White space in a broken record": (bytes) => filled(" ", bytes, '{"a":?', "{"),
  "Almost-JSON": (bytes) => filled("{'a': nan, 'b': 007,}", bytes),
  "CSV with stray quotes": (bytes) => filled('1,"a"b\n', bytes, "time,v\n"),
  "CSV with wrong rows": (bytes) => filled("1,2,3\n", bytes, "time,v\n"),
  "Torn lines of base64": (bytes) =>
    filled("eyJ2IjoxfQ==\neyJ2IjoxLCJ3IjoyLCJ4IjozLCJ5Ijo0LCJ6Ijo1LCJhIjo2LCJiIjo3LCJjI\n", bytes),
  "Hex that holds nothing": (bytes) => filled("0x1, ", bytes),
  "Escapes in almost-JSON": (bytes) => filled("\\n", bytes, "{'a':'", "'}"),
  "Mixed character sets": (bytes) => Buffer.from(filled("\xc3\xa9 \xb0 ", bytes), "latin1"),
  "Records that all have other names": (bytes) =>
    numbered((n) => `{"when${n}":"2025-03-14","a":"x","b":{"ts":${n}}}\n`, bytes),
  "Rows with dates in every column": (bytes) =>
    filled(`${Array(200).fill("2025-03-14")}\n`, bytes, `${Array.from({ length: 200 }, (_, n) => `c${n}`)}\n`),
  "Zones that do not exist": (bytes) => `time,tz,v\n${numbered((n) => `2025-03-14 09:30,Asia/X${n},1\n`, bytes)}`,
  "Objects about objects": (bytes) => numbered((n) => `${`{"meta":`.repeat(60)}{"x${n}":1}${"}".repeat(60)}\n`, bytes),
  "A large object beside many kinds of record": (bytes) =>
    `{"meta":{${numbered((n) => `"k${n}":1,`, bytes / 2)}"z":1}}\n${numbered((n) => `{"meta":null,"a${n}":1}\n`, bytes / 2)}`,
  "Broken JSON in fields": (bytes) => filled('{"note":"{\\"a\\":?}"}\n', bytes),
  "XML with other names in each record": (bytes) => `<r>${numbered((n) => `<o ts="${1.7e9 + n}" v${n}="1"/>`, bytes)}`,
  "NMEA with wrong checksums": (bytes) => filled("$GPRMC,093000,A,1030.0,N,02015.0,E,,,140325*00\n", bytes),
  "Damaged gzip members": (bytes) => Buffer.alloc(bytes, gzipSync('{"v":1}').subarray(0, 14)),
};

export const PAST_A_LIMIT = {
  "4 GiB of gzipped zeros": () => Buffer.alloc(4 * MIB, gzipSync(Buffer.alloc(64 * MIB))),
  "4 million records": () => gzipSync(filled('{"v":1}\n', 32 * MIB)),
  "1.1 million records": () => gzipSync(filled('{"v":1},', 8.8e6, "[", "{}]")),
  "11 million empty objects": () => gzipSync(filled("{},", 32 * MIB, "[", "{}]")),
  "A list of 4.9 million numbers": () => gzipSync(filled("0,", 9.8e6, '{"v":[', "0]}")),
  "2.5 million metrics": () => gzipSync(`{${Array.from({ length: 2.5e6 }, (_, n) => `"m${n}":1`)}}`),
  "8 million rows of CSV": () => gzipSync(filled("1,2\n", 32 * MIB, "a,b\n")),
  "8 million form fields": () => gzipSync(filled("a=1&", 32 * MIB)),
  "4 million XML elements": () => gzipSync(filled("<v>1</v>", 32 * MIB, "<r>", "</r>")),
  "2.4 million XML records": () => gzipSync(filled('<o v="1.5"/>\n', 32 * MIB, "<r>", "</r>")),
  "A sheet of 2 million cells": () =>
    zipOf({
      ...workbookFiles({ Log: [] }),
      "xl/0.xml": filled(
        `<row>${"<c><v>1</v></c>".repeat(9)}</row>`,
        31 * MIB,
        `<s><row>${numbered((n) => `<c t="str"><v>c${n}</v></c>`, 200)}</row>`,
        "</s>",
      ),
    }),
  "32 MiB of nesting": () => gzipSync(filled("[", 32 * MIB)),
  "9 layers": () =>
    Array.from({ length: 9 }).reduce((inner) => gzipSync(inner, { level: 0 }), filled(" ", 3 * MIB, "{}")),
  "A text of 32 MiB": () => gzipSync(filled("x", 32 * MIB, '{"v":"', '"}')),
};

if (import.meta.main) {
  const bytes = Buffer.concat(await process.stdin.toArray());
  let decoded;
  const before = memoryOf(process.pid, "VmHWM");
  const ms = await timed(async () => {
    decoded = await decode(bytes, { source: "s", arrival: Date.now() * 1000, hints: {} });
  });
  const peakMiB = memoryOf(process.pid, "VmHWM");
  console.log(
    JSON.stringify({ ms, peakMiB, addedMiB: peakMiB - before, codes: decoded.problems.map(({ code }) => code) }),
  );
}
