// A program that decodes payloads in a process where nothing has been loaded or cached yet. Each payload is stopped after
// 1 ms, and then a little later each time, until it gets through. It reads `[{ base64, options }]`, and prints the results.
import { json } from "node:stream/consumers";
import { decodeOnce } from "../../shared/codec/decode.ts";
import { DECODE_BUDGETS } from "../../shared/codec/limits.ts";
import { originWith } from "./codec.js";

const results = [];
let stops = 0;
for (const { base64, options } of await json(process.stdin)) {
  const bytes = Buffer.from(base64, "base64");
  for (let timeoutMs = 1; ; timeoutMs += Math.ceil(timeoutMs / 4), stops++) {
    const decoded = await decodeOnce({ ...DECODE_BUDGETS.full, timeoutMs }, bytes, originWith(), options);
    if (decoded.wasStopped) continue;
    results.push(decoded.readings);
    break;
  }
}
console.log(JSON.stringify({ stops, results }));
