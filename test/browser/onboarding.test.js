import { expect, test } from "vitest";
import { TS } from "../support/codec.js";
import { serve } from "../support/server.js";
import { button, open, sees } from "./page.js";

async function drop(page, name, text) {
  const dataTransfer = await page.evaluateHandle(
    ([name, text]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([text], name));
      return transfer;
    },
    [name, text],
  );
  await page.dispatchEvent("main", "drop", { dataTransfer });
}

test("a dropped file shows how its columns were read, is fixed, and only then is stored", async () => {
  const server = await serve();
  const page = await open(server);
  await sees(page, "No readings yet");
  const file = "Ort;Datum;temp;plz\nUlm;03/04/2025 10:00;1,5;89073\nKiel;03/04/2025 11:00;2,5;24103\n";
  await drop(page, "Wetter Küche.csv", file);

  await sees(page, "ambiguous_time");
  await page.getByLabel("Date order").selectOption("dmy");
  await page.getByLabel("Read Ort as").selectOption("the device");
  await page.getByLabel("Read plz as").selectOption("nothing");
  await page.getByRole("heading", { name: "decoded 2 readings" }).waitFor();
  expect((await server.get("/v1/sources")).sources).toEqual([]);

  await button(page, "Import").click();
  await sees(page, "Imported 2 readings.");
  expect(await server.readings()).toMatchObject([
    { device: "Kiel", metric: "temp", time: "2025-04-03T11:00:00.000Z", value: 2.5 },
    { device: "Ulm", metric: "temp", time: "2025-04-03T10:00:00.000Z", value: 1.5 },
  ]);
  expect((await server.get("/v1/payloads")).payloads).toMatchObject([{ source: "wetter-kuche", size: file.length }]);
  expect((await server.get("/v1/tokens")).tokens).toEqual([]);
  await page.getByRole("link", { name: "See the chart" }).click();
  await page.getByRole("img", { name: /^Chart/ }).waitFor();
});

test("a payload of text is shown as text, with the options that matter, and a warning's fix is one click", async () => {
  const server = await serve();
  const text = `ts,temp\n${TS},1.5\n${TS + 60},-9999\n`;
  const { id } = await (await server.source("probe")).post(text);
  const page = await open(server, `#/payloads/${id}`);
  expect(await page.locator(".dump").textContent()).toBe(text);
  const shown = () => Promise.all(["Time zone", "C struct"].map((label) => page.getByLabel(label).count()));
  expect(await shown()).toEqual([1, 0]);

  await button(page, "Drop -9999").click();
  await page.getByRole("heading", { name: "decoded 1 reading" }).waitFor();
  expect(await page.getByLabel("Where value").inputValue()).toBe("-9999");
  await button(page, "Show all options").click();
  await page.getByLabel("C struct").waitFor();
  await button(page, "Save and replay").click();
  await sees(page, "Replayed 1 payload");
  expect(await server.readings()).toMatchObject([{ value: 1.5 }]);
});

test("topics and a correction are tried on a payload that came with a topic", async () => {
  const server = await serve();
  const { id } = await (await server.source("home", { gateway: true })).post(
    "215",
    "/v1/ingest?topic=porch/sensor/temp/state",
  );
  const page = await open(server, `#/payloads/${id}`);
  await page.getByLabel("Topics").fill("{device}/+/{metric}/state\n!#");
  await button(page, "Add a correction").click();
  await page.getByLabel("Multiply by").pressSequentially("0.1");
  await page.getByRole("row", { name: /porch temp .* 21.5/ }).waitFor();
  await button(page, "Save and replay").click();
  await sees(page, "Replayed 1 payload");
  expect(await server.readings()).toMatchObject([{ device: "porch", metric: "temp", value: 21.5 }]);
});

test("a long list of corrections stays short, shows whole addresses, and each can be found and edited", async () => {
  const server = await serve();
  const macOf = (n) => `a4:cf:12:9b:01:${n + 10}`;
  const corrections = Array.from({ length: 40 }, (_, n) => ({ device: macOf(n), renameDevice: `freezer-${n}` }));
  const { id } = await (await server.source("hub", { gateway: true, corrections })).post({ device: macOf(27), v: 1 });
  const page = await open(server, `#/payloads/${id}`);
  await page.getByLabel("Search 40 corrections").waitFor();
  expect(await page.evaluate(() => document.documentElement.scrollHeight)).toBeLessThan(1200);

  await page.getByLabel("Search 40 corrections").fill("01:37");
  await page
    .getByRole("list", { name: "Corrections" })
    .getByRole("button", { name: macOf(27) })
    .click();
  expect(await page.getByLabel("Where device").evaluate((input) => input.scrollWidth <= input.clientWidth)).toBe(true);
  await page.getByLabel("Rename device").fill("dairy");
  await page.getByRole("row", { name: /dairy v/ }).waitFor();
  await button(page, "Save and replay").click();
  await sees(page, "Replayed 1 payload");
  expect((await server.get("/v1/sources/hub")).corrections).toEqual(
    corrections.with(27, { device: macOf(27), renameDevice: "dairy" }),
  );
});

