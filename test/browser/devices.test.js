import { expect, test } from "vitest";
import { until } from "../support/process.js";
import { serve } from "../support/server.js";
import { button, downloadedLines, open, sees } from "./page.js";

const names = (page) => page.locator(".fleet td.name > a, .fleet .group th").allInnerTexts();
const lists = (page, expected) => expect.poll(() => names(page), { timeout: 10_000 }).toEqual(expected);

async function serveShops() {
  const server = await serve();
  const hub = await server.source("hub", { gateway: true });
  await hub.post(["aa:01", "aa:02", "bb:03"].map((device) => ({ device, temp: 9 })));
  return server;
}

test("devices are labelled from a file and tagged together, and then searched, filtered and grouped", async () => {
  const server = await serveShops();
  const page = await open(server);
  await button(page, "Labels and tags").click();
  const buffer = Buffer.from("device;label;shop\naa:01;Küche <b>;north\nbb:03;Dairy;south\ncc:04;Boxed;north\n");
  await page.getByLabel("File of labels").setInputFiles({ name: "labels.csv", mimeType: "text/csv", buffer });
  await sees(page, "Changed 3 of 3 devices.");
  await lists(page, ["aa:02", "Dairy", "Küche <b>"]);
  await sees(page, "No readings yet from 1 device");

  await page.getByLabel("Search devices").fill("aa:");
  await page.getByLabel("Set these tags").fill("town:Paris, Texas, shop:north");
  await button(page, "Tag 2 devices").click();
  await sees(page, "Changed 2 of 2 devices.");
  expect((await server.get("/v1/devices/aa:02")).tags).toEqual({ shop: "north", town: "Paris, Texas" });

  await page.getByLabel("Search devices").fill("kuche texas");
  await lists(page, ["Küche <b>"]);
  await page.getByLabel("Search devices").fill("");
  await page.getByLabel("Group by tag").selectOption("town");
  await lists(page, ["town: Paris, Texas 2 devices", "aa:02", "Küche <b>", "No town 1 device", "Dairy"]);
  await page.getByLabel("Filter by tag").selectOption("shop:south");
  await lists(page, ["No town 1 device", "Dairy"]);
  expect((await downloadedLines(page))[1]).toMatch(/^bb:03,.*,Dairy,south$/);
});

test("a device's page edits its label and tags, and shows who changed them", async () => {
  const server = await serveShops();
  await server.call("PATCH", "/v1/devices/aa:01", { tags: { spare: "yes", checks: "8:00, 17:00" } });
  const { token } = await server.post("/v1/tokens", { role: "admin", label: "Ada" });
  const page = await open(server, "#/devices/aa%3A01", { token });
  await button(page, "Label and tags").click();
  await page.getByLabel("Label", { exact: true }).fill("Dairy");
  await page.getByLabel("Tags", { exact: true }).fill("checks:8:00, 17:00, shop:north");
  await button(page, "Save").click();
  await page.getByRole("heading", { name: "Dairy" }).waitFor();
  await page.getByRole("row", { name: /Ada.*tags.spare: "yes" → not set/ }).waitFor();
  expect((await server.get("/v1/devices/aa:01")).tags).toEqual({ checks: "8:00, 17:00", shop: "north" });
});

test("saving a rule keeps a tag that has a comma in it", async () => {
  const server = await serveShops();
  const tags = { checks: "8:00, 17:00", shop: "north" };
  const { id } = await server.post("/v1/alerts", { name: "warm", above: 8, tags, notify: [] });
  const page = await open(server, `#/alerts/${id}`);
  await page.getByLabel("Above").fill("9");
  await button(page, "Save rule").click();
  await until(async () => (await server.get(`/v1/alerts/${id}`)).above === 9);
  expect((await server.get(`/v1/alerts/${id}`)).tags).toEqual(tags);
});

test("a shop gets a token and a rule by tag, and sees only its own devices, without payloads", async () => {
  const server = await serveShops();
  await server.call("PATCH", "/v1/devices/aa:01", { label: "Dairy", tags: { shop: "north" } });
  const admin = await open(server, "#/alerts/new");
  await admin.getByLabel("With the tags").fill("shop:north");
  await admin.getByLabel("Above").fill("8");
  await sees(admin, "It fits 1 device");
  await button(admin, "Save rule").click();
  await until(async () => (await server.get("/v1/alerts/firing")).events.length > 0);
  await admin.goto(`${server.url}/#/tokens`);
  await button(admin, "shop:north").click();
  await button(admin, "New token").click();

  const page = await open(server, "", { token: await admin.locator(".snippet pre").innerText() });
  await lists(page, ["Dairy"]);
  await sees(page, "Dairy (aa:01) temp");
  await page.getByRole("link", { name: "Dairy", exact: true }).click();
  await page.getByRole("region", { name: "temp" }).getByRole("img").waitFor();
  expect(await page.locator('a[href*="payloads"], [role=alert]').count()).toBe(0);
});

test("a large fleet shows its first devices while the others are loading", async () => {
  const server = await serve();
  await (await server.source("hub", { gateway: true })).post(
    Array.from({ length: 1200 }, (_, n) => ({ device: `d${n}`, v: n })),
  );
  const page = await open(server, "#/sql");
  const held = Promise.withResolvers();
  await page.route(/devices.*cursor=/, (route) => held.promise.then(() => route.continue()));
  await page.getByRole("link", { name: "Fleet" }).click();
  await sees(page, "The first 1,000 devices");
  expect(await button(page, "Download CSV").isDisabled()).toBe(true);
  held.resolve();
  await sees(page, "1,200 devices");
});
