import * as fc from "fast-check";
import { expect, test } from "vitest";
import { DAY, formatTime, MILLISECOND } from "../../../shared/text/time.ts";

test("a time is spelled as Date spells it, whichever time was spelled before", async () => {
  const steps = fc.array(fc.integer({ min: (-3 * DAY) / MILLISECOND, max: (9 * DAY) / MILLISECOND }), {
    minLength: 40,
  });
  await fc.assert(
    fc.property(fc.integer({ min: -8e12, max: 8e12 }), steps, (start, lengths) => {
      let time = start;
      for (const length of lengths) {
        time += length;
        expect(formatTime(time * MILLISECOND)).toBe(new Date(time).toISOString());
      }
    }),
  );
  expect(formatTime(-1)).toBe("1969-12-31T23:59:59.999999Z");
});
