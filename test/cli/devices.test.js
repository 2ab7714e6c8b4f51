import { expect, test } from "vitest";
import { eraseDetails } from "../../cli/commands/erase/details.ts";
import { subjectMark } from "../../shared/changes/record.ts";
import { untagging } from "../../shared/model/device.ts";
import { inRequests, parseDeviceList, parseDeviceTable } from "../../shared/model/device-files.ts";
import { openLake } from "../support/lake.js";
import { crashingAfter } from "../support/memory-store.js";

test.each([
  ["a spreadsheet's CSV", Buffer.from('\ufeffDevice;Label;shop;\r\n007;"Küche; left";;\r\n;;;\r\nb;\'=1;north;\r\n')],
  ["UTF-16 with tabs", Buffer.from("\ufeffshop\tlabel\tdevice\n\tKüche; left\t007\nnorth\t=1\tb", "utf16le")],
])("labels and tags are read from %s", (_, bytes) => {
  expect(parseDeviceTable(bytes)).toEqual([
    { device: "007", label: "Küche; left", tags: { shop: null } },
    { device: "b", label: "=1", tags: { shop: "north" } },
  ]);
  expect(parseDeviceList(bytes)).toEqual(["007", "b"]);
});

test.each([
  [parseDeviceTable, "mac,label\na,b", /first row must name/],
  [parseDeviceTable, "device,label\na,left, upper", /Row 2 does not have one cell/],
  [parseDeviceTable, "device,label,shop\na,north", /Row 2 does not have one cell/],
  [parseDeviceTable, 'device,label\na,"open\nb,c', /quote/],
  [parseDeviceTable, "device,shop\na,n\na,s", /device "a" twice/],
  [parseDeviceTable, "device,label\na,K\xfcche", /UTF-8/],
  [parseDeviceTable, "device,label\n", /names no device/],
  [parseDeviceTable, "device,shop name\na,n", /the column "shop name"/],
  [parseDeviceTable, 'device,label\na,b\n\nc,"two\nlines"', /In row 4, "label" must be one line/],
  [parseDeviceList, "a\r\nb\r\na", /device "a" twice/],
  [parseDeviceList, "serial,batch\n1,2", /row of a table/],
])("a faulty file is refused: %#", (parse, text, message) => {
  expect(() => parse(Buffer.from(text, "latin1"))).toThrow(message);
});

test("a list of names may have a spreadsheet's quotes, or other columns that could not be tags", () => {
  expect(parseDeviceList(Buffer.from('"p 1"\r\n\r\n p-2\t\r\n3" pipe'))).toEqual(["p 1", "p-2", '3" pipe']);
  expect(parseDeviceList(Buffer.from("made on,device\ntoday,p-1"))).toEqual(["p-1"]);
});

test("a tag is removed by its name alone, since a value would be ignored", () => {
  expect(untagging(["spare"])).toEqual({ spare: null });
  expect(() => untagging(["shop:north"])).toThrow(/only its name/);
});

test.each([
  ["दुकान", 200],
  ["label", 400],
  ["Device", 400],
])("a tag's name is in any script, but not that of another column of the CSV file: %s", async (name, status) => {
  expect((await openLake().call("PATCH", "/v1/devices/a", { tags: { [name]: "x" } })).status).toBe(status);
});

test("a long list is split by count and by size", () => {
  expect(inRequests(Array(20_001).fill("a")).map(({ length }) => length)).toEqual([10_000, 10_000, 1]);
  expect(inRequests(Array(3).fill("a".repeat(400_000))).map(({ length }) => length)).toEqual([2, 1]);
});

test.each(Array.from({ length: 24 }, (_, writes) => writes))(
  "erasing a device's details leaves no trace of it, also after a crash at write %i",
  async (writes) => {
    const lake = openLake();
    await lake.source("probes");
    await lake.call("PATCH", "/v1/devices", {
      devices: ["gone", "kept"].map((device) => ({ device, label: `${device}'s home` })),
    });
    await lake.reader.devices.merge();
    await lake.call("PATCH", "/v1/devices/gone", { tags: { owner: "gone" } });
    const { tokens } = await lake.post("/v1/tokens/bulk", { source: "probes", devices: ["gone", "kept"] });

    await eraseDetails(crashingAfter(lake.store, writes), undefined, ["gone"]).catch(() => {});
    await eraseDetails(lake.store, undefined, ["gone"]);
    for (const [key, { bytes }] of lake.store.objects) {
      expect(`${bytes}`, key).not.toContain("gone");
      expect(key).not.toContain(subjectMark("device", "gone"));
    }
    expect((await lake.get("/v1/tokens", { bound: true })).tokens).toMatchObject([{ id: tokens[1].id }]);
    expect((await lake.get("/v1/labels")).devices).toEqual([{ device: "kept", label: "kept's home" }]);
    expect((await lake.get("/v1/changes", { kind: "device", name: "kept" })).changes).toHaveLength(2);
    expect((await lake.get("/v1/changes")).changes[0]).toMatchObject({ name: "(erased)", by: { kind: "bucket" } });
  },
);
