import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { arrivesAsText } from "../../functions/gateway.ts";
import { runCommand } from "../support/process.js";
import { serve } from "../support/server.js";

/** A gateway in front of a server, which changes request bodies as `change` does. */
async function serveGatewayThat(change, target, answersPing = false) {
  const gateway = createServer(async (request, response) => {
    const {
      method,
      headers: { "content-length": _, connection: __, ...headers },
    } = request;
    if (answersPing && request.url === "/ping") return void response.end("Healthy Connection");
    const body = change(await buffer(request), headers);
    const reply = await fetch(target + request.url, { method, headers, body: method === "GET" ? undefined : body });
    const passed = [...reply.headers].filter(([name]) => name.startsWith("x-"));
    response.writeHead(reply.status, Object.fromEntries(passed)).end(await reply.bytes());
  });
  await once(gateway.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => gateway.close().closeAllConnections());
  return `http://127.0.0.1:${gateway.address().port}`;
}

async function examine(server, url = server.url, wait = "60s") {
  const { code, stdout } = await runCommand(["doctor", "--url", url, "--token", "admin", "--json", "--wait", wait]);
  const findings = JSON.parse(stdout);
  return { code, checks: findings.length, notOk: findings.filter(({ verdict }) => verdict !== "ok") };
}

test("a healthy server passes every check, and is left with no token, source or device", async () => {
  const server = await serve({ flags: ["--buffered", "--compact-every", "1s"] });
  expect(await examine(server)).toEqual({ code: 0, checks: 18, notOk: [] });
  expect((await server.get("/v1/tokens")).tokens).toEqual([]);
  expect((await server.get("/v1/sources")).sources).toEqual([]);
  expect((await server.get("/v1/devices")).devices).toEqual([]);
});

test("a gateway that reads text as UTF-8, as AWS's is reported to, gets notes", async () => {
  const server = await serve({ flags: ["--compact-every", "1s"] });
  const url = await serveGatewayThat(
    (body, headers) => (arrivesAsText(headers) ? Buffer.from(`${body}`) : body),
    server.url,
  );
  const detail = "changed on the way: bytes that are not UTF-8 were replaced, and not read right";
  expect(await examine(server, url)).toMatchObject({
    code: 0,
    notOk: ["gzip as JSON, without it", "Latin-1 as text"].map((check) => ({ check, verdict: "note", detail })),
  });
});

test("a gateway that decompresses fails", async () => {
  const server = await serve({ flags: ["--compact-every", "1s"] });
  const url = await serveGatewayThat(
    (body, headers) => (headers["content-encoding"] ? gunzipSync(body) : body),
    server.url,
  );
  expect(await examine(server, url)).toMatchObject({
    code: 1,
    notOk: Array(2).fill({ verdict: "failed", detail: expect.stringContaining("decompressed") }),
  });
});

test("a gateway that answers /ping itself gets a note, and verify passes straight afterwards", async () => {
  const server = await serve({ flags: ["--compact-every", "1s"] });
  const url = await serveGatewayThat((body) => body, server.url, true);
  expect(await examine(server, url)).toMatchObject({
    code: 0,
    notOk: [{ check: "InfluxDB's /ping", verdict: "note", detail: expect.stringContaining("function URL") }],
  });
  expect((await runCommand(["verify", "--data", server.data])).code).toBe(0);
});

test("compaction that is not seen to run is not called fine", async () => {
  const server = await serve({ flags: ["--compact-every", "1d"] });
  expect(await examine(server, server.url, "1s")).toMatchObject({
    notOk: [{ check: "compaction", verdict: "note", detail: expect.stringContaining("not seen to run") }],
  });
});
