import { randomBytes } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { appendFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { throughHttp } from "../support/client.js";
import { ISO, TS } from "../support/codec.js";
import { temporaryFolder } from "../support/folders.js";
import { COMMAND, runCommand, until } from "../support/process.js";
import { startRelay } from "../support/relay.js";
import { serve } from "../support/server.js";

const UNREACHABLE = "http://127.0.0.1:9";
const HTTP = ["--http-port", "0"];
const segmentsIn = (spool) => readdirSync(spool).filter((name) => name.endsWith(".spool"));

async function site() {
  const lake = await serve();
  const { token } = await lake.source("site", { gateway: true });
  const values = async (count) => {
    await until(async () => (await lake.payloads()).length >= count);
    return (await lake.readings()).map(({ value }) => value);
  };
  return { lake, values, settings: { url: lake.url, token, spool: temporaryFolder() } };
}

test("HTTP and UDP reach the lake with their exact bytes, and the relay loads neither DuckDB nor the AWS SDK", async () => {
  const { lake, settings } = await site();
  const shed = await lake.source("shed");
  const hook = `import { registerHooks } from "node:module";
    registerHooks({ load: (url, context, next) => (/duckdb|aws-sdk|smithy|commander/.test(url) && console.log("loads", url), next(url, context)) });`;
  const command = [COMMAND[0], "--import", `data:text/javascript,${encodeURIComponent(hook)}`, COMMAND[1]];
  const relay = await startRelay({ ...settings, command, flags: [...HTTP, "--udp-port", "0"] });
  const send = throughHttp(relay.http);
  const largest = randomBytes(4 * 2 ** 20);
  const replies = [
    await send("POST", `/v1/ingest?device=a&time=${TS}`, { body: "v=1" }),
    await send("GET", `/v1/ingest/${shed.token}?v=2&PASSWORD=hush`),
    await send("POST", "/write?precision=s&p=hush", { body: `m,host=b v=3 ${TS}` }),
    await send("GET", "/ping"),
    await send("POST", "/v1/ingest", { body: largest }),
    await send("POST", "/v1/ingest", { body: Buffer.alloc(largest.length + 1) }),
    await send("GET", "/v1/readings"),
  ];
  expect(replies.map(({ status }) => status)).toEqual([200, 200, 204, 204, 200, 413, 404]);
  const udp = createSocket("udp4");
  await new Promise((sent) => udp.send('{"device":"c","v":4}', relay.udpPort, "127.0.0.1", sent));
  udp.close();

  const payloads = await until(async () => ((all) => all.length === 5 && all)(await lake.payloads()));
  expect(await lake.readings()).toMatchObject([
    { device: "a", value: 1, time: ISO },
    { device: "b", value: 3, time: ISO },
    { device: "c", value: 4 },
    { device: "shed", value: 2 },
  ]);
  expect((await lake.raw(payloads[1].id)).equals(largest)).toBe(true);
  expect(`${await lake.raw(payloads[3].id)}`).toBe("v=2&PASSWORD=");
  const { code, stdout, stderr } = await relay.stop();
  expect(code).toBe(0);
  expect(stderr).toBe("");
  expect(/loads.*commander/.test(stdout)).toBe(true);
  expect(/duckdb|aws-sdk|smithy/.test(stdout)).toBe(false);
});

test("what was acknowledged without the lake survives a kill and a torn spool, and keeps the time at which it came", async () => {
  const { lake, values, settings } = await site();
  const first = await startRelay({ ...settings, url: UNREACHABLE, flags: HTTP });
  const before = Date.now();
  for (let v = 0; v < 20; v++) await throughHttp(first.http)("POST", "/v1/ingest", { body: `v=${v}` });
  const after = Date.now();
  await first.says(/Cannot forward .*ECONNREFUSED/);
  await first.stop("SIGKILL");
  const last = join(settings.spool, segmentsIn(settings.spool).at(-1));
  appendFileSync(last, readFileSync(last).subarray(0, 30));

  const second = await startRelay({ ...settings, flags: HTTP });
  expect(await values(20)).toEqual([...Array(20).keys()]);
  for (const { time } of await lake.readings()) {
    expect(Date.parse(time) >= before).toBe(true);
    expect(Date.parse(time) <= after).toBe(true);
  }
  await second.says(/30 bytes of the spool are no whole message/);
  await until(() => segmentsIn(settings.spool).length === 0);
});

test("damage in the middle of a segment costs only the message that it hits, whose bytes are kept", async () => {
  const { values, settings } = await site();
  const first = await startRelay({ ...settings, url: UNREACHABLE, flags: HTTP, every: "1h" });
  for (const v of [1, 2, 3]) await throughHttp(first.http)("POST", "/v1/ingest", { body: `v=${v}` });
  await first.stop();
  const path = join(settings.spool, segmentsIn(settings.spool)[0]);
  writeFileSync(path, readFileSync(path, "latin1").replace("v=2", "v=7"), "latin1");
  await (await startRelay({ ...settings, flags: HTTP })).says(/no whole message/);
  expect(await values(2)).toEqual([1, 3]);
  expect(
    readFileSync(
      join(
        settings.spool,
        readdirSync(settings.spool).find((name) => name.endsWith(".torn")),
      ),
      "latin1",
    ),
  ).toMatch(/v=7$/);
});

test("a full spool acknowledges nothing and says so, and no 200 but the lake's empties it", async () => {
  const { lake, values, settings } = await site();
  let isOpen = false;
  const portal = createServer(async (request, response) => {
    const init = {
      method: "POST",
      headers: { authorization: request.headers.authorization },
      body: Buffer.concat(await request.toArray()),
    };
    response.end(isOpen ? await (await fetch(lake.url + request.url, init)).text() : "<html>Sign in</html>");
  });
  await once(portal.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => portal.close().closeAllConnections());
  const relay = await startRelay({
    ...settings,
    url: `http://127.0.0.1:${portal.address().port}`,
    flags: [...HTTP, "--spool-limit", "1kB"],
  });
  const post = async (v) => (await throughHttp(relay.http)("POST", "/v1/ingest", { body: `v=${v}` })).status;
  let taken = 0;
  while (taken < 100 && (await post(taken)) === 200) taken++;
  expect(await post(taken)).toBe(503);
  await Promise.all([relay.says(/reached its limit of 1000 bytes/), relay.says(/not as sensorlake does/)]);

  isOpen = true;
  await values(taken);
  await until(async () => (await post(taken)) === 200);
  expect(await values(taken + 1)).toEqual([...Array(taken + 1).keys()]);
  await relay.says(/takes messages again/);
});

test("a wrong token is named, and a second relay on the spool is turned away", async () => {
  const { settings } = await site();
  const relay = await startRelay({ ...settings, token: "wrong", flags: HTTP });
  await throughHttp(relay.http)("POST", "/v1/ingest", { body: "v=1" });
  await relay.says(/token is unknown or revoked/);
  await expect(startRelay({ ...settings, flags: HTTP })).rejects.toThrow("Another relay is using");
});

test.each([
  [[], /Give --mqtt, --http-port or --udp-port/],
  [["--mqtt", "mqtt://127.0.0.1"], /both --mqtt and --topic/],
  [["--mqtt", "127.0.0.1", "--topic", "a"], /takes a URL such as/],
  [["--mqtt", "mqtt://127.0.0.1", "--topic", "a", "a/#/b"], /"a\/#\/b" is no topic filter/],
])("relay %j gets one clear line", async (flags, message) => {
  expect(await runCommand(["relay", "--token", "t", "--spool", temporaryFolder(), ...flags])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
});
