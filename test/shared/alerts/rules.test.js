import { describe, expect, test } from "vitest";
import { lakeWithAlerts } from "../../support/alerting.js";

/** Posts values of `temp`, a second apart and up to now, in one payload. */
function post(lake, values, device = "fridge") {
  lake.wait(`${values.length}s`);
  return lake.hub.post(values.map((temp, n) => ({ device, time: lake.at(n + 1 - values.length), temp })));
}

async function lakeWith(rule) {
  const lake = await lakeWithAlerts();
  await lake.rule(rule);
  return lake;
}

describe("a threshold", () => {
  test.each([
    [{ above: 8 }, [8, 9, 10, 8], ["firing 9", "resolved 8"]],
    [{ below: 0 }, [0, -1, "off", 1], ["firing -1", "resolved 1"]],
    [{ above: 8, clearAt: 6 }, [9, 7, 9, 6, 7], ["firing 9", "resolved 6"]],
    [{ below: 2, clearAt: 3 }, [1, 2.5, 3], ["firing 1", "resolved 3"]],
    [{ below: 2, above: 8 }, [5, 1, 9, 5], ["firing 1", "resolved 5"]],
    [{ below: 2, above: 8, clearAt: [3, 7] }, [9, 7.5, 2.5, 3], ["firing 9", "resolved 3"]],
    [{ above: 8, for: "2s" }, [9, 9, 1, 10, 11, 12, 13], ["firing 12"]],
    [{ above: 0.5 }, [false, true, false], ["firing true", "resolved false"]],
  ])("%j over %j says %j, in one run or in many", async (condition, values, expected) => {
    const lake = await lakeWith({ metric: "temp", ...condition });
    await post(lake, values);
    const events = await lake.run("0s");
    for (const value of values) {
      await post(lake, [value], "other");
      events.push(...(await lake.run("0s")));
    }
    expect(events.map(({ state, value }) => `${state} ${value}`)).toEqual([...expected, ...expected]);
  });

  test("has a state for each series that its patterns fit, and silence resolves none", async () => {
    const lake = await lakeWith({ device: "fr*", metric: "t*", above: 8 });
    await lake.hub.post(["fridge", "freezer", "oven"].map((device) => ({ device, temp: 9, top: 9, rh: 50 })));
    const events = await lake.run();
    expect(events.map(({ device, metric }) => `${device} ${metric}`).sort()).toEqual([
      "freezer temp",
      "freezer top",
      "fridge temp",
      "fridge top",
    ]);
    expect(events[0]).toMatchObject({ alert: "rule", state: "firing", value: 9, time: lake.at(-1) });
    expect(await lake.notified("30d")).toEqual([]);
    expect((await lake.get("/v1/alerts/rule")).firing).toBe(4);
  });

  test("ignores imports, retries, late readings and replays", async () => {
    const lake = await lakeWith({ above: 8 });
    const spike = [
      { device: "fridge", time: lake.at(-2), temp: 9 },
      { device: "fridge", time: lake.at(-1), temp: 1 },
    ];
    await lake.hub.post([{ device: "old", time: lake.at(-2 * 86_400), temp: 9 }, ...spike]);
    expect(await lake.notified()).toEqual(["firing fridge 9", "resolved fridge 1"]);
    for (const body of [spike, spike[0], { ...spike[0], time: lake.at(-60) }]) await lake.hub.post(body);
    await lake.replay();
    lake.wait("9d");
    await lake.hub.post({ device: "fridge", time: lake.at(-2 * 86_400), temp: 9 });
    expect(await lake.notified()).toEqual([]);
  });

  test("sees the buffer of a device that was away for hours, a second value in one second, and past a wrong clock", async () => {
    const lake = await lakeWith({ above: 8 });
    lake.wait("6h");
    const send = (seconds, temp) => lake.hub.post({ device: "d", time: lake.at(seconds), temp });
    for (const [seconds, temp] of [
      [-5 * 3600, 9],
      [0, 1],
      [0, 10],
      [20 * 3600, 2],
      [1, 11],
    ])
      await send(seconds, temp);
    expect(await lake.notified()).toEqual(["firing d 9", "resolved d 1", "firing d 10", "resolved d 2", "firing d 11"]);
  });

  test("on a boolean fires when its time is up, with no further reading", async () => {
    const lake = await lakeWith({ above: 0.5, for: "5m" });
    await lake.hub.post([
      { device: "door", open: true },
      { device: "number", open: 1 },
    ]);
    expect(await lake.notified("4m")).toEqual([]);
    expect(await lake.notified("2m")).toEqual(["firing door true"]);
  });

  test("that is new or changed looks at the newest reading, whether or not it is compacted", async () => {
    const lake = await lakeWithAlerts();
    await post(lake, [20, 9], "compacted");
    await lake.compact();
    await post(lake, [20, 1], "fine");
    await post(lake, [12], "in-tail");
    await lake.hub.post({ device: "imported", time: "2025-12-29", temp: 30 });
    lake.wait("1s");
    await lake.rule({ metric: "temp", above: 8 });
    expect((await lake.notified()).sort()).toEqual(["firing compacted 9", "firing in-tail 12"]);
    await lake.change({ above: 10 });
    expect(await lake.notified()).toEqual(["resolved compacted 9"]);
    await lake.change({ device: "f*" });
    expect(await lake.notified()).toEqual([]);
    expect(await lake.firing()).toEqual([]);
  });

  test("keeps the first changes and the outcome of a payload that flaps without end", async () => {
    const lake = await lakeWith({ above: 8 });
    await post(
      lake,
      Array.from({ length: 1001 }, (_, n) => (n % 2 ? 1 : 9)),
    );
    const states = (await lake.run()).map(({ state }) => state);
    expect(states).toEqual(Array.from({ length: 99 }, (_, n) => (n % 2 ? "resolved" : "firing")));
  });

  test("is not fooled by a retry from before it was made or within one second, nor by the end of an import", async () => {
    const lake = await lakeWithAlerts();
    const high = { device: "d", time: lake.at(), temp: 9 };
    await lake.hub.post(high);
    lake.wait("20m");
    await post(lake, [1], "d");
    lake.wait("1s");
    await lake.rule({ above: 8 });
    await lake.hub.post(high);
    expect(await lake.notified("9d")).toEqual([]);
    await lake.hub.post(
      [40, 5, 4, 3].map((hours, n) => ({ device: "logger", time: lake.at(-3600 * hours), temp: n % 2 ? 1 : 9 })),
    );
    for (const temp of [9, 1, 9]) await lake.hub.post({ device: "d", time: lake.at(), temp });
    expect(await lake.notified()).toEqual(["firing d 9", "resolved d 1"]);
  });

  test("notifies a spike once from a fast clock whose posts overlap", async () => {
    const lake = await lakeWith({ above: 8 });
    const records = [];
    for (let n = 0; n < 15; n++) {
      lake.wait("1m");
      records.push({ device: "d", time: lake.at(420), temp: n === 2 ? 9 : 1 });
      await lake.hub.post(records.slice(-10));
    }
    expect(await lake.notified()).toEqual(["firing d 9", "resolved d 1"]);
  });

  test("keeps its state when it is narrowed to a source, and loses it with that source", async () => {
    const lake = await lakeWith({ above: 8, clearAt: 4 });
    await post(lake, [9, 6]);
    await lake.run();
    await lake.change({ source: "hub" });
    expect(await lake.notified()).toEqual([]);
    expect(await lake.firing()).toEqual(["fridge"]);
    await lake.call("DELETE", "/v1/sources/hub");
    expect(await lake.notified()).toEqual([]);
    expect(await lake.firing()).toEqual([]);
  });

  test("with a source sees only that one's readings", async () => {
    const lake = await lakeWithAlerts();
    const other = await lake.source("other", { gateway: true });
    await lake.rule({ source: "other", above: 8 });
    await post(lake, [9]);
    await other.post({ device: "fridge", time: lake.at(-5), temp: 10 });
    expect(await lake.notified()).toEqual(["firing fridge 10"]);
  });
});

