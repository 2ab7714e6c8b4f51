import { expect, test } from "vitest";
import { TS } from "../support/codec.js";
import { serve } from "../support/server.js";
import { button, downloadedLines, open, sees } from "./page.js";

const now = () => Math.floor(Date.now() / 1000);
const DAY = 86_400;

async function serveFleet(records) {
  const server = await serve();
  const hub = await server.source("hub", { gateway: true });
  await hub.post(records);
  return { server, hub };
}

const chart = (page, name) => page.getByRole("img", { name: `Chart: ${name}`, exact: true }).waitFor();

test("a small chart opens in Explore, which takes more devices, metrics and dates, and keeps them in its address", async () => {
  const { server } = await serveFleet(
    [0, 1, 2].flatMap((day) => [
      { device: "a,b", ts: TS + day * DAY, temp: 10 + day, rh: 50 + day },
      { device: "Küche", ts: TS + day * DAY, temp: 20 + day },
    ]),
  );
  const page = await open(server, "#/devices/a%2Cb");
  await page.getByRole("link", { name: "temp", exact: true }).click();
  await chart(page, "a,b temp 10 to 12");
  await button(page, "Küche").click();
  await button(page, "rh").click();
  await chart(page, "a,b temp 10 to 12; Küche temp 20 to 22; a,b rh 50 to 52");
  expect(await page.locator("canvas").count()).toBe(1);

  await page.getByLabel("From").fill("2025-03-15T00:00");
  await page.waitForURL(/from=2025-03-15/);
  await page.getByLabel("To", { exact: true }).fill("2025-03-16T00:00");
  await page.waitForURL(/to=2025-03-16T00/);
  const bookmarked = await open(server, new URL(page.url()).hash);
  await chart(bookmarked, "a,b temp 11 to 11; Küche temp 21 to 21; a,b rh 51 to 51");
  expect(await downloadedLines(bookmarked)).toHaveLength(4);
});

test("Explore calculates a meter's use for each day, and adds it up for each shop", async () => {
  const midnight = Date.UTC(2025, 2, 14) / 1000;
  const { server } = await serveFleet(
    ["a", "b", "c"].flatMap((device, at) =>
      [0, 1, 2].map((day) => ({ device, ts: midnight + day * DAY + 3600, energy: 100 + (at + 1) * day * day })),
    ),
  );
  await server.call("PATCH", "/v1/devices", {
    devices: ["a", "b"].map((device) => ({ device, tags: { shop: "north" } })),
  });
  const page = await open(server, "#/explore?device=a&device=b&device=c&metric=energy&from=2025-03-15&to=2025-03-17");
  await page.getByLabel("Show").selectOption("Increase of a counter");
  await page.getByLabel("For each").selectOption("Day");
  await chart(page, "a energy 1 to 3; b energy 2 to 6; c energy 3 to 9");
  await page.getByLabel("Combine devices").selectOption("Sum");
  await chart(page, "All devices energy 6 to 18");
  await page.getByLabel("By tag").selectOption("shop");
  await chart(page, "north energy 3 to 9; No shop energy 3 to 9");
  const lines = await downloadedLines(await open(server, new URL(page.url()).hash));
  expect(lines[0]).toContain("increase");
  expect(lines).toHaveLength(5);
});

