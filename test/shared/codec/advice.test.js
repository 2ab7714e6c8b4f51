import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { checkOptions } from "../../../shared/codec/options.ts";
import { decode, ISO, lines, TS } from "../../support/codec.js";

const fixesOf = ({ problems }) => problems.flatMap(({ fix }) => fix ?? []);

const SITES = lines(
  "date,source,site,poc,aqi,pm",
  ...["7001,1", "7001,3", "7002,1"].flatMap((site, n) =>
    [14, 15, 16].map((day) => `2025-03-${day},${(day + n) % 2 ? "lab" : "live"},${site},${day + 3 * n},${day}.${n}`),
  ),
);

test("the columns that together keep all rows are advised, and no other", async () => {
  const fixes = fixesOf(await decode(SITES, { gateway: true }));
  expect(fixes).toEqual([{ deviceFields: ["site", "poc"] }]);
  const { readings, codes } = await decode(SITES, { gateway: true, ...fixes[0] });
  expect(readings.filter(({ metric }) => metric === "pm")).toHaveLength(9);
  expect(codes).toEqual([]);
});

test.each([
  ["a time that is none", lines('{"time":"@0.29s","v":1}'), { timeField: [] }],
  ["several devices", lines(`{"device":"a","ts":${TS},"v":1}`, `{"device":"b","ts":${TS},"v":2}`), { gateway: true }],
  ["words in two columns", lines("ts,a,b", `${TS},1.5,2.5`, `${TS + 1},ERR,ERR`), { numberFields: ["a", "b"] }],
  [
    "two sentinel values",
    { ts: TS, a: -9999, b: -999.9, c: 1 },
    { corrections: [-9999, -999.9].map((value) => ({ value, drop: true })) },
  ],
  ["a time beside the body", { Kopf: { Timestamp: ISO }, Inhalt: { watts: 5 } }, { timeField: "Kopf.Timestamp" }],
  [
    "a list whose items have a time in an object",
    { ts: TS, block: [0, 1, 2].map((n) => ({ span: { start: TS + 60 * n }, value: n })) },
    { timeField: "span.start" },
  ],
  ["a time that is an object", { time: { zone: "x", utc: ISO }, v: 1 }, { timeField: "time.utc" }],
  [
    "a plain time in an object, beside a doubtful one",
    [0, 1].map((n) => ({ updated: TS + n, rssi: -n, latest: { time: TS - 60 + n, v: n } })),
    { timeField: "latest.time" },
  ],
  [
    "names that take turns beside one value",
    lines("ts,what,amount", ...["a", "b", "c", "a", "b", "c"].map((name, n) => `${TS + n},pump ${name},${n}.5`)),
    { metricFields: ["what"], valueField: "amount" },
  ],
])("%s gets one fix that leaves no problem", async (_, body, fix) => {
  expect(fixesOf(await decode(body))).toEqual([fix]);
  expect(await decode(body, fix)).toMatchObject({ codes: [], status: "decoded" });
});

test.each([
  ["a date that cannot be", lines('{"time":"2025-13-40 09:30","v":1}')],
  ["one bad time among good ones", lines(...[1, 2, 3].map((n) => `{"time":${n < 3 ? TS + n : '"x"'},"v":${n}}`))],
])("%s is not cured by ignoring the time", async (_, body) => {
  const decoded = await decode(body);
  expect(decoded.codes).toEqual(["bad_time"]);
  expect(fixesOf(decoded)).toEqual([]);
});

test.each([
  ["states", lines("ts,door,temp", ...["open", "closed", "open", "closed"].map((one, n) => `${TS + n},${one},${n}.5`))],
  ["a slow label", lines("ts,program,temp", ...[..."aaabbb"].map((one, n) => `${TS + n},wash ${one},${n}.5`))],
  ["the time of an event", { temp: 1, last_error: { time: ISO }, boot_time: ISO }],
  ["probes that were last seen", { ts: TS, probes: [1, 2, 3].map((n) => ({ v: n, last: { time: TS - n } })) }],
  ["probes with long numbers", { ts: TS, probes: [1, 2, 3].map((n) => ({ v: n, total: TS - n })) }],
  ["an uptime", { temp: 1, system: { time: 4711 } }],
  ["MAC addresses as names", { ts: TS, "a4:cf:12:01:20:30": 1, "a4:cf:12:01:20:31": 2, "a4:cf:12:01:20:32": 3 }],
])("a payload with %s gets no warning", async (_, body) => {
  expect((await decode(body)).problems).toEqual([]);
});

test("a message does not spell out a fix that has failed", async () => {
  const rows = [...Array(60).keys()].flatMap((n) => [`${TS + n},a,1.5`, `${TS + n},b,2.5`]);
  const messageFor = async (...more) =>
    (await decode(lines("ts,vessel,v,w", ...[...rows, ...more].map((row) => `${row},${row.at(-3)}`)))).problems.find(
      ({ code }) => code === "conflicting_values",
    ).message;
  expect(await messageFor()).toContain("deviceFields");
  expect(await messageFor(`${TS},a,3.5`)).toMatch(/The later one is kept\.$/);
});

test("the date of a station's setup is not the time of its values", async () => {
  const { readings } = await decode([0, 1].map((n) => ({ date_setup: TS + n, v: n })));
  expect(readings.filter(({ metric }) => metric === "date_setup").map(({ value }) => value)).toEqual([TS, TS + 1]);
});

test("columns whose times of day do not rise are told so, since they may run into the next day", async () => {
  const { problems } = await decode(lines("date,18:00,00:00,06:00", "2025-03-14,1,2,3"));
  expect(problems).toMatchObject([{ code: "guessed_metric", message: expect.stringContaining("must rise") }]);
});

test("names that are times of day get a warning", async () => {
  const { problems } = await decode({ date: "2025-03-14", "00:00": 1, "00:30": 2, "01:00": 3 });
  expect(problems).toMatchObject([{ code: "guessed_metric", message: expect.stringContaining("times of day") }]);
});

describe("in the corpus, with and without the options of each case", () => {
  const folder = new URL("../../fixtures/corpus/", import.meta.url);
  test("each fix is a valid option, and removes its problem", async () => {
    let tried = 0;
    const cases = readdirSync(folder).flatMap((file) => JSON.parse(readFileSync(new URL(file, folder), "utf8")));
    for (const { text, name, source = {} } of cases.filter((one) => one.text)) {
      for (const options of [source, {}, { gateway: true }]) {
        for (const { code, fix } of (await decode(text, options)).problems.filter((one) => one.fix)) {
          expect((await decode(text, await checkOptions({ ...options, ...fix }))).codes, name).not.toContain(code);
          tried++;
        }
      }
    }
    expect(tried).toBeGreaterThan(10);
  });
});
