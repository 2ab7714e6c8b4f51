// Line protocol is stored as the metric `measurement.field{tag=value}` of a device. That name does not say which of its dots
// ends the measurement, which tag named the device, or whether it came as line protocol at all. So one payload is decoded
// again for each kind of series, and what it shows is taken to hold for all of that kind. This needs no replay, and works for
// all history.
import { decodeLogged } from "../../log-reader/decode-logged.ts";
import type { PointShape } from "../../model/explanation.ts";
import type { IndexEntry } from "../../query/arrays/series.ts";
import { findPayload } from "../../query/find-payload.ts";
import type { Reader } from "../../query/reader.ts";
import type { TableView } from "../../query/view.ts";
import { groupBy } from "../../runtime/group-by.ts";
import { fetchAll } from "../../runtime/prefetch.ts";
import { codeOf } from "../../text/errors.ts";
import { HOUR, type Micros, now } from "../../text/time.ts";
import type { TagSet } from "../frames.ts";

/** A series under the names that its sender gave it. */
export interface LineName {
  readonly measurement: string;
  readonly field: string;
  readonly tags: TagSet;
  readonly isInteger: boolean;
  /** The same for all fields of one measurement and set of tags. */
  readonly pointKey: string;
}

/** What has been worked out for one series, for as long as the source's revision and the shape stay the same. */
interface Known {
  readonly revision: number;
  readonly kind: string;
  shape?: PointShape | undefined;
  name?: LineName | undefined;
}

/** What was learnt is checked again after this long, but only for a few kinds in each query. */
const RELEARN = { after: HOUR, kindsAtOnce: 8 };
const MOST_KEPT = 100_000;

