import { expect, test } from "vitest";
import { multiWriterClock, singleWriterClock } from "../../../shared/raw/clock.ts";
import { MINUTE } from "../../../shared/text/time.ts";

const timeFrom = (clock) => clock.stamp(async (time) => time);

test("a single writer's horizon waits for its oldest write in flight", async () => {
  const clock = singleWriterClock(0, () => 1000);
  const slow = Promise.withResolvers();
  const first = clock.stamp(() => slow.promise);
  expect(await timeFrom(clock)).toBe(1001);
  expect(clock.horizon()).toBe(999);
  slow.resolve();
  await first;
  expect(clock.horizon()).toBe(1001);
});

test("a wall clock that steps back gives no time behind the log", async () => {
  expect(await timeFrom(singleWriterClock(5000, () => 1000))).toBe(5001);
});

test("with multiple writers, only what is a minute old is final", async () => {
  const clock = multiWriterClock(() => 10 * MINUTE);
  expect(clock.horizon()).toBe(9 * MINUTE);
  expect(await timeFrom(clock)).toBeLessThan(await timeFrom(clock));
});
