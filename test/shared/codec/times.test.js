import { describe, expect, test } from "vitest";
import { decode, ISO, TS } from "../../support/codec.js";

test.each([
  TS,
  TS * 1e3,
  TS * 1e6,
  `${TS}000000000`,
  ` ${TS} `,
  20250314093000,
  "20250314T093000Z",
  "202503140930",
  "2025-03-14T09:30Z",
  "2025-03-14 09:30:00",
  "2025-03-14t09:30:00z",
  "2025-03-14T10:30:00+0100",
  "2025-03-14T04:30:00-05",
  "2025-03-14 09:30:00,000",
  "2025-03-14 09:30:00 UTC",
  "2025-03-14 10:30:00 +0100 CET",
  "2025-03-14T10:30:00+01:00[Europe/Berlin]",
  "2025-03-14 01:30:00 (PST)",
  "2025-03-14T10:30:00 01:00",
  "2025/3/14 9:30",
  "2025-3-14T9:30:0",
  "2025年3月14日 09:30",
  "14.03.2025 09:30",
  "14.03.25 09:30",
  "3/14/2025 9:30 AM",
  "3/14/25, 9:30:00 a.m.",
  "14-Mar-2025 09:30",
  "14 March 2025 09:30",
  "March 14th, 2025 at 9:30 am",
  "Fri Mar 14 09:30:00 2025",
  "Fri Mar 14 05:30:00 EDT 2025",
  "Fri Mar 14 2025 10:30:00 GMT+0100 (Central European Standard Time)",
  "14/Mar/2025:09:30:00 +0000",
  "09:30:00 14/03/2025",
  "25/03/14,15:00:00+22",
])("%j is half past nine", async (time) => {
  expect(await decode({ time, v: 1 })).toMatchObject({ times: [ISO], codes: [] });
});

test.each([
  ["2025-03-14", "2025-03-14T00:00:00.000Z"],
  ["3/14/2025 12:05 AM", "2025-03-14T00:05:00.000Z"],
  ["3/14/2025 12:05 PM", "2025-03-14T12:05:00.000Z"],
  ["2024-02-29T24:00:00Z", "2024-03-01T00:00:00.000Z"],
  ["2025-03-14T23:59:59.05Z", "2025-03-14T23:59:59.050Z"],
  ["03/03/2025", "2025-03-03T00:00:00.000Z"],
  ["2025-03-14T09:30:00.1234567Z", "2025-03-14T09:30:00.123456Z"],
])("%j is %s", async (time, expected) => {
  expect((await decode({ time, v: 1 })).times).toEqual([expected]);
});

test.each([
  ["2025-02-29T00:00:00Z", "bad_time"],
  ["2025-13-01", "bad_time"],
  ["2025-03-14T25:00:00", "bad_time"],
  ["2025-03-14 09:30 IST", "bad_time"],
  ["09:30:00", "bad_time"],
  ["2025-03-14T09:30:00[Europe/Berlin]", "bad_time"],
  ["soon", "bad_time"],
  [true, "bad_time"],
  [{ ticks: TS }, "bad_time"],
  ["01.02.2025", "ambiguous_time"],
  ["14/03/25", "ambiguous_time"],
])("%j leaves its record out as %s", async (time, code) => {
  const decoded = await decode([
    { time, v: 1 },
    { time: TS, v: 2 },
  ]);
  expect(decoded).toMatchObject({ status: "partial", values: [2], codes: [code] });
});

test.each([
  [0, ["clock_unset"]],
  [-1, ["clock_unset"]],
  ["2000-01-01 00:00:07", ["clock_unset"]],
  [4294967295, ["clock_ahead"]],
  [1e300, ["clock_ahead"]],
  [null, []],
  ["", []],
  ["now", []],
])("%j is timed by arrival", async (time, codes) => {
  expect(await decode({ time, v: 1 })).toMatchObject({ status: "decoded", times: ["arrival"], codes });
});

