import { expect, test } from "vitest";
import { STATE_KEY } from "../../shared/alerts/objects.ts";
import { DAY } from "../../shared/text/time.ts";
import { lakeWithAlerts } from "../support/alerting.js";
import { openLake } from "../support/lake.js";

const NUMBERS = { show: "numbers", metric: "temp" };

const as = (lake, token) => async (path) => (await lake.call("GET", path, undefined, token)).json;
const tokenFor = (lake, limits) => lake.post("/v1/tokens", { role: "read", ...limits });

/** Three freezers and two meters in two shops. It is midnight on 1 January 2026. */
async function shops(options) {
  const lake = await lakeWithAlerts(options);
  const devices = [
    ["f1", "Dairy", "north"],
    ["f2", "Dairy", "south"],
    ["f3", "Fish", "south"],
    ["m1", undefined, "north"],
    ["m2", undefined, "south"],
  ].map(([device, label, shop]) => ({ device, label, tags: { shop } }));
  await lake.call("PATCH", "/v1/devices", { devices });
  const show = async (panels, { token, query = "", ...settings } = {}) => {
    const saved = await lake.call("PUT", "/v1/dashboards/wall", { sharedWith: ["*"], panels, ...settings });
    expect(saved.status, saved.text).toBe(200);
    return (await lake.call("GET", `/v1/dashboards/wall/data${query}`, undefined, token)).json;
  };
  const temp = (device, value, seconds) =>
    lake.hub.post({ device, time: lake.at(seconds), temp: { value, unit: "°C" } });
  return { ...lake, show, temp };
}

test("a dashboard is saved, read back as it was given, replaced and deleted, and each change is recorded", async () => {
  const lake = openLake();
  const wall = { name: "wall", title: "Wand <b>", sharedWith: ["shop:*"], panels: [NUMBERS] };
  expect(await lake.post("/v1/dashboards", wall)).toEqual(wall);
  expect((await lake.call("POST", "/v1/dashboards", wall)).json.code).toBe("already_exists");
  const read = await lake.get("/v1/dashboards/wall");
  expect(read).toEqual(wall);
  await lake.call("PUT", "/v1/dashboards/wall", read);
  await lake.call("PUT", "/v1/dashboards/wall", { panels: [NUMBERS, { show: "bars", metric: ["a", "b"] }] });
  await lake.call("PUT", "/v1/dashboards/copy", { panels: [] });
  expect((await lake.get("/v1/dashboards")).dashboards).toMatchObject([
    { name: "copy" },
    { name: "wall", panels: [{}, {}] },
  ]);
  expect((await lake.call("DELETE", "/v1/dashboards/wall")).status).toBe(204);
  expect((await lake.call("GET", "/v1/dashboards/wall/data")).status).toBe(404);

  const { changes } = await lake.get("/v1/changes", { kind: "dashboard", name: "wall" });
  expect(changes.map(({ action }) => action)).toEqual(["deleted", "changed", "created"]);
  expect(Object.keys(changes[1].fields)).toEqual(["title", "sharedWith", "panels.1"]);
});

test.each([
  [{ name: "other" }, /differs from that in the path/],
  [{ refresh: "1s" }, /"refresh" must be a length from 5s/],
  [{ sharedWith: ["north"] }, /"sharedWith.0" must be \*, a tag/],
  [{ panels: [{ show: "pie", metric: "v" }] }, /"panels.0.show" must be one of/],
  [{ panels: [{ show: "lines" }] }, /"panels.0.metric" is missing/],
  [{ panels: [{ ...NUMBERS, tag: "a:b" }] }, /no field "panels.0.tag".*tags/],
  [{ panels: [{ ...NUMBERS, field: "rate" }] }, /must be one of count/],
  [{ panels: [NUMBERS, { ...NUMBERS, field: "secondsAbove" }] }, /Panel 2: .*needs the limit/],
  [{ panels: [{ ...NUMBERS, title: "Now", every: "1d" }] }, /Panel "Now": .*no interval/],
  [{ panels: [{ show: "states", metric: "v", across: "sum" }] }, /States take no/],
  [{ range: "365d", panels: [{ show: "bars", metric: "v", every: "1h" }] }, /more than 2000 intervals/],
])("%j is refused with its cause", async (settings, detail) => {
  const { status, json } = await openLake().call("PUT", "/v1/dashboards/wall", { panels: [], ...settings });
  expect({ status, detail: json.detail }).toEqual({ status: 400, detail: expect.stringMatching(detail) });
});

