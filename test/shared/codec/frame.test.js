import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { decode, ISO, TS } from "../../support/codec.js";

describe("JSON", () => {
  test.each([
    ["{v: 1, w: 2.}", [1, 2]],
    ["{'v': 'it\\'s', 'w': (1, 2), 'x': '\\xfc'}", ["it's", 1, 2, "ü"]],
    ['{"v":1},\n{"v":2},\n', [1, 2]],
    ['[{"v":1}][{"v":2}]', [1, 2]],
    ["{u'v': np.float64(1.5)}", [1.5]],
    ['\ufeff{"v":1}\n\ufeff{"v":2}', [1, 2]],
  ])("%j is read", async (text, values) => {
    expect(await decode(text)).toMatchObject({ values, codes: [] });
  });

  test.each([
    ['[{"v":1},{"v":21,5},{"v":3}]', [1, 3]],
    ['[{"v":1},{"v":2,{"v":3}]', [1, 3]],
    ['[{"v":1},{"v":3}', [1, 3]],
    ['{"v":,"gps":{"lat":2},"l":[{"a":2},{"a":2}]}\n{"v":3}', [3]],
    ['{"v:1,"gps":{"lat":2},"w":2}\n{"v":3}', [3]],
    ['{"data":"{"t":2}"}\n{"v":3}', [3]],
    ['s":{"lat":2},"v":2}\n{"v":3}', [3]],
    ['boot ok\n{"v":3}', [3]],
    ['{\n "v": 2,\n "log": [\n{"v":2},\n{"v":2}', []],
    ['{"v":2\0\0\0}', []],
    ['{"x":2},{"x":2}]}\n{"v":3}', [3]],
    ['{"t":2},"h":2}\n{"v":3}', [3]],
  ])("%j gives only its whole records", async (text, values) => {
    expect(await decode(text)).toMatchObject({ values, codes: ["broken_record"] });
  });

  test("a problem's offset counts bytes of its step's input", async () => {
    const { problems, steps } = await decode(gzipSync('{"é":1}\n{"time":"never","v":1}\n{"v":?}'));
    const pointedAt = problems.map(({ code, step, offset }) => [
      code,
      `${steps[step].input.subarray(offset, offset + 2)}`,
    ]);
    expect(pointedAt).toEqual([
      ["broken_record", "?}"],
      ["bad_time", '{"'],
    ]);
    expect(problems[1].offset).toBe(9);
  });
});

describe("forms", () => {
  test.each([
    [
      "a=1e3&b=007&c=a+b%26c&d=NA&e=true&f=1,234",
      [
        ["a", 1000],
        ["b", "007"],
        ["c", "a b&c"],
        ["e", true],
        ["f", "1,234"],
      ],
    ],
    [
      "?v=1&v=2&__proto__=3&flag",
      [
        ["v.0", 1],
        ["v.1", 2],
        ["__proto__", 3],
      ],
    ],
    ['data={"v":1}', [["v", 1]]],
    ["state=open\r\n", [["state", "open"]]],
  ])("%j", async (text, pairs) => {
    expect(await decode(text)).toMatchObject({ pairs, codes: [] });
  });

  test.each(["t=19.5,h=48", "t=19.5, h=48,", "t=19.5;h=48;\r\n", "t=19,5;h=48", "t=19,5,h=48"])(
    "the pairs of %j are told apart",
    async (text) => {
      expect(await decode(text)).toMatchObject({ pairs: Object.entries({ t: 19.5, h: 48 }), codes: [] });
    },
  );

  test("pairs may all have units", async () => {
    expect((await decode("T=21.5C,H=40%")).values).toEqual([21.5, 40]);
  });

  test("what a URL says to ingest is no reading", async () => {
    expect((await decode("v=1&strict=1&fport=2&device=x", {}, { query: true })).pairs).toEqual([["v", 1]]);
  });
});

