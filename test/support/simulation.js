import { setImmediate as turn } from "node:timers/promises";
import { expect } from "vitest";
import { erasePayloads } from "../../cli/commands/erase/erase.ts";
import { createPack } from "../../functions/pack/pack.ts";
import { verifyLake } from "../../shared/compaction/maintain/verify.ts";
import { checkLog } from "../../shared/compaction/maintain/verify-log.ts";
import { expiryDue } from "../../shared/compaction/rebuild/retention.ts";
import { ApiError } from "../../shared/model/api-error.ts";
import { appendObjects } from "../../shared/raw/append.ts";
import { singleWriterClock } from "../../shared/raw/clock.ts";
import { appendInGroups } from "../../shared/raw/group-commit.ts";
import { appendToQueue } from "../../shared/raw/queue.ts";
import { repackLog } from "../../shared/raw/repack.ts";
import { dropDeadTokens } from "../../shared/sources/bound-tokens.ts";
import { Registry } from "../../shared/sources/registry.ts";
import { DAY, formatSortableTime, HOUR, SECOND } from "../../shared/text/time.ts";
import { compactorOn, openLake, workspaceOn } from "./lake.js";
import { intercepted, LockingMemoryStore } from "./memory-store.js";
import { bodyOf, DEVICES, Model, someRecords, WITH_TOKENS, zoneOf } from "./model.js";
import { randomFrom } from "./random.js";
import { UnrulyRunner } from "./workers.js";

/** So small that a few dozen readings fill batches, files and pages. */
const TUNING = { batchWeight: 24, fileWeight: 10, pageSize: 3, commitEvery: 0, taskSeconds: 0.005 };

class Crash extends ApiError {
  constructor() {
    super("unavailable", "crashed");
  }
}

/** A sensorlake and a model that are told the same things, on a clock of their own. */
export class Simulation {
  model = new Model();
  store = new LockingMemoryStore();
  time = Date.UTC(2026, 0, 31, 20) * 1000;
  /** Replays that were asked for and have not been seen to end. */
  replays = [];
  /** The device tokens that work. */
  boundTokens = [];

  /** Removals that the table has not been seen to follow. */
  pending = [];
  /** For how long readings are kept, and whether any have ever expired. */
  keep = Infinity;
  hasExpired = false;

  /** How payloads are appended, and the messages that the queue holds: `{ text, sent }`. */
  mode = "objects";
  queue = [];

  /**
   * With `modes`, it switches between these ways to append. With `hasRemovals`, it also removes, erases and expires. With
   * `hasWorkers`, nearly all jobs are large.
   */
  constructor(seed, modes = ["objects"], hasRemovals = false, hasWorkers = false) {
    this.hasRemovals = hasRemovals;
    this.modes = modes;
    this.random = randomFrom(seed);
    this.clock = singleWriterClock(0, () => this.time);
    const { store, clock } = this;
    const enqueue = async (text) => {
      const outcome = this.random.pick(["taken", "taken", "taken", "taken", "refused", "taken, but the reply is lost"]);
      if (outcome !== "refused") this.queue.push({ text });
      if (outcome !== "taken") throw new Error(outcome);
    };
    const appends = {
      objects: appendObjects(store, clock),
      groups: appendInGroups(store, clock),
      queue: appendToQueue({ enqueue, store, clock, onQueueError: () => {} }),
    };
    this.pack = createPack({ store, clock, log: () => {} });
    this.lake = openLake({ store, clock, append: () => (submission) => appends[this.mode](submission) });
    this.runner = hasWorkers
      ? new UnrulyRunner(store, this.random, { tuning: TUNING, now: () => this.time })
      : undefined;
    this.compactors = [0, 1].map(() => this.#compactor());
  }

  async start() {
    this.senders = {};
    for (const [name, devices] of Object.entries(DEVICES)) {
      this.senders[name] = await this.lake.source(name, { gateway: devices.length > 1 });
    }
    this.northToken = (await this.lake.post("/v1/tokens", { role: "read", tags: { shop: "north" } })).token;
    await this.lake.post("/v1/dashboards", {
      name: "wall",
      sharedWith: ["shop:*"],
      panels: [{ show: "table", metric: "m" }],
    });
    return this;
  }

  #compactor() {
    const state = { calls: 0, crashAt: Infinity, afterEffect: false };
    const store = intercepted(this.store, async (_, perform) => {
      for (let turns = this.random.below(3); turns > 0; turns--) await turn();
      const call = ++state.calls;
      if (call === state.crashAt && state.afterEffect) await perform();
      if (call >= state.crashAt) throw new Crash();
      return perform();
    });
    const workspace = workspaceOn(store);
    /** Resolves with whether the run crashed. */
    return ({ budget = Infinity, crashAt = Infinity, afterEffect = false, erasing, repacksThrough } = {}) => {
      Object.assign(state, { calls: 0, crashAt, afterEffect });
      const { keep, clock, runner } = this;
      if (keep !== state.keep)
        Object.assign(state, {
          keep,
          compactor: compactorOn(store, { workspace, keep, runner, tuning: TUNING, now: () => this.time }),
        });
      const work = repacksThrough
        ? repackLog(store, repacksThrough, () => true)
        : erasing
          ? erasePayloads({
              workspace,
              runner,
              ...erasing,
              now: () => this.time,
              waitForWorkInProgress: async () => {},
              show() {},
            })
          : state.compactor.run({ horizon: clock.horizon(), budget });
      return work.then(
        () => false,
        (error) => error instanceof Crash || Promise.reject(error),
      );
    };
  }