test("a limited token sees the dashboards that are shared with its tags, its sources or its id", async () => {
  const lake = openLake();
  await lake.source("hub");
  const north = await tokenFor(lake, { tags: { shop: "north" } });
  const patterns = {
    any: "*",
    shops: "shop:*",
    south: "shop:south",
    hub: "source:hub",
    one: north.id,
    none: undefined,
  };
  for (const [name, pattern] of Object.entries(patterns))
    await lake.post("/v1/dashboards", { name, sharedWith: pattern && [pattern], panels: [NUMBERS] });
  const namesFor = async ({ token }) => (await as(lake, token)("/v1/dashboards")).dashboards.map(({ name }) => name);

  expect(await namesFor(north)).toEqual(["any", "one", "shops"]);
  expect(await namesFor(await tokenFor(lake, { sources: ["hub"] }))).toEqual(["any", "hub"]);
  expect(await namesFor(await tokenFor(lake, {}))).toHaveLength(6);
  expect(await as(lake, north.token)("/v1/dashboards/any")).toEqual({ name: "any", panels: [] });
  for (const path of ["", "/data", "/report"])
    expect((await as(lake, north.token)(`/v1/dashboards/south${path}`)).code).toBe("not_found");
});

test("a number has its unit, its time and the rules that are firing for it, and each shop sees its own", async () => {
  const lake = await shops();
  await lake.rule({ name: "warm", metric: "temp", above: -15 });
  await lake.rule({ name: "silent", device: "f3", silentFor: "10m" });
  await lake.rule({ name: "elsewhere", metric: "power", above: 0 });
  await lake.temp("f3", -20);
  await lake.run("11m");
  await lake.temp("f1", -3);
  await lake.temp("f2", -19);
  await lake.hub.post({ device: "f2", power: 5 });
  await lake.run();

  const panels = [NUMBERS, { ...NUMBERS, device: "f3" }];
  const all = await lake.show(panels);
  expect(all.panels[0].series).toMatchObject([
    { label: "Dairy (f1)", value: -3, unit: "°C", time: "2026-01-01T00:11:00.000Z", firing: ["warm"] },
    { label: "Dairy (f2)", value: -19, firing: [], limits: [{ side: "above", value: -15, rule: "warm" }] },
    { label: "Fish", value: -20, time: "2026-01-01T00:00:00.000Z", firing: ["silent"] },
  ]);
  expect(all.firing.map(({ alert, label }) => `${alert} ${label}`)).toEqual(["warm Dairy", "silent Fish"]);

  const north = await lake.show(
    panels,
    await tokenFor(lake, { tags: { shop: "north" } }).then(({ token }) => ({ token })),
  );
  expect(north).toMatchObject({ panels: [{ index: 0, series: [{ label: "Dairy" }] }], firing: [{ device: "f1" }] });

  await lake.temp("f1", -18);
  await lake.run();
  expect((await lake.show(panels)).panels[0].series[0]).toMatchObject({ value: -18, firing: [] });
});

test("a panel chooses its devices by name, pattern and tag", async () => {
  const lake = await shops();
  for (const device of ["f1", "f2", "f3", "m2"]) await lake.temp(device, 1);
  const choices = [
    { device: ["f1", "f3"] },
    { devices: "f*" },
    { tags: { shop: "south" } },
    { devices: "f*", tags: { shop: "south" } },
  ];
  const { panels } = await lake.show(choices.map((choice) => ({ ...NUMBERS, ...choice })));
  expect(panels.map(({ series }) => series.map(({ device }) => device).join())).toEqual([
    "f1,f3",
    "f1,f2,f3",
    "f2,f3,m2",
    "f2,f3",
  ]);
});

