import { expect, test } from "vitest";
import { ISO, TS } from "../support/codec.js";
import { until } from "../support/process.js";
import { startReceiver } from "../support/receiver.js";
import { serve } from "../support/server.js";
import { button, downloadedLines, open, sees } from "./page.js";

test("a new user signs in, adds a source and sees its chart, by keyboard", async () => {
  const server = await serve();
  const page = await open(server, "", { token: "" });
  const type = async (label, text) => {
    await page.getByLabel(label, { exact: true }).fill(text);
    await page.keyboard.press("Enter");
  };
  await type("An admin or read token", "wrong");
  await sees(page, "unknown or revoked");
  await type("An admin or read token", "admin");
  await sees(page, "No readings yet");
  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");

  await type("Name", "Bad Name");
  await sees(page, "must be up to 64 of a-z");
  await type("Name", "shed");
  await sees(page, "Waiting for the first payload");
  await server.sender(await page.getByText(/^sl_\w+$/).textContent())({ temp: 21.5 });
  await page.getByRole("link", { name: "See the chart" }).press("Enter");
  await page.getByRole("img", { name: "Chart: 21.5 to 21.5" }).waitFor();

  await (await server.source("other", { gateway: true })).post({ device: "shed", temp: 30 });
  await page.getByRole("img", { name: "Chart: 21.5 to 30" }).waitFor();
});

test("a chart keeps a spike and a gap, zooms, leads to a payload and downloads", async () => {
  const server = await serve();
  const minutes = Array.from({ length: 30_000 }, (_, n) => n).filter((n) => n < 12_000 || n > 18_000);
  const { id } = await (await server.source("shed")).post(
    minutes.map((n) => ({ ts: TS + 60 * n, v: n === 5000 ? 999 : 1 })),
  );
  const page = await open(server, "#/devices/shed");
  await page.getByRole("img", { name: "Chart: 1 to 999" }).waitFor();

  const plot = await page.locator(".u-over").boundingBox();
  const lineAt = (share) =>
    page.locator("canvas").evaluate(
      (canvas, x) => {
        const { data } = canvas
          .getContext("2d")
          .getImageData(x - canvas.getBoundingClientRect().left, 0, 1, canvas.height);
        return data.some((red, at) => at % 4 === 0 && data[at + 3] > 100 && data[at + 2] - red > 60);
      },
      plot.x + share * plot.width,
    );
  await until(() => lineAt(0.3));
  expect(await lineAt(0.5)).toBe(false);
  expect(await lineAt(0.7)).toBe(true);

  await page.mouse.move(plot.x + 0.7 * plot.width, plot.y + 50);
  await page.mouse.down();
  await page.mouse.move(plot.x + 0.9 * plot.width, plot.y + 50, { steps: 4 });
  await page.mouse.up();
  await page.waitForURL(/from=2025-03-2/);
  await page.reload();
  await page.getByRole("img", { name: "Chart: 1 to 1", exact: true }).waitFor();

  await button(page, "all").click();
  await page.getByRole("img", { name: "Chart: 1 to 999" }).waitFor();
  expect(await downloadedLines(page)).toHaveLength(minutes.length + 1);

  await page.locator(".u-over").click({ position: { x: 100, y: 50 } });
  await page.getByRole("link", { name: "payload", exact: true }).first().click();
  await sees(page, id);
});

test("a wrongly decoded source is fixed on one of its payloads, and replayed", async () => {
  const server = await serve();
  const bytes = Buffer.alloc(6);
  bytes.writeUInt32LE(TS);
  bytes.writeInt16LE(-325, 4);
  await (await server.source("probe")).post(bytes);
  const page = await open(server);

  await page.getByRole("link", { name: "probe · 1 payload" }).click();
  await page.locator("tbody a").first().click();
  expect(await page.locator("mark").first().textContent()).toBe("18");
  await page.getByLabel("Format").selectOption("struct");
  await page.getByLabel("C struct").fill("struct s { long ts; };");
  await sees(page, "long has 32 bits");
  await page.getByLabel("C struct").fill("#pragma pack(1)\nstruct s { uint32_t ts; int16_t temp; };");
  await page.getByLabel("Scale").fill("temp=0.01");
  await page.getByRole("cell", { name: "-3.25" }).waitFor();
  expect(await server.readings()).toEqual([]);

  await button(page, "Save and replay").click();
  await sees(page, "Replayed 1 payload");
  expect(await server.readings()).toMatchObject([{ time: ISO, value: -3.25 }]);
});

