import { expect, test } from "vitest";
import { DAY } from "../../../shared/text/time.ts";
import { alertingOn, lakeWithAlerts } from "../../support/alerting.js";
import { crashingAfter } from "../../support/memory-store.js";

const history = (lake, query) => lake.all("/v1/alerts/history", "events", query);

async function flapFor(lake, changes, every = "30d") {
  for (let n = 0; n < changes; n++) {
    await lake.hub.post({ device: "=d", temp: n % 2 ? n / 100 : 100 + n });
    await lake.run();
    await lake.run(every);
  }
}

test("history reaches back 400 days, by period and page by page, and as CSV", async () => {
  const lake = await lakeWithAlerts();
  await lake.rule({ above: 8 });
  await flapFor(lake, 15);
  await lake.hub.post({ device: "=d", temp: 1 });
  await lake.run();
  const all = await history(lake);
  expect(all.map(({ value }) => value)).toEqual([
    1, 114, 0.13, 112, 0.11, 110, 0.09, 108, 0.07, 106, 0.05, 104, 0.03, 102,
  ]);
  expect(await history(lake, { limit: 3 })).toEqual(all);
  expect(lake.memory.keys("alerts/events/")).toHaveLength(1);
  expect(lake.memory.keys("alerts/history/")).toHaveLength(13);

  const march = { from: "2026-03-01", to: "2026-04-01" };
  lake.calls.length = 0;
  expect(await history(lake, march)).toMatchObject([{ value: 102, time: expect.stringMatching(/^2026-03-02/) }]);
  expect(lake.calls.filter((call) => call.startsWith("get alerts/history/"))).toHaveLength(1);
  const { text } = await lake.call("GET", "/v1/alerts/history?from=2026-03-01&to=2026-04-01&format=csv");
  expect(text).toMatch(
    /^time,alert,state,device,metric,value,unit,source,by,note,muted\r\n2026-03-02\S+,rule,firing,'=d,temp,102,,hub,,,\r\n$/,
  );
});

test("a shorter retention period shortens the history", async () => {
  const lake = await lakeWithAlerts({ keep: 45 * DAY });
  await lake.rule({ above: 8 });
  await lake.compact();
  await flapFor(lake, 3);
  expect(await history(lake)).toMatchObject([{ value: 102 }]);
  expect(lake.memory.keys("alerts/history/")).toHaveLength(1);
});

test("events that a run copied to the history before it crashed are listed once", async () => {
  const lake = await lakeWithAlerts();
  await lake.rule({ above: 8 });
  await flapFor(lake, 3, "1m");
  const before = await history(lake);
  lake.wait("2h");
  await expect(alertingOn(lake, crashingAfter(lake.store, 1)).evaluate()).rejects.toThrow("crashed");
  expect(await history(lake)).toEqual(before);
  await lake.run();
  expect(lake.memory.keys("alerts/history/")).toHaveLength(2);
  expect(await history(lake, { limit: 1 })).toEqual(before);
});

test("an acknowledgement stops one device's reminders until it is resolved, and is recorded and sent", async () => {
  const lake = await lakeWithAlerts();
  await lake.rule({ source: "hub", above: 8, remindEvery: "1h" });
  await lake.hub.post(["a", "b"].map((device) => ({ device, temp: 9 })));
  await lake.run();
  const { token } = await lake.post("/v1/tokens", {
    role: "read",
    sources: ["hub"],
    acknowledge: true,
    label: "North shop",
  });
  const acknowledge = (body) => lake.call("POST", "/v1/alerts/rule/acknowledge", body, token);
  const who = { by: "North shop", note: "Door was ajar" };

  for (let n = 0; n < 2; n++)
    expect((await acknowledge({ device: "a", note: who.note })).json.events).toMatchObject([{ acknowledged: who }]);
  const listed = [{ device: "a", acknowledged: who }, expect.not.objectContaining({ acknowledged: expect.anything() })];
  expect((await lake.get("/v1/alerts/firing")).events).toMatchObject(listed);
  expect(await lake.run()).toMatchObject([{ state: "acknowledged", device: "a", ...who }]);
  expect((await lake.get("/v1/alerts/firing")).events).toMatchObject(listed);
  expect((await history(lake))[0]).toMatchObject({ state: "acknowledged", ...who });
  expect(await lake.notified("1h")).toEqual(["firing b 9"]);

  for (const temp of [1, 10]) await lake.hub.post({ device: "a", temp }).then(() => lake.run());
  expect((await lake.notified("1h")).sort()).toEqual(["firing a 10", "firing b 9"]);
  expect((await acknowledge({ device: "c" })).json).toMatchObject({
    status: 404,
    detail: expect.stringContaining("not firing"),
  });
});

test("only a token with the right acknowledges, and only what it sees", async () => {
  const lake = await lakeWithAlerts();
  await lake.source("other");
  await lake.rule({ source: "hub", above: 8 });
  await lake.hub.post({ device: "a", temp: 9 });
  await lake.run();
  const statusFor = async (rights) => {
    const { token } = await lake.post("/v1/tokens", { role: "read", ...rights });
    return (await lake.call("POST", "/v1/alerts/rule/acknowledge", { device: "a" }, token)).status;
  };
  expect(await statusFor({})).toBe(403);
  expect(await statusFor({ sources: ["other"], acknowledge: true })).toBe(404);
  expect(await statusFor({ acknowledge: true })).toBe(200);
});