test("bars and numbers give the energy of each day and of today, by the viewer's clock", async () => {
  const lake = await shops();
  lake.wait("12h");
  const hours = Array.from({ length: 73 }, (_, n) => n - 72);
  for (const [device, rate] of Object.entries({ m1: 1, m2: 2 }))
    await lake.hub.post(
      hours.map((n) => ({ device, time: lake.at(3600 * n), energy: { value: 500 + rate * n, unit: "kWh" } })),
    );
  const energy = { metric: "energy", field: "increase" };
  const panels = [
    { show: "bars", ...energy, every: "1d", range: "2d", across: "sum", by: "shop" },
    { show: "numbers", ...energy, across: "sum" },
    { show: "table", metric: "energy", across: "max" },
  ];
  for (const _ of ["in the tail", "in the table"]) {
    const [bars, today, highest] = (await lake.show(panels, { query: "?timezone=Europe/Berlin" })).panels;
    expect(bars).toMatchObject({ from: "2025-12-29T23:00:00.000Z", to: "2026-01-01T23:00:00.000Z" });
    expect(bars.series.map(({ label, points }) => [label, ...points.map(({ value }) => value)])).toEqual([
      ["north", 24, 24, 14],
      ["south", 48, 48, 28],
    ]);
    expect(today.series).toMatchObject([{ label: "All devices", value: 42, unit: "kWh", points: [] }]);
    expect(highest.series).toMatchObject([{ value: 500 }]);
    await lake.compact();
  }
  lake.wait("1d");
  expect((await lake.show(panels)).panels[1].series).toMatchObject([{ value: null, time: "2026-01-01T12:00:00.000Z" }]);
});

test("a line keeps a spike, and states are given where they change", async () => {
  const lake = await shops();
  await lake.hub.post([-20, 5, -21, -19].map((temp, n) => ({ device: "f1", time: lake.at(n - 10), temp })));
  await lake.hub.post(
    [false, false, true, false].map((door, n) => ({ device: "f1", time: lake.at(3600 * (n - 4)), door })),
  );
  const { panels } = await lake.show([
    { show: "lines", metric: "temp" },
    { show: "states", metric: "door" },
  ]);
  expect(panels[0].series[0].points).toEqual([{ time: "2025-12-31T23:50:00.000Z", value: -13.75, min: -21, max: 5 }]);
  expect(panels[1].series[0].points.map(({ value }) => value)).toEqual([false, true, false]);
});

test("a panel says when it has no room for all series, and one that is refused leaves the others", async () => {
  const lake = await shops();
  const devices = Array.from({ length: 30 }, (_, n) => `d${n}`);
  await lake.hub.post(devices.map((device) => ({ device, time: lake.at(-1), temp: 1 })));
  await lake.hub.post(Array.from({ length: 200 }, (_, n) => ({ device: "d0", time: lake.at(-n), dense: n })));
  await lake.reader.view({}, async ({ arrays }) => Object.assign(arrays, { maxReadings: 100 }));
  const [lines, dense, sum] = (
    await lake.show([
      { show: "lines", metric: "temp" },
      { show: "lines", metric: "dense" },
      { show: "lines", metric: "temp", across: "sum" },
    ])
  ).panels;
  expect(lines.truncated).toBe(true);
  expect(lines.series).toHaveLength(24);
  expect(dense.error).toMatch(/more than 100 readings/);
  expect(sum).toMatchObject({ truncated: false, series: [{ points: [{ value: 30 }] }] });
});

