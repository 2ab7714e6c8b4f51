import { execSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { filesBelow, temporaryFolder } from "../support/folders.js";
import { runCommand, until } from "../support/process.js";
import { serve } from "../support/server.js";

const curlLines = (server) => until(() => server.output().stdout.match(/curl .*/g));

test("the first start prints lines that work, and later ones show no token", async () => {
  const first = await serve({ adminToken: "" });
  const [post, read] = (await curlLines(first)).map((line) => JSON.parse(execSync(`${line} -s`)));
  expect(read.readings).toMatchObject([{ device: "my-sensor", metric: "temp", value: 21.5, payload: post.id }]);
  expect((await first.stop()).code).toBe(0);

  const second = await serve({ data: first.data, adminToken: "" });
  const [line] = await curlLines(second);
  const env = { ...process.env, SENSORLAKE_TOKEN: /sl_\w+/.exec(first.output().stdout)[0] };
  expect(JSON.parse(execSync(`${line} -s`, { env }))).toHaveProperty("token");
  expect(second.output().stdout).not.toContain("sl_");
});

test("the admin token of the environment is not stored", async () => {
  const server = await serve({ adminToken: "correct horse" });
  await server.source("shed");
  const stored = filesBelow(server.data).map((file) => readFileSync(join(server.data, file), "utf8"));
  expect(stored.join()).toMatch(/shed/);
  expect(stored.join()).not.toMatch(/correct horse|"admin"/);
});

test("a second server on the folder, or on the port, gets one clear line", async () => {
  const { data, url } = await serve();
  expect(await runCommand(["serve", "--port", "0", "--data", data])).toMatchObject({
    code: 1,
    stderr: `sensorlake: Another sensorlake server is using ${data}. Stop it, or choose another folder with --data.\n`,
  });
  const { port } = new URL(url);
  expect(await runCommand(["serve", "--port", port, "--data", temporaryFolder()])).toMatchObject({
    code: 1,
    stderr: `sensorlake: Port ${port} on 127.0.0.1 is in use. Choose another with --port.\n`,
  });
});

test("a body far past the limit gets its 413", async () => {
  const server = await serve();
  const { token } = await server.source("shed");
  expect((await server.send("POST", `/v1/ingest/${token}`, { body: Buffer.alloc(20e6) })).status).toBe(413);
});

test("a token made beside a running server works at once", async () => {
  const server = await serve();
  const { stdout } = await runCommand(["token", "create", "--role", "admin", "--data", server.data]);
  expect((await server.call("GET", "/v1/sources", undefined, stdout.trim())).status).toBe(200);
});
