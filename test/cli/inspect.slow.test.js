import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { PROBLEM_CODES } from "../../shared/model/problem.ts";
import { ROOT, runCommand } from "../support/process.js";

const inspect = (input, ...flags) => runCommand(["inspect", "-", ...flags], { input });

test("shows the steps, the readings, the problems, and where they lie", async () => {
  const { stdout, code } = await inspect(gzipSync('{"ts":1741944600,"v":1}\n{"v":21,5}\n').toString("base64"));
  expect(code).toBe(0);
  expect(stdout).toMatch(/^Steps: base64, \d+ bytes → gzip, 35 bytes → JSON, 1 record\nStatus: partial, 1 reading\n/);
  expect(stdout).toContain("source  v       2025-03-14T09:30:00.000Z  1");
  expect(stdout).toContain("Is that a decimal comma?");
  expect(stdout).toContain(
    [
      '00000010  2c 22 76 22 3a 31 7d 0a 7b 22 76 22 3a 32 31 2c  |,"v":1}.{"v":21,|',
      "00000020  35 7d 0a                                         |5}.|",
      "             ^^ broken_record, at byte 33",
    ].join("\n"),
  );
});

test("dumps in binary or decimal", async () => {
  expect((await inspect("\x01A", "--dump", "binary")).stdout).toContain("00000000  00000001 01000001 ");
  expect((await inspect("\x01A", "--dump", "decimal")).stdout).toContain("       0    1  65 ");
});

test("takes a source's options as flags", async () => {
  const flags = [
    "--format",
    "struct",
    "--struct",
    "struct s { int16_t t; };",
    "--endian",
    "big",
    "--scale",
    "t=0.1",
    "--json",
  ];
  expect(JSON.parse((await inspect(Uint8Array.of(1, 1), ...flags)).stdout).readings).toMatchObject([
    { metric: "t", value: 25.7 },
  ]);
});

test("a device's text cannot drive the terminal", async () => {
  const { stdout } = await inspect('{"\\u001b[2J":"\\u009b2J"}');
  expect(stdout).toContain("2J");
  expect(stdout).not.toMatch(/[\x1b\x9b]/);
});

test("--strict fails with the first problem", async () => {
  expect(await inspect("???", "--strict")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^sensorlake: unrecognized: .*\n$/),
  });
});

test("the manual has a line for each problem code, and for no other", () => {
  const listed = [...readFileSync(`${ROOT}docs/reference/problems.md`, "utf8").matchAll(/^\| `(\w+)` \|/gm)].map(
    ([, code]) => code,
  );
  expect(listed.sort()).toEqual(Object.keys(PROBLEM_CODES).sort());
});

test("takes corrections as JSON, and says when they are none", async () => {
  const { stdout } = await inspect('{"v":2}', "--json", "--corrections", '[{"scale":3}]');
  expect(JSON.parse(stdout).readings).toMatchObject([{ value: 6 }]);
  expect((await inspect("{}", "--corrections", "[{scale:3}]")).stderr).toMatch(/--corrections is not valid JSON/);
});

test.each(["v=", "v", "v=0,1", "v=1=2"])("the scale %s is refused, and not taken for 0", async (scale) => {
  const { code, stderr } = await inspect("ab", "--struct", "struct s { int16_t v; };", "--scale", scale);
  expect(code).toBe(1);
  expect(stderr).toEqual(expect.stringMatching(/"scale\.\w" must be number, not "/));
});

test("shows how each field was read, and the flags that resolve a guess", async () => {
  const body = JSON.stringify({ data: JSON.stringify([1741944600, 1741944660].map((t) => ({ "it's": t, v: "1" }))) });
  const { stdout } = await inspect(body);
  expect(stdout).toMatch(/\nit's +time \(a guess\)\nv +number\ndata +inner payload\n/);
  expect(stdout).toContain("Try: --time-field 'it'\\''s'");
  expect((await inspect(body, "--time-field", "old", "--time-field", "it's")).stdout).not.toContain("guess");
});

test("inspect says when it has assumed UTC, and takes the names of columns", async () => {
  const flags = ["--columns", ",time,v"];
  expect((await inspect("7,2025-03-14 09:30,1.5\n", ...flags)).stdout).toMatch(
    /09:30:00.000Z +1.5[\s\S]*UTC was assumed/,
  );
  expect((await inspect("7,2025-03-14 09:30,1.5\n", ...flags, "--timezone", "UTC")).stdout).not.toContain("assumed");
});
