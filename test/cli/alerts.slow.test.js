import { expect, test } from "vitest";
import { runCommand, until } from "../support/process.js";
import { startReceiver } from "../support/receiver.js";
import { serve } from "../support/server.js";

test("the command takes a device to an alert, which outlives a killed server and a failing receiver", async () => {
  const flags = ["--compact-every", "200ms", "--public-url", "https://lake.example/"];
  const receiver = await startReceiver();
  let server = await serve({ flags });
  const run = async (line) => {
    const { code, stdout, stderr } = await runCommand([...line.split(" "), "--url", server.url, "--token", "admin"]);
    return code === 0 ? stdout : Promise.reject(new Error(stderr));
  };
  const freezer = await server.source("freezer");
  await freezer.post({ temp: -20 });
  await run(`channel create phone ntfy ${receiver.url}/topic`);
  expect(await run("channel test phone")).toBe("phone took the message.\n");
  expect(await run("alert preview --metric temp --above -25")).toMatch(
    /firing +freezer temp +-20\nIt fits 1 device, and would have fired 1 time/,
  );
  expect(await run("alert create warm --metric temp --above -15 --clear-at -18 --notify phone")).toMatch(
    /temp of any device, above -15\. It notifies phone/,
  );

  receiver.answer = () => 503;
  await freezer.post({ temp: -3 });
  await until(async () => (await server.get("/v1/status")).alerts.channels[0].error);
  expect(await run("channel list")).toMatch(/phone +ntfy +1 +0 +it answered 503/);
  await server.stop("SIGKILL");
  receiver.answer = () => 200;
  server = await serve({ data: server.data, flags });
  const { body } = await until(() => receiver.requests.slice(1).find(({ isTaken }) => isTaken));
  expect(body).toMatch(/^FIRING: warm \(above -15\)\n• freezer temp: -3 .*\nhttps:\/\/lake.example\/#\/alerts$/);
  expect(await run("alert firing")).toMatch(/warm +firing +freezer temp +-3/);

  await run("alert update warm --unset above --unset clear-at --silent-for 1s");
  await until(() => receiver.requests.some((request) => request.body.startsWith("FIRING: warm (silent for 1s)")));
  expect(await run("alert list")).toMatch(/warm +temp of any device +silent for 1s +phone +1/);
  await expect(run("channel delete phone")).rejects.toThrow(/"warm" notifies "phone"/);
  await run("alert delete warm");
  await run("channel delete phone");
  expect(JSON.parse(await run("alert history --json"))).toHaveLength(2);
});

test("the demo has a firing alert and a silent device from its start", async () => {
  const server = await serve({ flags: ["--demo"] });
  const { events } = await server.get("/v1/alerts/firing");
  expect(events).toEqual(
    expect.arrayContaining(["cold-store", "water-tank"].map((device) => expect.objectContaining({ device }))),
  );
  const [{ lastSeen }] = (await server.get("/v1/devices", { device: "water-tank" })).devices;
  expect(Date.now() - Date.parse(lastSeen)).toBeGreaterThan(3_600_000);
});
