import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Registry } from "../../shared/sources/registry.ts";
import { createToken } from "../../shared/sources/tokens.ts";
import { S3Store } from "../../shared/store/s3.ts";
import { startAws } from "../support/aws.js";
import { clientOf, throughHandlers } from "../support/client.js";
import { ISO, TS } from "../support/codec.js";
import { openLake } from "../support/lake.js";
import { unpack } from "../support/lambda.js";
import { startProxy } from "../support/proxy.js";
import { createQueue, pollerOf } from "../support/queue.js";
import { routerOf } from "../support/routes.js";
import { localStepFunctions, STATE_MACHINE_ARN } from "../support/step-functions.js";
import { resolved, synthesize } from "../support/synth.js";
import { audit, queueArn } from "./policies.js";
import { runtimeClient, startUnderRuntime } from "./runtime.js";

const STAGES = ["Ingest", "Pack", "Compact", "Worker", "Alerts", "Api"];
const folder = mkdtempSync(join(tmpdir(), "sensorlake-test-"));
const stacks = {};
const running = [];
let aws;

beforeAll(async () => {
  runtimeClient();
  for (const mode of ["direct", "buffered"])
    stacks[mode] = synthesize(join(folder, mode), { buffered: mode === "buffered" });
  aws = await startAws();
}, 900_000);

afterAll(async () => {
  await Promise.all(running.map((one) => one.stop?.() ?? one.close()));
  await aws?.close();
  rmSync(folder, { recursive: true });
});

/** An account: the bucket and the queue, which outlive any one deployment. */
async function createAccount() {
  const bucket = await aws.createBucket();
  const queueUrl = await createQueue();
  const store = new S3Store(bucket);
  return {
    bucket,
    queueUrl,
    topic: await aws.createTopic(),
    store,
    admin: (await createToken(new Registry(store), "admin")).text,
  };
}

/** Starts a stack's functions, each with an access key of its own name, behind a proxy that records their calls. */
async function deploy(mode, { bucket, queueUrl, topic, admin }, diskSize) {
  const { stage } = stacks[mode];
  const functions = {};
  // The first invocations are throttled, and then one task fails until the interpreter gives it up.
  const faults = [...Array(4).fill("Lambda.TooManyRequestsException"), ...Array(6).fill("Runtime.ExitError")];
  const stepFunctions = localStepFunctions(stacks[mode], async (request) => {
    if (request.task === 0 && faults.length > 0) throw Object.assign(new Error("failed"), { name: faults.shift() });
    return functions.Worker.invoke(request);
  });
  const proxy = await startProxy(aws.url, stepFunctions.handle);
  const lookUp = (id, attribute) => {
    if (id.startsWith("AWS::"))
      return { Partition: "aws", Region: "us-east-1", AccountId: "123456789012" }[id.slice(5)];
    if (id.startsWith("LakeWorkerWaves")) return attribute === "Name" ? "waves" : STATE_MACHINE_ARN;
    if (id.startsWith("LakeBucket")) return attribute ? `arn:aws:s3:::${bucket}` : bucket;
    if (id.startsWith("LakeMail")) return topic;
    return id.startsWith("LakePackQueue") ? (attribute ? queueArn(queueUrl) : queueUrl) : id;
  };
  for (const name of STAGES) {
    const variables = {
      ...resolved(stage(name).Environment.Variables, lookUp),
      AWS_ACCESS_KEY_ID: name,
      AWS_ENDPOINT_URL: proxy.url,
      SENSORLAKE_WORKERS_FROM: "0.000001",
    };
    functions[name] = await startUnderRuntime(
      stage(name),
      unpack(stage(name), mkdtempSync(join(folder, name))),
      variables,
      diskSize,
    );
  }
  running.push(proxy, ...Object.values(functions));
  const route = routerOf(stacks[mode]);
  const poller = pollerOf(queueUrl, proxy.url, "Pack");
  await poller.check();
  return {
    ...clientOf(
      throughHandlers((event) => functions[route(event.requestContext.http.method, event.rawPath)].invoke(event)),
      admin,
    ),
    functions,
    stepFunctions,
    calls: proxy.calls,
    drain: () => poller.deliver(functions.Pack.invoke),
    audit: (name) =>
      audit(
        resolved(stage(name).statements, lookUp),
        [...proxy.calls, ...stepFunctions.calls].filter(({ caller }) => caller === name),
      ),
  };
}

