import { expect, test } from "vitest";
import { decode, ISO, lines, TS } from "../../support/codec.js";

const AT = "2025-03-14 09:30:00";
const TOA5 = ['"TOA5","Ridge","CR300","1"', '"TIMESTAMP","v"', '"TS","Deg C"', '"","Avg"'];

test.each([
  ["Campbell's TOA5", [...TOA5, `"${AT}",1.5`], "Deg C"],
  ["TOA5 files that were joined", [...TOA5, `"${AT}",1.5`, ...TOA5, `"${AT}",1.5`], "Deg C"],
  ["a row of widths", ["# notes, and more", "datetime\tv", "20d\t14n", `${AT}\t1.5`]],
  ["units under names in any language", ["Hetki;v", "hh:mm;°C", `${AT};1,5`], "°C"],
  ["a row of types before the units", ["time,v", "string,float", "-,[V]", `${AT},1.5`], "V"],
  ["a title that speaks of time", ["Date format;dd/mm/yyyy", "Count;1", "Zeit;v", `${AT};1.5`]],
  ["a hundred lines of notes", [...Array(100).fill("# a note"), "time,v", `${AT},1.5`]],
  ["a zone in the title", ["Time zone: UTC+01:00", "time,v", "2025-03-14 10:30:00,1.5"]],
  ["a zone among the units", ["time,v", "UTC+01:00,V", "2025-03-14 10:30:00,1.5"], "V"],
  ["columns lined up with spaces", ["#YY  MM DD hh mm   v", "#yr  mo dy hr mn m/s", "2025 03 14 09 30 1.5"], "m/s"],
  ["pandas' index of times", [",v", `${AT},1.5`]],
  ["R's row names that are times", ['"v"\t"w"', `"${AT}"\t1.5\tNA`]],
  ["a C string's NUL", ["time,v", `${AT},1.5\0`, ""]],
])("%s", async (_, rows, unit) => {
  const pairs = [unit ? ["v", 1.5, unit] : ["v", 1.5]];
  expect(await decode(lines(...rows))).toMatchObject({ pairs, times: [ISO], codes: [] });
});

test.each(['"date","v"\n"1","DATE",1.5\n', "date,v\n1,DATE,1.5\n"])(
  "R's row names in %j move no column",
  async (text) => {
    expect(await decode(text.replace("DATE", AT))).toMatchObject({
      pairs: Object.entries({ column1: 1, v: 1.5 }),
      times: [ISO, ISO],
      codes: [],
    });
  },
);

test.each([lines("ts,v", `${TS},21,5`, `${TS + 1},21,6`), lines("n,v", "1,21,5", "2,21,6")])(
  "decimal commas in %j are not taken for row names",
  async (text) => {
    expect(await decode(text)).toMatchObject({ status: "undecoded", readings: [] });
  },
);

test("names that are broken over two rows are put together", async () => {
  const { pairs } = await decode(lines("\tHi\tLow\t", "Time\tTemp\tTemp\tRain", `${AT}\t2\t1\t0`));
  expect(pairs).toEqual(Object.entries({ "Hi Temp": 2, "Low Temp": 1, Rain: 0 }));
});

test("a name over several columns goes with each of theirs", async () => {
  const { pairs } = await decode(lines("Time,In,,Out,", ",Temp,Hum,Temp,Hum", `${AT},1,2,3,4`));
  expect(pairs).toEqual(Object.entries({ "In Temp": 1, "In Hum": 2, "Out Temp": 3, "Out Hum": 4 }));
});

test("a first row of errors is no header", async () => {
  expect((await decode(lines("temp,hum", "ERR,ERR", "21,40"))).pairs.at(-1)).toEqual(["hum", 40]);
});

test("rows may leave out notes at their end, but no number, and not where the file was cut", async () => {
  const rows = (name, first) => [`ts,v,${name}`, `${TS},1,${first}`, `${TS + 1},2`, `${TS + 2},3`];
  expect(await decode(lines(...rows("event", "Logged")))).toMatchObject({ values: [1, "Logged", 2, 3], codes: [] });
  expect(await decode(lines(...rows("w", 7)))).toMatchObject({ values: [1, 7], codes: ["broken_record"] });
  expect(await decode(rows("event", "Logged").join("\n"))).toMatchObject({
    status: "partial",
    values: [1, "Logged", 2],
  });
});

test("digits before a run of NULs are a torn row", async () => {
  expect(await decode(lines("ts,v", `${TS},2\0\0\0`, `${TS + 1},3`))).toMatchObject({
    values: [3],
    codes: ["broken_record"],
  });
});
