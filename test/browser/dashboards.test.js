import { expect, test } from "vitest";
import { until } from "../support/process.js";
import { serve } from "../support/server.js";
import { button, open, sees } from "./page.js";

const now = () => Math.floor(Date.now() / 1000);
const panel = (page, name) => page.getByRole("region", { name, exact: true });
const link = (page, name) => page.getByRole("link", { name, exact: true });
const eventually = (read) => expect.poll(read, { timeout: 30_000 });
const titlesOn = (page) => page.locator(".panel").evaluateAll((all) => all.map(({ ariaLabel }) => ariaLabel));

/** A freezer in each of two shops, and a rule that fires for the one in the north. */
async function shops(dashboard) {
  const server = await serve({ flags: ["--compact-every", "200ms"] });
  const hub = await server.source("hub", { gateway: true });
  const temp = (device, value, ts = now()) => hub.post({ device, ts, temp: { value, unit: "°C" }, door: "closed" });
  const devices = [
    { device: "f1", label: "Dairy <b>", tags: { shop: "north" } },
    { device: "f2", label: "Fish", tags: { shop: "south" } },
  ];
  await server.call("PATCH", "/v1/devices", { devices });
  await server.post("/v1/alerts", { name: "Too warm", metric: "temp", above: -15, notify: [] });
  await temp("f1", -3, now() - 125);
  await temp("f2", -20);
  await until(async () => (await server.get("/v1/alerts/firing")).events.length > 0);
  if (dashboard)
    await server.post("/v1/dashboards", { name: "shop", title: "Our shop", sharedWith: ["shop:*"], ...dashboard });
  const { token } = await server.post("/v1/tokens", {
    role: "read",
    tags: { shop: "north" },
    acknowledge: true,
    label: "Ada",
  });
  return { server, temp, token };
}

const ALL_KINDS = ["numbers", "lines", "bars", "table", "states"].map((show) => ({
  title: show,
  show,
  metric: show === "states" ? "door" : "temp",
}));

test("a chart from Explore becomes a dashboard, whose panels are added, edited, ordered and removed", async () => {
  const { server } = await shops();
  const page = await open(server, "#/explore?device=f2&metric=temp&field=max&range=7d");
  await button(page, "Add to dashboard").click();
  await page.getByLabel("Title of the dashboard").fill("Küche Süd");
  await page.getByLabel("Title of the panel").fill("Warmest");
  await button(page, "Save the panel").click();
  await panel(page, "Warmest").getByRole("img", { name: "Chart: Fish -20 to -20" }).waitFor();

  await button(page, "Edit").click();
  await button(page, "Add a panel").click();
  await page.getByLabel("Kind").selectOption("Large numbers");
  await button(page, "temp").click();
  await page.getByRole("form", { name: "Panel" }).getByRole("button", { name: "shop:north" }).click();
  await button(page, "Save the panel").click();
  await button(page, "Move up temp").click();
  await eventually(() => titlesOn(page)).toEqual(["temp", "Warmest"]);

  await button(page, "Edit Warmest").click();
  await page.getByLabel("Kind").selectOption("Bars");
  await page.getByLabel("For each").selectOption("Day");
  await button(page, "Save the panel").click();
  await page.locator(".bars-panel").waitFor();
  await button(page, "Every shop").click();
  await button(page, "Save settings").click();
  await sees(page, 'sharedWith: not set → ["shop:*"]');
  expect(await server.get("/v1/dashboards/kuche-sud")).toEqual({
    name: "kuche-sud",
    title: "Küche Süd",
    sharedWith: ["shop:*"],
    panels: [
      { show: "numbers", metric: ["temp"], tags: { shop: "north" } },
      { title: "Warmest", show: "bars", metric: ["temp"], device: ["f2"], field: "max", every: "1d", range: "7d" },
    ],
  });

  await button(page, "Remove Warmest").click();
  await eventually(() => titlesOn(page)).toEqual(["temp"]);
  await button(page, "Delete the dashboard").click();
  await sees(page, "There are no dashboards yet");
});

test("a panel is not removed by its index if someone else has changed the list", async () => {
  const { server } = await shops({ panels: ALL_KINDS });
  const page = await open(server, "#/dashboards/shop?edit=1");
  await button(page, "Remove lines").waitFor();
  await server.call("PUT", "/v1/dashboards/shop", { panels: ALL_KINDS.slice(1) });
  await button(page, "Remove lines").click();
  await sees(page, "Someone else has changed these panels");
  await eventually(() => titlesOn(page)).toEqual(["lines", "bars", "table", "states"]);
});

test("a shop signs in and lands on its own devices, whose number is red while the alert is firing", async () => {
  const { server, temp, token } = await shops({ refresh: "5s", panels: ALL_KINDS });
  // A wall screen's clock may be wrong, and the age must still be right.
  const page = await open(server, "", { token: "" });
  await page.clock.setSystemTime(Date.now() + 86_400_000);
  await page.getByLabel("An admin or read token").fill(token);
  await button(page, "Sign in").click();

  const number = panel(page, "numbers").getByRole("listitem");
  const isRed = () => number.evaluate((item) => getComputedStyle(item).backgroundColor === "rgb(201, 42, 42)");
  expect(await number.innerText()).toMatch(/^Dairy <b>\s+-3 °C\s+Too warm · 2 min ago$/);
  expect(await isRed()).toBe(true);
  await panel(page, "table").getByRole("row", { name: "Dairy <b> -3 °C Too warm 2 min ago" }).waitFor();
  await panel(page, "lines")
    .getByRole("img", { name: /Too warm: above -15/ })
    .waitFor();
  await panel(page, "states").getByRole("img", { name: "States: closed" }).waitFor();
  expect(await page.locator("body").innerText()).not.toMatch(/Fish|Edit|Manage/);

  await temp("f1", -19);
  await eventually(isRed).toBe(false);
  expect(await number.innerText()).toContain("-19 °C");
});

