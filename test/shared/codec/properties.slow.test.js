import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import * as codec from "../../../shared/codec/decode.ts";
import { cook, FRAMINGS, mutate, mutations, readingsIn, recipes, records, triples } from "../../support/arbitraries.js";
import { originWith, TS } from "../../support/codec.js";

/** The decoder turns an exception into a problem, so that is what "never throws" has to look for. */
async function decode(bytes) {
  const decoded = await codec.explain(Buffer.from(bytes), originWith());
  expect(decoded.problems.filter(({ code }) => code === "decoder_fault")).toEqual([]);
  return { ...decoded, readings: [...decoded.readings] };
}

const unsent = (decoded, list) => {
  const sent = new Set(readingsIn(list).map((triple) => JSON.stringify(triple)));
  return triples(decoded).filter((triple) => !sent.has(JSON.stringify(triple)));
};

test("records decode to themselves through any stack of wrappings", async () => {
  await fc.assert(
    fc.property(records, recipes, async (list, recipe) => {
      const decoded = await decode(cook(list, recipe));
      expect(decoded.problems).toEqual([]);
      expect(triples(decoded)).toEqual(readingsIn(list));
    }),
  );
});

test("a cut at any byte never gives a value that was not sent", async () => {
  // A form does not show where it ends, so the stub of a cut field is text like any other.
  const shallow = recipes.map(({ framing, wrappings }) => ({
    framing,
    wrappings: wrappings.filter((name) => name !== "form").slice(0, 2),
  }));
  await fc.assert(
    fc.property(records, shallow, async (list, recipe) => {
      const bytes = cook(list.slice(0, 3), recipe);
      for (let end = 0; end < bytes.length; end++) {
        expect(unsent(await decode(bytes.subarray(0, end)), list), `end ${end}`).toEqual([]);
      }
    }),
    { numRuns: fc.readConfigureGlobal().numRuns / 5 },
  );
});

test.each([
  ["CSV", `ts,m1\n${TS},1234.5\n${TS + 1},6789\n`],
  ["forms", `ts=${TS}&m1=1234.5\nts=${TS + 1}&m1=6789\n`],
])("gzipped %s cut at any byte, with or without padding, give only whole values", async (_, text) => {
  const list = [
    { ts: TS, m1: 1234.5 },
    { ts: TS + 1, m1: 6789 },
  ];
  for (const zipped of [gzipSync(text), gzipSync(text, { level: 0 })]) {
    for (let end = 3; end < zipped.length - 8; end++) {
      for (const padding of ["", "\r\n", "\0".repeat(40)]) {
        const decoded = await decode(Buffer.concat([zipped.subarray(0, end), Buffer.from(padding)]));
        expect(unsent(decoded, list), `end ${end}, padding ${padding}`).toEqual([]);
        expect(decoded.status === "decoded", `end ${end}, padding ${padding}`).toBe(false);
      }
    }
  }
});

test("a record torn off at any byte costs no other record, and its insides are no record", async () => {
  const record = (n) =>
    JSON.stringify({ ts: TS + n, note: "a {b} [c]", gps: { lat: n, list: [{ x: n }, { x: 0 }] }, v: n });
  for (const separator of ["\n", "\r\n", "\0\0\0", ""]) {
    const expected = triples(await decode([0, 2, 3].map(record).join(separator)));
    for (let end = 1; end < record(1).length; end++) {
      const text = [record(0), record(1).slice(0, end), record(2), record(3)].join(separator);
      const decoded = await decode(text);
      expect(triples(decoded), text).toEqual(expected);
      expect(decoded.status, text).toBe("partial");
    }
  }
});

test("a torn record never gives a value that was not sent, whatever its text holds", async () => {
  await fc.assert(
    fc.property(records, fc.nat(), fc.constantFrom("lines", "together", "padded"), async (list, at, framing) => {
      const torn = FRAMINGS[framing](list.slice(0, 1));
      const rest = FRAMINGS[framing](list.slice(1));
      const head = Buffer.from(torn).subarray(0, at % Buffer.byteLength(torn));
      expect(unsent(await decode(Buffer.concat([head, Buffer.from(rest)])), list)).toEqual([]);
    }),
  );
});

