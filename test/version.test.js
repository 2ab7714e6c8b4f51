import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import manifest from "../package.json" with { type: "json" };
import { openLake } from "./support/lake.js";
import { runCommand } from "./support/process.js";

test("the command and the status report the package's version", async () => {
  expect(await runCommand(["--version"])).toMatchObject({ code: 0, stdout: `${manifest.version}\n` });
  expect((await openLake().get("/v1/status")).version).toBe(manifest.version);
});

test("every locked dependency that users install runs on Node 20", () => {
  const { packages } = JSON.parse(readFileSync(new URL("../package-lock.json", import.meta.url), "utf8"));
  const tooNew = Object.entries(packages).filter(([, { dev, devOptional, engines }]) => {
    const oldest = Math.min(...(engines?.node?.match(/(?<![.\d])\d+/g) ?? [0]).map(Number));
    return !dev && !devOptional && oldest > 20;
  });
  expect(tooNew.map(([name]) => name)).toEqual([]);
});