describe("silence", () => {
  test("fires on time, and a repeated old reading does not keep a device alive", async () => {
    const lake = await lakeWith({ silentFor: "10m" });
    const dead = { device: "dead", time: lake.at(), temp: 1 };
    const notified = [];
    for (let n = 0; n < 4; n++) {
      await lake.hub.post([
        { ...dead, rssi: n },
        { device: "live", time: lake.at(), temp: 1 },
      ]);
      notified.push(await lake.run("4m"));
    }
    expect(notified).toMatchObject([[], [], [{ device: "dead", metric: null, time: "2026-01-01T00:10:00.000Z" }], []]);
    await post(lake, [2], "dead");
    expect(await lake.notified()).toEqual(["resolved dead null"]);
  });

  test.each([2, 48, 9000])(
    "fires for a device that died %i hours before the rule, and is still repeated",
    async (hours) => {
      const lake = await lakeWith({ silentFor: "10m" });
      const dead = { device: "dead", time: lake.at(-3600 * hours), temp: 1 };
      const notified = [];
      for (let n = 0; n < 5; n++) notified.push(...(await lake.hub.post(dead).then(() => lake.notified("4m"))));
      expect(notified).toEqual(["firing dead null"]);
    },
  );

  test("of a metric fires while its device goes on", async () => {
    const lake = await lakeWith({ metric: "temp", silentFor: "1m" });
    await lake.hub.post({ device: "d", temp: 5, volts: 3 });
    lake.wait("50s");
    await lake.hub.post({ device: "d", volts: 3 });
    expect(await lake.run("20s")).toMatchObject([{ state: "firing", metric: "temp", value: 5 }]);
  });

  test("knows the devices from before the rule, and none from an import", async () => {
    const lake = await lakeWithAlerts();
    await post(lake, [1], "stopped");
    await lake.compact();
    lake.wait("3d");
    await post(lake, [1], "stops");
    lake.wait("1s");
    await lake.rule({ silentFor: "1h" });
    await lake.hub.post(
      [25, 480].map((hours) => ({ device: `import-${hours}`, time: lake.at(-hours * 3600), temp: 1 })),
    );
    expect(await lake.notified()).toEqual(["firing stopped null"]);
    expect(await lake.notified("2h")).toEqual(["firing stops null"]);
  });

  test("is not mistaken for a log that has not been read yet", async () => {
    const lake = await lakeWith({ silentFor: "1m" });
    for (let n = 0; n < 10; n++) await post(lake, [1]).then(() => lake.wait("30s"));
    for (let n = 0; n < 4; n++) expect((await lake.evaluate({ budget: 0 })).unfinished).toBe(true);
    expect(await lake.notified()).toEqual([]);
  });
});