test("a wall screen has no menus, fills the screen, and says when it has lost the server", async () => {
  const { server, token } = await shops({ refresh: "5s", panels: ALL_KINDS });
  const page = await open(server, "", {
    token: `${token}&dashboard=shop&wall=1`,
    viewport: { width: 1920, height: 1080 },
  });
  await panel(page, "states").waitFor();
  expect(page.url()).toBe(`${server.url}/#/dashboards/shop?wall=1`);
  expect(await page.getByRole("navigation").count()).toBe(0);
  const last = await panel(page, "states").boundingBox();
  expect(last.y + last.height).toBeGreaterThan(1050);
  expect(await page.evaluate(() => document.documentElement.scrollHeight)).toBe(1080);

  const lost = page.getByRole("alert").filter({ hasText: "Not connected. These values are from" });
  await page.route("**/data*", (route) => route.abort());
  await lost.waitFor();
  await panel(page, "numbers").getByText("-3").waitFor();
  await page.unrouteAll();
  await lost.waitFor({ state: "detached" });

  // A connection that is never answered is lost too.
  await page.route("**/data*", () => {});
  await lost.waitFor({ timeout: 60_000 });

  await page.keyboard.press("Escape");
  await page.getByRole("navigation", { name: "Main" }).waitFor();
});

test("the monthly report has the range, the time above the limit and the acknowledged alert, and prints without menus", async () => {
  const { server, temp, token } = await shops({ panels: ALL_KINDS });
  await server.call("POST", "/v1/alerts/Too warm/acknowledge", { device: "f1", note: "Engineer called" }, token);
  const march = Date.UTC(2025, 2, 1) / 1000;
  for (const [minutes, value] of [
    [0, -20],
    [30, -10],
    [75, -22],
  ])
    await temp("f1", value, march + 60 * minutes);
  await temp("f1", -9, march - 20 * 86_400);
  await temp("f1", -19, march - 50 * 86_400);

  const page = await open(server, "#/dashboards/shop", { token, colorScheme: "dark" });
  await link(page, "Monthly report").click();
  await button(page, "The next month").click();
  await panel(page, "Alerts")
    .getByRole("row", { name: /Too warm .* Still firing Ada, .*: Engineer called/ })
    .waitFor();
  for (const [month, beyond] of [
    ["2025-01", "Never above -15"],
    ["2025-02", "Was above -15, time unknown"],
  ]) {
    await page.getByLabel("Month", { exact: true }).fill(month);
    await panel(page, "Summary").getByRole("cell", { name: beyond }).waitFor();
  }
  await page.getByLabel("Month", { exact: true }).fill("2025-03");
  await page.getByRole("heading", { name: "Our shop, March 2025" }).waitFor();
  expect(await panel(page, "Summary").getByRole("cell").allInnerTexts()).toEqual([
    ...["Dairy <b>", "temp (°C)", "3", "-22", "-10", "-17.3"],
    ...["45 min above -15", "30 d 22 h 45 min"],
  ]);

  await page.emulateMedia({ media: "print" });
  await page.setViewportSize({ width: 703, height: 1000 });
  expect(await button(page, "Print").isVisible()).toBe(false);
  expect(await page.getByRole("navigation").isVisible()).toBe(false);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(703);
  expect(await page.locator(".paper").evaluate((paper) => getComputedStyle(paper).backgroundColor)).toBe(
    "rgb(255, 255, 255)",
  );
});

test("the menu separates administration from viewing data, and no page is wider than a phone", async () => {
  const { server } = await shops({ panels: ALL_KINDS });
  const page = await open(server, "", { viewport: { width: 360, height: 740 } });
  const namesIn = async (name) =>
    (await page.getByRole("navigation", { name }).getByRole("link").allInnerTexts()).filter(Boolean);
  await link(page, "Manage").click();
  await link(page, "Tokens").waitFor();
  expect(await namesIn("Main")).toEqual(["Dashboards", "Fleet", "Explore", "Alerts", "SQL", "Manage"]);
  expect(await namesIn("Manage")).toEqual(["Sources", "Payloads", "Import", "Removals", "Tokens"]);

  const pages =
    "dashboards dashboards/shop dashboards/shop?edit=1 dashboards/shop?month=last devices devices/f1 explore?device=f1&metric=temp alerts alerts/new sql sources sources/hub payloads import removals tokens";
  for (const address of pages.split(" ")) {
    await page.goto(`${server.url}/#/${address}`);
    await page.reload();
    await page.locator("h1").waitFor();
    await page.waitForFunction(() => !document.querySelector(".loading"));
    expect(await page.evaluate(() => document.documentElement.scrollWidth), address).toBe(360);
  }
});
