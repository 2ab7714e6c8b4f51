// Finds out which series came as line protocol, and under which names. The table does not keep that, so the newest payload of
// a series is decoded again. This needs no replay, and works for all history. In a large fleet, a sample of payloads stands for
// all series of a kind.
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
import { kindOf, type Layout, type LineName, nameBy, PayloadPoints } from "./point-names.ts";

/** What has been learnt about a series. It holds for as long as the source's revision stays the same. */
interface Known {
  readonly revision: number;
  readonly kind: string;
  /** Its newest payload at that time. */
  readonly payload: string;
  readonly learntAt: Micros;
  /** Undefined if it did not come as line protocol. */
  readonly name: LineName | undefined;
}

/** How many payloads a query decodes for each kind of series. With very many kinds it takes fewer, but at least one. */
const SAMPLE = { ofEachKind: 16, inAll: 512 };
/** A series with newer payloads is looked at again after this long, but only a few kinds in each query. */
const RELEARN = { after: HOUR, kindsAtOnce: 4 };
const MOST_KEPT = 100_000;

/** The newest payloads of these series, or as many as `size` of them, evenly spread. */
function sampleOf(entries: readonly IndexEntry[], size: number): string[] {
  const payloads = [...new Set(entries.map(({ payload }) => payload))];
  const count = Math.min(size, payloads.length);
  return Array.from({ length: count }, (_, at) => payloads[Math.floor((at * payloads.length) / count)] as string);
}

function mostCommon(layouts: Iterable<Layout | undefined>): Layout | undefined {
  const alike = groupBy([...layouts], (layout) =>
    JSON.stringify([layout?.measurementParts, layout?.tagKeys, layout?.deviceTags.map(([key]) => key)]),
  );
  return [...alike.values()].sort((a, b) => b.length - a.length)[0]?.[0];
}

/** Names the series of one kind. Each follows its own payload if that was decoded, and otherwise the majority. */
function nameAll(
  entries: readonly IndexEntry[],
  decoded: ReadonlyMap<string, PayloadPoints>,
): (LineName | undefined)[] {
  const layouts = new Map<IndexEntry, Layout | undefined>();
  for (const entry of entries)
    if (decoded.has(entry.payload)) layouts.set(entry, decoded.get(entry.payload)?.layoutOf(entry));
  const usual = mostCommon(layouts.values());
  const sampled = new Set([...layouts.keys()].map(({ payload }) => payload));
  const integers = new Set([...sampled].flatMap((payload) => [...(decoded.get(payload)?.integers ?? [])]));
  return entries.map((entry) => {
    const points = decoded.get(entry.payload);
    const layout = points ? layouts.get(entry) : usual;
    return layout && nameBy(layout, entry, points?.integers ?? integers);
  });
}

export class LineNames {
  readonly #reader: Reader;
  /** By source and `seriesKey`. */
  readonly #series = new Map<string, Map<string, Known>>();

  constructor(reader: Reader) {
    this.#reader = reader;
  }

  /** The names of those series that came as line protocol, or as Telegraf's JSON. */
  async of(view: TableView, entries: readonly IndexEntry[]): Promise<Map<IndexEntry, LineName>> {
    const present = now();
    const names = new Map<IndexEntry, LineName>();
    const unknown: IndexEntry[] = [];
    const outdated: { readonly entry: IndexEntry; readonly kind: string }[] = [];
    for (const entry of entries) {
      if (!entry.metric.includes(".")) continue;
      const known = this.#series.get(entry.source)?.get(entry.key);
      if (known?.revision !== view.registrySnapshot.sourceOrDefault(entry.source).revision) {
        unknown.push(entry);
        continue;
      }
      if (known.name) names.set(entry, known.name);
      if (Math.abs(present - known.learntAt) > RELEARN.after && known.payload !== entry.payload)
        outdated.push({ entry, kind: known.kind });
    }
    const again = [...groupBy(outdated, ({ kind }) => kind).values()].slice(0, RELEARN.kindsAtOnce).flat();
    for (const [entry, { name }] of await this.#learn(view, [...unknown, ...again.map(({ entry }) => entry)])) {
      if (name) names.set(entry, name);
      else names.delete(entry);
    }
    return names;
  }

  async #learn(view: TableView, entries: readonly IndexEntry[]): Promise<Map<IndexEntry, Known>> {
    const kinds = groupBy(entries, kindOf);
    const size = Math.min(SAMPLE.ofEachKind, Math.ceil(SAMPLE.inAll / kinds.size));
    const payloads = new Set([...kinds.values()].flatMap((own) => sampleOf(own, size)));
    const decoded = new Map(
      await fetchAll(payloads, 16, async (payload) => {
        await view.pause();
        return [payload, new PayloadPoints(await this.#shapesIn(view, payload))] as const;
      }),
    );
    const learnt = new Map<IndexEntry, Known>();
    const learntAt = now();
    for (const [kind, own] of kinds) {
      const names = nameAll(own, decoded);
      for (const [at, entry] of own.entries()) {
        const { revision } = view.registrySnapshot.sourceOrDefault(entry.source);
        learnt.set(entry, { revision, kind, payload: entry.payload, learntAt, name: names[at] });
      }
    }
    this.#keep(learnt);
    return learnt;
  }

  #keep(learnt: ReadonlyMap<IndexEntry, Known>): void {
    if (learnt.size === 0) return;
    if ([...this.#series.values()].reduce((count, { size }) => count + size, 0) > MOST_KEPT) this.#series.clear();
    for (const [{ source, key }, known] of learnt)
      this.#series.set(source, (this.#series.get(source) ?? new Map<string, Known>()).set(key, known));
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
