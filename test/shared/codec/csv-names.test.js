import { describe, expect, test } from "vitest";
import { checkOptions } from "../../../shared/codec/options.ts";
import { decode, ISO, lines, TS } from "../../support/codec.js";

test.each([
  [
    "names above units",
    [";Power;Energy", "dd.MM.yyyy HH:mm;kW;kWh", "14.03.2025 09:30;1;2"],
    [
      ["Power", 1, "kW"],
      ["Energy", 2, "kWh"],
    ],
    [],
  ],
  [
    "devices above names above units",
    [";East;East;West", ";Power;Yield;Power", "Time;[W];[Wh];[W]", `${TS};1;2;3`],
    [
      ["East Power", 1, "W"],
      ["East Yield", 2, "Wh"],
      ["West Power", 3, "W"],
    ],
    [],
  ],
  [
    "names below channel numbers",
    ["Time,1,2", ",flow,level", ",l/min,mm", `${TS},1,2`],
    [
      ["flow", 1, "l/min"],
      ["level", 2, "mm"],
    ],
    [],
  ],
  [
    "names in two lines that are lined up",
    ["              Solar Hi Solar", "Time           Rad.     Rad.   UV", `${TS}      100      120    3`],
    [
      ["Solar Rad.", 100],
      ["Hi Solar Rad.", 120],
      ["UV", 3],
    ],
    [],
  ],
  [
    "a second row of names",
    ["Time,Ch1,Ch2", ",flow,level", `${TS},1,2`],
    [
      ["Ch1", 1, "flow"],
      ["Ch2", 2, "level"],
    ],
    ["guessed_header"],
  ],
  [
    "a row of names above",
    [",Freezer,Fridge", "Time,Ch1,Ch2", `${TS},1,2`],
    [
      ["Ch1", 1],
      ["Ch2", 2],
    ],
    ["guessed_header"],
  ],
  [
    "a name that repeats",
    ["Time,temp,temp", `${TS},1,2`],
    [
      ["temp", 1],
      ["temp.3", 2],
    ],
    ["guessed_header"],
  ],
  [
    "a missing name",
    ["Time,,temp", `${TS},1,2`],
    [
      ["column2", 1],
      ["temp", 2],
    ],
    ["guessed_header"],
  ],
  [
    "a second row of names, and no name for the time",
    [",Ch1,Ch2", ",flow,level", ",l/min,%", "2025-03-14 09:30:00,1,2"],
    [
      ["Ch1", 1, "l/min"],
      ["Ch2", 2, "%"],
    ],
    ["guessed_header"],
  ],
  [
    "serial numbers above the units",
    ["Time,inlet,outlet", "Serial,80011,80012", "Unit,°C,V", `${TS},1,2`],
    [
      ["inlet", 1, "°C"],
      ["outlet", 2, "V"],
    ],
    ["guessed_header"],
  ],
  ["an empty last column", ["Time,temp,", `${TS},1,`], [["temp", 1]], []],
])("a header with %s", async (_, rows, pairs, codes) => {
  const decoded = await decode(lines(...rows));
  expect(decoded.pairs).toEqual(pairs);
  expect(decoded.times[0]).toEqual(ISO);
  expect(decoded.codes).toEqual(codes);
  for (const { fix } of decoded.problems) expect(await decode(lines(...rows), fix)).toMatchObject({ pairs, codes: [] });
});

test.each([
  [
    "the column of row numbers",
    [",Time,1,2", "Serial,,80011,80011", "Model,,TH-2,TH-2", "Measures,,Flow,Level", `1,${TS},3,4`],
  ],
  ["the time's column", ["Time,1,2", "Serial,80011,80012", "Measures,Flow,Level", `${TS},3,4`]],
])("rows with captions in %s belong to the header, also if one has numbers", async (_, rows) => {
  const { pairs, times, codes } = await decode(lines(...rows));
  expect(pairs.filter(([metric]) => metric !== "column1")).toEqual([
    ["Flow", 3],
    ["Level", 4],
  ]);
  expect(new Set(times)).toEqual(new Set([ISO]));
  expect(codes).toEqual(["guessed_header"]);
});

test.each([
  ["a bad time", ["Time,flow,level", "unset,1,2"], { values: [3, 4], codes: ["bad_time"] }],
  ["no time", ["Time,flow,level", ",1,2"], { values: [1, 2, 3, 4], codes: ["no_time"] }],
  ["a bad time and fewer columns", ["Time,flow", "unset,1"], { values: [3, 4], codes: ["bad_time"] }],
])("first rows with %s are not taken for a title when the header comes again", async (_, first, expected) => {
  expect(await decode(lines(...first, "Time,flow,level", `${TS},3,4`))).toMatchObject(expected);
});

