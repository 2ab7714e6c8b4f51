import { expect, test } from "vitest";
import { ROUTES } from "../../functions/api/routes.ts";
import { appendAsPack } from "../../shared/raw/pack.ts";
import { alertingOn } from "../support/alerting.js";
import { timedLake } from "../support/timed-lake.js";

const INFLUXQL = [
  ...["MEASUREMENTS", "FIELD KEYS", "TAG KEYS", "TAG VALUES WITH KEY =~ /./", "SERIES"].map((what) => `SHOW ${what}`),
  ...["readings", "theirs.readings", "readings GROUP BY *"].map((from) => `SELECT * FROM ${from}`),
  "SELECT count(*), last(*) FROM readings",
  "SELECT mean(secret) FROM readings",
];

/** All that a token gets from any route, asking also for what is called `theirs` or `secret`. */
async function askEverything(lake, token, ids) {
  const answers = [];
  for (const { path, method, role } of ROUTES.filter((route) => route.role !== "none")) {
    const paths = path.includes("{id}")
      ? ids.map((id) => path.replace("{id}", id ?? "20260101000005000000-0123456789ab"))
      : ["own", "secret", "all", "unborn"].map((name) => path.replace(/\{\w+\}/, name));
    const queries =
      method === "GET" && role === "read"
        ? [
            "",
            "?source=theirs",
            "?device=secret",
            "?devices=s*",
            "?tag=shop:south",
            "?metric=secret",
            "?limit=1",
            "?format=csv",
            "?heard=false",
          ]
        : [""];
    const body = path.endsWith("acknowledge") ? { device: "secret" } : { sql: "FROM readings" };
    for (const url of new Set(paths.flatMap((one) => queries.map((query) => one + query)))) {
      const { status, text, json } = await lake.call(method, url, method === "POST" ? body : undefined, token);
      const shown = json?.next
        ? JSON.stringify({ ...json, next: JSON.parse(Buffer.from(json.next, "base64url")).slice(1) }).replace(
            /(events\/\d+)-\w+/,
            "$1",
          )
        : text;
      answers.push(
        `${method} ${url} ${status} ${shown}`
          .replace(/"id":"\w{16}"/g, "ID")
          .replace(/20260101000005\d+-\w+/g, "THEIRS"),
      );
    }
  }
  for (const q of INFLUXQL) {
    const { status, text } = await lake.call("GET", `/query?${new URLSearchParams({ q })}`, undefined, token);
    answers.push(`GET /query ${q} ${status} ${text}`);
  }
  return answers;
}

/** Both lakes have this dashboard. In the one with other devices, its last panel names one of them. */
async function addDashboards(lake, hasOthers) {
  const panels = [
    ...["numbers", "lines", "states"].map((show) => ({ show, metric: ["v", "w", "t", "secret"] })),
    { show: "table", metric: "v", across: "sum", by: "shop" },
    { show: "bars", metric: "v", device: hasOthers ? "secret" : "nothing", title: hasOthers ? "Secret" : "None" },
  ];
  await lake.post("/v1/dashboards", { name: "all", sharedWith: hasOthers ? ["*", "shop:south"] : ["*"], panels });
  if (hasOthers)
    await lake.post("/v1/dashboards", { name: "secret", sharedWith: ["shop:south", "source:theirs"], panels });
}

const SOUTH = ["secret", "unborn"].map((device) => ({
  device,
  label: "Hidden",
  tags: { shop: "south", hidden: "yes" },
}));

