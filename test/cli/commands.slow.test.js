import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { clientOf, throughHttp } from "../support/client.js";
import { ISO, TS } from "../support/codec.js";
import { temporaryFolder } from "../support/folders.js";
import { workspaceOn } from "../support/lake.js";
import { COMMAND, launch, launchServer, runCommand, until } from "../support/process.js";
import { serve } from "../support/server.js";

async function commandLine() {
  const server = await serve();
  const env = { SENSORLAKE_URL: server.url, SENSORLAKE_TOKEN: "admin" };
  const run = (args, input) => runCommand(args.split(" "), { env, input });
  const json = async (args, input) => {
    const { stdout, stderr, code } = await run(`${args} --json`, input);
    expect(code, `${args}: ${stderr}`).toBe(0);
    return JSON.parse(stdout);
  };
  return { server, env, run, json };
}

test("a source is made, fed, queried, fixed and deleted", async () => {
  const { run, json } = await commandLine();
  const token = (await run("source create shed")).stdout.trim();
  const sent = await run(`send --token ${token}`, "time,v\n14.03.2025 10:30,1\n");
  expect(sent).toMatchObject({ code: 0, stdout: expect.stringMatching(/^-: 1 payload, 1 reading\n.*UTC was assumed/) });

  await run("source update shed --timezone Europe/Berlin");
  expect(await json("replay --source shed")).toMatchObject({ state: "done", payloads: 1 });
  expect((await run("readings --from 2025-01-01")).stdout).toBe(
    `device  metric  time${" ".repeat(22)}value  unit\nshed    v       ${ISO}      1\n`,
  );
  expect(await json("series --every 1y")).toMatchObject([{ points: [{ time: "2025-01-01T00:00:00.000Z", count: 1 }] }]);
  expect((await run("series --every 1y --with last,secondsAbove --above 5 --across max --by shop")).stdout).toMatch(
    /^shop +metric +time +count +last +secondsAbove\n +v +2025-01-01T00:00:00.000Z +1 +1 +0\n$/,
  );
  expect((await json("sql -", "SELECT count(*) FROM readings")).rows).toEqual([[1]]);

  const [{ id }] = await json("payloads --status decoded");
  expect((await run(`raw ${id}`)).stdout).toBe("time,v\n14.03.2025 10:30,1\n");
  await run(`token revoke ${(await json("token list --source shed"))[0].id}`);
  expect(await run(`send --token ${token}`, "v=1")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/revoked/),
  });
  await run("source delete shed");
  expect(await json("source list")).toEqual([]);
});

test("send says what was not read, and leaves no token behind", async () => {
  const { server, run } = await commandLine();
  await server.source("shed");
  expect(await run("send --source shed", "???")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("unrecognized"),
    stderr: expect.stringContaining("All is stored"),
  });
  expect((await server.get("/v1/tokens")).tokens).toHaveLength(1);
});

test("send says that it has assumed UTC", async () => {
  const { run } = await commandLine();
  await run("source create shed");
  expect((await run("send --source shed", "time,v\n2025-03-14 09:30,1\n")).stdout).toMatch(
    /UTC was assumed.*\n +sensorlake source update shed --timezone/,
  );
});

test("send names the commands that resolve a guess", async () => {
  const { server, run } = await commandLine();
  await server.source("air", { gateway: true });
  const { stdout } = await run("send --source air", `origin,ts,v\nEWR,${TS},1\nJFK,${TS},2\n`);
  const commands = [...stdout.matchAll(/^ +sensorlake (.*)$/gm)].map(([, command]) => command);
  expect(commands).toEqual(["source update air --device-fields origin", "replay --source air"]);
  for (const command of commands) await run(command);
  expect(await server.payloads()).toMatchObject([{ readings: 2, problems: [] }]);
});

test("send tries again until the server is back", async () => {
  const { server, run } = await commandLine();
  const { token } = await server.source("shed");
  await server.stop();
  const sending = run(`send --token ${token}`, "v=1");
  await new Promise((resume) => setTimeout(resume, 700));
  const again = await serve({ data: server.data, flags: ["--port", new URL(server.url).port] });
  expect((await sending).code).toBe(0);
  expect(await again.readings()).toHaveLength(1);
});

test("a large file is sent, and exported whole in each format", async () => {
  const { server, run } = await commandLine();
  const folder = temporaryFolder();
  await server.source("shed");
  const rows = Array.from({ length: 12_000 }, (_, n) => `${TS + n},${n},"=${"x".repeat(400)}"\n`);
  writeFileSync(join(folder, "in.csv"), `time,v,note\n${rows.join("")}`);
  expect((await run(`send ${folder}/in.csv --source shed`)).stdout).toMatch(/: 4 payloads, 24,000 readings/);

  const { engine } = workspaceOn(undefined);
  for (const ending of ["csv", "ndjson", "parquet"]) {
    expect((await run(`export -o ${folder}/out.${ending}`)).stdout).toMatch(/^Wrote 24,000 readings/);
    const summary = `SELECT count(*)::INT AS rows, sum(TRY_CAST(value::VARCHAR AS DOUBLE)) AS sum, epoch(min(time)::TIMESTAMP) AS first FROM '${folder}/out.${ending}'`;
    expect(await engine.row(summary)).toEqual({ rows: 24_000, sum: (12_000 * 11_999) / 2, first: TS });
  }
  expect(readFileSync(`${folder}/out.csv`, "utf8")).toContain(",'=xxx");
});