test("a customer's token is made, shows only their devices, and is renamed and revoked", async () => {
  const server = await serve();
  for (const name of ["north", "south"]) await (await server.source(name)).post({ temp: 1 });
  await server.post("/v1/channels", { name: "ops", kind: "webhook", url: "http://127.0.0.1:9" });
  for (const source of ["north", "south"])
    await server.post("/v1/alerts", { name: `${source} is warm`, source, above: 8, notify: ["ops"] });
  const page = await open(server, "#/tokens");
  await button(page, "north").click();
  await page.getByLabel("Label").fill("Customer North");
  await button(page, "New token").click();
  const token = await page.getByText(/^sl_\w+$/).textContent();

  const customer = await open(server, "", { token: "" });
  await customer.getByLabel("An admin or read token").fill(token);
  await button(customer, "Sign in").click();
  await customer.getByRole("link", { name: "north" }).click();
  await customer.getByRole("img", { name: "Chart: 1 to 1" }).waitFor();
  const links = customer.getByRole("navigation", { name: "Main" }).getByRole("link");
  expect((await links.allTextContents()).slice(1)).toEqual(["Dashboards", "Fleet", "Explore", "Alerts", "Payloads"]);
  for (const [name, text] of [
    ["Fleet", "1 device"],
    ["Explore", "north"],
    ["Alerts", "north is warm"],
    ["Payloads", "decoded"],
  ]) {
    await links.getByText(name).click();
    await customer.getByRole("heading", { name, level: 1 }).waitFor();
    await sees(customer, text);
    expect(await customer.locator("main").textContent()).not.toMatch(/south|ops\b|nobody/);
    expect(await customer.getByRole("alert").count()).toBe(0);
  }

  await customer.goto(`${server.url}/#/alerts/new`);
  await sees(customer, "This page takes an admin token");

  await page.getByRole("row", { name: "Customer North read north" }).getByRole("button", { name: "Rename" }).click();
  await page.getByRole("row", { name: "typed read north" }).getByRole("button", { name: "Revoke" }).click();
  await expect
    .poll(() => page.getByRole("region", { name: "Tokens" }).getByRole("row", { name: "typed" }).count())
    .toBe(0);
  await links.getByText("Fleet").click();
  await customer.getByLabel("An admin or read token").waitFor();
});

test("tokens of the other roles are made too", async () => {
  const server = await serve();
  await server.source("shed");
  const page = await open(server, "#/tokens");
  await button(page, "admin").click();
  await button(page, "New token").click();
  await page.getByRole("row", { name: "admin all sources" }).waitFor();
  await button(page, "ingest").click();
  await button(page, "shed").click();
  await button(page, "New token").click();
  await sees(page, "Waiting for the first payload");
  expect((await server.sender(await page.getByText(/^sl_\w+$/).textContent())("v=1")).readings).toBe(1);
});

test("the columns of a file without a header are named above its rows, and the console asks for the zone", async () => {
  const server = await serve();
  const page = await open(server);
  await sees(page, "No readings yet");
  await drop(page, "soil.csv", "0;2025.03.14 10:30;6,5\n1;2025.03.14 10:40;6,75\n");

  await page.getByLabel("Name of column 3").pressSequentially("soil temp", { delay: 60 });
  await page.getByLabel("Name of column 2").fill("time");
  await sees(page, "Which zone are they in?");
  await page.getByLabel("Time zone").fill("Europe/Berlin");
  await page.getByText("Which zone are they in?").waitFor({ state: "detached" });
  await button(page, "Import").click();

  await sees(page, "Imported 2 readings.");
  expect(await server.readings()).toMatchObject([
    { metric: "soil temp", time: "2025-03-14T09:30:00.000Z", value: 6.5 },
    { metric: "soil temp", time: "2025-03-14T09:40:00.000Z", value: 6.75 },
  ]);
});
