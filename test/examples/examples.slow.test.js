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
  return { server, env: { SENSORLAKE_URL: `${server.url}/`, SENSORLAKE_TOKEN: token } };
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
  expect(await server.readings({ metric: "load" })).toHaveLength(7);
  expect(await server.payloads()).toHaveLength(3);
});

test.skipIf(lacks("g++", ["-E", "-xc++", "-o/dev/null", "-"], "#include <curl/curl.h>\n#include <zlib.h>"))(
  "the C++ example delivers each record exactly once, though the server is cut and the client killed",
  async () => {
    const folder = temporaryFolder();
    const program = join(folder, "program");
    const spool = join(folder, "spool");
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
      let next = spooled;
      let stderr = "";
      child.stderr.on("data", (chunk) => {
        stderr += chunk;
      });
      const feedUpTo = (end) => {
        for (; next < end; next++) child.stdin.write(`{"ts":${TS + next},"v":${next}}\n`);
      };
      const closed = once(child, "close");
      return {
        child,
        feedUpTo,
        closed,
        hasLoggedError: () => stderr !== "",
        kill: () => child.kill("SIGKILL") && closed,
      };
    };

    let client = start();
    client.feedUpTo(400);
    await until(async () => (await server.payloads()).length > 0);
    await server.stop("SIGKILL");
    client.feedUpTo(800);
    await until(() => client.hasLoggedError() && spooled > 500);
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

test.skipIf(lacks("g++"))(
  "the logic of the ESP32 example loses nothing through an unset clock, an outage and a portal",
  async () => {
    const program = join(temporaryFolder(), "board");
    execFileSync("g++", [
      "-std=c++11",
      "-Wall",
      "-Wextra",
      "-Werror",
      "-fsanitize=address,undefined",
      `-I${EXAMPLES}/esp32`,
      `${ROOT}test/examples/board.cpp`,
      "-o",
      program,
    ]);
    const { server, env } = await device();
    const board = spawn(program, [String(TS)], { stdio: ["pipe", "pipe", "inherit"] });
    const closed = once(board, "close");
    const attempts = [];
    for await (const line of createInterface(board.stdout)) {
      const [, second, body] = /^(\d+) (.*)/.exec(line);
      attempts.push(Number(second));
      const isDown = second >= 300 && second < 900;
      // Half of the time the server has stored it, and only its reply is lost.
      const receipt = !isDown || attempts.length % 2 ? await server.sender(env.SENSORLAKE_TOKEN)(body) : undefined;
      board.stdin.write(
        isDown ? (attempts.length % 3 ? "-1 \n" : '200 {"status":"sign in"}\n') : `200 ${JSON.stringify(receipt)}\n`,
      );
    }
    expect(await closed).toEqual([0, null]);

    const expected = Array.from({ length: 180 }, (_, n) => [Date.parse(ISO) + 10_000 * n, n / 4]).filter(
      ([, value]) => value !== 5,
    );
    expect((await server.readings({ metric: "temp" })).map(({ time, value }) => [Date.parse(time), value])).toEqual(
      expected,
    );
    expect(new Set((await server.readings({ metric: "rssi" })).map(({ value }) => value))).toEqual(new Set([-60]));
    expect((await server.payloads()).flatMap(({ problems }) => problems)).toEqual([]);
    expect(attempts[0] >= 95).toBe(true);
    expect(attempts.filter((second) => second >= 300 && second < 900).length < 15).toBe(true);
  },
);
