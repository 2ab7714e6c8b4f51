import { expect, test } from "vitest";
import { runCommand, until } from "../support/process.js";
import { startReceiver } from "../support/receiver.js";
import { serve } from "../support/server.js";

/** What a command prints. If it fails, this rejects with its error output. */
async function outputOf(server, line, token = "admin") {
  const { code, stdout, stderr } = await runCommand([...line.split(" "), "--url", server.url, "--token", token]);
  return code === 0 ? stdout : Promise.reject(new Error(stderr));
}

test("the command takes a device to an alert, which outlives a killed server and a failing receiver", async () => {
  const flags = ["--compact-every", "200ms", "--public-url", "https://lake.example/"];
  const receiver = await startReceiver();
  let server = await serve({ flags });
  const run = (line) => outputOf(server, line);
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

test("the command sets a state and a schedule, acknowledges, and prints the history and what is skipped", async () => {
  const server = await serve({ flags: ["--compact-every", "200ms"] });
  const run = (line, token) => outputOf(server, line, token);
  const rule = () => server.get("/v1/alerts/door");
  const shop = await server.source("shop");
  await expect(run("alert create door --equals OPEN --only Mon-Sun")).rejects.toThrow("--timezone");
  await run('alert create door --metric door --equals "1" --only Sat --only Sun --timezone Asia/Tokyo');
  expect(await rule()).toMatchObject({ equals: "1", schedule: { timezone: "Asia/Tokyo", only: ["Sat", "Sun"] } });
  expect(await run("alert update door --except 02:00-02:45")).toMatch(/equals +"1".*only +Sat, Sun\nexcept +02:00/s);
  await run("alert update door --unset only --unset except --equals OPEN");
  expect(await rule()).not.toHaveProperty("schedule");

  await shop.post({ door: "OPEN" });
  await until(async () => (await rule()).firing);
  const reader = (await run("token create --role read")).trim();
  const manager = (await run("token create --role read --acknowledge --label Ada")).trim();
  await expect(run("alert acknowledge door --device shop", reader)).rejects.toThrow("may not acknowledge");
  expect(await run("alert acknowledge door --device shop --note =restocking", manager)).toMatch(
    /OPEN +Ada: =restocking/,
  );
  await until(async () => (await server.get("/v1/alerts/history")).events.length === 2);
  expect(
    (await run("alert history --from -1h --csv")).split("\r\n").map((line) => line.replace(/^[^,]*,/, "")),
  ).toEqual([
    "alert,state,device,metric,value,unit,source,by,note,muted",
    "door,acknowledged,shop,door,OPEN,,shop,Ada,'=restocking,",
    "door,firing,shop,door,OPEN,,shop,,,",
    "",
  ]);
  expect(await run("alert history --to -1h --json")).toBe("[]\n");

  await (await server.source("late")).post({ door: "OPEN", ts: Math.floor(Date.now() / 1000) - 3 * 86_400 });
  await until(async () => (await rule()).skipped);
  expect(await run("status")).toMatch(/rule door +late sends door with the time .* set the device's clock/);
  expect(await run("alert show door")).toMatch(/skipped +late sends door/);
});

test("the demo has a firing alert and a silent device from its start", async () => {
  const server = await serve({ flags: ["--demo"] });
  const { events } = await server.get("/v1/alerts/firing");
  expect(events).toEqual(
    expect.arrayContaining(["cold-store", "water-tank"].map((device) => expect.objectContaining({ device }))),
  );
  const { panels } = await server.get("/v1/dashboards/shops/data");
  expect(panels.filter(({ series }) => series.length === 0)).toEqual([]);
  expect(panels[0].series.filter(({ firing }) => firing.length > 0)).toMatchObject([{ label: "North fish" }]);
  const [{ lastSeen }] = (await server.get("/v1/devices", { device: "water-tank" })).devices;
  expect(Date.now() - Date.parse(lastSeen)).toBeGreaterThan(3_600_000);
});
