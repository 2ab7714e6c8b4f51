import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { Numeral } from "../../shared/codec/frame/field.ts";
import { JsonParser } from "../../shared/codec/frame/json-parser.ts";
import { checkOptions, explain } from "../../shared/codec/index.ts";
import { parseDate, parseUtc } from "../../shared/codec/time/dates.ts";
import { formatKey, parseKey } from "../../shared/raw/key.ts";
import { readTar, writeTar } from "../../shared/raw/tar.ts";
import { originWith } from "../support/codec.js";
import { workbookFiles, zipOf } from "../support/workbook.js";

const CORPUS = new URL("../fixtures/corpus/", import.meta.url);
const cases = readdirSync(CORPUS).flatMap((file) => JSON.parse(readFileSync(new URL(file, CORPUS), "utf8")));
const bodyOf = ({ text = "", base64 }) => Buffer.from(base64 ?? text, base64 ? "base64" : "utf8");
const bodies = cases.filter(({ problem }) => problem !== "too_large").map(bodyOf);
const texts = (...list) => list.map((text) => Buffer.from(text));
const isJson = (bytes) => /^[[{]/.test(bytes);
const gist = (message) => message.replace(/"(?:[^"\\]|\\.)*"|\b[\da-f]{2}\b|\d/g, "").slice(0, 40);

const OPTIONS = [
  {},
  { gateway: true, timezone: "Europe/Berlin" },
  { gateway: true, deviceFields: ["a.id"], textFields: ["v"] },
];

/** Decodes, checks what must hold for any result, and returns what kind of result it was. */
async function decoded(bytes, options = OPTIONS[bytes.length % OPTIONS.length]) {
  const { status, readings, problems, steps } = await explain(bytes, originWith({ coding: "br" }), options);
  assert.deepEqual(
    problems.filter(({ code }) => code === "decoder_fault"),
    [],
  );
  assert.ok(status === "decoded" || problems.length > 0);
  for (const { step, offset } of problems)
    assert.ok(offset === undefined || (Number.isInteger(offset) && offset >= 0 && (step === undefined || steps[step])));
  const seen = new Set();
  for (const { device, metric, time, value, byArrival } of readings) {
    assert.ok(
      Number.isSafeInteger(time) &&
        (typeof value !== "number" || Number.isFinite(value)) &&
        `${device} ${metric} ${value}`.isWellFormed(),
    );
    const identity = JSON.stringify([device, metric, time, byArrival]);
    assert.ok(!seen.has(identity), `${identity} stands twice`);
    seen.add(identity);
  }
  return [
    steps.slice(0, 4).map(({ name }) => name),
    problems.map(({ message }) => gist(message)),
    Math.min(readings.length, 4),
  ].join();
}

function attempt(work) {
  try {
    return work();
  } catch {
    return undefined;
  }
}

const named = (pattern) => cases.filter(({ name }) => pattern.test(name));
const bodiesOf = (pattern) => named(pattern).map(bodyOf);

const WORKBOOK = workbookFiles(
  {
    a: [
      ["time", "v", '<c t="s"><v>0</v></c>'],
      [[45_730.4, 1], 1.5, '<c t="e"><f>1</f><v>#N/A</v></c>'],
    ],
    b: [
      ["time", "v"],
      [
        [45_730, 4],
        [0.5, 7],
      ],
    ],
  },
  { strings: ["<r><t>w</t></r>"] },
);

const PROTO = {
  proto: `syntax = "proto3"; enum E { A = 0; } message M { string device = 1; uint32 ts = 2; float temp = 3; sint64 n = 4;
    repeated M log = 5; map<string, double> values = 6; repeated fixed32 list = 7; E e = 8; bytes data = 9;
    google.protobuf.Timestamp time = 10; }`,
};

const errorIn = (options) =>
  checkOptions(options).then(
    () => undefined,
    ({ message }) => message,
  );

/** Options are refused with a sentence about the option, or are fit to decode with. */
async function withOptions(options, body) {
  const error = await errorIn(options);
  assert.deepEqual(Object.keys(Object.prototype), []);
  if (error === undefined) return decoded(body, options);
  assert.match(error, /option|struct/);
  return gist(error);
}

/** Each target has inputs to start from, words to splice in, and a check that names the kind of its result. */
export const TARGETS = {
  json: {
    seeds: bodies.filter(isJson),
    words: [
      '{"a":',
      "[",
      "]",
      "}",
      '"',
      "\\",
      ",",
      "\n",
      "\0",
      "nan",
      "1e999",
      '"ts":',
      '"data":',
      '"value":',
      '"name":',
      '"id":',
      '"bn":',
      "null",
      "[]",
      "{}",
      "\\ud800",
    ],
    check(bytes) {
      const expected = attempt(() => JSON.stringify(JSON.parse(bytes)));
      const parser = new JsonParser(`${bytes}`, false);
      const parsed = JSON.stringify(parser.parse(0), (_, value) =>
        value instanceof Numeral ? Number(value.text) : value,
      );
      if (expected !== undefined && !parser.tooDeep) assert.equal(parsed, expected);
      return decoded(bytes);
    },
  },
  tables: {
    seeds: texts(
      "time,v\n1741944600,1.5\n",
      'Title\n\nDate;Time;a;a\n,,[C]\n14.03.2025;9:30;1,234;"x"\n',
      "id\tname\tvalue\na\tt\t(1.5)\n",
      "ts=1741944600&v=1%2C5&data=eyJ2IjoxfQ==\nv[]=2",
    ),
    words: [
      ",",
      ";",
      "\t",
      '"',
      "\n",
      "\r",
      "\0",
      "sep=;\n",
      "#",
      "time",
      "__proto__",
      "data",
      "value",
      "NA",
      "1.234",
      "&",
      "=",
      "%",
      "%ff",
      "+",
    ],
    check: decoded,
  },
  wrappings: {
    seeds: bodies.filter((bytes) => !isJson(bytes)),
    words: [
      "\x1f\x8b\x08",
      "\x28\xb5\x2f\xfd",
      "\x78\x9c",
      "\xff\xfe",
      "\xef\xbb\xbf",
      "\0\0\0\0",
      "\xff\xff",
      "=",
      "\n",
      "0x",
      "%",
      " ",
      '"',
      "H4sI",
    ],
    check: decoded,
  },
  dates: {
    seeds: texts(
      "2025-03-14T09:30:00.123Z",
      "Fri, 14 Mar 2025 09:30:00 GMT+0100 (CET)",
      "3/4/25 9:30 pm",
      "20250314T0930",
      "25/03/14,15:00:00+22",
    ),
    words: ["0", "9", "12", "29", "60", "-", "/", ".", ":", " ", "T", "Z", "+", "Feb", "am", "UTC", "0000", "9999"],
    check(bytes) {
      const text = `${bytes}`;
      const written = parseDate(text);
      if (parseUtc(text) !== undefined) assert.deepEqual(written, { local: parseUtc(text), offset: 0 });
      const isIso = /^2[01]\d\d-\d\d-\d\dT\d\d:\d\d:[0-5]\d(\.\d{1,3})?(Z|[+-]\d\d:\d\d)$/.test(text);
      if (isIso && written) assert.equal(written.local - written.offset, Date.parse(text) * 1000);
      return decoded(Buffer.from(JSON.stringify({ time: text, v: 1 }))).then((kind) =>
        written ? text.replace(/\d/g, "0").slice(0, 24) : kind,
      );
    },
  },
  structs: {
    seeds: texts(
      ...cases.flatMap(({ source }) => source?.struct ?? []),
      "#define N (1+2)\ntypedef int t;struct a{t x[N][2];struct{char c[3];};};struct b{struct a y;}__attribute__((aligned(8)));",
    ),
    words: [
      "struct ",
      "typedef ",
      "{",
      "}",
      ";",
      ",",
      "[",
      "]",
      "(",
      ")",
      "\n#define N ",
      "\n#pragma pack(",
      "__attribute__((packed))",
      "static ",
      "=",
      "/",
      "<<",
      "0",
      "99",
      "/*",
      "\\\n",
      "float f;",
    ],
    async check(bytes) {
      const options = { format: "struct", struct: `${bytes}` };
      const error = await errorIn(options);
      if (error) return assert.match(error, /^The option "?struct/) ?? gist(error.slice(24));
      const { problems, readings } = await explain(Buffer.alloc(96, bytes), originWith(), options);
      assert.deepEqual(
        problems.filter(({ code }) => code === "decoder_fault"),
        [],
      );
      return readings.length;
    },
  },
  cborAndMessagePack: {
    seeds: [
      "a36274731a67d3f7186474656d70f9448064646f6f72f5",
      "9fa2216361626302c48221196ab3bf00617402fa41aaf5c3ffff",
      "83a27473d6ff67d3f718a474656d70ca41aaf5c3a16c92cf00000000000000010c",
    ].map((hex) => Buffer.from(hex, "hex")),
    words: ["\x7f", "aa", "\x1b", "\0", "dtemp"],
    check: decoded,
  },
  lines: {
    seeds: texts(
      'air,host=loft,room=a\\ b temp=19.5,n=3i,ok=t 1741944600000000000\n# note\nair note="a \\"b\\"\nc",u=1u\n',
    ),
    words: [
      ",",
      " ",
      "=",
      '"',
      "\\",
      "\n",
      "\r\n",
      "#",
      "i",
      "-",
      "e9",
      "nan",
      "host=",
      "__proto__",
      "9".repeat(19),
      "\0",
    ],
    check: decoded,
  },
  xml: {
    seeds: [
      ...bodiesOf(/^XML/),
      ...texts(
        '<?xml version="1.0" encoding="latin1"?><!DOCTYPE r [<!ENTITY a "1,5">]><r id="a"><l><o ts="1741944600"><s name="t" unit="C">&a;</s><v><![CDATA[2]]></v></o><o><ts>1741944601</ts><data>eyJ2IjoxfQ==</data></o></l></r>',
      ),
    ],
    words: [
      "<a>",
      "</a>",
      "<a/>",
      '<time value="1"/>',
      ' name="x"',
      ' __proto__="1"',
      "<__proto__>1</__proto__>",
      "&",
      "&#0;",
      "&a;",
      "<!--",
      "]]>",
      "<?xml ?>",
      "<gpx>",
      "<value>1</value>",
    ],
    check: decoded,
  },
  // The files are mutated before they are packed, or nearly every input would only fail its checksum.
  sheets: {
    seeds: texts(Object.values(WORKBOOK).join("\n")),
    words: [
      "<row>",
      "</row>",
      "<c/>",
      '<c r="XFD1"><v>1</v></c>',
      ' t="s"',
      ' s="1"',
      ' t="d"',
      "-",
      "e308",
      "9999999",
      "<v>",
      "<si/>",
      "__proto__",
      "&#10;",
      '"',
      ",",
    ],
    check(bytes) {
      const parts = bytes.toString("latin1").split("\n");
      return decoded(
        zipOf(Object.fromEntries(Object.keys(WORKBOOK).map((name, at) => [name, parts[at] ?? ""])), { method: 0 }),
      );
    },
  },
  zip: {
    seeds: [...bodiesOf(/workbook/), zipOf(WORKBOOK), zipOf(WORKBOOK, { method: 0 })],
    words: ["PK\x01\x02", "PK\x05\x06", "\xff\xff\xff\xff", "\0\0\0\0", "\x01\0\x08\0"],
    check: decoded,
  },
  nmea: {
    seeds: [
      ...bodiesOf(/^NMEA/),
      ...texts(
        "$GPGGA,235959,1030.0,N,02015.0,E,1,08,0.9,5,M,,M,,\n$GPRMC,000000,A,1030.0,N,02015.0,E,1,2,140325\n$GPZDA,000001,14,03,2025\n",
      ),
    ],
    words: ["$", ",", "*", "\n", "$GPRMC,", "$PX,", "99", ".", "-", "V", "\0"],
    check: decoded,
  },
  headers: {
    seeds: bodiesOf(/header|day to a row|VarName|hour that repeats|numbered columns/),
    words: [";", ",", " ", "\n", "[W]", "00:30", "24:00", "Time", "Value", "__proto__", "-", "2025-10-26 02:30", '"'],
    check: (bytes) => decoded(bytes, bytes.length % 4 === 3 ? { columns: ["", "time", "a", "__proto__"] } : undefined),
  },
  protobuf: {
    seeds: [
      ...bodiesOf(/^protobuf/),
      Buffer.from("2a0b32090a0161110000000000f03f3a040100000040014a027b7d52060898eecfbe06", "hex"),
    ],
    words: ["\x2a\x02", "\x32\0", "\x3a\x04", "\x52\x02\x08", "\xff\xff\xff\xff\x0f", "\x80", "\x0b", "\0"],
    check: (bytes) => decoded(bytes, PROTO),
  },
  schemas: {
    seeds: texts(PROTO.proto),
    words: [
      "message ",
      "M ",
      "{",
      "}",
      ";",
      "oneof ",
      "optional ",
      "group ",
      "extend ",
      "__proto__",
      "constructor",
      " = 1",
      "option ",
      "[",
      ".",
      "/*",
      "package google.protobuf;",
    ],
    check: (bytes) => withOptions({ proto: `${bytes}` }, bodiesOf(/^protobuf/)[0]),
  },
  versions: {
    seeds: texts(...named(/two versions/).map(({ source }) => source.struct)),
    words: ["= ", "{", "}", "'A'", "-", "(", "version", "struct ", ";", "uint64_t ", "char ", "[2]", "/0", ","],
    check: (bytes) => withOptions({ struct: `${bytes}`, structBy: "version" }, bodiesOf(/two versions/)[0]),
  },
  log: {
    seeds: [9, 200]
      .map((length) => formatKey(originWith({ device: "É".repeat(length), port: 1 }), Buffer.of()))
      .flatMap((name) => [Buffer.from(name), writeTar([{ name, bytes: Buffer.from("x") }], 0)]),
    words: ["/_", "~d=", "~v1", "(", ")", ".7.tar.gz", "77777777777", "-1", "\0", "x", " path=", "\n"],
    check(bytes) {
      let key;
      try {
        key = parseKey(bytes.toString("latin1"));
      } catch (error) {
        assert.equal(error.code, "newer_format");
      }
      const entries = [...readTar(bytes)];
      assert.ok(entries.length <= bytes.length / 512);
      const own = [{ name: formatKey(originWith({ device: `${bytes.subarray(0, 80)}` }), bytes), bytes }];
      assert.deepEqual([...readTar(writeTar(own, 0))], own);
      return [key && Object.keys(key.hints ?? {}), entries.length].join();
    },
  },
};
