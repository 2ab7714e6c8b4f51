// Runs the commands of a page of the manual, block by block, as a reader does in one terminal.
//
// A block ```sh must succeed. If a block ```text follows it, that is its output, in which … stands for any text in a line.
// ```sh background keeps running. ```sh wait is repeated until its output is right.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { temporaryFolder } from "./folders.js";
import { COMMAND, freePort, ROOT, until } from "./process.js";

/** The shell blocks of a page, each with the heading above it and the output that the page shows. */
export function blocksOf(page) {
  const parts = /^## (.*)$|^```sh ?(\w*)\n([^`]*)```(?:\n\n```text\n([^`]*)```)?/gm;
  let heading = "";
  return [...readFileSync(ROOT + page, "utf8").matchAll(parts)].flatMap(([, title, kind, commands, output]) => {
    heading = title ?? heading;
    return title ? [] : { heading, kind, commands, output };
  });
}

const squeezed = (text) =>
  text
    .replace(/[ \r]+/g, " ")
    .replace(/ ?\n ?/g, "\n")
    .trim();

const patternOf = (output) =>
  new RegExp(
    `^${squeezed(output)
      .replace(/[.*+?^${}()|[\]\\]/g, "\\$&")
      .replaceAll("…", ".*")}$`,
  );

/** The tests have installed everything already, and cannot deploy. The AWS CLI must only reach the local S3 server. */
const standInsFor = (port) => `
  sensorlake() { ${COMMAND.map((part) => JSON.stringify(part)).join(" ")} "$@"; }
  npx() { case $1 in sensorlake) "$@" ;; cdk) ;; *) return 1 ;; esac; }
  npm() { case $1 in start) shift; sensorlake serve --port ${port} "\${@:2}" ;; ci | test) ;; *) return 1 ;; esac; }
  aws() { command aws --endpoint-url "$AWS_ENDPOINT_URL" "$@"; }`;

/** `replacements` has pairs of a pattern and what to put in its place, such as an address and that of a local stand-in. */
export async function runBlocks(blocks, { env, replacements = [] } = {}) {
  const [cwd, variables] = [temporaryFolder(), join(temporaryFolder(), "variables")];
  const ports = { 8080: await freePort(), 1883: await freePort() };
  const adapted = (text) =>
    replacements
      .reduce((result, pair) => result.replace(...pair), text)
      .replace(/\b(8080|1883)\b/g, (port) => ports[port]);
  writeFileSync(variables, "");

  function start(commands) {
    const assigned = commands.match(/(?<=^(?:export )?)[A-Z_\d]+(?==)/gm) ?? [];
    const keep = assigned.map((name) => `declare -p ${name} >> ${variables}`);
    const script = [
      "exec 2>&1; set -eu",
      standInsFor(ports[8080]),
      `. ${variables}`,
      adapted(commands),
      ...keep,
      "wait",
    ];
    const shell = spawn("bash", ["-c", script.join("\n")], { cwd, env: { ...process.env, ...env }, detached: true });
    const run = {
      output: "",
      ended: once(shell, "close").then(([code]) => Object.assign(run, { code })),
      pid: shell.pid,
    };
    shell.stdin.end();
    shell.stdout.setEncoding("utf8").on("data", (text) => Object.assign(run, { output: run.output + text }));
    return run;
  }

  for (const { kind, commands, output } of blocks) {
    const expected = output === undefined ? /^/ : patternOf(adapted(output));
    let run = start(commands);
    if (kind === "background") {
      const { pid, ended } = run;
      onTestFinished(async () => {
        if (run.code === undefined) process.kill(-pid, "SIGTERM");
        await ended;
      });
      const isReady = () => (output === undefined ? /listening|running/ : expected).test(squeezed(run.output));
      await until(() => run.code !== undefined || isReady()).catch(() => {});
      expect(isReady(), commands + run.output).toBe(true);
      continue;
    }
    await run.ended;
    for (const end = Date.now() + 60_000; kind === "wait" && !expected.test(squeezed(run.output)) && Date.now() < end; )
      run = await start(commands).ended;
    expect(run.code, commands + run.output).toBe(0);
    expect(squeezed(run.output), commands).toMatch(expected);
  }
}