/** A lake in which `mine` has sent the same whether or not there are others, and all that its reader can ask. */
async function answersWith(hasOthers) {
  const lake = timedLake();
  const send = async (second, source, record) => {
    lake.time.now = (Date.UTC(2026, 0, 1) + 1000 * second) * 1000;
    const submission = { source, hints: {}, bytes: Buffer.from(JSON.stringify(record)) };
    if (source === "mine" || hasOthers) await appendAsPack(lake.store, lake.clock)([submission]);
  };
  for (const name of ["mine", ...(hasOthers ? ["theirs"] : [])]) await lake.source(name, { gateway: true });
  await lake.post("/v1/alerts", { name: "all", above: 0, notify: [] });
  if (hasOthers) await lake.call("PATCH", "/v1/devices", { devices: SOUTH });
  await lake.post("/v1/alerts", { name: "own", source: "mine", above: 0, notify: [] });
  if (hasOthers) await lake.post("/v1/alerts", { name: "secret", source: "theirs", above: 0, notify: [] });
  if (hasOthers) await lake.post("/v1/alerts", { name: "for a secret fleet", source: "*e*", above: 0, notify: [] });
  await addDashboards(lake, hasOthers);
  const { token } = await lake.post("/v1/tokens", { role: "read", sources: ["mine"] });

  await send(1, "mine", { device: "shared", v: 1, note: "x".repeat(300) });
  await send(2, "theirs", [
    { device: "shared", v: 2, secret: 2 },
    { device: "secret", v: 3 },
  ]);
  // Their readings replace some of mine: in one batch, in the table, from the tail and within the tail.
  const twin = (n, value) => ({ device: "twin", time: `2025-01-0${n}T00:00Z`, t: value });
  await send(
    2.1,
    "mine",
    [1, 2, 3].map((n) => twin(n, -1)),
  );
  await send(2.2, "theirs", twin(1, -2));
  await lake.compact();
  await send(2.3, "theirs", twin(2, -2));
  await lake.compact();
  await send(2.4, "mine", twin(4, -1));
  await send(
    2.5,
    "theirs",
    [3, 4].map((n) => twin(n, -2)),
  );
  await send(3, "mine", { device: "own", v: 4 });
  await send(4, "theirs", { device: "own", v: 5, secret: true });
  // Under a rule for all sources, their readings would resolve one of my alerts and keep another from firing.
  await send(5, "theirs", { device: "shared", v: 0, early: 1 });
  await send(6, "mine", { device: "shared", early: 2 });
  await alertingOn(lake).evaluate();

  const ids = [(await lake.payloads({ source: "mine" }))[0].id, (await lake.payloads({ source: "theirs" }))[0]?.id];
  return { answers: await askEverything(lake, token, ids), lake, token };
}

/** The same for a token that is limited by tags. The other shop's devices post through the same source. */
async function answersByTagWith(hasOthers) {
  const lake = timedLake();
  const send = async (second, record) => {
    lake.time.now = (Date.UTC(2026, 0, 1) + 1000 * second) * 1000;
    if (record.device === "own" || hasOthers)
      await appendAsPack(
        lake.store,
        lake.clock,
      )([{ source: "hub", hints: {}, bytes: Buffer.from(JSON.stringify(record)) }]);
  };
  const rule = (name, more) => lake.post("/v1/alerts", { name, above: 0, notify: [], ...more });
  await lake.source("hub", { gateway: true });
  await lake.call("PATCH", "/v1/devices/own", { label: "Dairy", tags: { shop: "north" } });
  await rule("all");
  await rule("own", { tags: { shop: hasOthers ? ["north", "south"] : "north" } });
  if (hasOthers) {
    await lake.source("theirs");
    await lake.call("PATCH", "/v1/devices", { devices: SOUTH });
    await rule("secret", { tags: { shop: "south" } });
    await rule("by name", { device: "sec*" });
    await rule("by source", { source: "theirs" });
    await rule("problems", { above: undefined, problems: true });
  }
  await addDashboards(lake, hasOthers);
  const { token } = await lake.post("/v1/tokens", { role: "read", tags: { shop: "north" }, acknowledge: true });

  await send(1, { device: "own", v: 1, note: "x".repeat(300) });
  await send(2, { device: "secret", v: 2, secret: "text" });
  await lake.compact();
  await send(3, { device: "own", w: 3 });
  await send(4, { device: "untagged", v: 4, time: "broken" });
  await send(5, { device: "secret", w: 5 });
  lake.time.now += 1e6;
  await alertingOn(lake).evaluate();
  const ids = (await lake.payloads()).map(({ id }) => id);
  return askEverything(lake, token, [ids.at(-1), hasOthers ? ids[0] : undefined]);
}

test("a token that is limited by tags gets the same answer from every route, whether or not other devices exist", async () => {
  const answers = await answersByTagWith(true);
  expect(answers).toEqual(await answersByTagWith(false));
  const answerTo = (start) => answers.find((answer) => answer.startsWith(start));
  for (const path of ["readings", "latest", "series", "states"])
    expect(answerTo(`GET /v1/${path} 200`), path).toMatch(/"own"/);
  for (const path of [
    "devices",
    "devices/own",
    "labels",
    "alerts/firing",
    "alerts/history",
    "dashboards/all/data",
    "dashboards/all/report",
  ])
    expect(answerTo(`GET /v1/${path} 200`), path).toMatch(/"own".*"Dairy"/);
  expect(answerTo("GET /v1/alerts/all ")).toMatch(/"firing":2/);
  expect(answerTo("GET /v1/tags ")).toMatch(/"north"/);
  for (const answer of answers.filter((one) => /^\w+ \/v1\/(payloads|sql|status)/.test(one)))
    expect(answer).toMatch(/ 403 .*limited/);
});