/** Splits `air.temp{floor=1}` into `air.temp` and `floor=1`. */
function splitMetric(metric: string): [base: string, tags: string] {
  const start = metric.endsWith("}") ? metric.search(/\{[^={]+=/) : -1;
  return start < 0 ? [metric, ""] : [metric.slice(0, start), metric.slice(start + 1, -1)];
}

/** Series of one kind have the same source, start, number of dots and names of tags. */
function kindOf({ metric, device, source }: IndexEntry, revision: number): string {
  const [base, tags] = splitMetric(metric);
  const parts = base.split(".");
  return [source, revision, device === source, parts[0], parts.length, tags.replace(/=.*?(?=,[^,=]+=|$)/gs, "")].join(
    "\0",
  );
}

/** A value may hold commas and equals signs, so it runs up to the next of the known keys. */
function parseTags(text: string, keys: readonly string[]): [string, string][] | undefined {
  const tags: [string, string][] = [];
  let rest = `,${text}`;
  for (const [at, key] of keys.entries()) {
    const end = at + 1 < keys.length ? rest.indexOf(`,${keys[at + 1]}=`, key.length + 2) : rest.length;
    if (!rest.startsWith(`,${key}=`) || end < 0) return undefined;
    tags.push([key, rest.slice(key.length + 2, end)]);
    rest = rest.slice(end);
  }
  return keys.length > 0 || text === "" ? tags : undefined;
}

function deviceTagsOf({ device, source }: IndexEntry, { deviceTags }: PointShape): (readonly [string, string])[] {
  // A source that is no gateway has its own name as the device, whatever its tag said.
  if (device === source) return [...deviceTags];
  if (deviceTags.length === 0) return [["device", device]];
  const parts = device.split("/");
  return deviceTags.map(([key], at) => [
    key,
    at + 1 < deviceTags.length ? (parts[at] ?? "") : parts.slice(at).join("/"),
  ]);
}

function nameBy(shape: PointShape, entry: IndexEntry): LineName | undefined {
  const [base, text] = splitMetric(entry.metric);
  const own = parseTags(text, shape.tagKeys);
  const parts = base.split(".");
  const dots = shape.measurement.split(".").length;
  if (!own || parts.length <= dots) return undefined;
  const field = parts.slice(dots).join(".");
  const measurement = parts.slice(0, dots).join(".");
  return {
    measurement,
    pointKey: [entry.source, entry.device, measurement, text].join("\0"),
    field,
    tags: new Map([...deviceTagsOf(entry, shape), ...own]),
    isInteger: shape.integers.includes(field),
  };
}

/** The shape of the point that this series' reading came from, or else of one like it. */
function findShape(shapes: readonly PointShape[], entry: IndexEntry): PointShape | undefined {
  const fitting = shapes.filter((shape) => entry.metric.startsWith(`${shape.measurement}.`) && nameBy(shape, entry));
  const score = (shape: PointShape): number => {
    const device = shape.deviceTags.map(([, value]) => value).join("/") || entry.source;
    return 2 * Number(shape.fields.includes(nameBy(shape, entry)?.field ?? "")) + Number(device === entry.device);
  };
  const [best] = fitting.toSorted((a, b) => score(b) - score(a));
  const integers = shapes.flatMap((shape) => (shape.measurement === best?.measurement ? shape.integers : []));
  return best && { ...best, integers: [...new Set(integers)] };
}

export class LineNames {
  readonly #reader: Reader;
  readonly #kinds = new Map<string, { readonly shape: PointShape | undefined; readonly learntAt: Micros }>();
  /** By source and `seriesKey`. */
  readonly #series = new Map<string, Map<string, Known>>();
  #seriesCount = 0;

  constructor(reader: Reader) {
    this.#reader = reader;
  }

  /** The names of those series that came as line protocol, or as Telegraf's JSON. */
  async of(view: TableView, entries: readonly IndexEntry[]): Promise<Map<IndexEntry, LineName>> {
    const { registrySnapshot } = view;
    if (this.#seriesCount > MOST_KEPT) {
      this.#series.clear();
      this.#seriesCount = 0;
    }
    if (this.#kinds.size > MOST_KEPT) this.#kinds.clear();
    const dotted = entries
      .filter(({ metric }) => metric.includes("."))
      .map((entry) => ({
        entry,
        known: this.#knownOf(entry, registrySnapshot.sourceOrDefault(entry.source).revision),
      }));
    const kinds = [...groupBy(dotted, ({ known }) => known.kind)];
    const present = now();
    const unknown = kinds.filter(([kind]) => !this.#kinds.has(kind));
    const old = kinds.filter(
      ([kind]) => Math.abs(present - (this.#kinds.get(kind)?.learntAt ?? present)) > RELEARN.after,
    );
    const examples = [...unknown, ...old.slice(0, RELEARN.kindsAtOnce)].map(([kind, own]) => ({
      kind,
      entry: own.reduce((a, b) => (a.entry.payload > b.entry.payload ? a : b)).entry,
    }));
    await fetchAll(
      groupBy(examples, ({ entry }) => entry.payload),
      16,
      async ([payload, sharing]) => {
        await view.pause();
        const shapes = await this.#shapesIn(view, payload);
        for (const { kind, entry } of sharing)
          this.#kinds.set(kind, { shape: findShape(shapes, entry), learntAt: present });
      },
    );

    const names = new Map<IndexEntry, LineName>();
    for (const [kind, own] of kinds) {
      const { shape } = this.#kinds.get(kind) ?? {};
      for (const { entry, known } of own) {
        if (known.shape !== shape) Object.assign(known, { shape, name: shape && nameBy(shape, entry) });
        if (known.name) names.set(entry, known.name);
      }
    }
    return names;
  }

  #knownOf(entry: IndexEntry, revision: number): Known {
    const ofSource = this.#series.get(entry.source) ?? new Map<string, Known>();
    const known = ofSource.get(entry.key);
    if (known?.revision === revision) return known;
    const fresh = { revision, kind: kindOf(entry, revision) };
    this.#series.set(entry.source, ofSource.set(entry.key, fresh));
    this.#seriesCount++;
    return fresh;
  }

  /** A token that is limited by tags may not read payloads. It only learns the names of its own series from this. */
  async #shapesIn(
    { caller: { name, signal }, registrySnapshot }: TableView,
    id: string,
  ): Promise<readonly PointShape[]> {
    const reader = this.#reader;
    const payload = await reader
      .onBehalfOf({ name, signal }, () => findPayload(reader, id))
      .catch((error: unknown) => (codeOf(error) === "not_found" ? undefined : Promise.reject(error)));
    if (!payload) return [];
    const { options } = registrySnapshot.sourceOrDefault(payload.source);
    return (await decodeLogged(payload, options, { explains: true, timeoutMs: reader.decodeTimeoutMs })).points ?? [];
  }
}
