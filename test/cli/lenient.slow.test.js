import { mkdtempSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, test } from "vitest";
import { launchServer } from "../support/process.js";

const folder = mkdtempSync(join(tmpdir(), "sensorlake-test-"));
let server;
let sources = 0;
beforeAll(async () => {
  server = await launchServer(folder);
});
afterAll(async () => {
  await server.stop();
  rmSync(folder, { recursive: true });
});

const CLOSE = Symbol("half-close");

/** Writes the pieces one by one, with a pause for a number, and returns the last reply and what was stored. */
async function exchange(pieces) {
  const source = `s${sources++}`;
  const { token } = await server.source(source);
  const socket = connect({ port: new URL(server.url).port, host: "127.0.0.1", noDelay: true, allowHalfOpen: true });
  const reply = text(socket);
  for (const piece of pieces) {
    if (piece === CLOSE) socket.end();
    else if (typeof piece === "number") await sleep(piece);
    else socket.write(typeof piece === "string" ? piece.replaceAll("PATH", `/v1/ingest/${token}`) : piece);
  }
  const [, httpStatus, body] = /^.*HTTP\/1.1 (\d+).*\r\n\r\n(.*)$/s.exec(await reply) ?? [];
  const readings = (await server.readings({ source })).map(({ metric, value }) => `${metric}=${value}`);
  const stored = (await server.payloads({ source })).length;
  return { ...JSON.parse(body), httpStatus: Number(httpStatus), readings, stored };
}

const NO_LENGTH = "POST PATH HTTP/1.1\r\nHost: x\r\n\r\n";

test.concurrent.for([
  ["lines that end in LF", ["POST PATH HTTP/1.1\nHost: x\n", 20, "Content-Length: 7\n\n", 20, '{"a":1}'], ["a=1"]],
  ["no Host", ['POST PATH HTTP/1.1\r\nConnection: close\r\nContent-Length: 7\r\n\r\n{"a":1}'], ["a=1"]],
  ["a space and a degree sign in the query", ["GET PATH?a=1&room=Süd 2 HTTP/1.1\r\n\r\n"], ["a=1", "room=Süd 2"]],
  ["no version, and a method in lower case", ["\r\nget PATH?a=1\r\n\r\n"], ["a=1"]],
  ["a space before a colon", ["POST  PATH HTTP/1.1\r\nContent-Length : 3\r\n\r\na=1"], ["a=1"]],
  ["a line's end after the body", ["POST PATH HTTP/1.1\nContent-Length: 3\n\na=1\r\n"], ["a=1"]],
  ["a NUL after the body", ["POST PATH HTTP/1.1\r\nContent-Length: 3\r\n\r\na=1\0"], ["a=1"]],
  ["a half-close", ["POST PATH HTTP/1.1\r\nContent-Length: 3\r\n\r\na=1", CLOSE], ["a=1"]],
  ["no length, and JSON at once", [`${NO_LENGTH}{"a":1}`], ["a=1"]],
  ["no length, and JSON that comes late and slowly", [NO_LENGTH, 1500, '{"a":', 1500, "12}\r\n"], ["a=12"]],
  ["no length, and gzip", [NO_LENGTH, 100, gzipSync('{"a":1}')], ["a=1"]],
  ["no length, and a half-close", [NO_LENGTH, 100, "a=1", 100, "2", CLOSE], ["a=12"]],
  ["no length, and the values in the URL", ["POST PATH?a=1 HTTP/1.1\r\n\r\n\r\n"], ["a=1"]],
])("a request with %s is read", async ([, pieces, readings], { expect }) => {
  expect(await exchange(pieces)).toMatchObject({ httpStatus: 200, status: "decoded", readings, stored: 1 });
});

test.concurrent.for([
  ["no length, and a body that may go on", [NO_LENGTH, 100, "a=1"], 411, /Content-Length/],
  ["no length and no body", [NO_LENGTH], 411, /Content-Length/],
  ["no length, after a regular one", ["GET /healthz HTTP/1.1\r\n\r\n", 300, NO_LENGTH], 411, /Content-Length/],
  ["a length that is too large", ["POST PATH HTTP/1.1\nContent-Length: 9\n\na=1", 100, CLOSE], 400, /too large/],
  ["a length that is no number", ["POST PATH HTTP/1.1\r\nContent-Length: %d\r\n\r\na=1"], 400, /content-length/],
  ["two lengths", ["POST PATH HTTP/1.1\nContent-Length: 3\nTransfer-Encoding: chunked\n\na=1"], 400, /content-length/],
  ["no empty line", ["POST PATH HTTP/1.1\r\nContent-Length: 3\r\na=1", CLOSE], 400, /empty line/],
  ["a body in the place of a header", ['POST PATH HTTP/1.1\r\nContent-Length: 0\r\n{"a":1}\r\n\r\n'], 400, /header/],
  [
    "a length that is too small, after a regular one",
    ["GET /healthz HTTP/1.1\r\n\r\n", 300, "POST PATH HTTP/1.1\r\nContent-Length: 3\r\n\r\na=12"],
    400,
    /Count bytes/,
  ],
  ["TLS", [Uint8Array.of(0x16, 3, 1, 0, 200)], 400, /plain HTTP/],
])("a request with %s is explained, and nothing is stored", async ([, pieces, status, detail], { expect }) => {
  expect(await exchange(pieces)).toMatchObject({
    httpStatus: status,
    status,
    detail: expect.stringMatching(detail),
    stored: 0,
  });
});

test.concurrent.for(["\r\n", "\n"])(
  "a body that is longer than its length is not acknowledged (%j)",
  async (end, { expect }) => {
    for (const [version, rest] of [
      ["1.1", "2"],
      ["1.1", "C"],
      ["1.0", "23&b=4"],
    ]) {
      const reply = await exchange([`POST PATH HTTP/${version}${end}Content-Length: 3${end}${end}a=1${rest}`]);
      expect(reply).toMatchObject({
        httpStatus: 400,
        status: 400,
        stored: 0,
        detail: expect.stringContaining("Count bytes"),
      });
    }
  },
);

test("a query whose client hangs up is stopped, and the next does not wait for it", async ({ expect }) => {
  const request = { method: "POST", headers: { authorization: "Bearer admin" } };
  const endless = JSON.stringify({ sql: "SELECT count(*) FROM range(1e15::BIGINT) WHERE range % 7 = 9" });
  // Each would hold the one process for SQL until its time is up, and the last query would get 503.
  for (let n = 0; n < 2; n++)
    await fetch(`${server.url}/v1/sql`, { ...request, body: endless, signal: AbortSignal.timeout(300) }).catch(
      () => {},
    );
  expect(await server.sql("SELECT 42")).toEqual([[42]]);
  expect(server.output().stderr).toBe("");
});
