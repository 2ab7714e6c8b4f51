import { statSync } from "node:fs";
import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import { createAlerting } from "../../../functions/alerts/alerts.ts";
import { CHANNEL_FAILING } from "../../../functions/log.ts";
import { openAlerts } from "../../../shared/alerts/alerts.ts";
import { checkAddresses, checkDestination, isLinkLocal } from "../../../shared/alerts/sending/address.ts";
import { ChannelStore } from "../../../shared/alerts/sending/channels.ts";
import { pauseAfter } from "../../../shared/alerts/sending/dispatcher.ts";
import { FolderStore } from "../../../shared/store/folder.ts";
import { DAY } from "../../../shared/text/time.ts";
import { lakeWithAlerts } from "../../support/alerting.js";
import { temporaryFolder } from "../../support/folders.js";
import { until } from "../../support/process.js";
import { startReceiver } from "../../support/receiver.js";

const CHATS = ["slack", "discord", "ntfy"];

/** A lake whose rule notifies a channel of each kind, and a function that gives the last text of each. */
async function lakeWithChats(rule) {
  const mails = [];
  const mailer = {
    subscription: "confirmed",
    invite: async (address) => mails.push(address),
    subscriptionOf: async () => mailer.subscription,
    send: async (_, text) => mails.push(text),
  };
  const lake = await lakeWithAlerts({ mailer });
  const chats = await startReceiver();
  for (const kind of CHATS) await lake.post("/v1/channels", { name: kind, kind, url: `${chats.url}/${kind}` });
  await lake.post("/v1/channels", { name: "email", kind: "email", url: "mailto:ops@example.com" });
  await lake.rule({ notify: ["hook", "email", ...CHATS], ...rule });
  const last = (kind) => chats.requests.findLast(({ path }) => path === `/${kind}`).body;
  const shown = () => ({ slack: JSON.parse(last("slack")), discord: JSON.parse(last("discord")), ntfy: last("ntfy") });
  return { ...lake, chats, mails, mailer, shown };
}

test("a webhook is signed as Standard Webhooks, also a test", async () => {
  const lake = await lakeWithAlerts();
  lake.time.now = Date.now() * 1000;
  await lake.rule({ above: 8 });
  await lake.hub.post({ device: "Küche", temp: 9 });
  await lake.run();
  await lake.post("/v1/channels/hook/test");
  const verified = lake.receiver.requests.map(({ body, headers }) => new Webhook(lake.secret).verify(body, headers));
  expect(verified).toMatchObject([
    { events: [{ alert: "rule", state: "firing", device: "Küche", metric: "temp", value: 9, time: lake.at(-1) }] },
    { test: true },
  ]);
});

test("5,000 devices that fall silent together make one short message with a link", async () => {
  const lake = await lakeWithChats({ silentFor: "1m" });
  await lake.hub.post(Array.from({ length: 5000 }, (_, n) => ({ device: `node-${n}`, temp: 1 })));
  expect(await lake.run("2m")).toHaveLength(5000);
  expect(lake.receiver.requests).toHaveLength(1);
  expect(lake.chats.requests).toHaveLength(3);
  expect(lake.mails).toHaveLength(2);
  const { slack, ntfy } = lake.shown();
  expect(ntfy.split("\n").filter((_, at) => at < 2 || at > 10)).toEqual([
    "FIRING: rule (silent for 1m), for 5,000 devices",
    "• node-0 (2026-01-01 00:01 UTC)",
    "… and 4,990 more",
    "https://lake.example/#/alerts",
  ]);
  expect(slack.text).toEqual(ntfy);
  expect(lake.mails).toEqual(["ops@example.com", ntfy]);
});

