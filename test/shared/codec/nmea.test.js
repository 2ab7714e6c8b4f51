import { expect, test } from "vitest";
import { decode, ISO } from "../../support/codec.js";

function sentence(content) {
  const sum = [...Buffer.from(content)].reduce((a, b) => a ^ b);
  return `$${content}*${sum.toString(16).toUpperCase().padStart(2, "0")}\r\n`;
}
const rmc = (clock, date = "140325", status = "A") =>
  sentence(`GNRMC,${clock},${status},1030.000,S,02015.000,E,0.5,,${date},,,A`);
const gga = (clock, quality = 1) =>
  sentence(`GPGGA,${clock},1030.000,S,02015.000,E,${quality},08,0.9,545.4,M,46.9,M,,`);
const timesOf = ({ readings, times }, metric) => times.filter((_, at) => readings[at].metric === metric);

test("the sentences of one fix make one record, and those about satellites are passed over", async () => {
  const decoded = await decode(gga("093000.00") + sentence("GPGSV,1,1,01,04,40,083,46") + rmc("093000.00"));
  expect(decoded.pairs).toEqual([
    ["lat", -10.5],
    ["lon", 20.25],
    ["altitude", 545.4, "m"],
    ["hdop", 0.9],
    ["quality", 1],
    ["satellites", 8],
    ["fix", true],
    ["speed", 0.5, "kn"],
  ]);
  expect(new Set(decoded.times)).toEqual(new Set([ISO]));
  expect(decoded.codes).toEqual([]);
});

test("two positions for one time get a warning, unless they only differ by rounding", async () => {
  const withLon = (lon) => rmc("093000") + sentence(`GPGGA,093000,1030.000,S,${lon},E,1,08,0.9,545.4,M,46.9,M,,`);
  expect((await decode(withLon("02015.01"))).codes).toEqual([]);
  const { codes, pairs } = await decode(withLon("12015.00"));
  expect(codes).toEqual(["conflicting_values"]);
  expect(pairs).toContainEqual(["lon", 120.25]);
});

test("GGA takes its date from its neighbours, also across a midnight", async () => {
  const expected = ["2025-03-13T23:59:59.000Z", "2025-03-14T00:00:01.500Z"];
  expect(timesOf(await decode(gga("235959") + rmc("000000") + gga("000001.5")), "altitude")).toEqual(expected);
  expect(timesOf(await decode(rmc("235958", "130325") + gga("235959") + gga("000001.5")), "altitude")).toEqual(
    expected,
  );
});

test("a log without any date is told to add RMC, and a live fix is not", async () => {
  const log = gga("093000") + gga("093001");
  expect((await decode(log)).problems).toMatchObject([{ code: "no_time", message: expect.stringContaining("RMC") }]);
  expect((await decode(log, { timeField: [] })).codes).toEqual([]);
  expect((await decode(gga("093000"))).codes).toEqual([]);
});

test("without a fix there is no position", async () => {
  expect((await decode(rmc("093000", "140325", "V") + gga("093000", 0))).pairs).toEqual([
    ["fix", false],
    ["quality", 0],
    ["satellites", 8],
  ]);
});

test.each([
  ["a wrong checksum", rmc("093001").replace("1030", "1031"), "checksum_mismatch"],
  ["a sentence that is torn", rmc("093001").slice(0, 30), "broken_record"],
  ["a position that cannot be", sentence("GPRMC,093001,A,1075.0,N,02015.0,E,,,140325"), "broken_record"],
  ["a side that is none", sentence("GPRMC,093001,A,1030.0,NS,02015.0,E,,,140325"), "broken_record"],
  ["a sentence that is not read", sentence("WIMWV,214.8,R,0.1,K,A"), "unused_data"],
])("%s costs only itself", async (_, line, code) => {
  const decoded = await decode(rmc("093000") + line + rmc("093002"));
  expect(timesOf(decoded, "lat")).toEqual([ISO, "2025-03-14T09:30:02.000Z"]);
  expect(decoded.codes).toEqual([code]);
});
