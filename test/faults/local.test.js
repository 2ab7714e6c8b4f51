import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { rmSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { TS } from "../support/codec.js";
import { temporaryFolder } from "../support/folders.js";
import { canMount, withSmallDisk } from "../support/mounts.js";
import { COMMAND, launch, runCommand, until } from "../support/process.js";
import { startReceiver } from "../support/receiver.js";
import { serve } from "../support/server.js";

const compacted = (server) => until(async () => (await server.get("/v1/status")).uncompacted === 0);

describe.each([[[]], [["--buffered"]]])("serve %j", (mode) => {
  const flags = [...mode, "--compact-every", "200ms"];

  test.skipIf(!canMount)("a full disk gives 503, loses nothing, and all goes on once there is room", async () => {
    const data = temporaryFolder();
    const server = await serve({ data, flags, command: withSmallDisk(COMMAND, data, "2m") });
    const { token } = await server.source("shed");
    const post = (v) => server.send("POST", `/v1/ingest/${token}`, { body: JSON.stringify({ ts: TS + v, v }) });
    const filler = `/proc/${server.child.pid}/root${data}/filler`;
    writeFileSync(filler, Buffer.alloc(1.7e6));

    const acknowledged = [];
    let refused;
    while (!refused) {
      const reply = await post(acknowledged.length);
      if (reply.status === 200) acknowledged.push(acknowledged.length);
      else refused = reply;
    }
    expect(refused.status).toBe(503);
    await until(() => server.output().stderr.includes("The disk has"), "a warning about the disk");
    expect((await server.readings()).map(({ value }) => value)).toEqual(acknowledged);

    rmSync(filler);
    expect((await post(acknowledged.length)).status).toBe(200);
    await compacted(server);
    expect(await server.readings()).toHaveLength(acknowledged.length + 1);
  });

  test.skipIf(!canMount)("posts are refused while alerts, an erasure and compaction still have room", async () => {
    const data = temporaryFolder();
    const server = await serve({ data, flags, command: withSmallDisk(COMMAND, data, "24m") });
    const receiver = await startReceiver();
    await server.post("/v1/channels", { name: "hook", kind: "webhook", url: receiver.url });
    const freezer = await server.source("freezer");
    const { token } = await server.source("camera");
    await freezer.post({ temp: 5 });
    const warnings = async () => (await server.get("/v1/status")).warnings.map(({ code }) => code);

    const seen = new Set();
    let reply = { status: 200 };
    while (reply.status === 200) {
      reply = await server.send("POST", `/v1/ingest/${token}`, { body: randomBytes(200_000) });
      for (const code of await warnings()) seen.add(code);
    }
    expect(reply).toMatchObject({ status: 503, json: { detail: expect.stringContaining("disk is nearly full") } });
    expect([...seen]).toEqual(["disk_low", "disk_full"]);
    expect((await server.send("GET", "/healthz")).status).toBe(503);
    await until(() => server.output().stderr.includes("posts are refused."));

    await server.post("/v1/alerts", { name: "warm", metric: "temp", above: 0, notify: ["hook"] });
    await until(() => receiver.events().length > 0);
    const inNamespace = ["nsenter", "--target", String(server.child.pid), "--mount", ...COMMAND];
    const erased = await launch([...inNamespace, "erase", "--data", data, "--source", "camera", "--yes"]).exited;
    expect(erased.code, erased.stderr).toBe(0);
    expect(await warnings()).toEqual([]);
    expect((await server.send("GET", "/healthz")).status).toBe(200);
    expect((await freezer.post({ temp: 6 })).status).toBe("decoded");
  });

  test("a clock that was ahead for one payload is reported, and fix-clock gives the payloads their real times", async () => {
    const shift = `const real = Date.now; let days = 0; process.on("SIGUSR2", () => console.log("days", days = 3 - days)); Date.now = () => real() + days * 864e5;`;
    const server = await serve({
      flags,
      command: [COMMAND[0], "--import", `data:text/javascript,${shift}`, COMMAND[1]],
    });
    const shed = await server.source("shed");
    const jump = async (days) => {
      server.child.kill("SIGUSR2");
      await until(() => server.output().stdout.includes(`days ${days}`));
    };
    const started = Date.now();
    await shed.post({ v: 0 });
    await jump(3);
    await shed.post({ v: 1 });
    await jump(0);
    const { id: unwanted } = await shed.post({ v: -1 });
    await server.post("/v1/removals", { payload: unwanted });
    await shed.post({ gone: 1 });
    await server.post("/v1/removals", { device: "shed", metric: "gone" });
    await shed.post({ v: 2, gone: 2 });
    await compacted(server);
    expect((await server.get("/v1/status")).warnings).toMatchObject([{ code: "clock_behind" }]);
    await until(() => server.output().stderr.includes("sensorlake fix-clock"));
    expect((await runCommand(["fix-clock", "--data", server.data, "--yes"])).stderr).toContain("Stop it first");

    await server.stop();
    const stopped = Date.now();
    await sleep(500);
    expect((await runCommand(["fix-clock", "--data", server.data, "--yes"])).stdout).toContain("Moved 4 payloads");
    const mended = await serve({ data: server.data, flags });
    const readings = await mended.readings();
    expect(readings.map(({ metric, value }) => `${metric}=${value}`)).toEqual(["gone=2", "v=0", "v=1", "v=2"]);
    expect(readings.filter(({ time }) => Date.parse(time) < started - 50 || Date.parse(time) > stopped)).toEqual([]);
    expect((await mended.get("/v1/status")).warnings).toEqual([]);
    expect((await runCommand(["verify", "--data", server.data])).code).toBe(0);
  });

  test("a clock that steps back, while running and across a restart, hides no payload", async () => {
    const shifted = (hours) => {
      const shift = `const real = Date.now; let hours = ${hours}; process.on("SIGUSR2", () => console.log("stepped", --hours)); Date.now = () => real() + hours * 36e5;`;
      return [COMMAND[0], "--import", `data:text/javascript,${shift}`, COMMAND[1]];
    };
    let server = await serve({ flags, command: shifted(0) });
    const { token } = await server.source("shed");
    const postAndCheck = async (v) => {
      await server.sender(token)({ ts: TS, v, [`only${v}`]: v });
      for (const wait of [() => {}, compacted]) {
        await wait(server);
        expect((await server.readings()).map(({ value }) => value)).toEqual([...Array(v + 1).keys(), v]);
      }
    };
    await postAndCheck(0);
    server.child.kill("SIGUSR2");
    await until(() => server.output().stdout.includes("stepped"));
    await postAndCheck(1);
    await server.stop();
    server = await serve({ data: server.data, flags, command: shifted(-48) });
    await postAndCheck(2);
    expect((await runCommand(["verify", "--data", server.data])).code).toBe(0);
  });

  test("a slow upload holds nothing up and is stored whole, and an abandoned one is not stored", async () => {
    const server = await serve({ flags });
    const shed = await server.source("shed");
    const begin = async (body, sent) => {
      const socket = connect(new URL(server.url).port, "127.0.0.1");
      onTestFinished(() => socket.destroy());
      await once(socket, "connect");
      socket.write(
        `POST /v1/ingest/${shed.token} HTTP/1.1\r\nHost: x\r\nContent-Length: ${body.length}\r\n\r\n${body.slice(0, sent)}`,
      );
      return socket;
    };
    const slow = await begin("slow=123", 6);
    const abandoned = await begin("lost=123", 6);
    await shed.post("quick=1");
    abandoned.end();
    await compacted(server);

    slow.write("23");
    expect(`${(await once(slow, "data"))[0]}`).toMatch(/^HTTP\/1.1 200/);
    await compacted(server);
    expect((await server.readings()).map(({ metric, value }) => `${metric}=${value}`)).toEqual(["quick=1", "slow=123"]);
  });
});
