import { expect, test } from "vitest";
import { lakeWithAlerts } from "../../support/alerting.js";

const HOUR = 3600;

async function coldStore(rules = {}) {
  const lake = await lakeWithAlerts();
  for (const [name, rule] of Object.entries({ warm: { metric: "temp", above: 8 }, ...rules }))
    await lake.rule({ name, ...rule });
  await lake.run();
  /** Posts values at an interval, from a clock that is `offset` seconds ahead, and returns the events. */
  const stream = async (offset, values, every = "1s") => {
    const events = [];
    for (const temp of values) {
      lake.wait(every);
      await lake.hub.post({ device: "d", time: lake.at(offset), temp });
      events.push(...(await lake.notified("0s")));
    }
    return events;
  };
  return { ...lake, stream };
}

test.each([50 * 60, 90, 20 * HOUR])("after one reading that is %i s ahead, the next counts at once", async (ahead) => {
  const lake = await coldStore({ silent: { silentFor: "5s" } });
  await lake.stream(0, [1]);
  await lake.stream(ahead, [1]);
  expect(await lake.stream(0, [9])).toEqual(["firing d 9"]);
  expect(await lake.stream(0, [...Array(20).fill(9), 2])).toEqual(["resolved d 2"]);
});

test("a reading from the future that a device keeps repeating hides none of the others", async () => {
  const lake = await coldStore({ silent: { silentFor: "3m" } });
  const window = [{ device: "d", time: lake.at(3000), temp: 1 }];
  const events = [];
  for (const temp of [1, 1, 9, 9, 9, 9, 2]) {
    window.push({ device: "d", time: lake.at(), temp });
    await lake.hub.post(window);
    events.push(...(await lake.notified("1m")));
  }
  expect(events).toEqual(["firing d 9", "resolved d 2"]);
});

test.each([
  [0, -HOUR],
  [2 * HOUR, HOUR],
  [0, -7 * HOUR],
])("a clock that steps from %i s to %i s ahead is followed from its second reading on", async (before, after) => {
  const lake = await coldStore({ silent: { silentFor: "90s" } });
  await lake.stream(before, [1, 1], "1m");
  expect(await lake.stream(after, [9, 10, 11, 2], "1m")).toEqual(["firing d 10", "resolved d 2"]);
});

test("a jump of the clock neither ends `for` early nor starts it again", async () => {
  const lake = await coldStore({ warm: { metric: "temp", above: 8, for: "4m" } });
  const events = [];
  for (const offset of [0, 0, 3000, 0, 0]) events.push(await lake.stream(offset, [9], "1m"));
  expect(events).toEqual([[], [], [], [], ["firing d 9"]]);
});

test("a plug that is seven hours behind triggers a new rule at once, whether it posted before the rule or after", async () => {
  const lake = await lakeWithAlerts();
  await lake.hub.post({ device: "before", time: lake.at(-7 * HOUR), watts: 900 });
  lake.wait("10s");
  await lake.rule({ above: 100 });
  await lake.hub.post({ device: "after", time: lake.at(-7 * HOUR), watts: 800 });
  expect((await lake.notified()).sort()).toEqual(["firing after 800", "firing before 900"]);
});

test("a clock that has stopped still gives alerts, and no silence while its values change", async () => {
  const lake = await coldStore({ silent: { silentFor: "90s" } });
  const time = lake.at(-HOUR);
  const events = [];
  for (const temp of [1, 9, 2, 10, 3]) {
    await lake.hub.post({ device: "d", time, temp });
    events.push(...(await lake.notified("1m")));
  }
  expect(events).toEqual(["firing d 9", "resolved d 2", "firing d 10", "resolved d 3"]);
});

test("a device that is days behind is named by the rule and the status, and is silent only once it stops", async () => {
  const lake = await coldStore({ silent: { silentFor: "90s" } });
  expect(await lake.stream(-72 * HOUR, [9, 9, 9, 9], "1m")).toEqual([]);
  const skipped = { device: "d", metric: "temp", reason: "old", time: lake.at(-72 * HOUR) };
  expect(await lake.get("/v1/alerts/warm")).toMatchObject({ skipped: [skipped], skippedCount: 1 });
  expect((await lake.get("/v1/status")).alerts.skipped).toEqual([{ alert: "warm", ...skipped }]);
  expect(await lake.notified("2m")).toEqual(["firing d null"]);

  expect((await lake.stream(0, [9])).sort()).toEqual(["firing d 9", "resolved d null"]);
  expect((await lake.get("/v1/alerts/warm")).skipped).toBeUndefined();
});

test("an import in many parts, of today's readings or of last week's, fires and resolves nothing", async () => {
  const lake = await coldStore({ silent: { silentFor: "1m" } });
  await lake.stream(0, [1]);
  expect(await lake.notified("2m")).toEqual(["firing d null"]);
  for (const start of [-7 * 24 * HOUR, -5 * HOUR])
    for (let part = 0; part < 5; part++) expect(await lake.stream(start + 60 * part, [9], "100ms")).toEqual([]);
});
