import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { ReceiptThreads } from "../../cli/server/workers/receipts.ts";
import { summarizePayload } from "../../functions/ingest/receipt.ts";
import { createPayload } from "../../shared/raw/append.ts";

const payloadWith = (text) => createPayload({ source: "shed", hints: {}, bytes: Buffer.from(text) }, 1.75e15);

function openThreads() {
  const threads = new ReceiptThreads();
  onTestFinished(() => threads.close());
  return threads;
}

test("each payload gets the receipt that this thread would give it, by the options that come with it", async () => {
  const threads = openThreads();
  const cases = ['{"a":1,"b":2}', "\x01\x02", '{"a":1}\n{"a":', '{"a":1}'.padEnd(1e5), '{"a":1}'.padEnd(1e6)].flatMap(
    (text) => [{}, { timeField: "a" }].map((options) => [payloadWith(text), options]),
  );
  const [inWorker, here] = [threads.summarize, summarizePayload].map((how) =>
    Promise.all(cases.map((one) => how(...one))),
  );
  expect(await inWorker).toEqual(await here);
  expect(new Set((await here).map((summary) => JSON.stringify(summary))).size).toBeGreaterThan(3);
});

test("when a thread ends, its pending receipts are rejected, and the next payload gets a new one", async () => {
  const threads = openThreads();
  const lost = expect(threads.summarize(payloadWith('{"a":1}'), {})).rejects.toThrow("its thread ended");
  await threads.close();
  await lost;
  expect((await threads.summarize(payloadWith('{"a":1}'), {})).status).toBe("decoded");
});

test("a light payload is answered before a heavy one that came first", async () => {
  const threads = openThreads();
  const order = [];
  const heavy = payloadWith(gzipSync(JSON.stringify({ samples: Array(300_000).fill(0) })));
  await Promise.all(
    [heavy, payloadWith('{"a":1}')].map(async (payload) => order.push((await threads.summarize(payload, {})).readings)),
  );
  expect(order).toEqual([1, 300_000]);
});