  async post(
    source = this.random.pick(Object.keys(DEVICES)),
    records = someRecords(this.random, source),
    boundTo = undefined,
  ) {
    this.time += this.random.below(3) * SECOND;
    const post = boundTo ? this.lake.sender((await this.#tokenOf(source, boundTo)).token) : this.senders[source].post;
    const { id } = await post(records.length > 0 ? bodyOf(records) : "\x01noise");
    const sent = { id, source, records, boundTo };
    const message = this.queue.findLast((one) => !one.sent);
    if (message) message.sent = sent;
    // A payload that is only in the queue is durable, but queries do not see it yet.
    if (!message || this.store.objects.has(JSON.parse(message.text).key)) this.model.payloads.push(sent);
  }

  async #tokenOf(source, device) {
    const known = this.boundTokens.find((token) => token.source === source && token.device === device);
    if (known) return known;
    this.boundTokens.push(await this.lake.post("/v1/tokens", { role: "ingest", source, device }));
    return this.boundTokens.at(-1);
  }

  /** Posts with a device's own token. The first record is that device's, and the others may be anyone's. */
  postAsDevice() {
    const source = this.random.pick(Object.keys(WITH_TOKENS));
    const device = this.random.pick(WITH_TOKENS[source]);
    const [first, ...others] = someRecords(this.random, "hub");
    return this.post(source, [{ ...first, device }, ...others], device);
  }

  async revoke() {
    const revoked = this.boundTokens.shift();
    if (!revoked) return;
    await this.lake.call("DELETE", `/v1/tokens/${revoked.id}`);
    if (this.random.chance(0.5)) await dropDeadTokens(this.lake.registry);
    await expect(this.lake.sender(revoked.token)("v=1")).rejects.toThrow("401");
  }

  async tag() {
    const device = this.random.pick(["a", "w", "x", "y"]);
    const shop = this.random.pick(["north", "north", "south", null]);
    await this.lake.call("PATCH", `/v1/devices/${device}`, { tags: { shop } });
    this.model.shops[device] = shop;
    if (this.random.chance(0.3)) await this.lake.reader.devices.merge();
  }

  /** Delivers some messages, in any order, and leaves a few of them in the queue to come again. */
  async deliver(share = 0.6) {
    const { random, model } = this;
    const batch = this.queue.filter(() => random.chance(share));
    if (random.chance(0.5)) batch.reverse();
    await this.pack({ Records: batch.map(({ text }, index) => ({ messageId: String(index), body: text })) });
    for (const { sent } of batch) if (!model.payloads.includes(sent)) model.payloads.push(sent);
    this.queue = this.queue.filter((message) => !batch.includes(message) || (share < 1 && random.chance(0.3)));
  }

  async replay(source, offset) {
    if (offset !== undefined) {
      await this.lake.call("PATCH", `/v1/sources/${source}`, { timezone: zoneOf(offset) });
      this.model.offsets[source] = offset;
    }
    const { id } = await this.lake.post("/v1/replays", { source });
    this.replays.push({
      id,
      changed: offset === undefined ? [] : [...DEVICES[source], ...(WITH_TOKENS[source] ?? [])],
    });
  }

  async remove() {
    const { random, model } = this;
    const sent = random.pick(model.kept());
    const some = (fields) => (random.chance(0.3) ? fields : {});
    const named = random.pick([
      { payload: sent?.id },
      { payload: sent?.id },
      { source: random.pick(Object.keys(DEVICES)) },
      { device: random.pick(["a", "x", "y"]) },
    ]);
    if (!sent) return;
    const selection = {
      ...named,
      ...some({ metric: "m" }),
      ...some({ from: "2025-01-01T01:00:00.000Z" }),
      ...some({ to: "2025-02-01T02:00:00.000Z" }),
    };
    const { id } = await this.lake.post("/v1/removals", selection);
    model.removals.push({ id, upTo: formatSortableTime(this.clock.newest()), ...selection });
    this.pending.push(id);
  }

  async undo() {
    const removal = this.random.pick(this.model.removals.filter(({ isErasure }) => !isErasure));
    if (!removal) return;
    expect((await this.lake.call("DELETE", `/v1/removals/${removal.id}`)).status).toBe(202);
    this.model.removals = this.model.removals.filter((other) => other !== removal);
    this.pending.push(removal.id);
  }

  /** Between the two undoings, an option changes that makes no difference to the readings. */
  async removeTwiceAndUndo() {
    const { lake, compactors } = this;
    const ids = [];
    if (this.runner) this.runner.mayDelay = false;
    for (let n = 0; n < 2; n++) {
      ids.push((await lake.post("/v1/removals", { device: "x" })).id);
      await compactors[0]();
    }
    await lake.call("DELETE", `/v1/removals/${ids[0]}`);
    await compactors[0]();
    await lake.call("PATCH", "/v1/sources/hub", { textFields: [`unused${ids[0]}`] });
    await lake.call("DELETE", `/v1/removals/${ids[1]}`);
    await compactors[0]();
    await this.check();
    if (this.runner) this.runner.mayDelay = true;
    // If the hub has never written that device, the undoing has left its older payloads as they were.
    await this.replay("hub");
  }

  /** It may crash, and is then run again. Another compactor works beside it. */
  async erase() {
    const { random, model, compactors } = this;
    const sent = random.pick(model.kept());
    if (!sent) return;
    const isOfSource = random.chance(0.3);
    const through = this.clock.newest();
    const erasing = { what: isOfSource ? { source: sent.source } : { payloads: [sent.id] }, through };
    await compactors[0]({ erasing, crashAt: 1 + random.below(150), afterEffect: random.chance(0.5) });
    const { removals } = await this.lake.get("/v1/removals");
    if (removals.every(({ state }) => state !== "unfinished"))
      expect((await checkLog(this.store, await new Registry(this.store).refresh())).join()).toBe("");
    const beside = random.pick([{ budget: 0 }, { repacksThrough: through }]);
    await Promise.all([compactors[0]({ erasing }), compactors[1](beside)]);
    model.removals.push({
      isErasure: true,
      upTo: formatSortableTime(through),
      ...(isOfSource ? { source: sent.source } : { payload: sent.id }),
    });
  }

  /** The readings are about a year old, so these periods cut through them. */
  retain() {
    this.keep = this.random.pick([Infinity, 394 * DAY, 380 * DAY, 364 * DAY]);
    this.wait(DAY);
  }

  /** Does one random thing. */
  step() {
    const { random, model, compactors } = this;
    const anyRun = () => ({
      budget: random.pick([0, Infinity, Infinity]),
      crashAt: random.pick([1 + random.below(40), Infinity]),
      afterEffect: random.chance(0.5),
    });
    const retry = (earlier = random.pick(model.payloads)) =>
      this.post(earlier?.source, earlier?.records, earlier?.boundTo);
    const actions = [
      [10, () => this.post()],
      [3, () => this.postAsDevice()],
      [0.5, () => this.revoke()],
      [1, () => this.tag()],
      [2, retry],
      [1, () => this.post("b", [])],
      [3, () => Promise.all([compactors[0](anyRun()), this.check()])],
      [2, () => Promise.all([compactors[0](anyRun()), compactors[1](anyRun()), this.check()])],
      [1, () => this.replay(random.pick(Object.keys(DEVICES)), random.below(4))],
      [0.3, () => this.replay(undefined)],
      [1, () => this.wait(2 * HOUR)],
      [
        1.5,
        () =>
          Promise.all([
            compactors[0]({ ...anyRun(), repacksThrough: this.clock.horizon() }),
            compactors[1](anyRun()),
            this.check(),
          ]),
      ],
      ...(this.hasRemovals
        ? [
            [2, () => this.remove()],
            [1, () => this.undo()],
            [0.5, () => this.removeTwiceAndUndo()],
            [0.5, () => this.erase()],
            [0.5, () => this.retain()],
            [2, () => compactors[0]().then(() => this.check())],
          ]
        : []),
      [this.runner ? 2 : 0, () => Promise.all([this.runner.runStraggler(), compactors[1](anyRun())])],
      [this.queue.length > 0 ? 1.5 : 0, () => this.deliver()],
      [this.modes.length - 1, () => Object.assign(this, { mode: random.pick(this.modes) })],
    ];
    let choice = random.next() * actions.reduce((sum, [weight]) => sum + weight, 0);
    for (const [weight, act] of actions) {
      choice -= weight;
      if (choice < 0) return act();
    }
  }

  wait(length) {
    this.time += length;
  }

  /** Compares every kind of query with the model, but for devices whose replay is under way. */
  async check(lake = this.lake) {
    const { model, random } = this;
    const states = await Promise.all(this.replays.map(({ id }) => lake.get(`/v1/replays/${id}`)));
    expect(states.filter(({ state }) => state === "failed")).toEqual([]);
    this.replays = this.replays.filter((_, index) => states[index].state !== "done");
    if (this.hasRemovals && !(await this.#isSteady(lake))) return;
    const beingReplayed = this.replays.flatMap(({ changed }) => changed);
    const steady = (items) => items.filter((item) => !beingReplayed.includes(item.device ?? item[0]));
    const visible = (readings) => steady(readings).map(({ source, slot, ...reading }) => reading);
    const limit = random.pick([7, 50, 10_000]);

    expect(steady(await lake.readings({ limit: limit * 5 > 10_000 ? limit : limit * 5 }))).toEqual(
      visible(model.readings()),
    );
    const source = random.pick(Object.keys(DEVICES));
    const from = "2025-01-01T01:00:00.000Z";
    const to = "2025-02-02T01:00:00.000Z";
    expect(steady(await lake.readings({ source, metric: "m", from, to, limit }))).toEqual(
      visible(model.readings().filter((r) => r.source === source && r.metric === "m" && r.time >= from && r.time < to)),
    );
    expect(steady(await lake.all("/v1/latest", "readings", { limit }))).toEqual(visible(model.latest()));
    const inNorth = visible(model.readings()).filter(({ device }) => model.shops[device] === "north");
    expect(steady(await lake.readings({ tag: "shop:north", limit }))).toEqual(inNorth);
    const asNorth = await lake.call("GET", "/v1/readings?limit=10000", undefined, this.northToken);
    expect(steady(asNorth.json.readings)).toEqual(inNorth);
    const wall = await lake.call("GET", "/v1/dashboards/wall/data", undefined, this.northToken);
    const shown = ({ device, time, value }) => ({ device, time, value });
    expect(steady(wall.json.panels[0]?.series ?? []).map(shown)).toEqual(
      visible(model.latest())
        .filter(({ device, metric }) => metric === "m" && model.shops[device] === "north")
        .map(shown),
    );
    const devices = model
      .devices()
      .map((item) => (this.hasExpired ? { device: item.device, metrics: item.metrics } : item));
    if (!this.hasRemovals || beingReplayed.length === 0)
      expect(await lake.all("/v1/devices", "devices", { limit: 3 })).toMatchObject(devices);
    const days = (await lake.get("/v1/series")).series.flatMap(({ device, metric, points }) =>
      points.map(({ time, count, sum }) => [device, metric, time.slice(0, 10), count, sum]),
    );
    expect(steady(days)).toEqual(steady(model.days()));
    if (beingReplayed.length === 0) await this.#checkCalculations(lake);
    const some = random.pick(model.kept().filter(({ records }) => records.length > 0));
    if (some) expect(`${await lake.raw(some.id)}`).toBe(bodyOf(some.records));
    expect((await lake.payloads({ limit: 40 })).map(({ id }) => id)).toEqual(
      model
        .kept()
        .map(({ id }) => id)
        .sort()
        .reverse(),
    );
  }

  /** These read the cache of arrays, and not DuckDB. */
  async #checkCalculations(lake) {
    const { model } = this;
    const { series } = await lake.get("/v1/series", { metric: ["m", "n"], with: "last,median" });
    expect(
      series.flatMap(({ device, metric, points }) =>
        points.map(({ time, count, last }) => [device, metric, time.slice(0, 10), count, last]),
      ),
    ).toEqual(model.days((numbers) => numbers.at(-1)).filter(([, metric]) => metric !== "untimed"));

    const q = "SELECT m FROM readings GROUP BY device";
    const asNorth = await lake.call(
      "POST",
      `/query?${new URLSearchParams({ q, epoch: "ms" })}`,
      undefined,
      this.northToken,
    );
    expect(
      (asNorth.json.results[0].series ?? []).flatMap(({ tags, values }) => values.map((row) => [tags.device, ...row])),
    ).toEqual(
      model
        .readings()
        .filter(({ device, metric }) => metric === "m" && model.shops[device] === "north")
        .map(({ device, time, value }) => [device, Date.parse(time), value]),
    );
  }

  /** Whether the table has followed all removals and the retention period, so that its answers must match the model. */
  async #isSteady(lake) {
    const states = await Promise.all(this.pending.map((id) => lake.get(`/v1/removals/${id}`)));
    this.pending = this.pending.filter((_, index) => !/done/.test(states[index].state));
    const { table, retention } = await lake.manifest();
    this.hasExpired ||= table.expiry !== undefined;
    this.model.keptFrom = table.expiry ? new Date(table.expiry.before / 1000).toISOString() : "";
    const age = table.expiry ? this.time - table.expiry.before : Infinity;
    const isCurrent =
      age === this.keep ||
      (age >= this.keep && age < this.keep + 2 * DAY && expiryDue({ table, retention }) === undefined);
    this.isSteady = this.pending.length === 0 && isCurrent && (retention?.keep ?? Infinity) === this.keep;
    return this.isSteady;
  }

  /** Lets all work end and all grace periods pass, then checks from a cold start. */
  async settle() {
    await this.deliver(1);
    if (this.runner) this.runner.mayDelay = false;
    // The queue may have delivered a payload after its erasure. The manual then asks for `erase --finish`.
    if (this.modes.includes("queue")) await this.compactors[0]({ erasing: { through: this.clock.newest() } });
    for (let round = 0; round < 5; round++) {
      this.wait(2 * HOUR);
      await this.compactors[0]();
    }
    await this.check(openLake({ store: this.store, clock: this.clock }));
    expect(this.replays).toEqual([]);
    expect(this.isSteady ?? true).toBe(true);
    expect((await verifyLake(workspaceOn(this.store), new Registry(this.store))).faults).toEqual([]);
  }
}
