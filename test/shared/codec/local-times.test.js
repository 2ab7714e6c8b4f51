import { describe, expect, test } from "vitest";
import { HOUR, MINUTE } from "../../../shared/text/time.ts";
import { ARRIVAL, decode, ISO, lines, TS } from "../../support/codec.js";

describe("the hour that repeats in autumn", () => {
  const BERLIN = { timezone: "Europe/Berlin", gateway: true };
  const read = (clocks, header = "time,v", rest = (at) => [at]) =>
    decode(
      lines(header, ...clocks.split(" ").flatMap((clock, at) => rest(at).map((one) => `2025-10-26 ${clock},${one}`))),
      BERLIN,
    );
  const inUtc = ({ times }) => times.map((time) => time.slice(11, 16)).join(" ");

  test.each([
    ["01:30 02:00 02:30 02:00 02:30 03:00", "23:30 00:00 00:30 01:00 01:30 02:00"],
    ["01:00 02:00 02:00 03:00", "23:00 00:00 01:00 02:00"],
    ["03:00 02:30 02:00 02:30 02:00 01:30", "02:00 01:30 01:00 00:30 00:00 23:30"],
    ["02:40 02:50 02:00 02:10", "00:40 00:50 01:00 01:10"],
    ["01:50 02:00 02:10", "23:50 00:00 00:10"],
    ["02:40 02:50 03:00", "01:40 01:50 02:00"],
  ])("%s is resolved by its order", async (clocks, expected) => {
    const result = await read(clocks);
    expect(inUtc(result)).toEqual(expected);
    expect(result.codes).toEqual([]);
  });

  test.each([
    ["only one pass", "01:30 02:00 02:30 03:00"],
    ["rows that were sorted by their text", "01:30 02:00 02:00 02:30 02:30 03:00"],
    ["a row that was written twice", "01:30 02:00 02:10 02:10 02:20 03:00"],
  ])("%s stays ambiguous", async (_, clocks) => {
    const result = await read(clocks);
    expect(inUtc(result)).toEqual("23:30 02:00");
    expect(result.codes).toEqual(["ambiguous_time"]);
  });

  test.each(["time,device,v", "time,metric,value"])("each series of %s is resolved alone", async (header) => {
    const result = await read("01:00 02:00 02:00 03:00", header, (at) => [`north,${at}`, `south,${at}`]);
    expect(inUtc(result)).toEqual("23:00 23:00 00:00 00:00 01:00 01:00 02:00 02:00");
    expect(result.codes).toEqual([]);
  });
});

describe("a time without a zone", () => {
  const shifted = (by) => ({ time: new Date((ARRIVAL + by) / 1000).toISOString().slice(0, 19), v: 1 });

  test.each([HOUR, -5 * HOUR - MINUTE, 5.5 * HOUR + 2 * MINUTE])("that is %d µs off is a local time", async (by) => {
    const { problems, readings } = await decode(shifted(by));
    expect(problems).toMatchObject([{ code: "clock_offset", message: expect.stringContaining("timezone") }]);
    expect(readings).toMatchObject([{ time: ARRIVAL + by }]);
    expect((await decode(shifted(by), { timezone: "UTC" })).codes).toEqual([]);
    expect((await decode({ ...shifted(by), time: `${shifted(by).time}Z` })).codes).toEqual([]);
  });

  test.each([0, -MINUTE, -47 * MINUTE, -24 * HOUR])("that is %d µs off gets no warning", async (by) => {
    expect(await decode(shifted(by))).toMatchObject({ codes: [], assumedUtc: true });
  });

  test("is compared with the moment at which a relay got it", async () => {
    expect((await decode(shifted(-2 * HOUR), {}, { relayed: ARRIVAL - 2 * HOUR })).codes).toEqual([]);
  });

  test.each([
    ["time,v\n2025-03-14 09:30,1\n", { timezone: "UTC" }],
    ["time (UTC),v\n2025-03-14 09:30,1\n", {}],
    ["date,v\n2025-03-14,1\n", {}],
    [`time,v\n${TS},1\n`, {}],
  ])("nothing is assumed for %j with %j", async (text, options) => {
    expect((await decode(text, options)).assumedUtc).toBeUndefined();
  });
});

test.each([
  "2025-03-14 10:30:00 CET+0100",
  "2025-03-14 11:30:00 CEST+02:00",
  { year: 2025, month: 3, day: 14, hour: 9, minute: 30, second: 0 },
  { Year: 25, Month: "Mar", Day: 14, Hours: 9, Minutes: 30, weekday: 5 },
  { seconds: TS, nanos: 0 },
  { _seconds: TS, _nanoseconds: 999 },
])("the time %j is read", async (timestamp) => {
  expect(await decode({ timestamp, v: 1 })).toMatchObject({ times: [ISO], pairs: [["v", 1]], codes: [] });
});

test.each([
  { year: 2025, month: 3, day: 14, hour: 9, offset: 60 },
  { year: 2025, month: 2, dayOfMonth: 14, hourOfDay: 9 },
  { hour: 9, minute: 30, second: 5 },
])("the time %j is not guessed at", async (timestamp) => {
  expect(await decode({ timestamp, v: 1 })).toMatchObject({ readings: [], codes: ["bad_time"] });
});

test.each([
  "2025-03-14 09:30:00 to 2025-03-14 09:45:00",
  "14.03.2025 09:30 - 14.03.2025 09:45",
  "2025-03-14 09:30 – 09:45",
  "3/14/2025 9:30 AM - 9:45 AM",
  "2025-03-14T09:30Z/2025-03-14T09:45Z",
  "2025-03-14 10:30 - 2025-03-14 10:45 CET",
])("the period %s is dated by its start", async (period) => {
  const { times, codes } = await decode(`Usage time period;kWh\n${period};0.5\n`);
  expect(times).toEqual(["2025-03-14T09:30:00.000Z"]);
  expect(codes).toEqual([]);
});

test.each(["2025-03-14 1:00 - 1:15 PM", "2025-03-14 09:30:00 - 05:00"])(
  "%s is not taken for a period",
  async (time) => {
    expect((await decode({ time, v: 1 })).codes).toEqual(["bad_time"]);
  },
);
