import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, test } from "vitest";
import { tooBusy } from "../../../shared/model/api-error.ts";
import { FairQueue } from "../../../shared/runtime/fair-queue.ts";

/** A queue whose tasks keep running until the test ends them. */
function rig(limits) {
  const queue = new FairQueue(limits, tooBusy);
  const started = [];
  const ends = [];
  const submit = (name, signal) =>
    queue
      .run({ name, signal }, () => new Promise((end) => started.push(name) && ends.push(end)))
      .catch(({ code }) => code);
  const endAll = async () => {
    for (await nextTurn(); ends.length > 0; await nextTurn()) ends.shift()("done");
  };
  return { submit, started, endAll };
}

test("a caller with a long queue delays another by one task", async () => {
  const { submit, started, endAll } = rig({ concurrency: 1 });
  for (const name of "aaaabcb") submit(name);
  await endAll();
  expect(started.join("")).toBe("abcabaa");
});

test("one caller cannot use all of the concurrency", async () => {
  const { submit, started } = rig({ concurrency: 3, perCaller: 2 });
  for (const name of "aaaabb") submit(name);
  await nextTurn();
  expect(started.join("")).toBe("aab");
});

test("a task that is cancelled while it waits never starts, and too long a queue is refused at once", async () => {
  const { submit, started, endAll } = rig({ concurrency: 1, waitingPerCaller: 2 });
  const leaving = new AbortController();
  const first = submit("a");
  const cancelled = submit("a", leaving.signal);
  const third = submit("a");
  const surplus = submit("a");
  leaving.abort();
  expect(await cancelled).toBe("unavailable");
  expect(await surplus).toBe("unavailable");
  await endAll();
  expect(await first).toBe("done");
  expect(await third).toBe("done");
  expect(started).toHaveLength(2);
});