test("a refresh lists the log once, however many panels there are", async () => {
  const lake = await shops();
  await lake.temp("f1", -20);
  await lake.show(["lines", "bars", "states", "numbers", "table"].map((show) => ({ show, metric: "temp" })));
  lake.wait("1m");
  await lake.temp("f1", -21);
  lake.calls.length = 0;
  await lake.get("/v1/dashboards/wall/data");
  expect(lake.calls.filter((call) => /^list|manifest/.test(call))).toHaveLength(2);
});

test("the report has each series' range, time above its limit and gaps, and the month's alerts with their acknowledgements", async () => {
  const lake = await shops();
  await lake.rule({ name: "warm", metric: "temp", above: -15 });
  const { token } = await tokenFor(lake, { tags: { shop: "north" }, acknowledge: true, label: "Ada" });
  const send = async (...values) => {
    for (const value of values) {
      await lake.temp("f1", value);
      await lake.run("30m");
    }
  };
  await lake.temp("f2", -20);
  // One alert lasts from January into February. Another is in February, and the last begins in March.
  lake.wait("743h");
  await send(-20, -10, -9, -20, -22);
  lake.wait("10h");
  await send(-20, -4);
  await lake.call("POST", "/v1/alerts/warm/acknowledge", { device: "f1", note: "Door was open" }, token);
  await lake.run("0s");
  await send(-20);
  lake.wait("28d");
  await send(-1);
  await lake.hub.post([23, 27].map((day) => ({ device: "m1", time: `2026-02-${day}T12:00Z`, energy: 100 * day })));
  await lake.show([
    NUMBERS,
    { show: "lines", metric: "temp", below: -21, every: "1m" },
    { show: "bars", metric: "energy", field: "increase" },
  ]);

  const report = await lake.get("/v1/dashboards/wall/report", { month: "2026-02" });
  expect(report).toMatchObject({ from: "2026-02-01T00:00:00.000Z", to: "2026-03-01T00:00:00.000Z", truncated: false });
  expect(report.panels).toMatchObject([
    { show: "lines", every: "21600s" },
    { show: "bars", every: "1d" },
  ]);
  expect(report.rows).toMatchObject([
    {
      device: "f1",
      count: 6,
      min: -22,
      max: -4,
      longestGap: 28 * 86_400 - 12.5 * 3600,
      limits: [
        { rule: "warm", seconds: 3600 },
        { side: "below", value: -21, seconds: 0 },
      ],
    },
    { device: "f2", count: 0, min: null, limits: [{ seconds: null }, { seconds: null }] },
    { device: "m1", longestGap: 22.5 * 86_400, totals: [{ field: "increase", value: 400 }] },
  ]);
  expect(report.alerts).toMatchObject([
    {
      label: "Dairy",
      value: -10,
      firedAt: "2026-01-31T23:30:00.000Z",
      resolvedAt: "2026-02-01T00:30:00.000Z",
      acknowledgements: [],
    },
    { value: -4, resolvedAt: "2026-02-01T12:30:00.000Z", acknowledgements: [{ by: "Ada", note: "Door was open" }] },
  ]);

  lake.wait("100d");
  const later = await as(lake, token)("/v1/dashboards/wall/report?month=2026-05&timezone=Asia/Tokyo");
  expect(later).toMatchObject({
    from: "2026-04-30T15:00:00.000Z",
    alerts: [{ value: -1, isFiring: true, resolvedAt: null }],
  });
  expect(later.rows.map(({ device }) => device)).toEqual(["f1", "m1"]);
});

test("a rule for one source gives no limit to the series of another gateway", async () => {
  const lake = await shops();
  await lake.rule({ name: "warm", source: "hub", metric: "temp", above: -15 });
  await lake.temp("f1", -20);
  await (await lake.source("office", { gateway: true })).post({ device: "room", time: lake.at(), temp: 21 });
  const expected = [
    { device: "f1", limits: [{ rule: "warm" }] },
    { device: "room", limits: [] },
  ];
  expect((await lake.show([NUMBERS])).panels[0].series).toMatchObject(expected);
  expect((await lake.get("/v1/dashboards/wall/report")).rows).toMatchObject(expected);
});