describe("the option columns", () => {
  const columns = ["", "time", "a", "b"];

  test.each([
    ["one line without an end", `7,${TS},1.5,2`],
    ["semicolons and decimal commas", "7;14.03.2025 09:30;1,5;2\r\n"],
    ["spaces", `7  ${TS}   1.5  2\n`],
    ["a header that it replaces", lines("Logger 7", "No,Date,1,2", ",,C,C", `7,${TS},1.5,2`)],
    ["base64", Buffer.from(`7,${TS},1.5,2`).toString("base64")],
  ])("names %s", async (_, body) => {
    const { readings, times, codes } = await decode(body, { columns });
    expect(readings.map(({ metric, value }) => [metric, value])).toEqual([
      ["a", 1.5],
      ["b", 2],
    ]);
    expect(times).toEqual([ISO, ISO]);
    expect(codes).toEqual([]);
  });

  test("does not take a damaged first row for a header", async () => {
    expect(await decode(lines(`7,${TS},ERR`, `8,${TS + 1},1.5,2`), { columns })).toMatchObject({
      values: [1.5, 2],
      codes: ["broken_record"],
    });
    expect((await decode(lines(`7,${TS},,ERR`, `8,${TS + 1},1.5,2`), { columns })).values).toEqual(["ERR", 1.5, 2]);
  });

  test("says so if the rows have another width, and leaves JSON alone", async () => {
    expect((await decode(lines(`${TS},1,2`), { columns })).problems).toMatchObject([
      { message: expect.stringContaining("3 cells where the option columns has 4") },
    ]);
    expect((await decode({ v: 1 }, { columns })).pairs).toEqual([["v", 1]]);
  });

  test.each([[[]], [["", ""]], [["a", "a"]]])("must not be %j", async (names) => {
    await expect(checkOptions({ columns: names })).rejects.toThrow("columns");
  });
});

describe("a day to a row", () => {
  const listed = ({ readings, times }) =>
    readings.map(({ device, metric, value }, at) => `${device} ${times[at].slice(5, 16)} ${metric} ${value}`);

  test("keeps its meter and its total, and ends with the next midnight", async () => {
    const body = lines("meter_id,date,08:00,16:00,00:00,total", "m1,14/03/2025,1.5,,2.5,4.0");
    expect(listed(await decode(body, { gateway: true }))).toEqual([
      "m1 03-14T00:00 total 4",
      "m1 03-14T08:00 value 1.5",
      "m1 03-15T00:00 value 2.5",
    ]);
  });

  test("gets a warning if it has no date", async () => {
    expect((await decode(lines("week,08:00,12:00,16:00", "11,1,2,3"))).codes).toContain("guessed_metric");
  });
});

test("a column with an offset is preferred to the same time in parts", async () => {
  const body = lines(
    ",Year,Month,Day,Hour,Minute,v",
    ...[30, 35].map((m) => `2025-03-14 02:${m}:00-07:00,2025,3,14,2,${m},1`),
  );
  expect((await decode(body)).times[0]).toBe(ISO);
});

test.each([
  ['# HELP temp Air\n# TYPE temp gauge\ntemp{room="a",floor="1"} 21.5\ntemp{room="b",floor="2"} 22\n', "Prometheus"],
  ['temp{room="a",floor="1"} 21.5 1741944600000\n', "Prometheus"],
  ["/ISK5\\2M550T-1012\r\n\r\n1-3:0.2.8(50)\r\n1-0:1.8.1(001234.500*kWh)\r\n!E0C3\r\n", "P1"],
  ["100,NEM12,202503140930,A,B\n200,1234567890,E1,E1,E1,N1,M1,kWh,30,\n300,20250313,0.1,0.2,A\n900\n", "NEM12"],
])("%j is named, and only a script is advised", async (body, name) => {
  const { problems, readings } = await decode(body);
  expect(readings).toEqual([]);
  expect(problems).toHaveLength(1);
  expect(problems[0].fix).toBeUndefined();
  expect(problems[0].message).toMatch(new RegExp(`${name}.*Only a script`));
});

test("names that span columns above the header are joined where needed, and else reported", async () => {
  const withNames = (names) => decode(`,Boiler,,Tank,\ntime,${names}\n2025-03-14T09:30Z,1,2,3,4\n`);
  const joined = await withNames("In,Out,In,Out");
  expect(joined.pairs.map(([metric]) => metric)).toEqual(["Boiler In", "Boiler Out", "Tank In", "Tank Out"]);
  expect(joined.codes).toEqual([]);
  expect((await withNames("In,Out,Top,Bottom")).codes).toEqual(["guessed_header"]);
});
