const HOUR = 3_600_000;

/** Sources that share devices, so that one's readings replace another's. */
export const DEVICES = { a: ["a"], b: ["b"], hub: ["a", "x", "y"], relay: ["y", "z"] };

/** The devices of each source that may get tokens of their own. The source `a` is no gateway. */
export const WITH_TOKENS = { a: ["w", "x"], hub: ["x", "y"] };

export const zoneOf = (hours) => `Etc/GMT-${hours}`;

/** What sensorlake should answer, worked out from plain lists. It shares no code with the product. */
export class Model {
  /** Each device's shop. */
  shops = {};
  /** `{ id, source, records, boundTo? }`, where a record is `{ device, local, metric, value }` and `local` may be absent. */
  payloads = [];
  /** Each source's hours east of UTC. */
  offsets = { a: 0, b: 0, hub: 0, relay: 0 };

  /** `{ id, upTo, payload?, source?, device?, metric?, from?, to?, isErasure? }`, where `upTo` is an arrival in digits. */
  removals = [];
  /** The time before which readings have expired. */
  keptFrom = "";

  /** The payloads that are not erased. */
  kept() {
    return this.payloads.filter(
      ({ id, source }) => !this.removals.some((one) => one.isErasure && covers(one, { payload: id, source })),
    );
  }

  /** Every reading that was sent and is neither removed nor expired, the earliest arrival first. */
  #sent() {
    return this.payloads
      .toSorted((p, q) => (p.id < q.id ? -1 : 1))
      .flatMap(({ id, source, records, boundTo }) =>
        records
          .filter(({ device }) => device === (boundTo ?? device))
          .map(({ device, local, metric, value }) => {
            const time = local === undefined ? undefined : new Date(local - this.offsets[source] * HOUR).toISOString();
            return { device, metric, time: time ?? timeOf(id), value, payload: id, source, slot: time ? "" : id };
          }),
      )
      .filter((reading) => reading.time >= this.keptFrom && !this.removals.some((one) => covers(one, reading)));
  }

  readings() {
    const byIdentity = new Map(this.#sent().map((r) => [[r.device, r.metric, padded(r.time), r.slot].join(" "), r]));
    return [...byIdentity.keys()].sort().map((identity) => byIdentity.get(identity));
  }

  latest() {
    return [...new Map(this.readings().map((reading) => [`${reading.device} ${reading.metric}`, reading])).values()];
  }

  devices() {
    // A payload without readings counts for the device with its source's name. No gateway here has such a device.
    const heard = [
      ...this.#sent(),
      ...this.kept()
        .filter(({ records }) => records.length === 0)
        .map(({ id, source }) => ({ device: source, source, payload: id })),
    ].sort((a, b) => (a.payload < b.payload ? -1 : 1));
    return [...Map.groupBy(this.#sent(), ({ device }) => device)].sort().map(([device, sent]) => {
      const { source, payload } = heard.findLast((one) => one.device === device);
      return {
        device,
        source,
        ...(this.shops[device] && { tags: { shop: this.shops[device] } }),
        lastSeen: timeOf(payload),
        metrics: [...new Set(sent.map(({ metric }) => metric))].sort(),
      };
    });
  }

  /** `[device, metric, day, count, result]`, where the result is worked out from the day's numbers in their order. */
  days(resultOf = (numbers) => numbers.reduce((sum, number) => sum + number, 0)) {
    const numeric = this.readings().filter(({ value }) => typeof value !== "string");
    const groups = Map.groupBy(numeric, ({ device, metric, time }) => `${device} ${metric} ${time.slice(0, 10)}`);
    return [...groups].map(([key, all]) => [
      ...key.split(" "),
      all.length,
      resultOf(all.map(({ value }) => Number(value))),
    ]);
  }
}

const covers = (removal, reading) =>
  reading.payload.slice(0, 20) <= removal.upTo &&
  ["payload", "source", "device", "metric"].every((name) => (removal[name] ?? reading[name]) === reading[name]) &&
  !(reading.time < removal.from || reading.time >= removal.to);

const padded = (time) => time.slice(0, -1).padEnd(26, "0");

const timeOf = (id) =>
  id.replace(/^(....)(..)(..)(..)(..)(..)(...)(...).*/, "$1-$2-$3T$4:$5:$6.$7$8Z").replace(/(\.\d{3})000Z/, "$1Z");

/** A few records over three months, on a grid coarse enough that they often meet earlier ones. */
export function someRecords(random, source) {
  const device = () => random.pick(DEVICES[source]);
  if (random.chance(0.1)) return [{ device: device(), metric: "untimed", value: random.below(3) }];
  return Array.from({ length: 1 + random.below(8) }, () => ({
    device: device(),
    local: Date.UTC(2025, random.below(3), random.pick([1, 1, 2, 20]), random.below(4)),
    metric: random.pick(["m", "n"]),
    value: random.pick([random.below(100) / 4, random.below(100), true, "text"]),
  }));
}

export const bodyOf = (records) =>
  JSON.stringify(
    records.map(({ device, local, metric, value }) => ({
      device,
      time: local && new Date(local).toISOString().slice(0, 19),
      [metric]: value,
    })),
  );