test.concurrent.each(["direct", "buffered"])(
  "the %s stack takes over from the other mode, does all its work under Lambda's runtime, and uses exactly its rights",
  async (mode) => {
    const account = await createAccount();
    const before = await deploy(mode === "direct" ? "buffered" : "direct", account);
    const { token } = await before.source("shed");
    const first = await before.sender(token)({ time: "2025-03-14 10:30", a: 1, d: 0 });

    const lake = await deploy(mode, account);
    await lake.post("/v1/channels", { name: "mail", kind: "email", url: "ops@example.com" });
    await lake.post("/v1/channels/mail/test");
    await lake.post("/v1/alerts", { name: "high", tags: { shop: "north" }, metric: "c", above: 2, notify: ["mail"] });
    for (const device of ["lora", "shed"])
      await lake.call("PATCH", `/v1/devices/${device}`, { tags: { shop: "north" } });
    const zipped = gzipSync(JSON.stringify({ ts: TS, b: 2 }));
    const large = randomBytes(4 * 2 ** 20);
    const second = await lake.sender(token)(zipped);
    const third = await lake.sender(token)(large);
    await lake.source("radio", { format: "script", script: "function Decoder(b) { return { c: b[0] }; }" });
    const bound = await lake.post("/v1/tokens", { role: "ingest", source: "radio", device: "lora" });
    await lake.sender(bound.token)(Uint8Array.of(3));
    expect((await lake.get("/v1/changes", { kind: "device", name: "lora" })).changes).toHaveLength(2);
    const relayed = await (await lake.source("hub", { gateway: true })).post({ device: "shed", ts: TS, a: 0 });
    expect(await lake.drain()).toBe(mode === "direct" ? 1 : 3);
    const fromTail = await lake.readings();
    expect(fromTail.map(({ metric, value }) => metric + value)).toEqual(["c3", "a0", "a1", "b2", "d0"]);

    await account.store.put("table/readings/2025-03_20250101000000000000-0badf00d.parquet", Buffer.from("orphan"));
    // Compaction reads the log only up to the horizon, which is a minute behind the clock.
    await sleep(61_000);
    expect(await lake.functions.Compact.invoke({})).toMatchObject({ payloads: 5, filesDeleted: 0 });
    // The vacuum waits for an hour after its snapshot.
    const manifest = JSON.parse(Buffer.from((await account.store.get("table/manifest.json")).bytes));
    manifest.sweep.snapshot.at -= 3600e6;
    await account.store.put("table/manifest.json", Buffer.from(JSON.stringify(manifest)));
    expect(await lake.functions.Compact.invoke({})).toMatchObject({ payloads: 0, filesDeleted: 1 });
    expect(await lake.readings()).toEqual(fromTail);
    expect(await lake.raw(second.id)).toEqual(zipped);
    expect((await lake.raw(third.id)).equals(large)).toBe(true);
    expect(await lake.sql("SELECT sum(value) FROM readings")).toEqual([[6]]);

    expect(await lake.functions.Alerts.invoke({})).toMatchObject({ notices: 1 });
    expect((await lake.get("/v1/alerts/history")).events).toMatchObject([{ device: "lora", value: 3 }]);
    const forms = lake.calls.filter(({ topic }) => topic).map(({ form }) => Object.fromEntries(form));
    const invited = forms.find(({ Action }) => Action === "Subscribe");
    const mailed = forms.findLast(({ Action }) => Action === "Publish");
    expect(mailed).toMatchObject({
      Subject: "sensorlake FIRING: high (above 2)",
      Message: expect.stringMatching(/lora c: 3.*\/#\/alerts$/s),
    });
    expect(JSON.parse(invited["Attributes.entry.1.value"])).toEqual({
      to: [mailed["MessageAttributes.entry.1.Value.StringValue"]],
    });
    await lake.post("/v1/alerts/high/acknowledge", { device: "lora" });
    await lake.post("/v1/dashboards", { name: "wall", panels: [{ show: "numbers", device: "lora", metric: "c" }] });
    expect((await lake.get("/v1/dashboards/wall/data")).panels[0].series).toMatchObject([
      { value: 3, firing: ["high"] },
    ]);
    // Old objects are deleted once an hour.
    const state = JSON.parse(Buffer.from((await account.store.get("alerts/state.json")).bytes));
    await account.store.put(
      "alerts/state.json",
      Buffer.from(JSON.stringify({ ...state, tidyAt: 0, position: { watermark: 0 } })),
    );
    for (const folder of ["events", "tracks"])
      await account.store.put(`alerts/${folder}/20250101000000000000-0badf00d.json.gz`, Buffer.from("old"));
    await account.store.put(
      `alerts/history/${Array(3).fill("20200101000000000000").join("_")}-0badf00d.json.gz`,
      Buffer.from("old"),
    );
    // The rules read the log again, and find that earlier runs have crashed on a payload.
    const suspect = { payload: third.id, strikes: 3 };
    await account.store.put("alerts/run.json", Buffer.from(JSON.stringify({ version: 1, suspect })));
    await lake.functions.Alerts.invoke({});
    expect(await account.store.get("table/quarantine.json")).toBeDefined();

    // With the new zone, the shed's first reading loses to the one from this gateway.
    await lake.call("PATCH", "/v1/sources/shed", { timezone: "Europe/Berlin" });
    expect(await lake.get("/v1/replays/estimate")).toMatchObject({ payloads: 5, workers: 2, dollars: 0.01 });
    const { id } = await lake.post("/v1/replays", { source: "shed" });
    for (let run = 0; run < 20 && (await lake.functions.Compact.invoke({})).isWaiting; run++)
      await lake.stepFunctions.idle();
    const executions = lake.stepFunctions.executions();
    expect(executions.length).toBeGreaterThan(2);
    expect(executions).toMatchObject(executions.map(() => ({ status: "SUCCEEDED", input: { workers: 2 } })));
    expect(executions[1].input).toMatchObject({ wave: executions[0].input.wave, tasks: [0] });
    expect((await lake.get(`/v1/replays/${id}`)).state).toBe("done");
    expect(await lake.readings({ metric: "a" })).toMatchObject([{ time: ISO, payload: relayed.id }]);
    expect(await lake.readings({ metric: "d" })).toMatchObject([{ time: ISO, payload: first.id }]);
    expect((await lake.send("GET", "/app.js")).text).toContain("Save and replay");

    for (const name of STAGES) {
      expect(await lake.audit(name), name).toEqual({ denied: [], unused: [] });
      expect(lake.functions[name].log().replace(/.*payload set aside.*/, ""), name).not.toMatch(/sl_\w|ERROR/);
    }
  },
  300_000,
);

test("the audit reports a denied call and an unused right", async () => {
  const statements = [{ Effect: "Allow", Action: ["s3:GetObject", "s3:PutObject"], Resource: "arn:aws:s3:::b/raw/*" }];
  const calls = ["raw/a", "table/a"].map((key) => ({ action: "s3:GetObject", bucket: "b", key }));
  expect(await audit(statements, calls)).toEqual({
    denied: ["s3:GetObject arn:aws:s3:::b/table/a"],
    unused: ["s3:PutObject arn:aws:s3:::b/raw/*"],
  });
});

test("a function whose temporary folder fills up goes on working", async () => {
  const account = await createAccount();
  const writer = openLake({ store: account.store });
  const shed = await writer.source("shed");
  const months = ["01", "02", "03", "04", "05", "06", "07", "08"].map((month) => Date.parse(`2025-${month}-01`) / 1000);
  for (const start of months)
    await shed.post(
      Array.from({ length: 20 }, (_, n) => ({ ts: start + n, v: randomBytes(12_000).toString("base64") })),
    );
  await writer.compact();

  // Each month's file has a quarter of a megabyte.
  const lake = await deploy("direct", account, "1m");
  for (const from of [...months, ...months]) expect(await lake.readings({ from, to: from + 60 })).toHaveLength(20);
  expect((await lake.call("GET", "/v1/readings")).json.code).toBe("query_too_large");
  expect(await lake.sql("SELECT count(*) FROM readings", { to: months[1] })).toEqual([[20]]);
});