test("a payload shows how each field was read, and a guess is resolved in the options", async () => {
  const server = await serve();
  const { id } = await (await server.source("probe")).post(`x,temp,state\n${TS},1.5,ok\n${TS + 60},-9999,ok\n`);
  const page = await open(server, `#/payloads/${id}`);
  const inferredSchema = () => page.getByRole("region", { name: "Fields" }).locator("dt, dd").allTextContents();
  await sees(page, "guessed_time");
  expect(await inferredSchema()).toEqual(["x", "time (a guess)", "temp", "number", "state", "text"]);

  await page.getByLabel("Time field").fill('["x", "y"]');
  await button(page, "Add a correction").click();
  await page.getByLabel("Where value").fill("-9999");
  await page.getByLabel("Drop it").check();
  await page.getByRole("heading", { name: "3 readings" }).waitFor();
  expect((await inferredSchema())[1]).toBe("time");
  expect(await page.locator(".notice").count()).toBe(0);
  await button(page, "Save and replay").click();
  await sees(page, "Replayed 1 payload");
  expect(await server.get("/v1/sources/probe")).toMatchObject({ timeField: ["x", "y"], corrections: [{ drop: true }] });
});

test("a rule is made from a chart, previewed, drawn on the chart, shown on Fleet and muted", async () => {
  const server = await serve({ flags: ["--compact-every", "300ms"] });
  const receiver = await startReceiver();
  const freezer = await server.source("freezer");
  await freezer.post([-20, -3, -20].map((temp, n) => ({ ts: Math.floor(Date.now() / 1000) - 600 + 60 * n, temp })));
  const page = await open(server, "#/devices/freezer");
  await page.getByRole("link", { name: "Alert", exact: true }).click();
  await page.getByLabel("Above").fill("-15");
  await sees(page, "It fits 1 device, and would have fired 1 time.");
  await page.getByLabel("Channel's name").fill("phone");
  await page.getByLabel("URL").fill(receiver.url);
  await button(page, "Add channel").click();
  await page.getByRole("checkbox", { name: "phone", checked: true }).waitFor();
  await button(page, "Save rule").click();
  await button(page, "Send a test").click();
  await sees(page, "phone took the message.");

  await freezer.post({ temp: -1 });
  await until(() => receiver.requests.at(-1).body.includes("freezer temp: -1"));
  await page.getByRole("link", { name: "Fleet" }).click();
  await page
    .getByRole("region", { name: "Firing" })
    .getByRole("link", { name: /above -15 · freezer temp/ })
    .click();
  await page.getByRole("img", { name: /^Chart: -20 to -1\..*: above -15$/ }).waitFor();

  await page.getByRole("link", { name: "Alerts" }).click();
  await button(page, "Mute for an hour").click();
  await sees(page, "muted until");
  await page.getByRole("region", { name: "Rules" }).getByRole("link").click();
  await page.getByLabel("Above").fill("0");
  await button(page, "Save rule").click();
  await page.getByRole("region", { name: "History" }).getByRole("cell", { name: "resolved muted" }).waitFor();
});

test("a wrong import is counted, removed and brought back", async () => {
  const server = await serve();
  const shed = await server.source("shed");
  await shed.post({ ts: TS, v: 1 });
  const { id } = await shed.post([0, 60].map((n) => ({ ts: TS + n, v: 99 })));
  const page = await open(server, `#/payloads/${id}`);
  const values = async () => (await server.readings()).map(({ value }) => value);
  await page.getByRole("link", { name: "Remove its readings" }).click();
  await sees(page, "This selects 2 readings of 1 device.");
  await button(page, "Remove").click();
  await page.getByText("done", { exact: true }).waitFor();
  expect(await values()).toEqual([1]);
  await button(page, "Undo").click();
  await page.getByText("undone", { exact: true }).waitFor();
  expect(await values()).toEqual([99, 99]);
});

test("a large replay is announced with its time and price, is found again after leaving, and is cancelled", async () => {
  const server = await serve();
  await (await server.source("barn")).post({ temp: 1 });
  const page = await open(server, "#/sources/barn");
  const asked = [];
  page.on("dialog", (dialog) => asked.push(dialog.message()));
  // The server would finish this replay at once, so its replies are those of a large one.
  let replay = { id: "r", source: "barn", state: "running", progress: 0.42, payloads: 1200, secondsLeft: 1800 };
  await page.route("**/v1/replays**", (route) => {
    const { pathname } = new URL(route.request().url());
    const method = route.request().method();
    if (method === "DELETE") replay = { ...replay, state: "cancelled" };
    const estimate = { payloads: 525_600_000, seconds: 3500, workers: 32, dollars: 4.87 };
    const isList = method === "GET" && pathname === "/v1/replays";
    return route.fulfill({ json: pathname.endsWith("estimate") ? estimate : isList ? { replays: [replay] } : replay });
  });
  await page.reload();
  await sees(page, "Replaying: 42%, 1,200 payloads, about 30 minutes left.");
  await button(page, "Save and replay").click();
  await until(() => asked.length > 0);
  expect(asked[0]).toContain(
    "530,000,000 payloads takes roughly 58 minutes on 32 workers, and costs about 4.87 dollars",
  );
  await button(page, "Cancel the replay").click();
  await sees(page, "The replay was cancelled.");
});