test("names stay text, a spike shows its reading, and no message outgrows its receiver", async () => {
  const lake = await lakeWithChats({ above: 8 });
  const device = "<!channel> @everyone [x](https://evil.example) *b*\nFIRING";
  await lake.hub.post([9, 1].map((temp, n) => ({ device, time: lake.at(n - 2), temp })));
  await lake.run();
  const { slack, discord, ntfy } = lake.shown();
  expect(ntfy.split("\n").slice(0, 2)).toEqual([
    "FIRED AND RESOLVED: rule (above 8)",
    "• <!channel> @everyone [x](https://evil.example) *b*\\u000aFIRING temp: 9 (2025-12-31 23:59 UTC)",
  ]);
  expect(slack).toMatchObject({ text: expect.stringContaining("• &lt;!channel&gt;"), mrkdwn: false });
  expect(discord.content).toContain("\\<!channel\\> \\@everyone \\[x\\](https\\://evil.example) \\*b\\*");
  expect(discord.allowed_mentions).toEqual({ parse: [] });

  for (let n = 0; n < 40; n++) await lake.rule({ name: `${"*😀".repeat(30)}${n}`, above: 8, notify: CHATS });
  await lake.hub.post(Array.from({ length: 30 }, (_, n) => ({ device: `${"😀_".repeat(40)}${n}`, temp: 9 })));
  await lake.run();
  expect(lake.shown().discord.content).toMatch(/^.{800,2000}$/s);
  expect(lake.shown().ntfy).toMatch(/more alerts\nhttps:/);
  expect(Buffer.byteLength(lake.shown().ntfy)).toBeLessThan(4096);
});

test("a failing receiver is tried ever less often under one id, shows in the status, and then gets all in order", async () => {
  const lake = await lakeWithAlerts();
  await lake.rule({ above: 8 });
  lake.receiver.answer = () => 500;
  await lake.hub.post({ device: "d", temp: 9 });
  const attempts = [];
  for (let second = 1; second <= 20; second++) {
    if (second === 5) await lake.hub.post({ device: "d", temp: 1 });
    await lake.run();
    if (lake.receiver.requests.length > attempts.length) attempts.push(second);
  }
  expect(attempts).toEqual([1, 2, 4, 8, 16]);
  expect(new Set(lake.receiver.requests.map(({ headers, body }) => headers["webhook-id"] + body)).size).toBe(1);
  expect((await lake.get("/v1/status")).alerts.channels).toMatchObject([
    { name: "hook", waiting: 2, error: "it answered 500" },
  ]);

  lake.receiver.answer = () => [429, { "retry-after": "600" }];
  await lake.run("20s");
  lake.receiver.answer = () => 204;
  expect(await lake.notified("9m")).toEqual([]);
  expect(await lake.notified("1m")).toEqual(["firing d 9", "resolved d 1"]);
  expect(await lake.get("/v1/channels/hook")).toEqual({
    name: "hook",
    kind: "webhook",
    createdAt: expect.any(String),
    waiting: 0,
    dropped: 0,
    deliveredAt: lake.at(),
  });
});

test("a message that is too large goes in parts, and one that is always refused does not block the next", async () => {
  const lake = await lakeWithAlerts();
  await lake.rule({ above: 8 });
  lake.receiver.answer = ({ body }) => (body.length > 100_000 ? 413 : body.includes("poison") ? 400 : 200);
  await lake.hub.post(Array.from({ length: 2000 }, (_, n) => ({ device: `node-${n}`, temp: 9 })));
  expect(await lake.run()).toHaveLength(2000);
  const notified = [];
  for (let n = 0; n < 12; n++) {
    if (n < 2) await lake.hub.post({ device: ["poison", "next"][n], temp: 9 });
    notified.push(...(await lake.notified("5m")));
  }
  expect(notified).toEqual(["firing next 9"]);
  expect((await lake.get("/v1/channels/hook")).dropped).toBe(1);
});

test("the failures of an outage do not count toward the ten rejections", async () => {
  const lake = await lakeWithAlerts();
  await lake.rule({ above: 8 });
  const answers = [...Array(12).fill(503), ...Array(9).fill(400)];
  lake.receiver.answer = () => answers.shift() ?? 200;
  await lake.hub.post({ device: "d", temp: 9 });
  const notified = [];
  for (let n = 0; n < 22; n++) notified.push(...(await lake.notified("5m")));
  expect(notified).toEqual(["firing d 9"]);
  expect((await lake.get("/v1/channels/hook")).dropped).toBe(0);
});

