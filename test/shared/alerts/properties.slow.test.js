import { expect, test } from "vitest";
import { lakeWithAlerts } from "../../support/alerting.js";
import { randomFrom } from "../../support/random.js";

const HOUR = 3600;
const DAY = 24 * HOUR;
/** How many seconds a device's clock may be ahead. */
const OFFSETS = [0, 0, 0, 0, 100, 50 * 60, 2 * HOUR, -HOUR, -7 * HOUR, -3 * DAY];
const SENDERS = ["a", "b", "c"];
const RULES = {
  hot: { metric: "temp", above: 50 },
  long: { metric: "temp", above: 50, for: "3m" },
  quiet: { silentFor: "20m" },
};

const SEEDS = Array.from({ length: Number(process.env.SEEDS ?? 6) }, (_, n) => Number(process.env.SEED ?? 0) + n);

// The four properties:
// 1. A device that keeps posting is not silent, whatever its clock says.
// 2. Its alerts follow its values. If its clock is over a day behind, the rule lists it as skipped instead.
// 3. After a replay, a removal or an undoing, the firing alerts agree with the table.
// 4. Imports, retries, replays, removals and undoings notify nobody.
test.each(SEEDS)(
  "with wrong clocks, corrections, replays and removals, the four properties hold: seed %i",
  async (seed) => {
    const random = randomFrom(seed);
    const lake = await lakeWithAlerts();
    for (const [name, rule] of Object.entries(RULES)) await lake.rule({ name, ...rule });
    await lake.run();
    const offsets = { a: 0, b: 0, c: 0 };
    const corrections = { renamed: undefined, isInverted: false };
    const nameOf = (sender) => (sender === corrections.renamed ? `new-${sender}` : sender);
    const bodies = [];
    const removals = [];
    const trace = [];
    const firing = async (alert) =>
      (await lake.all("/v1/alerts/firing", "events", { alert })).map(({ device }) => device);
    const post = (body) => lake.hub.post(body).then(() => bodies.push(body));

    /** Properties 1 and 2: a device posts for six minutes. */
    async function stream() {
      const sender = random.pick(SENDERS);
      if (random.chance(0.4)) offsets[sender] = random.pick(OFFSETS);
      const isHot = random.chance(0.5);
      trace.push(`${sender} is ${isHot ? "hot" : "cold"}, ${offsets[sender]} s ahead`);
      for (let n = 0; n < 6; n++) {
        lake.wait(`${60 + random.below(5)}s`);
        const temp = (isHot !== corrections.isInverted ? 60 : 20) + random.below(20);
        await post({ device: sender, time: lake.at(offsets[sender]), temp });
        if (random.chance(0.3)) await lake.run("0s");
      }
      await lake.run("0s");
      const device = nameOf(sender);
      const context = trace.join("\n");
      expect(await firing("quiet"), context).not.toContain(device);
      if (offsets[sender] < -DAY) {
        expect((await lake.get("/v1/alerts/hot")).skipped, context).toContainEqual(expect.objectContaining({ device }));
        return;
      }
      for (const alert of ["hot", "long"])
        expect((await firing(alert)).includes(device), `${alert}\n${context}`).toBe(isHot);
      const lastEvent = lake.receiver.events().findLast((event) => event.alert === "hot" && event.device === device);
      if (isHot) expect(lastEvent?.state, context).toBe("firing");
    }

    /** Property 4. */
    async function quietly(what, act) {
      await lake.run();
      trace.push(what);
      await act();
      // A device is still silent when its last readings are removed. If nobody was told of that yet, they are now.
      const events = (await lake.run("0s")).filter(({ alert }) => what !== "a removal" || alert !== "quiet");
      expect(events, trace.join("\n")).toEqual([]);
    }

    /** Property 3. A reading that came as an import fires nothing by itself, so either state is right for it. */
    async function changeTable(what, act) {
      await quietly(what, () => act().then(() => lake.compact()));
      const latest = await lake.all("/v1/latest", "readings");
      const arrivalOf = (id) => Date.parse(id.replace(/^(....)(..)(..)(..)(..)(..).*/, "$1-$2-$3T$4:$5:$6Z"));
      const imported = latest
        .filter(({ time, payload }) => Date.parse(time) < arrivalOf(payload) - 1000 * DAY)
        .map(({ device }) => device);
      const hot = latest.filter(({ value }) => value > 50).map(({ device }) => device);
      const live = (devices) => devices.filter((device) => !imported.includes(device));
      const context = trace.join("\n");
      expect(live(await firing("hot")), context).toEqual(live(hot));
      expect(hot, context).toEqual(expect.arrayContaining(await firing("long")));
      expect(
        latest.map(({ device }) => device),
        context,
      ).toEqual(expect.arrayContaining(await firing("quiet")));
      for (const { name, firing: count } of (await lake.get("/v1/alerts")).alerts)
        expect(await firing(name), context).toHaveLength(count);
    }

    async function correct() {
      Object.assign(corrections, { renamed: random.pick([undefined, "a", "b"]), isInverted: random.chance(0.4) });
      const { renamed, isInverted } = corrections;
      const list = [
        renamed && { device: renamed, renameDevice: nameOf(renamed) },
        isInverted && { scale: -1, offset: 100 },
      ];
      await lake.call("PATCH", "/v1/sources/hub", { corrections: list.filter(Boolean) });
      await lake.post("/v1/replays", { source: random.pick(["hub", undefined]) });
      trace.push(JSON.stringify(corrections));
      // Sent again, they would now be decoded to other readings.
      bodies.length = 0;
    }

    async function remove() {
      const selection = {
        device: nameOf(random.pick(SENDERS)),
        from: random.pick([undefined, lake.at(-60 * random.below(30))]),
      };
      trace.push(JSON.stringify(selection));
      removals.push((await lake.post("/v1/removals", selection)).id);
    }

    async function importOldData() {
      const device = random.pick([...SENDERS, "logger"]);
      const start = -DAY * (10 + random.below(100));
      for (let part = 0; part < 3; part++)
        await lake.hub.post(
          [0, 1].map((n) => ({ device, time: lake.at(start + HOUR * (2 * part + n)), temp: random.below(100) })),
        );
    }

    const actions = [
      ...Array(5).fill(stream),
      async () => {
        const device = random.pick(SENDERS);
        trace.push(`one reading of ${device} is far ahead`);
        await post({ device, time: lake.at(random.pick([3000, 20 * HOUR])), temp: random.below(100) });
      },
      () => lake.run("25m"),
      () => quietly("an import", importOldData),
      () =>
        quietly(
          "a retry",
          () => bodies.length > 0 && removals.length === 0 && lake.hub.post(random.pick(bodies.slice(-8))),
        ),
      () => changeTable("a replay", correct),
      () => changeTable("a removal", remove),
      () =>
        removals.length > 0 && changeTable("an undoing", () => lake.call("DELETE", `/v1/removals/${removals.pop()}`)),
    ];
    for (let step = 0; step < 60; step++) await random.pick(actions)();
    expect(lake.receiver.events().length).toBeGreaterThan(10);
  },
);