test("problems fire once for a source, and resolve with a whole payload after a while without loss", async () => {
  const lake = await lakeWith({ problems: true });
  const shed = await lake.source("shed");
  await lake.hub.post(`{"device":"d","time":"2020-01-01","v":1}\n{"device":"d","ti`);
  for (const body of ["\x01\x02", { v: 1 }, "\x01\x02", { v: 1 }]) await shed.post(body);
  await lake.hub.post("\x01\x02");
  expect(await lake.run()).toMatchObject([
    { state: "firing", device: "shed", source: "shed", value: "unrecognized" },
    { state: "firing", device: null, source: "hub" },
  ]);
  expect(await lake.notified("1h")).toEqual([]);
  await shed.post({ v: 1 });
  expect(await lake.notified()).toEqual(["resolved shed null"]);
});

test("a reminder covers all that fires, and stays out of the history", async () => {
  const lake = await lakeWith({ above: 8, remindEvery: "1h" });
  await post(lake, [9], "a");
  await lake.run();
  lake.wait("30m");
  await post(lake, [9], "b");
  expect(await lake.notified()).toEqual(["firing b 9"]);
  expect(await lake.run("30m")).toMatchObject(
    ["a", "b"].map((device) => ({ device, state: "firing", reminder: true })),
  );
  expect(await lake.notified("59m")).toEqual([]);
  expect((await lake.get("/v1/alerts/history")).events).toHaveLength(2);
});

test("a muted rule keeps its history, and afterwards notifies what has changed", async () => {
  const lake = await lakeWith({ above: 8, remindEvery: "2h" });
  await post(lake, [9], "ends");
  await lake.run();
  expect((await lake.change({ mutedUntil: "+1h" })).mutedUntil).toBe(lake.at(3600));
  for (const [device, values] of Object.entries({ ends: [1], begins: [9], passes: [9, 1] }))
    await post(lake, values, device);
  expect(await lake.notified()).toEqual([]);
  expect(await lake.firing()).toEqual(["begins"]);
  expect((await lake.all("/v1/alerts/history", "events", { limit: 2 })).map(({ muted }) => muted)).toEqual([
    true,
    true,
    true,
    true,
    undefined,
  ]);
  expect(await lake.notified("1h")).toEqual(["resolved ends 1", "firing begins 9"]);
  expect(await lake.notified()).toEqual([]);
});

