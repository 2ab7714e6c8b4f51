import { readFileSync } from "node:fs";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { launchBrowser } from "../support/browser.js";

let browser;
beforeAll(async () => {
  browser = await launchBrowser();
});
afterAll(() => browser.close());

/** A page that fails its test on any script error, breach of the policy, or request to another host. */
export async function open(server, hash, { token = "admin", ...options } = {}) {
  const page = await browser.newPage({ timezoneId: "UTC", locale: "en-US", ...options });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()));
  page.on("request", (request) => request.url().includes(server.url) || faults.push(request.url()));
  page.on("dialog", (dialog) => (dialog.type() === "alert" ? faults.push(dialog.message()) : dialog.accept("typed")));
  onTestFinished(() => page.close().then(() => expect(faults).toEqual([])));
  page.setDefaultTimeout(20_000);
  await page.goto(`${server.url}/${token ? `#token=${token}` : ""}`);
  if (hash) await page.goto(`${server.url}/${hash}`);
  return page;
}

export const button = (page, name) => page.getByRole("button", { name, exact: true });
export const sees = (page, text) => page.getByText(text).filter({ visible: true }).first().waitFor();

/** The lines of the file that Download CSV gives. */
export async function downloadedLines(page) {
  const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Download CSV").click()]);
  return readFileSync(await download.path(), "utf8")
    .trim()
    .split(/\r?\n/);
}
