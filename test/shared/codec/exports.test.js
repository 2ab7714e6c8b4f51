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

test("a column of lists is not read as millions", async () => {
  const table = (name, ...cells) => lines(`ts,${name}`, ...cells.map((cell, row) => `${TS + row},"${cell}"`));
  const lists = await decode(table("status", "201,202,203", ""));
  expect(lists).toMatchObject({ values: ["201,202,203"], codes: ["guessed_type"] });
  expect(await decode(table("energy", "201,202,203"))).toMatchObject({ values: [201202203], codes: [] });
  expect(await decode(table("x", "201,202,203", "1,202,203"))).toMatchObject({
    values: [201202203, 1202203],
    codes: [],
  });
});

test("of two columns of times, the time of an upload is not chosen", async () => {
  const rows = [1, 2, 3, 4].map((n) => `2025-03-20T10:0${n >> 2}:00Z,2025-03-14T09:0${n}:00Z,${n}`);
  const decoded = await decode(lines("creationDate,startDate,steps", ...rows));
  expect(decoded.problems).toMatchObject([{ code: "guessed_time", fix: { timeField: "startDate" } }]);
  expect(decoded.readings.filter(({ metric }) => metric === "steps")).toHaveLength(4);
});

test("a list of times beside lists of values gives a record for each time", async () => {
  const times = `<when>${ISO}</when><when>2025-03-14T09:31:00Z</when>`;
  const plain = await decode(`<r>${times}<v>1</v><v>2</v></r>`);
  expect(plain).toMatchObject({ values: [1, 2], times: [ISO, "2025-03-14T09:31:00.000Z"], codes: [] });

  const coords = "<gx:coord>8.5 47.25 400</gx:coord><gx:coord>8.75 47.5 410</gx:coord>";
  const track = await decode(`<kml><Placemark><gx:Track>${times}${coords}</gx:Track></Placemark></kml>`);
  expect(Object.fromEntries(track.pairs.slice(3))).toEqual({ lat: 47.5, lon: 8.75, ele: 410 });
  expect(track.times.slice(0, 3)).toEqual([ISO, ISO, ISO]);
});

test("a meter's date without its century is not blamed on its clock", async () => {
  const messageFor = async (timestamp) => (await decode({ timestamp, v: 1 })).problems[0].message;
  expect(await messageFor(250314093000)).toContain("If 250314093000 means YYMMDDhhmmss");
  expect(await messageFor(259914093000)).toContain("Set the clock");
});

test("KML's wrapped times and a track's extended data need no option", async () => {
  const mark = `<Placemark><TimeStamp><when>${ISO}</when></TimeStamp><Point><coordinates>8.5,47.25</coordinates></Point></Placemark>`;
  expect(await decode(`<kml>${mark}</kml>`)).toMatchObject({
    pairs: [
      ["Point.coordinates.lat", 47.25],
      ["Point.coordinates.lon", 8.5],
    ],
    times: [ISO, ISO],
    codes: [],
  });

  const pulse = '<gx:SimpleArrayData name="pulse"><gx:value>70</gx:value><gx:value>72</gx:value></gx:SimpleArrayData>';
  const track = (data) =>
    `<Track><when>${ISO}</when><when>2025-03-14T09:31:00Z</when><v>1</v><v>2</v><ExtendedData><SchemaData schemaUrl="#s">${data}</SchemaData></ExtendedData></Track>`;
  const decoded = await decode(track(pulse));
  expect(decoded.pairs.join(" ")).toBe("v,1 pulse,70 v,2 pulse,72");
  expect(decoded).toMatchObject({ codes: [], times: expect.not.arrayContaining(["arrival"]) });
  const withOther = await decode(track(`${pulse}<weight>9</weight>`));
  expect(withOther.values).toEqual(expect.arrayContaining([70, 72, 9]));
});

test("a list of devices with serial numbers is noticed, and dated by their last reports", async () => {
  const body = [0, 1, 2].map((n) => ({ serialNumber: `90010${n}`, lastReportDate: TS + n, watts: 50 + n }));
  const { problems } = await decode(body);
  expect(problems).toMatchObject([{ code: "guessed_device", fix: { gateway: true, deviceFields: ["serialNumber"] } }]);
  const { readings, codes } = await decode(body, problems[0].fix);
  expect(codes).toEqual(["guessed_time"]);
  expect(readings.map(({ device, time, value }) => [device, time / 1e6 - TS, value].join(" "))).toEqual([
    "900100 0 50",
    "900101 1 51",
    "900102 2 52",
  ]);
});