test("the report has an alert that began before the month and ended long after it", async () => {
  const lake = await shops();
  await lake.rule({ name: "warm", metric: "temp", above: -15 });
  await lake.show([NUMBERS]);
  for (const [after, value] of [
    ["19d", -3],
    ["90d", -20],
    ["1d", -4],
    ["1d", -20],
  ]) {
    lake.wait(after);
    await lake.temp("f1", value);
    await lake.run("0s");
  }
  for (const month of ["2026-01", "2026-02"])
    expect((await lake.get("/v1/dashboards/wall/report", { month })).alerts, month).toMatchObject([
      { firedAt: "2026-01-20T00:00:00.000Z", resolvedAt: "2026-04-20T00:00:00.000Z" },
    ]);
});

test("a chart keeps its points if a device began or ceased to send its unit", async () => {
  const lake = await shops();
  await lake.hub.post({ device: "f1", time: lake.at(), temp: -20, energy: { value: 5, unit: "kWh" } });
  lake.wait("40d");
  await lake.hub.post({ device: "f1", time: lake.at(), temp: { value: -19, unit: "°C" }, energy: 6 });
  await lake.show([NUMBERS, { show: "lines", metric: "temp" }, { show: "lines", metric: "energy", across: "sum" }]);
  expect((await lake.get("/v1/dashboards/wall/report", { month: "2026-01" })).panels).toMatchObject([
    { index: 1, series: [{ unit: "°C", points: [{ value: -20 }] }] },
    { index: 2, series: [{ unit: "kWh", points: [{ value: 5 }] }] },
  ]);
});

test("a meter that has begun to send text stays in a total, which then shows its age", async () => {
  const lake = await shops();
  const send = (device, power) => lake.hub.post({ device, time: lake.at(), power });
  await send("m1", { value: 9, unit: "kW" });
  lake.wait("1h");
  await send("m1", { value: 100, unit: "W" });
  for (const after of ["1m", "20d"]) {
    lake.wait(after);
    await send("m1", "error");
  }
  await send("m2", { value: 50, unit: "W" });
  const power = { show: "numbers", metric: "power" };
  const panels = [power, { ...power, across: "sum" }, { ...power, show: "lines", device: "m1", range: "30d" }];
  for (const _ of ["in the tail", "in the table"]) {
    expect((await lake.show(panels)).panels).toMatchObject([
      { series: [{ value: "error" }, { value: 50 }] },
      { series: [{ value: 150, unit: "W", time: "2026-01-01T01:00:00.000Z" }] },
      { series: [{ unit: "W", points: [{ value: 100 }] }] },
    ]);
    await lake.compact();
  }
});

test("in the report, text neither hides a probe nor fills its gap, and a change of unit is no gap", async () => {
  const lake = await shops();
  await lake.temp("f1", -20);
  lake.wait("70d");
  const days = Array.from({ length: 28 }, (_, n) => n + 1);
  const february = (device, valueOn) =>
    lake.hub.post(days.map((day) => ({ device, time: Date.UTC(2026, 1, day), temp: valueOn(day) })));
  await february("f1", () => "error");
  await february("f2", (day) => (day < 26 ? "error" : -20));
  await february("f3", (day) => (day < 15 ? { value: -20, unit: "°C" } : { value: -4, unit: "°F" }));
  await february("m1", () => "never a number");
  const rowsOf = async (panel) => {
    await lake.show([panel]);
    const { rows } = await lake.get("/v1/dashboards/wall/report", { month: "2026-02" });
    return rows.map(({ device, count, longestGap }) => [device, count, longestGap && longestGap / 86_400]);
  };
  const expected = [
    ["f1", 0, null],
    ["f2", 3, 25],
    ["f3", 14, 1],
    ["f3", 14, 1],
  ];
  expect(await rowsOf(NUMBERS)).toEqual(expected);
  expect(await rowsOf({ show: "lines", metric: "temp" })).toEqual([...expected, ["m1", 0, null]]);
});

