import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { inRequests } from "../../shared/model/device-files.ts";
import { Registry } from "../../shared/sources/registry.ts";
import { FolderStore } from "../../shared/store/folder.ts";
import { launchBrowser } from "../support/browser.js";
import { recorded } from "../support/memory-store.js";
import { launchServer } from "../support/process.js";
import { randomFrom } from "../support/random.js";
import { macsOf, taggedIn } from "./fleet.js";
import { atMost, inFolder, median, race, table, timed } from "./measure.js";

const SIZES = [1000, 100_000];

/** Each device has a token, a label, two tags, and three compacted readings of up to four metrics. */
async function startFleet(folder, size) {
  const data = `${folder}/${size}`;
  const server = await launchServer(data, { flags: ["--compact-every", "5s"] });
  const hub = await server.source("probes", { gateway: true });
  const random = randomFrom(size);
  const recordOf = (device, ts) => ({
    device,
    ts,
    temp: random.below(300) / 10,
    rh: random.below(99),
    rssi: -random.below(90),
    ...(random.chance(0.9) && { battery: 3 }),
  });
  const now = Math.floor(Date.now() / 1000);
  const tokens = [];
  const names = macsOf(size);
  const making = await timed(async () => {
    for (const devices of inRequests(names))
      tokens.push(...(await server.post("/v1/tokens/bulk", { source: "probes", devices })).tokens);
  });
  const tagging = await timed(async () => {
    for (const devices of inRequests(taggedIn(names)))
      assert.equal((await server.call("PATCH", "/v1/devices", { devices })).status, 200);
  });
  for (const ago of [1800, 1200, 600])
    for (const devices of inRequests(names)) await hub.post(devices.map((device) => recordOf(device, now - ago)));
  while ((await server.get("/v1/status")).uncompacted > 0) await sleep(1000);
  /** A live system has a tail. */
  const postSome = () =>
    Promise.all(
      Array.from({ length: 50 }, () => random.pick(tokens)).map(({ device, token }) =>
        server.sender(token)(recordOf(device)),
      ),
    );
  return { server, data, tokens, making, tagging, postSome };
}

/** From the start of navigation until the table's rows show. */
async function firstPageMs(browser, { server, postSome }, hash) {
  const times = [];
  for (let round = 0; round < 7; round++) {
    await postSome();
    const page = await browser.newPage();
    await page.addInitScript(() => localStorage.setItem("sensorlake.token", "admin"));
    await page.goto(`${server.url}/${hash}`, { waitUntil: "commit" });
    times.push(
      await (
        await page.waitForFunction(() => document.querySelector(".fleet td.name") && performance.now())
      ).jsonValue(),
    );
    await page.close();
    await sleep(1000);
  }
  return median(times);
}

/** The store calls of one instance that takes 30 requests a second for an hour, from devices in random order. */
async function callsOfInstance(folder, tokens) {
  const { store, calls } = recorded(new FolderStore(folder));
  const random = randomFrom(1);
  let time = 0;
  const registry = new Registry(store, () => time);
  const shardReads = [];
  for (const seconds of [120, 3480]) {
    for (let request = 0; request < 30 * seconds; request++) {
      time += 1e6 / 30;
      assert.ok(await registry.identify([random.pick(tokens).token]));
    }
    shardReads.push(calls.splice(0).filter((call) => call.includes("device-tokens")).length);
  }
  return shardReads;
}

/** The local server knows of a revocation at once. So this asks as a function does, which has just read the registry. */
async function revocationSeconds({ server, data, tokens: [{ id, token }] }) {
  const registry = new Registry(new FolderStore(data));
  assert.ok(await registry.identify([token]));
  await server.call("DELETE", `/v1/tokens/${id}`);
  const ms = await timed(async () => {
    while (await registry.identify([token])) await sleep(100);
  });
  return ms / 1000;
}

export const run = () =>
  inFolder(async (folder) => {
    const browser = await launchBrowser();
    const fleets = [];
    try {
      for (const size of SIZES) fleets.push(await startFleet(folder, size));
      const each = async (measure) => [await measure(fleets[0]), await measure(fleets[1])];
      const asking = (path, parameters) =>
        race(
          9,
          fleets.map(
            ({ server }) =>
              () =>
                server.get(path, parameters),
          ),
        );
      const row = (name, [few, many], target) => [name, few, many, many / few, target ? atMost(many, target) : ""];
      let edits = 0;
      const rows = [
        row(
          "Fleet's first page in a browser, ms",
          await each((fleet) => firstPageMs(browser, fleet, "#/devices")),
          1000,
        ),
        row(
          "The same for one shop of 100 devices, ms",
          await each((fleet) => firstPageMs(browser, fleet, "#/devices?tag=shop:s7")),
          1000,
        ),
        row(
          "1,000 latest readings, by a tag that half the fleet has, ms",
          await asking("/v1/latest", { tag: "kind:freezer" }),
        ),
        row(
          "Changing one label, ms",
          await race(
            9,
            fleets.map(
              ({ server }) =>
                () =>
                  server.call("PATCH", "/v1/devices/spare", { label: `${edits++}` }),
            ),
          ),
        ),
        row(
          "Making all tokens, s",
          fleets.map(({ making }) => making / 1000),
        ),
        row(
          "Tagging all devices, s",
          fleets.map(({ tagging }) => tagging / 1000),
        ),
        row("From a revocation to the first refusal, s", await each(revocationSeconds), 30),
      ];
      table("Devices with tokens and tags", ["Measure", "1,000 devices", "100,000", "Ratio", "Target"], rows);
      const [early, later] = await callsOfInstance(fleets[1].data, fleets[1].tokens.slice(1));
      console.log(
        `\nAn ingest instance reads ${early} shards of tokens in its first 3,600 requests, and ${later} in the next 104,400.`,
      );
    } finally {
      await Promise.all([browser.close(), ...fleets.map(({ server }) => server.stop())]);
    }
  });
