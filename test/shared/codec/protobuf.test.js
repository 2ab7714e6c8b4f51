import protobuf from "protobufjs";
import { expect, test, vi } from "vitest";
import { checkOptions } from "../../../shared/codec/options.ts";
import { decode, ISO, TS } from "../../support/codec.js";

const IMPORTS = 'import "nanopb.proto"; import "google/protobuf/timestamp.proto";';
const schemaOf = (body, syntax = "proto3") => `syntax = "${syntax}"; package farm.v1; ${IMPORTS} ${body}`;

/** The library's own encoder, which shares no code with our reader of messages. */
function typeIn(proto, name = "Sample") {
  const root = protobuf.Root.fromJSON(protobuf.common.get("google/protobuf/timestamp.proto"));
  return protobuf.parse(proto, root, { keepCase: true }).root.lookupType(name);
}
const encode = (proto, object, name) =>
  Buffer.from(typeIn(proto, name).encode(typeIn(proto, name).fromObject(object)).finish());

const SAMPLE = schemaOf("message Sample { uint32 ts = 1; float temp = 2; }");
const withLength = (bytes) => Buffer.concat([Buffer.of(bytes.length), bytes]);
const samples = [0, 1, 2].map((n) => encode(SAMPLE, { ts: TS + n, temp: 20.1 + n }));

test.each([
  ["int32", -5],
  ["uint32", 4_000_000_000],
  ["sint32", -71],
  ["int64", -(2 ** 40)],
  ["uint64", "18446744073709551615"],
  ["sint64", -(2 ** 40)],
  ["fixed32", 4_000_000_000],
  ["sfixed32", -5],
  ["fixed64", 2 ** 40],
  ["sfixed64", "-9223372036854775807"],
  ["float", 21.3],
  ["double", 0.1],
  ["bool", true],
  ["string", "süd"],
])("a %s is read, alone and repeated", async (type, value) => {
  const proto = schemaOf(`message Sample { ${type} one = 1 [(nanopb).max_size = 16]; repeated ${type} many = 2; }`);
  const { pairs, codes } = await decode(encode(proto, { one: value, many: [value, value] }), { proto });
  expect(pairs).toEqual(["one", "many.0", "many.1"].map((name) => [name, value]));
  expect(codes).toEqual([]);
});

test("what proto3 leaves out is zero, unless its absence can be seen", async () => {
  const fields =
    "optional float hum = 4; oneof extra { int32 a = 5; } Gps gps = 6; string note = 7; repeated int32 list = 8;";
  const proto = schemaOf(`enum Mode { IDLE = 0; RUN = 1; } message Gps { float lat = 1; }
    message Sample { uint32 ts = 1; uint32 rain = 2; bool open = 3; ${fields} Mode mode = 9; }`);
  expect((await decode(encode(proto, { ts: TS }), { proto })).pairs).toEqual([
    ["rain", 0],
    ["open", false],
    ["mode", "IDLE"],
  ]);
  const present = await decode(encode(proto, { ts: TS, hum: 0, gps: {}, mode: 1 }), { proto });
  expect(Object.fromEntries(present.pairs)).toMatchObject({ hum: 0, "gps.lat": 0, mode: "RUN" });

  const old = schemaOf(
    "message Sample { required uint32 ts = 1; optional uint32 rain = 2; optional int32 v = 3; }",
    "proto2",
  );
  expect((await decode(encode(old, { ts: TS, v: 0 }), { proto: old })).pairs).toEqual([["v", 0]]);
});

test("a batch with Timestamps, a MAC address and a map follows the rules for records", async () => {
  const proto = schemaOf(`message Batch { bytes mac = 1; repeated Sample samples = 2;
    message Sample { google.protobuf.Timestamp time = 1; map<string, double> values = 2; } } message Ack { bool ok = 1; }`);
  const batch = {
    mac: Buffer.of(0xa4, 0xcf, 1, 2, 3, 4),
    samples: [{ time: { seconds: TS, nanos: 5e8 }, values: { temp: 1.5 } }],
  };
  expect(await decode(encode(proto, batch, "Batch"), { proto, protoMessage: "Batch", gateway: true })).toMatchObject({
    devices: ["a4cf01020304"],
    times: [ISO.replace(".000", ".500")],
    pairs: [["temp", 1.5]],
    codes: [],
  });
});

test.each([
  ["with their lengths", Buffer.concat(samples.map(withLength)), [20.1, 21.1, 22.1], []],
  ["with their lengths, and cut", Buffer.concat(samples.map(withLength)).subarray(0, -2), [20.1, 21.1], ["truncated"]],
  ["in base64", samples[0].toString("base64"), [20.1], []],
  ["in an envelope", { data: samples[0].toString("hex") }, [20.1], []],
  ["without their lengths", Buffer.concat(samples), [], ["unrecognized"]],
  ["cut", samples[0].subarray(0, -1), [], ["truncated"]],
  ["with a new field", Buffer.concat([samples[0], Buffer.of(0x18, 1)]), [20.1], ["unused_data"]],
  ["with a field of another type", Buffer.of(0x10, 5), [], ["unrecognized"]],
])("messages %s", async (_, body, values, codes) => {
  expect(await decode(body, { proto: SAMPLE })).toMatchObject({ values, codes });
});

test("a message that contains itself is not followed without end", async () => {
  const proto = schemaOf("message Sample { Sample inner = 1; }");
  const body = Array.from({ length: 50 }).reduce(
    (inner) => Buffer.concat([Buffer.of(0x0a), withLength(inner)]),
    Buffer.of(),
  );
  expect((await decode(body, { proto, format: "protobuf" })).problems[0].message).toContain("nested too deeply");
});

test("a schema never becomes code, and its names stay text", async () => {
  const compile = vi.spyOn(globalThis, "Function");
  const proto = schemaOf(
    "message Inner { int32 toString = 1; } message Sample { int32 constructor = 1; Inner inner = 2; }",
  );
  const { pairs } = await decode(Buffer.of(8, 1, 0x12, 2, 8, 2), await checkOptions({ proto }));
  expect(compile).not.toHaveBeenCalled();
  expect(pairs).toEqual([
    ["constructor", 1],
    ["inner.toString", 2],
  ]);
  encode(SAMPLE, {});
  expect(compile).toHaveBeenCalled();
  compile.mockRestore();
});

test.each([
  [{ proto: "message Sample { float = }" }, /proto cannot be read.*line 1/],
  [{ proto: schemaOf("message Sample { Gps gps = 1; }") }, /the type "Gps"/],
  [{ proto: schemaOf("") }, /declares no message/],
  [{ proto: SAMPLE, protoMessage: "Other" }, /the schema has Sample/],
  [{ format: "protobuf" }, /needs the option proto/],
  [{ proto: SAMPLE, struct: "struct s { int a; };" }, /exclude each other/],
])("the options %j are refused", async (options, message) => {
  await expect(checkOptions(options)).rejects.toThrow(message);
});
