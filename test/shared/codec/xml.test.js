import { writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { decode, ISO, TS } from "../../support/codec.js";
import { temporaryFolder } from "../../support/folders.js";
import { joined } from "../../support/slow-input.js";

const listed = ({ readings }) =>
  readings.map(({ device, metric, time, value }) => [device, time / 1e6 - TS, metric, value].join(" "));

test.each([
  ["attributes", (ts, v) => `<obs ts="${ts}" temp="${v}"/>`],
  ["children", (ts, v) => `<obs><ts>${ts}</ts><temp>${v}</temp></obs>`],
  ["their text", (ts, v) => `<temp ts="${ts}">${v}</temp>`],
  ["a name", (ts, v) => `<point ts="${ts}" name="temp"><![CDATA[${v}]]></point>`],
  ["named children", (ts, v) => `<obs ts="${ts}"><sensor name="temp" unit="C">${v}</sensor></obs>`],
  ["prefixes", (ts, v) => `<m:obs xmlns:m="urn:x" m:ts="${ts}"><m:temp>${v}</m:temp></m:obs>`],
])("records with %s give the same metrics, however many there are and however deep", async (_, record) => {
  for (const count of [1, 3]) {
    const records = Array.from({ length: count }, (_, n) => record(TS + n, n + 0.5)).join("\n");
    const expected = Array.from({ length: count }, (_, n) => `a ${n} temp ${n + 0.5}`);
    for (const inner of [records, `<reply><list>${records}</list></reply>`]) {
      const decoded = await decode(`<?xml version="1.0"?><log version="2" device="a">${inner}</log>`, {
        gateway: true,
      });
      expect(listed(decoded), inner).toEqual(expected);
      expect(decoded.codes, inner).toEqual([]);
    }
  }
});

test("each station of a document is a device, and documents may follow each other", async () => {
  const station = (id) => `<station id="${id}"><obs ts="${TS}" v="1"/><obs ts="${TS + 1}" v="2"/></station>`;
  const expected = ["007 0 v 1", "007 1 v 2", "b 0 v 1", "b 1 v 2"];
  expect(listed(await decode(`<all>${station("007")}${station("b")}</all>`, { gateway: true }))).toEqual(expected);
  const twice = ["007", "b"].map((id) => `<?xml version="1.0"?>${station(id)}\n`).join("");
  expect(listed(await decode(gzipSync(twice), { gateway: true }))).toEqual(expected);
});

test("a time in a heading is used or reported, and never passed over", async () => {
  const withHeading = (name) =>
    decode(`<r><${name}><time>${ISO}</time><code>0</code></${name}><data><v>1</v></data></r>`);
  expect(await withHeading("header")).toMatchObject({ times: [ISO, ISO], codes: [] });
  const { times, codes } = await withHeading("info");
  expect(times.at(-1) === ISO || codes.includes("no_time")).toBe(true);
});

test("GPX keeps waypoints apart from the track, and lifts its extensions", async () => {
  const point = (name, more = "") => `<${name} lat="1.5" lon="2"><time>${ISO}</time>${more}</${name}>`;
  const extensions = "<extensions><x:TrackPointExtension><x:hr>120</x:hr></x:TrackPointExtension></extensions>";
  const body = `<gpx creator="x">${point("wpt")}<trk><name>Run</name><trkseg>${point("trkpt", extensions)}</trkseg></trk></gpx>`;
  const { pairs, codes } = await decode(body);
  expect(Object.fromEntries(pairs)).toEqual({ "wpt.lat": 1.5, "wpt.lon": 2, lat: 1.5, lon: 2, hr: 120 });
  expect(codes).toEqual([]);
});

test("the declared character set and a decimal comma are followed", async () => {
  const body = Buffer.from('<?xml version="1.0" encoding="ISO-8859-1"?><r><t unit="°C">21,5</t></r>', "latin1");
  expect(await decode(body)).toMatchObject({ pairs: [["t", 21.5, "°C"]], codes: [] });
});

test("a document that is cut anywhere gives whole records only", async () => {
  const body = `<log><list>${[0, 1, 2].map((n) => `<obs><v>1${n}.5</v><ts>${TS + n}</ts></obs>`).join("")}</list></log>`;
  for (let end = 12; end < body.length; end++) {
    const decoded = await decode(body.slice(0, end));
    const whole = body.slice(0, end).split("</obs>").length - 1;
    expect(listed(decoded)).toEqual(["shed 0 v 10.5", "shed 1 v 11.5", "shed 2 v 12.5"].slice(0, whole));
    expect(decoded.codes).toEqual(["truncated"]);
  }
});

test.each(["<obs><v>2</v></log>", "<obs><v>2 & 3</v></obs></log>"])(
  "the fault in %s ends the reading",
  async (rest) => {
    expect(await decode(`<log><obs ts="${TS}" v="1"/>${rest}`)).toMatchObject({
      values: [1],
      codes: ["broken_record"],
    });
  },
);

test.each(["<Error><Code>AccessDenied</Code></Error>", "<html><body><h1>502</h1></body></html>"])(
  "%s gives no readings",
  async (body) => {
    expect(await decode(body)).toMatchObject({ readings: [], codes: ["unrecognized"] });
  },
);

test("an entity may stand for text, but not for a file, and its size is limited", async () => {
  const path = `${temporaryFolder()}/private`;
  writeFileSync(path, "4711");
  const using = (entities, text = "&a;") => decode(`<!DOCTYPE r [${entities}]><r><v>${text}</v><w>1</w></r>`);
  expect((await using('<!ENTITY a "2.5">')).values).toEqual([2.5, 1]);
  for (const entities of [`<!ENTITY a SYSTEM "file://${path}">`, '<!ENTITY b "1"><!ENTITY a "&b;&b;">'])
    expect(await using(entities)).toMatchObject({ readings: [], codes: ["broken_record"] });
  expect((await using(`<!ENTITY a "${"x".repeat(50_000)}">`, "&a;".repeat(1000))).codes).toEqual(["too_large"]);
  const many = (item) => joined(70_000, item, " ");
  for (const wide of [`<r ${many((n) => `a${n}="1"`)}/>`, `<r>${many((n) => `<a${n}/>`)}</r>`])
    expect((await decode(wide)).codes).toEqual(["too_large"]);
  expect((await decode("<a>".repeat(100))).codes).toEqual(["too_deep"]);
});

test.each([
  ["a value", `<level ts="${TS}">1.5</level>`, ["shed 0 level 1.5"]],
  ["records", `<lap ts="${TS}"><kcal>9</kcal><point ts="${TS + 1}" hr="90"/></lap>`, ["shed 0 kcal 9", "shed 1 hr 90"]],
])("a lone element with %s keeps its time beside other data", async (_, element, expected) => {
  const decoded = await decode(`<r><time>${TS + 9}</time><part><method>14</method>${element}</part></r>`);
  expect(listed(decoded).map((line) => line.replace("part.", ""))).toEqual(["shed 9 method 14", ...expected]);
});