test("a run writes only the series states that changed, and nothing if there is no new payload", async () => {
  const lake = await lakeWithAlerts();
  const calls = async () => {
    lake.calls.length = 0;
    await lake.run();
    return lake.calls.filter((call) => !call.startsWith("get"));
  };
  expect(await calls()).toEqual([]);
  await lake.rule({ above: 8 });
  await lake.hub.post(Array.from({ length: 5000 }, (_, n) => ({ device: `d${n}`, temp: 1 })));
  await lake.run();
  expect(await calls()).toEqual(["list raw/"]);
  await post(lake, [2], "d7");
  expect(await calls()).toEqual(["list raw/", "put alerts/state.json"]);
  expect(lake.memory.objects.get("alerts/state.json").bytes.length).toBeLessThan(1500);

  await post(lake, [9], "d7");
  await lake.run();
  await lake.call("DELETE", "/v1/alerts/rule");
  for (const after of ["1s", "8d", "400d"]) await lake.run(after);
  expect(lake.memory.keys("alerts/")).toEqual(["alerts/deliveries.json", "alerts/state.json"]);
  expect(await calls()).toEqual([]);
});

test.each([
  [{ metric: "temp", above: 8, clearAt: 6, for: "10m" }],
  [{ device: "a", below: 2, above: 8 }],
  [{ metric: "temp", equals: 10 }],
  [{ metric: "temp", notEquals: 0, for: "12m" }],
  [{ metric: "temp", above: 8, schedule: { timezone: "UTC", except: ["00:00-00:22", "01:40-02:02"] } }],
  [{ silentFor: "25m" }],
  [{ metric: "t*", silentFor: "25m" }],
  [{ problems: true }],
])("the preview of %j shows what the rule did", async (rule) => {
  const lake = await lakeWith(rule);
  for (let n = 0; n < 60; n++) {
    lake.wait("5m");
    const devices = n % 17 < 7 ? ["a"] : ["a", "b"];
    const temp = Math.round(5 + 5 * Math.sin(n / 3));
    await lake.hub.post(n % 23 === 9 ? "\x01" : devices.map((device) => ({ device, time: lake.at(), temp, rh: 5 })));
    if (n === 40) await lake.compact();
  }
  await lake.run("1h");
  const sorted = ({ events }) =>
    events.map(({ time, state, device, metric, value }) => [time, device, state, metric, value].join()).sort();
  const preview = await lake.post("/v1/alerts/preview", rule);
  const history = await lake.get("/v1/alerts/history");
  expect(sorted(preview)).toEqual(sorted(history));
  expect(preview.truncated).toBe(false);
  expect(history.events.length).toBeGreaterThan(3);
  expect((await lake.post("/v1/alerts/preview", { device: "a_", above: 1 })).watched).toBe(0);
});

test("a wrong rule is refused with its cause", async () => {
  const lake = await lakeWith({ above: 1 });
  for (const [rule, detail] of [
    [{}, /one condition/],
    [{ above: 1, silentFor: "1h" }, /one condition/],
    [{ above: 2, below: 8 }, /below: 2 and above: 8/],
    [{ above: 8, clearAt: 9 }, /good side/],
    [{ below: 2, clearAt: 1 }, /good side/],
    [{ below: 2, above: 8, clearAt: 5 }, /\[low, high\]/],
    [{ silentFor: "10" }, /"silentFor" must be a length/],
    [{ silentFor: "1h", for: "1m" }, /go with `above`/],
    [{ equals: 1, notEquals: 2 }, /one condition/],
    [{ equals: "OPEN", clearAt: 2 }, /`clearAt` goes with/],
    [{ above: 1, schedule: { timezone: "Mars/Base", only: ["Mon"] } }, /timezone must be a zone/],
    [{ above: 1, schedule: { timezone: "UTC", only: ["8-20"] } }, /"8-20" is no period/],
    [{ above: 1, schedule: { timezone: "UTC", only: ["Mon"], except: ["Mon-Tue"] } }, /could never fire/],
    [{ problems: true, device: "a" }, /a source's/],
    [{ above: "8" }, /"above" must be number/],
    [{ above: 1, notify: ["pager"] }, /no channel "pager"/],
    [{ above: 1, source: "hbu" }, /no source "hbu"/],
    [{ above: 1, name: "a\nb" }, /one line/],
    [{ above: 1, name: "rule" }, /409.*exists/],
  ])
    await expect(lake.rule({ name: "new", ...rule })).rejects.toThrow(
      new RegExp(detail.source.replaceAll('"', '\\\\"')),
    );
  expect((await lake.change({ above: null })).detail).toMatch(/one condition/);
  expect(await lake.change({ above: null, silentFor: "1h" })).not.toHaveProperty("above");
});