test("booleans and text are states over time, and a position is a track", async () => {
  const { server } = await serveFleet(
    Array.from({ length: 100 }, (_, n) => ({
      device: "van",
      ts: TS + 60 * n,
      door: n >= 25 && n < 50,
      mode: n < 80 ? "driving" : "parked",
      gps: n === 7 ? { lat: 0, lon: 0 } : { lat: 52 + n / 1000, lon: 13 },
    })),
  );
  const page = await open(server, "#/devices/van");
  await page.getByRole("img", { name: "States: driving, parked" }).waitFor();
  const door = page.getByRole("img", { name: "States: false, true" });
  const strip = await door.boundingBox();
  const opened = await door.locator(".line-0").boundingBox();
  expect((opened.x - strip.x) / strip.width).toEqual(expect.closeTo(0.25, 1));
  expect(opened.width / strip.width).toEqual(expect.closeTo(0.25, 1));

  const line = await page.getByRole("img", { name: "Track: 99 positions" }).locator("polyline").getAttribute("points");
  const [start, end] = [0, -1].map((at) => line.split(" ").at(at).split(",").map(Number));
  expect(end[0] === start[0]).toBe(true);
  expect(end[1] < start[1]).toBe(true);
  await sees(page, "52.099° N 13° E");
  expect(await page.locator("canvas").count()).toBe(0);
});

test("a value shows its own age, and Live is only for readings that are coming from a server that answers", async () => {
  const { server, hub } = await serveFleet([{ device: "pump", ts: now() - 3.5 * DAY, level: 7 }]);
  const page = await open(server);
  await page.getByRole("cell", { name: "level 7 (3 d ago)" }).waitFor();

  await page.getByRole("link", { name: "pump" }).click();
  await sees(page, "Last reading 3 d ago");
  expect(await page.getByText("Live", { exact: true }).count()).toBe(0);

  await hub.post({ device: "pump", flow: 2 });
  await page.getByText("Live", { exact: true }).waitFor();
  expect(await page.getByRole("region", { name: "level" }).locator(".latest").textContent()).toBe("Latest, 3 d ago 7");

  await server.stop();
  await sees(page, "Not connected");
  expect(await page.getByText("Live", { exact: true }).count()).toBe(0);
});

test("the lowest battery among 2,000 devices is one click, and the download follows the search", async () => {
  const { server } = await serveFleet([
    ...Array.from({ length: 2000 }, (_, n) => ({ device: `node-${n}`, battery: 100 + ((n + 766) % 2000) })),
    { device: "Kühlraum 10", cell10: 1, cell2: 1 },
    { device: "Kühlraum 9", battery: 5000 },
  ]);
  const page = await open(server);
  const firstIs = (name) =>
    expect.poll(() => page.locator("td.name").first().textContent(), { timeout: 20_000 }).toBe(name);
  await firstIs("Kühlraum 9");
  await page.getByRole("cell", { name: "cell2 1 cell10 1" }).waitFor();

  await page.locator("tbody").getByRole("button", { name: "battery" }).first().click();
  await firstIs("node-1234");
  await page.locator("thead").getByRole("button", { name: "battery" }).click();
  await firstIs("Kühlraum 9");
  await button(page, "Device").click();
  await button(page, "Device").click();
  await firstIs("node-1999");

  await button(page, "Next").click();
  await firstIs("node-1959");
  await expect.poll(() => page.evaluate(() => scrollY)).toBe(0);

  await page.getByLabel("Search devices").fill("kuhl");
  await firstIs("Kühlraum 10");
  expect((await downloadedLines(page)).map((line) => line.split(",")[0])).toEqual([
    "device",
    "Kühlraum 10",
    "Kühlraum 9",
  ]);
});

test("axes and values are written as the browser's language has them", async () => {
  const { server } = await serveFleet(
    [0, 1, 2, 3].map((day) => ({ device: "d", ts: TS + 7 * day * DAY, v: 1.5 + day })),
  );
  const page = await open(server, "", { locale: "de-DE" });
  await page.evaluate(() => {
    const { fillText } = CanvasRenderingContext2D.prototype;
    window.drawn = [];
    CanvasRenderingContext2D.prototype.fillText = function (...args) {
      window.drawn.push(args[0]);
      fillText.apply(this, args);
    };
  });
  await page.getByRole("link", { name: "d", exact: true }).click();
  await chart(page, "1,5 to 4,5");
  await expect.poll(() => page.evaluate(() => window.drawn.join("|"))).toMatch(/\d\. März/);
});
