import { cpSync, readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/folders.js";
import { ROOT, runCommand, until } from "../support/process.js";
import { serve } from "../support/server.js";

// Each folder is what a release stored, and is never changed: every later release must open it.
// Format 1 has single objects, a pack, base, hidden and delta files, a tail and a replay that is under way.
// Format 2 has those too, and pages, row group indexes, a merge that is under way and a snapshot for the vacuum.
// Format 3 has rows in its index for payloads without readings.
// Format 4 has a removal, a pack from which a payload was erased, and alerts.
// 4-lines has line protocol, and a series index without layouts.
// Format 5 has a replay in the middle of a wave of merges.
// 5-devices has version 3 of the registry and the rules, device tokens, labels and tags in a base and a head, and changes.
const FIXTURES = `${ROOT}test/fixtures/formats`;

test.each(readdirSync(FIXTURES))("a data folder of format %s opens whole, and takes new payloads", async (format) => {
  const data = temporaryFolder();
  cpSync(`${FIXTURES}/${format}/data`, data, { recursive: true });
  const {
    token,
    replay,
    readings,
    latest,
    devices,
    payloads,
    answers = {},
    influxql = {},
    revokedToken,
    limited,
  } = JSON.parse(readFileSync(`${FIXTURES}/${format}/expected.json`, "utf8"));
  // The history of alerts ends after 400 days, and the fixtures' events are from December 2026.
  if (Date.now() > Date.UTC(2028, 0, 1)) delete answers["/v1/alerts/history"];
  const expectAll = async (server) => {
    expect(await server.readings({ device: "shed" })).toMatchObject(readings.filter(({ device }) => device === "shed"));
    expect(await server.readings()).toMatchObject(readings);
    // Calculations read the files with a decoder of their own.
    const sums = async (more) =>
      (await server.get("/v1/series", { every: "1mo", ...more })).series.map(({ device, metric, points }) =>
        points.map(({ time, count, min, max }) => [device, metric, time, count, min, max]),
      );
    expect(await sums({ with: "last" })).toEqual(await sums());
    expect((await server.get("/v1/latest")).readings).toMatchObject(latest);
    if (devices) expect((await server.get("/v1/devices")).devices).toMatchObject(devices);
    // A payload in the tail is decoded again, and its problems get today's wording.
    const listed = payloads.map(({ base64: _, problems, ...rest }) => ({
      ...rest,
      ...(problems && { problems: problems.map(({ message: _, ...problem }) => problem) }),
    }));
    expect(await server.payloads()).toMatchObject(listed);
    for (const [path, answer] of Object.entries(answers)) expect(await server.get(path)).toMatchObject(answer);
    for (const [q, rows] of Object.entries(influxql))
      expect((await server.get("/query", { q })).results[0].series[0].values).toEqual(rows);
    for (const { id, base64 } of payloads) expect((await server.raw(id)).toString("base64")).toBe(base64);
    if (revokedToken) await expect(server.sender(revokedToken)({ v: 1 })).rejects.toThrow("401");
    if (limited) {
      const { json } = await server.call("GET", "/v1/devices", undefined, limited.token);
      expect(json.devices.map(({ device }) => device)).toEqual(limited.devices);
    }
  };

  const untouched = await serve({ data, flags: ["--compact-every", "1d"] });
  await expectAll(untouched);
  await untouched.stop();

  const server = await serve({ data, flags: ["--compact-every", "100ms"] });
  await until(async () => (await server.get(`/v1/replays/${replay}`)).state === "done");
  await expectAll(server);
  expect((await runCommand(["verify", "--data", data])).stdout).toMatch(/Nothing differs/);
  expect((await server.sender(token)({ v: 1 })).status).toBe("decoded");
});
