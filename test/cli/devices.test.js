import { expect, test } from "vitest";
import { eraseDetails } from "../../cli/commands/erase/details.ts";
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
  [parseDeviceList, "a\r\nb\r\na", /device "a" twice/],
  [parseDeviceList, "serial,batch\n1,2", /row of a table/],
])("a faulty file is refused: %#", (parse, text, message) => {
  expect(() => parse(Buffer.from(text, "latin1"))).toThrow(message);
});

test("a long list is split by count and by size", () => {
  expect(inRequests(Array(20_001).fill("a")).map(({ length }) => length)).toEqual([10_000, 10_000, 1]);
  expect(inRequests(Array(3).fill("a".repeat(400_000))).map(({ length }) => length)).toEqual([2, 1]);
});

test.each([0, 3, 6, 9, 12, 15])(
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
    for (const [key, { bytes }] of lake.store.objects) expect(`${bytes}`, key).not.toContain("gone");
    expect((await lake.get("/v1/tokens", { bound: true })).tokens).toMatchObject([{ id: tokens[1].id }]);
    expect((await lake.get("/v1/labels")).devices).toEqual([{ device: "kept", label: "kept's home" }]);
    expect((await lake.get("/v1/changes", { kind: "device", name: "kept" })).changes).toHaveLength(2);
    expect((await lake.get("/v1/changes")).changes[0]).toMatchObject({ name: "(erased)", by: { kind: "bucket" } });
  },
);
