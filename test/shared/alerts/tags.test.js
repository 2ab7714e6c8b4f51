import { expect, test } from "vitest";
import { lakeWithAlerts } from "../../support/alerting.js";
import { startReceiver } from "../../support/receiver.js";

async function lakeWithShops() {
  const lake = await lakeWithAlerts();
  const tag = (device, shop, label) => lake.call("PATCH", `/v1/devices/${device}`, { label, tags: { shop } });
  await tag("a", "north", "Dairy <1>");
  return { ...lake, tag, send: (v, ...devices) => lake.hub.post(devices.map((device) => ({ device, v }))) };
}

test("a rule follows when a device is tagged or untagged, and repeats nothing for the others", async () => {
  const lake = await lakeWithShops();
  await lake.rule({ tags: { shop: "north" }, above: 8 });
  await lake.send(9, "a", "b");
  expect(await lake.run()).toMatchObject([{ device: "a", label: "Dairy <1>", tags: { shop: "north" } }]);
  await lake.tag("b", "north");
  expect(await lake.notified()).toEqual(["firing b 9"]);
  await lake.tag("a", "south");
  await lake.send(1, "a");
  expect(await lake.notified()).toEqual([]);
  expect(await lake.firing()).toEqual(["b"]);
  const preview = await lake.post("/v1/alerts/preview", { tags: { shop: "south" }, above: 8 });
  expect(preview).toMatchObject({ watched: 1, events: [{ device: "a", state: "resolved" }, { label: "Dairy <1>" }] });
});

test("tagging one device does not restart another's wait, and a tagged device's silence is noticed", async () => {
  const lake = await lakeWithShops();
  await lake.rule({ tags: { shop: "north" }, above: 8, for: "10m" });
  await lake.rule({ name: "quiet", tags: { shop: "north" }, silentFor: "8m" });
  await lake.send(9, "a");
  await lake.send(1, "b", "c");
  await lake.run("6m");
  await lake.send(9, "a");
  await lake.tag("b", "north");
  expect(await lake.notified()).toEqual([]);
  lake.wait("5m");
  await lake.send(9, "a");
  expect((await lake.run()).map(({ alert, device }) => `${alert} ${device}`).sort()).toEqual(["quiet b", "rule a"]);
});

test("a rule watches the devices that post with their own tokens, though the source is no gateway", async () => {
  const lake = await lakeWithShops();
  await lake.source("probes");
  const { token } = await lake.post("/v1/tokens", { role: "ingest", source: "probes", device: "a" });
  await lake.rule({ device: "a", above: 8 });
  await lake.run();
  await lake.sender(token)({ v: 9 });
  expect(await lake.notified()).toEqual(["firing a 9"]);
});

test("a person reads the label as text, and is told even if the labels are damaged", async () => {
  const lake = await lakeWithShops();
  const chat = await startReceiver();
  await lake.post("/v1/channels", { name: "chat", kind: "slack", url: chat.url });
  await lake.rule({ above: 8, notify: ["chat"] });
  await lake.send(9, "a");
  await lake.run();
  await lake.store.put("config/devices/head.json", Buffer.from("{"));
  await lake.send(1, "a");
  await lake.run();
  expect(chat.requests.map(({ body }) => JSON.parse(body).text.split("\n")[1].split(":")[0])).toEqual([
    "• Dairy &lt;1&gt; (a) v",
    "• a v",
  ]);
});

test("damaged tags stop no other rule, and a rule with tags catches up after the repair without repeating itself", async () => {
  const lake = await lakeWithShops();
  await lake.tag("b", "north");
  await lake.rule({ tags: { shop: "north" }, above: 8 });
  await lake.rule({ name: "untagged", device: "c", above: 8 });
  await lake.send(9, "a");
  expect(await lake.notified()).toEqual(["firing a 9"]);

  const key = "config/devices/head.json";
  const { bytes } = await lake.store.get(key);
  await lake.store.put(key, Buffer.from("{"));
  await lake.send(10, "a", "b", "c");
  await expect(lake.run()).rejects.toThrow(`${key} is damaged`);
  await lake.deliver();
  expect(lake.receiver.events().map(({ device }) => device)).toEqual(["a", "c"]);

  await lake.store.put(key, bytes);
  expect(await lake.notified()).toEqual(["firing c 10", "firing b 10"]);
});