test("a receiver that hangs holds up no other, in this run or the next", async () => {
  const lake = await lakeWithAlerts();
  const release = Promise.withResolvers();
  const slow = await startReceiver(() => release.promise);
  await lake.post("/v1/channels", { name: "slow", kind: "webhook", url: slow.url });
  await lake.rule({ above: 8, notify: ["slow", "hook"] });
  const rounds = [];
  for (const [index, temp] of [9, 1].entries()) {
    await lake.hub.post({ device: "d", temp });
    await lake.evaluate();
    await until(() => rounds.push(lake.deliver()) && lake.receiver.events().length === index + 1);
  }
  expect(slow.requests).toHaveLength(1);
  expect(slow.events()).toEqual([]);
  release.resolve(200);
  await Promise.all(rounds);
  expect(slow.events()).toEqual(lake.receiver.events());
});

test("a redirect is not followed, a new URL is tried at once, and after a week a message is given up", async () => {
  const lake = await lakeWithAlerts();
  const other = await startReceiver();
  lake.receiver.answer = () => [307, { location: other.url }];
  await lake.rule({ above: 8 });
  await lake.hub.post({ device: "d", temp: 9 });
  await lake.run();
  expect((await lake.call("POST", "/v1/channels/hook/test")).json).toMatchObject({
    status: 424,
    title: "Failed Dependency",
    detail: expect.stringContaining("307, and redirects"),
  });
  lake.wait("8d");
  await lake.hub.post({ device: "d", temp: 1 });
  await lake.run();
  expect(other.requests).toEqual([]);
  await lake.call("PATCH", "/v1/channels/hook", { url: other.url });
  await lake.run("0s");
  expect(other.events()).toMatchObject([{ state: "resolved" }]);
  expect(await lake.get("/v1/channels/hook")).toMatchObject({ dropped: 1 });
});

test("a channel's URL and secret are in one object and in no answer", async () => {
  const lake = await lakeWithAlerts();
  lake.receiver.answer = () => 0;
  await lake.rule({ above: 8 });
  await lake.hub.post({ device: "d", temp: 9 });
  await lake.run();
  const isSecret = (text) => ["secret-path", lake.secret, "127.0.0.1"].some((part) => text.includes(part));
  const answers = [];
  for (const line of [
    "GET channels",
    "GET channels/hook",
    "GET status",
    "GET alerts",
    "POST channels/hook/test",
    "DELETE channels/hook",
  ])
    answers.push(await lake.call(...line.replace(" ", " /v1/").split(" ")));
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 200, 424, 409]);
  expect(answers.some(({ text }) => isSecret(text))).toBe(false);
  expect(isSecret(JSON.stringify(lake.logged))).toBe(false);
  expect(lake.memory.keys().filter((key) => isSecret(`${lake.memory.objects.get(key).bytes}`))).toEqual([
    "config/channels.json",
  ]);

  const store = new FolderStore(temporaryFolder());
  await new ChannelStore(store).create({ name: "a", kind: "ntfy", url: lake.receiver.url });
  expect(statSync(store.locate("config/channels.json")).mode & 0o077).toBe(0);
});

test.each([
  ["pending", "has not confirmed"],
  ["none", "is not subscribed"],
])(
  "mail to an address whose subscription is %s fails and waits, and a test invites it again",
  async (subscription, cause) => {
    const lake = await lakeWithChats({ above: 8 });
    lake.mailer.subscription = subscription;
    await lake.hub.post({ device: "d", temp: 9 });
    await lake.run();
    expect(await lake.get("/v1/channels/email")).toMatchObject({ waiting: 1, error: expect.stringContaining(cause) });
    expect((await lake.call("POST", "/v1/channels/email/test")).json).toMatchObject({
      status: 424,
      detail: expect.stringContaining("invited again"),
    });
    expect(lake.mails).toEqual(["ops@example.com", "ops@example.com"]);
    lake.mailer.subscription = "confirmed";
    await lake.run("1m");
    expect(lake.mails.at(-1)).toContain("FIRING: rule");
  },
);