test("a folder can be queried with no server and no token", async () => {
  const { server } = await commandLine();
  await (await server.source("shed")).post(gzipSync('{"v":1}'));
  await server.stop();
  expect(JSON.parse((await runCommand(["readings", "--data", server.data, "--json"])).stdout)).toMatchObject([
    { value: 1 },
  ]);
});

test("tail shows each payload once, as it comes", async () => {
  const { server, env } = await commandLine();
  const shed = await server.source("shed");
  await shed.post({ v: 1 });
  const tail = launch([...COMMAND, "tail"], { env });
  onTestFinished(() => tail.stop());
  for (const v of [1, 2, 3]) {
    await until(() => tail.output().stdout.includes(`v=${v}`));
    if (v < 3) await shed.post({ v: v + 1 });
  }
  expect(tail.output().stdout.match(/shed.*/g)).toEqual([1, 2, 3].map((v) => `shed  decoded  v=${v}`));
});

test.each([
  ["readings", /No token/],
  ["readings --token x --url http://127.0.0.1:1", /Cannot reach/],
  ["readings --token x --url localhost", /is no URL/],
  ["send nothing.csv --token x", /There is no file nothing.csv/],
  ["verify --data nowhere", /There is no folder nowhere/],
])("%s fails with one clear line", async (args, message) => {
  const { code, stderr } = await runCommand(args.split(" "));
  expect(code).toBe(1);
  expect(stderr.split("\n")).toEqual([expect.stringMatching(message), ""]);
});

test("every command's help has an example", async () => {
  const names = [...(await runCommand(["--help"])).stdout.matchAll(/^ {2}([a-z]+) \[options\]/gm)].map(
    ([, name]) => name,
  );
  expect(names.length).toBeGreaterThan(10);
  for (const name of names)
    expect((await runCommand([name, "--help"])).stdout).toMatch(new RegExp(`Examples:\\n.*sensorlake ${name}`));
});

test("the demo posts a fleet with faults to a folder of its own, and removes it", async () => {
  const untouched = join(temporaryFolder(), "data");
  const demo = await launchServer(untouched, { flags: ["--demo"], adminToken: "" });
  onTestFinished(() => demo.stop());
  const [, folder, token] = /data is in (\S+),.*?#token=(\w+)/s.exec(demo.output().stdout);
  const client = clientOf(throughHttp(demo.url), token);
  const first = await client.payloads();
  expect(new Set(first.map(({ status }) => status))).toEqual(new Set(["decoded", "partial", "undecoded"]));
  await until(async () => (await client.payloads()).length > first.length);
  await demo.stop();
  expect(existsSync(untouched)).toBe(false);
  expect(existsSync(folder)).toBe(false);
});

test("devices get labels, tags and tokens from files, and queries, rules and tokens go by tag", async () => {
  const { server, run, json } = await commandLine();
  const file = join(temporaryFolder(), "tokens.csv");
  await run("source create probes");
  const create = `token create --source probes --devices - --output ${file}`;
  expect(await json(create, "p-1\r\np-2\r\n")).toEqual({ tokens: 2, file });
  expect((await run(create, "p-3")).stderr).toContain("exists");
  const [head, ...rows] = readFileSync(file, "utf8")
    .trim()
    .split("\r\n")
    .map((line) => line.split(","));
  expect(head).toEqual(["device", "token", "id"]);
  for (const [, token] of rows) await server.sender(token)({ ts: TS, v: 1 });

  expect(await json("device import -", "device,label,shop\np-1,Dairy,north\nq,Boxed,north")).toEqual({
    devices: 2,
    changed: 2,
  });
  expect(await json("device set --devices p-* --tag kind=probe")).toEqual({ devices: 2, changed: 2 });
  expect((await run("devices --tag shop:north")).stdout).toMatch(/^p-1 +Dairy +kind:probe, shop:north/m);
  expect(await json("devices --unheard")).toMatchObject([{ device: "q" }]);
  expect((await run("export --tag shop:north")).stdout.trim().split("\n")).toHaveLength(2);
  expect(await json("latest --devices *-2")).toMatchObject([{ device: "p-2" }]);
  expect((await json("alert create warm --tag shop:north --tag shop:south --above 8")).tags).toEqual({
    shop: ["north", "south"],
  });
  expect((await json("alert update warm --unset tag")).tags).toBeUndefined();
  expect((await json("token create --role read --tag shop:north")).tags).toEqual({ shop: "north" });

  await run(`token revoke ${rows[0][2]}`);
  expect(await json("token list --device p-1")).toEqual([]);
  expect((await run("changes --kind device --name p-1")).stdout).toMatch(
    /deleted token.*\n.*tags.kind: not set → "probe"/,
  );
});
