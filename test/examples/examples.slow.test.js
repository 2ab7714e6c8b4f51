import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { expect, onTestFinished, test } from "vitest";
import { ISO, TS } from "../support/codec.js";
import { temporaryFolder } from "../support/folders.js";
import { launch, ROOT, until } from "../support/process.js";
import { serve } from "../support/server.js";

const EXAMPLES = `${ROOT}docs/examples`;

/** Outside CI, which installs them, a missing tool skips its test. */
const lacks = (command, args = ["--version"], input = "") =>
  !process.env.CI && spawnSync(command, args, { input }).status !== 0;

async function device() {
  const server = await serve();
  const { token } = await server.source("shed");
  return { server, env: { SENSORLAKE_URL: server.url, SENSORLAKE_TOKEN: token } };
}

test.skipIf(lacks("curl"))("the shell example posts gzip, and fails when it is refused", async () => {
  const { server, env } = await device();
  const post = (changes) =>
    launch([`${EXAMPLES}/post.sh`], { env: { ...env, ...changes }, input: `{"ts":${TS},"v":1}\n` }).exited;
  expect(JSON.parse((await post()).stdout)).toMatchObject({ status: "decoded", problems: [] });
  expect(await server.readings()).toMatchObject([{ time: ISO, value: 1 }]);
  expect((await post({ SENSORLAKE_TOKEN: "wrong" })).code).not.toBe(0);
});

test.skipIf(lacks("python3"))("the Python example posts every record, in batches", async () => {
  const { server, env } = await device();
  const run = await launch(
    ["python3", "-B", `${EXAMPLES}/sensor.py`, "--every", "0.01", "--batch", "3", "--count", "7"],
    { env },
  ).exited;
  expect(run).toMatchObject({ code: 0, stderr: "" });
  expect([(await server.readings({ metric: "load" })).length, (await server.payloads()).length]).toEqual([7, 3]);
});

test.skipIf(lacks("g++", ["-E", "-xc++", "-o/dev/null", "-"], "#include <curl/curl.h>\n#include <zlib.h>"))(
  "the C++ example delivers each record exactly once, though the server is cut and the client killed",
  async () => {
    const folder = temporaryFolder();
    const [program, spool] = [join(folder, "program"), join(folder, "spool")];
    execFileSync("g++", [
      "-std=c++17",
      "-Wall",
      "-Wextra",
      "-Werror",
      `${EXAMPLES}/spool.cpp`,
      "-o",
      program,
      "-pthread",
      "-lcurl",
      "-lz",
    ]);
    let { server, env } = await device();
    const { data, url } = server;
    let spooled = 0;

    /** Starts the client. What it does not echo before it is killed, the next one is given again. */
    const start = () => {
      const child = spawn(program, [spool, "20"], { env });
      onTestFinished(() => child.kill("SIGKILL"));
      child.stdin.on("error", () => {});
      createInterface(child.stdout).on("line", (line) => {
        spooled = JSON.parse(line).v + 1;
      });
      let [next, complaints] = [spooled, ""];
      child.stderr.on("data", (chunk) => {
        complaints += chunk;
      });
      const feedUpTo = (end) => {
        for (; next < end; next++) child.stdin.write(`{"ts":${TS + next},"v":${next}}\n`);
      };
      const closed = once(child, "close");
      return {
        child,
        feedUpTo,
        closed,
        complained: () => complaints !== "",
        kill: () => child.kill("SIGKILL") && closed,
      };
    };

    let client = start();
    client.feedUpTo(400);
    await until(async () => (await server.payloads()).length > 0);
    await server.stop("SIGKILL");
    client.feedUpTo(800);
    await until(() => client.complained() && spooled > 500);
    await client.kill();
    // A power cut tears the last line, and leaves NULs where the rest should be.
    appendFileSync(join(spool, readdirSync(spool).at(-1)), `{"ts":${TS},"v":99\0\0\0\0`);

    server = await serve({ data, flags: ["--port", new URL(url).port] });
    for (const end of [1200, 1600]) {
      client = start();
      client.feedUpTo(end);
      await until(() => spooled > end - 200);
      await client.kill();
    }
    client = start();
    client.feedUpTo(2000);
    client.child.stdin.end();

    expect(await client.closed).toEqual([0, null]);
    expect((await server.readings()).map(({ value }) => value)).toEqual(Array.from({ length: 2000 }, (_, v) => v));
    expect(readdirSync(spool)).toEqual([]);
  },
);