test("a limited token gets the same answer from every route, whether or not other sources exist", async () => {
  const alone = await answersWith(false);
  const beside = await answersWith(true);
  expect(beside.answers).toEqual(alone.answers);
  const answerTo = (start) => beside.answers.find((answer) => answer.startsWith(start));
  for (const path of ["readings", "latest", "devices", "series", "states", "alerts/firing", "alerts/history"])
    expect(answerTo(`GET /v1/${path} 200`), path).toMatch(/"own".*"shared"|"shared".*"own"/);
  expect(answerTo("POST /v1/sql")).toMatch(/403.*limited/);
  expect(answerTo("GET /v1/status")).toMatch(/403.*limited/);

  const { lake, token } = beside;
  const twins = async (as) => (await lake.call("GET", "/v1/readings?device=twin", undefined, as)).json.readings;
  expect(await twins(token)).toMatchObject(Array(4).fill({ value: -1 }));
  expect(await twins()).toMatchObject(Array(4).fill({ value: -2 }));
  await lake.call("DELETE", "/v1/sources/mine");
  expect((await lake.call("GET", "/v1/readings", undefined, token)).json.readings).toEqual([]);
  expect(JSON.parse(lake.memory.objects.get("config/sources.json").bytes).version).toBe(2);
});

test("a token has a label, and only a read token has sources", async () => {
  const lake = timedLake();
  const { id } = await lake.post("/v1/tokens", { role: "admin", label: "Ada" });
  await lake.source("gone");
  await lake.call("DELETE", "/v1/sources/gone");
  await lake.call("PATCH", `/v1/tokens/${id}`, { label: "Grace" });
  expect((await lake.get("/v1/tokens")).tokens).toMatchObject([{ label: "Grace" }]);
  for (const [body, detail] of [
    [{ role: "admin", sources: ["a"] }, /Only a read token/],
    [{ role: "read", sources: [] }, /one or more/],
    [{ role: "read", sources: ["typo"] }, /no source "typo"/],
    [{ role: "read", sources: ["gone"] }, /was deleted/],
  ])
    expect((await lake.call("POST", "/v1/tokens", body)).json.detail).toMatch(detail);
});

test("however many events other sources have, a limited token finds its own", async () => {
  const lake = timedLake();
  const mine = await lake.source("mine");
  const theirs = await lake.source("theirs");
  for (const source of ["mine", "theirs"])
    await lake.post("/v1/alerts", { name: source, source, above: 0, notify: [] });
  const { token } = await lake.post("/v1/tokens", { role: "read", sources: ["mine"] });
  const alerting = alertingOn(lake);
  await mine.post({ v: 1 });
  for (let run = 0; run < 300; run++) {
    await theirs.post({ v: run % 2 });
    await alerting.evaluate();
  }
  expect((await lake.call("GET", "/v1/alerts/history", undefined, token)).json).toMatchObject({
    events: [{ device: "mine" }],
    next: null,
  });
});

test("a rule that is narrowed to a customer's source tells them nothing of its time before", async () => {
  const lake = timedLake();
  const mine = await lake.source("mine", { gateway: true });
  const theirs = await lake.source("theirs", { gateway: true });
  await lake.post("/v1/alerts", { name: "warm", above: 50, clearAt: 20, notify: [] });
  const { token } = await lake.post("/v1/tokens", { role: "read", sources: ["mine"] });
  const alerting = alertingOn(lake);
  const step = async (source, record) => {
    await source.post(record);
    await alerting.evaluate();
  };
  const seen = async (path) => (await lake.call("GET", `/v1/alerts/${path}`, undefined, token)).json;

  await step(theirs, { device: "shared", over: 99, lasting: 99 });
  await step(mine, { device: "shared", over: 10, lasting: 30 });
  await lake.call("PATCH", "/v1/alerts/warm", { source: "mine" });
  expect((await lake.get("/v1/alerts/warm")).firing).toBe(1);
  expect((await seen("warm")).firing).toBe(0);
  expect((await seen("firing")).events).toEqual([]);
  await step(mine, { device: "own", v: 1 });
  expect((await seen("warm")).firing).toBe(0);
  expect((await seen("firing")).events).toEqual([]);
  await step(mine, { device: "shared", lasting: 10, own: 60 });
  expect((await seen("history")).events).toMatchObject([{ metric: "own", state: "firing" }]);
});