test("what waits for a person becomes one message, with what is firing now first", async () => {
  const lake = await lakeWithChats({ above: 8, notify: ["ntfy"] });
  lake.chats.answer = () => 429;
  for (let n = 0; n < 12; n++) {
    await lake.hub.post([
      { device: "ended", temp: n % 2 ? 1 : 9 },
      { device: "flapping", temp: n % 2 ? 9 : 1 },
      { device: "freezer", temp: n === 11 ? 20 : 1 },
    ]);
    await lake.run("1m");
  }
  lake.chats.answer = () => 200;
  await lake.run("10m");
  expect(lake.chats.requests.filter(({ isTaken }) => isTaken)).toHaveLength(1);
  expect(lake.chats.requests.at(-1).body).toBe(
    [
      "FIRING: rule (above 8), for 2 metrics",
      "• freezer temp: 20 (2026-01-01 00:11 UTC)",
      "• flapping temp: 9 (2026-01-01 00:11 UTC, fired 6 times)",
      "FIRED AND RESOLVED: rule (above 8)",
      "• ended temp: 9 (2026-01-01 00:10 UTC, fired 6 times)",
      "https://lake.example/#/alerts",
    ].join("\n"),
  );
  expect(await lake.get("/v1/channels/ntfy")).toMatchObject({ waiting: 0, dropped: 0 });
});

// This is a function of an address. Nothing is connected to.
test("messages to ntfy.sh are spaced out so that a day has no more than it allows, and others are not", () => {
  let count = 0;
  for (let time = 0; time < DAY; time += pauseAfter({ kind: "ntfy", url: "https://ntfy.sh/t" }, count)) count++;
  expect(count).toBeGreaterThan(200);
  expect(count).toBeLessThanOrEqual(250);
  expect(pauseAfter({ kind: "ntfy", url: "https://ntfy.example/t" }, 1000)).toBe(0);
});

test("a channel that has failed for an hour is logged for the alarm and shown in the status, until it works", async () => {
  const lake = await lakeWithAlerts();
  await lake.rule({ above: 8 });
  lake.receiver.answer = () => 500;
  await lake.hub.post({ device: "d", temp: 9 });
  const errors = [];
  const { deliver } = createAlerting({
    alerts: openAlerts(lake.store, { now: () => lake.time.now }),
    registry: lake.registry,
    log: (level, message) => level === "error" && errors.push(message),
  });
  await lake.evaluate();
  const afterWaiting = async (length) => {
    lake.wait(length);
    await deliver(() => true);
    return (await lake.get("/v1/status")).warnings.map(({ code }) => code);
  };
  for (const length of ["0s", "59m"]) expect(await afterWaiting(length)).toEqual([]);
  expect(errors).toEqual([]);
  expect(await afterWaiting("2m")).toEqual(["channel_failing"]);
  expect(errors).toEqual([CHANNEL_FAILING]);
  lake.receiver.answer = () => 200;
  expect(await afterWaiting("5m")).toEqual([]);
});

test("e-mail is refused where there is no SNS", async () => {
  const channel = { name: "mail", kind: "email", url: "ops@example.com" };
  await expect((await lakeWithAlerts()).post("/v1/channels", channel)).rejects.toThrow(/400.*only in a stack on AWS/);
});

// These are functions of an address. Nothing is connected to.
test("link-local addresses are refused however they are spelled", () => {
  for (const host of [
    "169.254.0.1",
    "169.254.255.255",
    "0xa9fe0001",
    "2851995649",
    "169.254.1",
    "[fe80::1]",
    "[febf::1]",
    "[::ffff:169.254.0.1]",
    "[64:ff9b::a9fe:1]",
    "[fd00:ec2::1]",
  ])
    expect(() => checkDestination("webhook", `http://${host}/x`), host).toThrow(/link-local/);
  expect(
    ["169.253.255.255", "169.255.0.0", "127.0.0.1", "192.168.1.2", "[fec0::1]", "::1", "example.com"].filter(
      isLinkLocal,
    ),
  ).toEqual([]);
  expect(() => checkAddresses([{ address: "192.0.2.1" }, { address: "fe80::1%eth0" }])).toThrow(/link-local/);
  expect(() => checkDestination("ntfy", "https://me:100%sure@example.com/")).toThrow(/%25/);
  for (const url of ["file:///etc/hosts", "example.com/hook", ""])
    expect(() => checkDestination("slack", url)).toThrow(/https:\/\//);
});
