import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { changes } from "../../cli/commands/changes.ts";
import { rewordApiError } from "../../cli/error-text.ts";
import { findNearest } from "../../cli/suggest.ts";
import { CHANGE_KINDS } from "../../shared/model/change.ts";
import { TS } from "../support/codec.js";
import { filesBelow, temporaryFolder } from "../support/folders.js";
import { ROOT, runCommand } from "../support/process.js";
import { serve } from "../support/server.js";

async function lakeWithWeather() {
  const server = await serve();
  const cwd = temporaryFolder();
  await (await server.source("weather", { gateway: true })).post({ device: "JFK", ts: TS, temp: 21.5 });
  const env = { SENSORLAKE_URL: server.url, SENSORLAKE_TOKEN: "admin" };
  return { cwd, url: server.url, run: (line) => runCommand(line.split(" "), { env, cwd }) };
}

test("devices, latest and status show the fleet, and an empty answer names what was meant", async () => {
  const { run } = await lakeWithWeather();
  expect((await run("devices")).stdout).toMatch(/JFK +weather +(just now|\d+ s ago) +2025-03-14\S+ +temp/);
  expect((await run("latest --metric temp")).stdout).toMatch(/JFK +temp +21.5 +2025-03-14\S+ +\d+ y ago/);
  expect((await run("status")).stdout).toMatch(/retention +everything is kept\nalerts +0 rules, 0 firing/);
  for (const command of ["readings", "series", "latest --json", "export"])
    expect(await run(`${command} --device jfk`)).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('Did you mean "JFK"?'),
    });
  expect((await run("series --device JFK --metric tmep")).stderr).toMatch(/metric "tmep". Did you mean "temp"/);
  expect((await run("readings --device JFK --from -1h")).stderr).toBe("");
});

test("errors name commands and flags, and no route or system call", async () => {
  const { run, cwd, url } = await lakeWithWeather();
  const { id } = JSON.parse((await run("payloads --json")).stdout)[0];
  for (const [line, words] of [
    ["source show nope", "sensorlake source list lists them"],
    ["dashboard show nope", "sensorlake dashboard list lists them"],
    ["source create weather", "with sensorlake token create"],
    ["token create --role ingest", "Name it in --source"],
    ["series --every soon", "--every must be a length"],
    ["export -o nope/x.csv", "There is no folder nope"],
    [`raw ${id} -o nope/x.bin`, "Cannot use nope/x.bin: there is no such file or folder"],
    ["inspect .", ". is a folder"],
    ["source create s --format script --script nope.js", "There is no file nope.js"],
    ["token revoke ", "is empty"],
    [`devices --url ${url}/v1/ingest`, "Give --url without a path"],
    [`inspect ${"x".repeat(300)}`, "the name is too long"],
    ["export -o out/", "is a folder"],
    ["export -o x.XLSX", "cannot write .xlsx files"],
  ]) {
    expect(await run(line), line).toMatchObject({ code: 1, stderr: expect.stringContaining(words) });
  }
  expect(existsSync(join(cwd, "x.XLSX"))).toBe(false);
  await run("export -o x.db --format csv");
  expect(readFileSync(join(cwd, "x.db"), "utf8")).toMatch(/^device,/);
  await run("export -o x.csv.gz");
  expect(`${gunzipSync(readFileSync(join(cwd, "x.csv.gz")))}`).toMatch(/^device,.*\r\nJFK,temp/);
});

test("a token's sources may be given with commas, or one by one", async () => {
  const { run } = await lakeWithWeather();
  for (const name of ["barn", "shed"]) await run(`source create ${name}`);
  const { stdout } = await run("token create --role read --sources barn,shed --sources weather --json");
  expect(JSON.parse(stdout).sources).toEqual(["barn", "shed", "weather"]);
  expect((await run("token create --role read --sources ,")).stderr).toContain("Name one or more sources in --sources");
});

test("every route that an error names has its command", () => {
  const sources = ["shared", "functions/api"].flatMap((top) =>
    filesBelow(ROOT + top).map((file) => readFileSync(join(ROOT, top, file), "utf8")),
  );
  const named = sources.flatMap((text) => text.match(/(?:GET|POST|PATCH|DELETE) \/v1\/\w+/g) ?? []);
  expect(named.length).toBeGreaterThan(5);
  expect(named.map(rewordApiError).filter((text) => text.includes("/v1"))).toEqual([]);
});

test("the help of changes names every kind of change", () => {
  for (const kind of CHANGE_KINDS) expect(changes.description()).toContain(kind);
});

test.each([
  ["kuche", "Küche"],
  ["node-17 ", "node-17"],
  ["greenhose", "greenhouse"],
  ["lab", undefined],
])("the name nearest to %j is %j", (given, meant) => {
  expect(findNearest(given, ["Küche", "node-1", "node-17", "greenhouse", "JFK"])).toBe(meant);
});
