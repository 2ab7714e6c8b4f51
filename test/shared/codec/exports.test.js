// Shapes that apps, loggers and web services export. All values are invented.
import { expect, test } from "vitest";
import { ARRIVAL, decode, ISO, lines, TS } from "../../support/codec.js";

test("a data type belongs to the metric of its row", async () => {
  const decoded = await decode([
    { ts: TS, name: "temp", type: "float", value: 1.5 },
    { ts: TS, name: "door", type: "bool", value: true },
  ]);
  expect(decoded.codes).toEqual([]);
  expect(Object.fromEntries(decoded.pairs)).toEqual({
    temp: 1.5,
    "temp.type": "float",
    door: true,
    "door.type": "bool",
  });
});

test("a document's own fields get a warning beside old records, and both kinds of advice work", async () => {
  const log = (ts) => `<log><writer>Acme</writer><obs ts="${ts}" v="1"/><obs ts="${ts + 1}" v="2"/></log>`;
  const { problems } = await decode(log(TS));
  expect(problems).toMatchObject([{ code: "no_time", message: expect.stringContaining('"writer"') }]);
  expect((await decode(log(TS), { corrections: [{ metric: "writer", drop: true }] })).codes).toEqual([]);
  expect((await decode(log(TS), { timeField: "ts" })).codes).toEqual([]);
  expect((await decode(log(ARRIVAL / 1e6 - 60))).codes).toEqual([]);
});

test("the text of an element that is named like a code keeps its leading zero", async () => {
  const { pairs } = await decode('<r><siteCode net="a">00420017</siteCode><windDir net="a">045</windDir></r>');
  expect(Object.fromEntries(pairs)).toMatchObject({ "siteCode.value": "00420017", "windDir.value": 45 });
});

test.each(["created", "created_on", "measured"])("an unused time in a nested %s is reported", async (name) => {
  const body = { temp: 4.5, report: { [name]: ISO, rev: 2 } };
  const { problems } = await decode(body);
  expect(problems).toMatchObject([{ code: "no_time", fix: { timeField: `report.${name}` } }]);
  expect(new Set((await decode(body, problems[0].fix)).times)).toEqual(new Set([ISO]));
});

test("deviceFields is only advised for a token's device where it has a say", async () => {
  const messageFor = async (body) => (await decode(body, { gateway: true }, { boundTo: "a" })).problems[0].message;
  expect(await messageFor({ id: "b", v: 1 })).toContain("deviceFields");
  expect(await messageFor([{ bn: "b:", n: "temp", v: 1 }])).toMatch(
    /write as "b"\. Have the device send the token's name/,
  );
});