test("the report says which readings have expired, and does not count their time as a gap", async () => {
  const lake = await shops({ keep: 30 * DAY });
  for (let day = 0; day < 45; day++) {
    await lake.temp("f1", -20);
    lake.wait("1d");
    await lake.compact();
  }
  await lake.show([NUMBERS]);
  const reportOf = (month) => lake.get("/v1/dashboards/wall/report", { month });
  const { keptFrom } = (await lake.get("/v1/status")).retention;
  expect(keptFrom).toMatch(/^2026-01-1/);
  expect(await reportOf("2026-01")).toMatchObject({ keptFrom, rows: [{ longestGap: 86_400 }] });
  expect(await reportOf("2025-12")).toMatchObject({ keptFrom, rows: [{ count: 0 }] });
  expect(await reportOf("2026-02")).not.toHaveProperty("keptFrom");
});

test("a strip begins with the state that was reported before its range", async () => {
  const lake = await shops();
  await lake.hub.post({ device: "f1", time: lake.at(), door: true });
  lake.wait("40d");
  await lake.hub.post({ device: "f1", time: lake.at(), door: false });
  const { panels } = await lake.show([{ show: "states", metric: "door" }]);
  expect(panels[0].series[0].points).toEqual([
    { time: "2026-01-01T00:00:00.000Z", value: true },
    { time: "2026-02-10T00:00:00.000Z", value: false },
  ]);
});

test("numbers still show if the alerts are damaged, but a report is refused", async () => {
  const lake = await shops();
  await lake.rule({ name: "warm", metric: "temp", above: -15 });
  await lake.temp("f1", -3);
  await lake.run();
  await lake.store.put(STATE_KEY, Buffer.from("{"));
  lake.wait("5m");
  expect(await lake.show([NUMBERS])).toMatchObject({
    panels: [{ series: [{ value: -3 }] }],
    alertsError: expect.stringMatching(/is damaged/),
  });
  expect((await lake.call("GET", "/v1/dashboards/wall/report")).json.code).toBe("damaged_object");
});

test("a token for one source gets nothing of another, also in totals and in the report", async () => {
  const lake = await shops();
  await lake.rule({ name: "warm", metric: "temp", above: -15 });
  await lake.temp("f1", -20);
  const other = await lake.source("other", { gateway: true });
  await other.post(["f1", "f3"].map((device) => ({ device, time: lake.at(1), temp: { value: 77, unit: "°C" } })));
  await lake.run("1m");
  const { token } = await tokenFor(lake, { sources: ["hub"] });
  const panels = [NUMBERS, { show: "states", metric: "temp" }, { ...NUMBERS, field: "max", across: "sum", by: "shop" }];
  for (const _ of ["in the tail", "in the table"]) {
    const answers = [await lake.show(panels, { token }), await as(lake, token)("/v1/dashboards/wall/report")];
    expect(answers).toMatchObject([
      { panels: panels.map(() => ({ series: [{ value: -20 }] })) },
      { rows: [{ count: 1 }] },
    ]);
    expect(JSON.stringify(answers)).not.toMatch(/77|f3|Fish|south|warm/);
    await lake.compact();
  }
});

test("a reminder is no further alert in the report, and a muted rule's alert is listed", async () => {
  const lake = await shops();
  await lake.rule({ name: "a", metric: "temp", above: -15, remindEvery: "1h" });
  await lake.rule({ name: "muted", metric: "temp", above: -15, mutedUntil: "2026-01-05T00:00:00Z" });
  await lake.temp("f1", -3);
  for (const after of ["1s", "2h", "2h"]) await lake.run(after);
  expect((await lake.show([NUMBERS])).panels[0].series[0].firing).toEqual(["a", "muted"]);
  expect((await lake.get("/v1/dashboards/wall/report")).alerts).toMatchObject([{ isFiring: true }, { isFiring: true }]);
});