describe("CSV", () => {
  test.each([
    `time\tv\n${TS}\t1234.5\n`,
    `sep=|\r\ntime|v\r\n${TS}|1234.5\r\n`,
    `time,v\r${TS},1234.5\r`,
    `"time","v"\r\n"${TS}","1,234.5"\r\n,\r\n`,
    `time, v\n${TS}, 1234.5`,
    `Report;;\nStation;Roof;\nDate;2025-03-15;\n;;\ntime;v;\n${TS};1.234,5;\n`,
    `# logger 2\n# time,v\n${TS},1234.5\n# restarted\n# time,v\n`,
    `Date;Time;v\n14.03.2025;09:30;1\u202f234,5\n`,
  ])("%j", async (text) => {
    expect(await decode(text)).toMatchObject({ pairs: [["v", 1234.5]], times: [ISO], codes: [] });
  });

  test("quotes hold separators and line ends, and ids stay exact", async () => {
    const decoded = await decode(`id,note,v\n007,"a,""b""\nc",1\n1.10,,2\n`, { gateway: true });
    expect(decoded).toMatchObject({ devices: ["007", "007", "1.10"], values: ['a,"b"\nc', 1, 2] });
  });

  test.each([
    [
      `time;sensor;value\n${TS};t;21,5\n${TS};p;1,013\n`,
      [
        ["t", 21.5],
        ["p", 1.013],
      ],
    ],
    [
      "t,door\nNA,open\n21.5,closed\n",
      [
        ["door", "open"],
        ["t", 21.5],
        ["door", "closed"],
      ],
    ],
    [`time,t\n,NA\n${TS},21.5\n`, [["t", 21.5]]],
    [
      `time,t,h\n${TS},1,2\ntime,h,t\n${TS + 1},3,4\n`,
      [
        ["t", 1],
        ["h", 2],
        ["h", 3],
        ["t", 4],
      ],
    ],
    [
      `time,t\r${TS},1\r${TS + 1},2\n`,
      [
        ["t", 1],
        ["t", 2],
      ],
    ],
    [
      "door,pump\ntrue,false\n",
      [
        ["door", true],
        ["pump", false],
      ],
    ],
  ])("the columns of %j are told right", async (text, pairs) => {
    expect(await decode(text)).toMatchObject({ pairs, codes: [] });
  });

  test("a row of units gives units", async () => {
    expect((await decode(`time,a,b\n,[°C],-\n${TS},1,2\n`)).pairs).toEqual([
      ["a", 1, "°C"],
      ["b", 2],
    ]);
  });

  test("numbers may be written as ledgers and Japanese keyboards do", async () => {
    expect((await decode("a,b,c,d,e\n(1.25),1.25-,−1.25,２１．５,7\n")).values).toEqual([-1.25, -1.25, -1.25, 21.5, 7]);
  });

  test("a spreadsheet's day number is named", async () => {
    expect((await decode("time,v\n45730.4,1\n")).problems[0].message).toMatch(/day number/);
  });

  test("columns without a name, or with the same, lose nothing", async () => {
    expect((await decode(",v,v\n0,1,2\n")).pairs).toEqual([
      ["column1", 0],
      ["v", 1],
      ["v.3", 2],
    ]);
  });

  test.each([
    [`ts,v\n${TS},21,5\n${TS + 1},3\n`, "3 cells where the header has 2"],
    [`ts,v,w\n${TS + 1},3,\n${TS},2`, "2 cells where the header has 3"],
    [`ts,v\n${TS},2\0\0\0${TS}\n${TS + 1},3\n`, "torn"],
    [`ts,v\n${TS},"2\n${TS + 1},3\n`, "quote"],
  ])("a broken row of %j is left out", async (text, words) => {
    expect(await decode(text)).toMatchObject({
      values: [3],
      problems: [{ code: "broken_record", message: expect.stringContaining(words) }],
    });
  });

  test.each([
    ["a;b\n1,234;0,5\n", {}, [1.234, 0.5]],
    ["a;b\n1.234;0,5\n", {}, [1234, 0.5]],
    ["a;b\n1.234;0.5\n", {}, [1.234, 0.5]],
    ["a,b\n1.234,5\n", {}, [1.234, 5]],
    ['a,b\n"1,234",0.5\n', {}, [1234, 0.5]],
    ["a;b\n1,234;5\n", { decimal: "," }, [1.234, 5]],
  ])("the numbers of %j with %j", async (text, options, values) => {
    expect(await decode(text, options)).toMatchObject({ values, codes: [] });
  });

  test.each(["a;b\n1,234;5\n", "a;b\n1.234;5\n", 'a,b\n"1,234",5\n'])("%j reads two ways", async (text) => {
    expect(await decode(text)).toMatchObject({ values: [5], codes: ["ambiguous_number"] });
  });
});

test.each([
  "hello world",
  "Dear all,\nthe pump, alas, is off.\n",
  "21.5",
  "1,2,3\n4,5,6\n",
  "YWJj==",
  "t=21 h=40",
  "t=21,h=40&p=3",
  "weather,loc=a temp=warm 1465839830",
  "<html><body>404</body></html>",
  "error: x=5",
  "\0\0\0\0",
])("%j is no data, and says how it starts", async (text) => {
  const { problems, readings } = await decode(text);
  const start = Buffer.from(text).toString("hex", 0, 2).replace(/../, "$& ");
  expect(readings).toMatchObject([]);
  expect(problems).toMatchObject([{ code: "unrecognized", message: expect.stringContaining(start) }]);
});

test.each([
  ["2025-03-14 09:30,21.5,40\n2025-03-14 09:40,21.5,41\n", /start "2025-03-14 09:30,21.5.*header is missing/],
  ["loft;21,5;40", /header is missing/],
  ["21.5\n21.6\n", /header is missing/],
  ["21.5", /needs a name/],
  ["temp:21.5 hum:40", /name=value/],
  ["weather,loc=a temp=warm 1465839830", /line protocol/],
  ["<html><body>404</body></html>", /web page/],
  ["00d7002a", /hex or base64.*struct, a proto or a script/],
  ["state,door\nopen,left\n", /format to csv/],
  ["PK\x03\x04\x14\0\0\0", /start 50 4b 03 04 14.*zip archive/],
])("the likely cause of %j is named", async (text, cause) => {
  expect((await decode(text)).problems).toMatchObject([
    { code: "unrecognized", message: expect.stringMatching(cause) },
  ]);
});

test("the option format turns detection off", async () => {
  expect((await decode("v=1", { format: "json" })).codes).toEqual(["unrecognized"]);
  expect((await decode("state,door\nopen,left\n", { format: "csv" })).values).toEqual(["open", "left"]);
  expect((await decode([{ n: "a", v: 1 }], { format: "json" })).pairs).toEqual([
    ["n", "a"],
    ["v", 1],
  ]);
  expect((await decode({ v: 1 }, { format: "ttn" })).codes).toEqual(["unrecognized"]);
});