test("a token is rotated", async () => {
  const server = await serve();
  const old = await server.source("shed");
  const page = await open(server, "#/sources/shed");
  await button(page, "New token").click();
  const token = await page.getByText(/^sl_\w+$/).textContent();
  await until(async () => (await button(page, "Revoke").count()) === 2);
  await button(page, "Revoke").first().click();
  await until(async () => (await button(page, "Revoke").count()) === 1);
  await expect(old.post("v=1")).rejects.toThrow("401");
  expect((await server.sender(token)("v=1")).readings).toBe(1);
});

test("5,000 devices are paged and searched, and the silent stand out", async () => {
  const server = await serve();
  await (await server.source("hub", { gateway: true })).post(
    Array.from({ length: 5000 }, (_, n) => ({ device: `node-${n}`, temp: n })),
  );
  const page = await open(server);
  await sees(page, "Page 1 of 125");
  await page.getByLabel("Search devices").fill("node-4999");
  await page.getByRole("img", { name: "temp, its last 24 hours" }).first().waitFor();
  await page.getByRole("cell", { name: "temp 4999" }).waitFor();
  expect(await page.locator("tbody tr").count()).toBe(1);
  expect(await page.getByText("silent", { exact: true }).count()).toBe(0);
  await page.goto(`${server.url}/#/devices?after=1ms&show=silent`);
  await sees(page, "5000 silent");
});

test("whatever a device sends stays text, on every page of a phone", async () => {
  const server = await serve();
  const evil = `<img src=x onerror=alert(1)>/?#%&+"'${"W".repeat(80)}`;
  const { id } = await (await server.source("hub", { gateway: true })).post([
    { device: evil, [evil]: evil, v: { value: 1, unit: evil } },
    { time: evil },
  ]);
  await server.post("/v1/tokens", { role: "read", label: evil.slice(0, 100) });
  const page = await open(server, "", { viewport: { width: 375, height: 700 }, colorScheme: "dark" });
  const check = async (text = evil) => {
    await sees(page, text);
    expect(
      await page.evaluate(() => [document.querySelectorAll("main img").length, document.documentElement.scrollWidth]),
      page.url(),
    ).toEqual([0, 375]);
  };
  await check();
  await page.getByRole("link", { name: evil }).click();
  await page.getByRole("heading", { name: evil, level: 2 }).waitFor();
  await check();
  for (const [hash, text] of [
    [`payloads/${id}`],
    ["payloads", "bad_time"],
    ["alerts", "No rules yet"],
    ["alerts/new", "Add a channel"],
    ["sources", "gateway"],
    ["sources/hub", "Revoke"],
    ["sql?sql=FROM+readings"],
    [
      `explore?${new URLSearchParams([
        ["device", evil],
        ["metric", "v"],
        ["metric", evil],
      ])}`,
      `${evil} v`,
    ],
    ["tokens", evil.slice(0, 100)],
    ["import", "Drop a file"],
    ["removals", "Remove"],
  ]) {
    await page.goto(`${server.url}/#/${hash}`);
    await check(text);
  }
});

test("a reader runs SQL and sees its mistakes, but no sources", async () => {
  const server = await serve();
  const page = await open(
    server,
    "#/sql",
    await server.post("/v1/tokens", { role: "read" }).then(({ token }) => ({ token })),
  );
  await page.getByLabel("Query").fill("SELECT nope FROM readings");
  await button(page, "Run").click();
  await sees(page, '"nope" not found');
  await page.getByLabel("Query").fill("SELECT 6 * 7 AS answer");
  await page.keyboard.press("Control+Enter");
  await page.getByRole("cell", { name: "42" }).waitFor();
  const links = await page.getByRole("navigation").getByRole("link").allTextContents();
  expect(links.slice(1)).toEqual(["Dashboards", "Fleet", "Explore", "Alerts", "SQL", "Payloads"]);

  await server.stop();
  await button(page, "Run").click();
  await sees(page, "The server does not answer");
});