test("a later date of the payload resolves the order of an earlier one", async () => {
  const decoded = await decode([
    { time: "03/04/2025", v: 1 },
    { time: "03/14/2025", v: 2 },
  ]);
  expect(decoded).toMatchObject({ times: ["2025-03-04T00:00:00.000Z", "2025-03-14T00:00:00.000Z"], codes: [] });
});

test("dates that contradict each other resolve nothing", async () => {
  const records = ["03/04/2025", "03/14/2025", "15/03/2025"].map((time) => ({ time, v: 1 }));
  expect((await decode(records)).codes).toEqual(["ambiguous_time"]);
});

test("a date that breaks dateOrder is not read the other way", async () => {
  expect((await decode({ time: "03/14/2025", v: 1 }, { dateOrder: "dmy" })).codes).toEqual(["bad_time"]);
});

test("date and time may stand apart, in any spelling", async () => {
  expect((await decode({ Date: "14.03.2025", Time: "9:30", v: 1 })).times).toEqual([ISO]);
  for (const time of ["09.30.00", "093000"])
    expect((await decode({ date: "14.03.2025", time, v: 1 })).times).toEqual([ISO]);
  expect((await decode({ date: 20250314, time: "09:30:00", v: 1 })).times).toEqual([ISO]);
});

const BERLIN = { timezone: "Europe/Berlin" };

test("the zone applies to local times only", async () => {
  const records = [
    { time: "2025-03-14 10:30", a: 1 },
    { dateutc: "2025-03-14 09:30", b: 1 },
    { time: ISO, c: 1 },
  ];
  expect((await decode(records, BERLIN)).times).toEqual([ISO, ISO, ISO]);
});

test("an hour that clocks skipped or repeated is not guessed", async () => {
  expect((await decode({ time: "2025-03-30 02:30", v: 1 }, BERLIN)).codes).toEqual(["bad_time"]);
  expect((await decode({ time: "2025-10-26 02:30", v: 1 }, BERLIN)).codes).toEqual(["ambiguous_time"]);
});

test.each(["2025-10-26T00:30:00.000Z", "2025-10-26T01:30:00.000Z"])(
  "a live device's repeated hour is the one at %s",
  async (now) => {
    const arrival = Date.parse(now) * 1000 + 2e6;
    expect((await decode({ time: "2025-10-26 02:30", v: 1 }, BERLIN, {}, arrival)).times).toEqual([now]);
  },
);

describe("?time=", () => {
  const url = { time: String(TS) };

  test("times the records that have no time of their own", async () => {
    const records = [
      { device: "a", v: 1 },
      { device: "b", v: 2 },
      { device: "c", ts: TS + 60, v: 3 },
    ];
    expect(await decode(records, { gateway: true }, url)).toMatchObject({
      times: [ISO, ISO, "2025-03-14T09:31:00.000Z"],
      codes: [],
    });
  });

  test("loses none of a device's records, and keeps their order", async () => {
    expect(await decode([{ v: 1 }, { v: 2 }], {}, url)).toMatchObject({
      values: [1, 2],
      times: [ISO, "2025-03-14T09:30:00.000001Z"],
    });
  });

  test("is read in the source's zone, and yields to a time under data", async () => {
    expect((await decode({ v: 1 }, BERLIN, { time: "2025-03-14 10:30" })).times).toEqual([ISO]);
    expect((await decode({ w: 1, data: { ts: TS, v: 1 } }, {}, { time: String(TS + 9) })).times).toEqual([ISO, ISO]);
  });

  test("is the present from which SenML counts", async () => {
    expect((await decode([{ n: "a", t: -60, v: 1 }], {}, { time: String(TS + 60) })).times).toEqual([ISO]);
  });

  test.each(["soon", "12"])("that is %j costs no reading, and is reported only where it is needed", async (time) => {
    expect(await decode({ v: 1 }, {}, { time })).toMatchObject({ times: ["arrival"], codes: ["no_time"] });
    expect(await decode({ ts: TS, v: 1 }, {}, { time })).toMatchObject({ times: [ISO], codes: [] });
  });
});
