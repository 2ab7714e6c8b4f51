import * as fc from "fast-check";
import { expect, test } from "vitest";
import { createDecoder } from "../../../shared/codec/decoder.ts";
import { cook, mutate, mutations, readingsIn, recipes, records, triples } from "../../support/arbitraries.js";
import { originWith } from "../../support/codec.js";

const decoder = await createDecoder();
const decode = (bytes) => decoder.explain(bytes, originWith());

/** The decoder turns an exception into a problem, so that is what "never throws" has to look for. */
function expectNoFault({ problems }) {
  expect(problems.filter(({ code }) => code === "decoder_fault")).toEqual([]);
}

test("records decode to themselves through any stack of wrappings", async () => {
  await fc.assert(
    fc.property(records, recipes, (list, recipe) => {
      const decoded = decode(cook(list, recipe));
      expect(decoded.problems).toEqual([]);
      expect(triples(decoded)).toEqual(readingsIn(list));
    }),
  );
});

test("noise is explained, and gives no reading", async () => {
  await fc.assert(
    fc.property(fc.uint8Array({ minLength: 8, maxLength: 300 }), (bytes) => {
      const decoded = decode(bytes);
      expectNoFault(decoded);
      expect(decoded.readings).toEqual([]);
    }),
  );
});

test("no JSON value and no mutation of a payload makes the decoder fail", async () => {
  await fc.assert(fc.property(fc.json(), (text) => expectNoFault(decode(Buffer.from(text)))));
  await fc.assert(
    fc.property(records, recipes, mutations, (list, recipe, edits) =>
      expectNoFault(decode(mutate(cook(list, recipe), edits))),
    ),
  );
});
