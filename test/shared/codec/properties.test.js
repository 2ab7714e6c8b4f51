import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { explain } from "../../../shared/codec/decoder.ts";
import { cook, FRAMINGS, mutate, mutations, readingsIn, recipes, records, triples } from "../../support/arbitraries.js";
import { originWith, TS } from "../../support/codec.js";

/** The decoder turns an exception into a problem, so that is what "never throws" has to look for. */
async function decode(bytes) {
  const decoded = await explain(Buffer.from(bytes), originWith());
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
      for (let end = 0; end < bytes.length; end++)
        expect([end, unsent(await decode(bytes.subarray(0, end)), list)]).toEqual([end, []]);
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
        expect([end, padding, unsent(decoded, list), decoded.status === "decoded"]).toEqual([end, padding, [], false]);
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
      expect([text, triples(decoded), decoded.status]).toEqual([text, expected, "partial"]);
    }
  }
});

test("a torn record never gives a value that was not sent, whatever its text holds", async () => {
  await fc.assert(
    fc.property(records, fc.nat(), fc.constantFrom("lines", "together", "padded"), async (list, at, framing) => {
      const [torn, rest] = [FRAMINGS[framing](list.slice(0, 1)), FRAMINGS[framing](list.slice(1))];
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
