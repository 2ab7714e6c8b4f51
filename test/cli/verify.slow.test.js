import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCommand, until } from "../support/process.js";
import { serve } from "../support/server.js";

test("the local server compacts and replays on its own, and verify tells an intact folder from a damaged one", async () => {
  const server = await serve({ flags: ["--compact-every", "50ms"] });
  const { id } = await (await server.source("shed")).post({ v: 1 });
  await until(async () => (await server.get("/v1/status")).uncompacted === 0);
  const replay = await server.post("/v1/replays", {});
  await until(async () => (await server.get(`/v1/replays/${replay.id}`)).state === "done");

  const verify = () => runCommand(["verify", "--data", server.data]);
  expect(await verify()).toMatchObject({ code: 0, stdout: "Checked 1 payload and 3 table files. Nothing differs.\n" });

  const { key } = await server.get(`/v1/payloads/${id}`);
  writeFileSync(join(server.data, key), "rot");
  expect(await verify()).toMatchObject({ code: 1, stdout: expect.stringContaining(key) });
});
