import { expect, test } from "vitest";
import { decode, ISO } from "../../support/codec.js";
import { dayNumber, workbookFiles, workbookOf, zipOf } from "../../support/workbook.js";

const DAY = dayNumber(ISO);
const oneRow = (header, row, options) => workbookOf({ Log: [header, row] }, options);

test.each([
  ["a built-in format", ["time"], [[DAY, 1]]],
  ["a format of its own", ["time"], [[DAY, 4]]],
  ["a format that hides the clock", ["time"], [[DAY, 2]]],
  ["a sum that is a little off", ["time"], [[DAY - 3e-8, 1]]],
  [
    "two cells",
    ["date", "time"],
    [
      [Math.floor(DAY), 2],
      [DAY % 1, 3],
    ],
  ],
  ["text", ["time"], ["14.03.2025 09:30"]],
  ["ISO 8601", ["time"], [`<c t="d"><v>${ISO}</v></c>`]],
])("a time in %s is read", async (_, names, cells) => {
  expect(await decode(oneRow([...names, "v"], [...cells, 1.5]))).toMatchObject({
    times: [ISO],
    values: [1.5],
    codes: [],
  });
});

test("a workbook may count its days from 1904, and its times are in the source's zone", async () => {
  const body = oneRow(["time", "v"], [[DAY - 1462 + 1 / 24, 1], 1], { properties: 'date1904="1"' });
  expect((await decode(body, { timezone: "Europe/Berlin" })).times).toEqual([ISO]);
});

test.each([{}, { decimal: "," }])("cells keep their values with the options %j", async (options) => {
  const strings = ['<r><t>say "a", </t></r><r><t>b</t></r><rPh><t>x</t></rPh>'];
  const cells = {
    thousandths: 1.234,
    noisy: "<c><v>21.300000000000001</v></c>",
    formula: "<c><f>1+1</f><v>2</v></c>",
    flag: '<c t="b"><v>1</v></c>',
    shared: '<c t="s"><v>0</v></c>',
    blank: null,
    days: [3.5, 5],
    metres: [40_000, 6],
    runtime: [1.5, 7],
  };
  const { values, codes } = await decode(
    oneRow(["time", ...Object.keys(cells)], [[DAY, 1], ...Object.values(cells)], { strings }),
    options,
  );
  expect(values).toEqual([1.234, 21.3, 2, true, 'say "a", b', 3.5, 40_000, "36:00:00"]);
  expect(codes).toEqual([]);
});

test.each([
  ['<c t="e"><f>1/0</f><v>#DIV/0!</v></c>', "not_a_number"],
  ['<c r="C2"><f>B2*2</f></c>', "unused_data"],
])("the cell %s is explained", async (cell, code) => {
  expect(await decode(oneRow(["time", "a", "b"], [[DAY, 1], 1.5, cell]))).toMatchObject({
    values: [1.5],
    codes: [code],
  });
});

test("a table may stand anywhere on its sheet, below a title", async () => {
  const rows = [[null, "Pump station"], [], [null, "time", "level"], [null, null, "m"], [null, [DAY, 1], 2]];
  expect(await decode(workbookOf({ Log: rows, Empty: [] }))).toMatchObject({
    pairs: [["level", 2, "m"]],
    times: [ISO],
    codes: [],
  });
});

const sheetFrom = (day, value) => [
  ["time", "temp"],
  [[day, 1], value],
  [[day + 1, 1], value + 1],
];

test("sheets for months make one series, and sheets for sensors are noticed", async () => {
  expect(await decode(workbookOf({ March: sheetFrom(DAY, 1), April: sheetFrom(DAY + 31, 3) }))).toMatchObject({
    values: [1, 2, 3, 4],
    codes: [],
  });
  const sensors = workbookOf({ North: sheetFrom(DAY, 1), South: sheetFrom(DAY + 0.01, 3) });
  const [{ code, fix }] = (await decode(sensors)).problems;
  expect(code).toBe("guessed_device");
  expect(await decode(sensors, fix)).toMatchObject({ devices: ["North", "North", "South", "South"], codes: [] });
});

test("a sheet without a table, or a damaged one, costs only itself", async () => {
  const files = workbookFiles({ Notes: [["Ask the caretaker"]], Torn: sheetFrom(DAY, 7), Log: sheetFrom(DAY, 1) });
  const { values, problems } = await decode(zipOf({ ...files, "xl/1.xml": files["xl/1.xml"].slice(0, 80) }));
  expect(values).toEqual([1, 2]);
  expect(problems.map(({ message }) => /"\w+"/.exec(message)[0]).sort()).toEqual(['"Notes"', '"Torn"']);
});

test("a changed byte or a missing end gives no readings", async () => {
  const stored = zipOf(workbookFiles({ Log: sheetFrom(DAY, 7) }), { method: 0 });
  expect((await decode(stored)).values).toEqual([7, 8]);
  const changed = Buffer.from(stored.toString("latin1").replace("<v>7<", "<v>9<"), "latin1");
  expect(await decode(changed)).toMatchObject({ readings: [], codes: ["checksum_mismatch"] });
  expect(await decode(stored.subarray(0, -30))).toMatchObject({ readings: [], codes: ["truncated"] });
});

test.each([
  ["a file that unpacks to 40 MB", () => zipOf({ ...workbookFiles({ Log: [] }), "xl/0.xml": " ".repeat(4e7) })],
  [
    "one long text in many cells",
    () => workbookOf({ Log: Array(2000).fill(['<c t="s"><v>0</v></c>']) }, { strings: [`<t>${"x".repeat(1e5)}</t>`] }),
  ],
  ["cells far apart", () => workbookOf({ Log: [[1], ...Array(3000).fill(['<c r="XFD2"><v>1</v></c>'])] })],
])("%s is too large", async (_, build) => {
  expect(await decode(build())).toMatchObject({ readings: [], codes: ["too_large"] });
});
