import { existsSync, readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { formatKey } from "../../shared/raw/key.ts";
import { FolderStore } from "../../shared/store/folder.ts";
import { TS } from "../support/codec.js";
import { temporaryFolder } from "../support/folders.js";
import { COMMAND, launch, runCommand, until } from "../support/process.js";
import { serve } from "../support/server.js";

const childrenOf = (pid) => readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").match(/\d+/g) ?? [];

/** The worker processes below this server. */
function workersOf(server) {
  try {
    return childrenOf(server.child.pid)
      .flatMap(childrenOf)
      .filter((pid) => readFileSync(`/proc/${pid}/cmdline`, "utf8").includes("task-process"));
  } catch {
    return [];
  }
}

const SUMMARY = "SELECT count(*), sum(value), count(DISTINCT payload), max(time) FROM readings";

test("a replay on child processes outlives killed workers and a killed server, and posts are answered meanwhile", async () => {
  const flags = ["--compact-every", "200ms", "--workers", "2"];
  let server = await serve({ flags });
  const hub = await server.source("hub", { gateway: true });
  const probe = await server.source("probe");
  const metrics = Array.from({ length: 10 }, (_, n) => `m${n}`);
  for (let post = 0; post < 1800; post++) {
    const records = Array.from({ length: 150 }, (_, n) => ({
      device: `d${post % 9}`,
      // Each post repeats a third of the device's previous one.
      ts: TS + 100 * Math.floor(post / 9) + n,
      ...Object.fromEntries(metrics.map((name, at) => [name, (post + n * at) % 97])),
    }));
    await hub.post(gzipSync(JSON.stringify(records)));
  }
  await until(async () => (await server.get("/v1/status")).uncompacted === 0, "compaction", 120_000);
  const expected = await server.sql(SUMMARY);
  expect((await server.get("/v1/replays/estimate")).workers).toBe(2);

  const { id } = await server.post("/v1/replays", {});
  const bothWorkers = () => workersOf(server).length === 2 && workersOf(server);
  process.kill(Number((await until(bothWorkers))[0]), "SIGKILL");
  expect((await probe.post({ v: 0 })).status).toBe("decoded");
  await until(async () => (await server.get(`/v1/replays/${id}`)).progress > 0);
  await server.stop("SIGKILL");

  server = await serve({ flags, data: server.data });
  await until(async () => (await server.get(`/v1/replays/${id}`)).finishedAt, "the replay", 120_000);
  expect(await server.get(`/v1/replays/${id}`)).toMatchObject({ state: "done", payloads: 1801 });
  expect(await server.sql(`${SUMMARY} WHERE source = 'hub'`)).toEqual(expected);
  await server.stop();

  const run = (...args) => runCommand([...args, "--data", server.data]);
  const cancelled = JSON.parse((await run("replay", "--json")).stdout);
  expect((await run("replay", "--cancel", cancelled.id)).stdout).toContain("Cancelled");
  await run("replay", "--source", "hub");
  expect((await run("compact", "--workers", "2")).stdout).toContain("finished 1 replay");
  expect((await run("replay", "--list")).stdout).toMatch(/hub .* done\n.* cancelled\n.* done\n$/);
  expect(await run("verify")).toMatchObject({ code: 0 });
}, 400_000);

/** A folder whose log has only payloads that are large enough to be blamed for a crash. */
async function folderWithLargePayloads(count, rows) {
  const data = temporaryFolder();
  const store = new FolderStore(data);
  for (let post = 0; post < count; post++) {
    const lines = Array.from({ length: rows }, (_, n) => `${TS + post * rows + n},${n % 97}`);
    const bytes = Buffer.from(`ts,v\n${lines.join("\n")}`);
    await store.put(formatKey({ arrival: (TS + 1e7 + post) * 1e6, source: "logger", hints: {} }, bytes), bytes);
  }
  return data;
}

const runMarkersIn = (data) =>
  existsSync(`${data}/table/tasks`) ? readdirSync(`${data}/table/tasks`).filter((name) => name.includes(".run-")) : [];

test.each([
  ["compact", "SIGINT", []],
  ["serve", "SIGTERM", ["--port", "0", "--compact-every", "200ms"]],
])("stopping %s again and again is not taken for a crash of its workers", async (command, signal, flags) => {
  const data = await folderWithLargePayloads(6, 100_000);
  // Only a replay of this size goes to the workers of a server.
  await runCommand(["compact", "--data", data, "--workers", "1"]);
  await runCommand(["replay", "--data", data]);

  for (let stops = 0; stops < 2; stops++) {
    const running = launch([...COMMAND, command, "--data", data, "--workers", "2", ...flags]);
    await until(() => runMarkersIn(data).length > 0);
    // The workers share the command's output, so this also waits for them.
    const { stderr } = await running.stop(signal);
    expect(stderr).not.toContain("Error");
    expect(runMarkersIn(data)).toEqual([]);
  }

  expect((await runCommand(["compact", "--data", data, "--workers", "2"])).stdout).toContain("finished 1 replay");
  const count = await runCommand(["sql", "SELECT count(*) FROM readings", "--data", data]);
  expect(count.stdout).toContain("600000");
});