test("noise is explained, and gives no reading, also in base64 and hex", async () => {
  const noise = fc.noBias(fc.uint8Array({ minLength: 8, maxLength: 300 })).map(Buffer.from);
  await fc.assert(
    fc.property(noise, async (bytes) => {
      for (const body of [bytes, bytes.toString("base64"), bytes.toString("hex")]) {
        expect(await decode(body)).toMatchObject({ status: "undecoded", readings: [] });
      }
    }),
  );
});

test("no JSON value and no mutation of a payload makes the decoder fail", async () => {
  await fc.assert(fc.property(fc.json(), (text) => decode(text).then(() => true)));
  await fc.assert(
    fc.property(records, recipes, mutations, (list, recipe, edits) =>
      decode(mutate(cook(list, recipe), edits)).then(() => true),
    ),
  );
});

const NAMES = "ts time date when x hour tz id device sensor_id name value unit data meta message log columns v".split(
  " ",
);
const VALUES = [
  0,
  7,
  1.5,
  -9999,
  TS,
  TS + 60,
  true,
  null,
  "",
  "ok",
  " a ",
  "045",
  "2.5",
  "---",
  "3 V",
  "UTC",
  "09:30",
].concat(["2025-03-14", "2025-03-14T09:30:00Z", '{"v":1}']);

/** Records made of the names and values that mean something to schema inference. */
const { keywordRecord } = fc.letrec((tie) => ({
  keywordRecord: fc.dictionary(fc.constantFrom(...NAMES), tie("field"), { maxKeys: 6, noNullPrototype: true }),
  field: fc.oneof(
    { depthSize: "small" },
    { arbitrary: fc.constantFrom(...VALUES), weight: 5 },
    tie("keywordRecord"),
    fc.array(tie("field"), { maxLength: 3 }),
  ),
}));

test("whatever the fields are called, decoding does not fail, and an explanation changes nothing", async () => {
  const outcome = ({ readings, problems }) => [[...readings], problems.map(({ code, message }) => [code, message])];
  await fc.assert(
    fc.property(fc.array(keywordRecord, { maxLength: 4 }), fc.boolean(), async (list, gateway) => {
      const bytes = Buffer.from(JSON.stringify(list));
      const options = { gateway };
      const plain = await codec.decode(bytes, originWith(), options);
      const explained = await codec.explain(bytes, originWith(), options);
      expect(plain.problems.filter(({ code }) => code === "decoder_fault")).toEqual([]);
      expect(outcome(explained)).toEqual(outcome(plain));
    }),
    { numRuns: 10 * fc.readConfigureGlobal().numRuns },
  );
});

test("the fast path reads what the general rules read", async () => {
  const cell = fc.oneof({ arbitrary: fc.integer(), weight: 8 }, fc.constantFrom(...VALUES.slice(0, -1)));
  const device = fc.constantFrom("a", "a", "a", "b", " a", "", 7);
  const row = fc.record({ late: fc.nat(9), u: cell, device, v: cell, w: cell }, { requiredKeys: ["late"] });
  await fc.assert(
    fc.property(fc.array(row, { maxLength: 20, size: "max" }), async (rows) => {
      const list = rows.map(({ late, ...rest }, n) => ({ ts: late ? TS + n : TS, ...rest }));
      // No record is like the one before it, if every other has a further field that gives no reading.
      const unlike = list.map((record, n) => (n % 2 ? { ...record, nothing: null } : record));
      const [fast, general] = await Promise.all(
        [list, unlike].map((body) => codec.decode(Buffer.from(JSON.stringify(body)), originWith(), { gateway: true })),
      );
      expect([...fast.readings]).toEqual([...general.readings]);
    }),
  );
});
