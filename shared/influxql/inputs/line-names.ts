// Finds out which series came as line protocol, and under which names. The series index usually has a series' layout. It does
// not if an earlier release wrote that row, or if a removal took its newest reading. Then the payload is decoded again.
import { Readings } from "../../codec/readings/list.ts";
import { decodeLogged } from "../../log-reader/decode-logged.ts";
import { ApiError } from "../../model/api-error.ts";
import { NO_LAYOUT, type PointLayout, parseLayout } from "../../model/point-layout.ts";
import { type IndexEntry, seriesKey } from "../../query/arrays/series.ts";
import { findPayload } from "../../query/find-payload.ts";
import type { Reader } from "../../query/reader.ts";
import type { TableView } from "../../query/view.ts";
import { groupBy } from "../../runtime/group-by.ts";
import { fetchAll } from "../../runtime/prefetch.ts";
import { codeOf } from "../../text/errors.ts";
import { quote } from "../../text/strings.ts";
import { type LineName, nameBy } from "./point-names.ts";

const MAX = { payloadsPerQuery: 2000, layoutsKept: 250_000 };

function needsReplay(entries: readonly IndexEntry[]): ApiError {
  const [source = ""] =
    [...groupBy(entries, (entry) => entry.source)].sort((a, b) => b[1].length - a[1].length)[0] ?? [];
  return new ApiError(
    "query_too_large",
    `The table does not say which readings of the source ${quote(source)} came as line protocol. Replay that source once.`,
  );
}

/** The layouts of these series in their newest payload. Those that the payload no longer gives are left out. */
function layoutsIn(readings: Readings, entries: readonly IndexEntry[]): Map<IndexEntry, string> {
  // Without any points, it does not matter whether the payload still gives the same series.
  if (readings.length > 0 && readings.packed.labels.every(({ layout }) => layout === undefined))
    return new Map(entries.map((entry) => [entry, NO_LAYOUT]));
  const byKey = new Map(entries.map((entry) => [entry.key, entry]));
  const layouts = new Map<IndexEntry, string>();
  readings.visit((label, time) => {
    const entry = byKey.get(seriesKey(label));
    if (entry && (time === entry.newest || !layouts.has(entry))) layouts.set(entry, label.layout ?? NO_LAYOUT);
  });
  return layouts;
}

const cacheKey = ({ registrySnapshot }: TableView, { source, payload, key }: IndexEntry): string =>
  `${registrySnapshot.sourceOrDefault(source).revision} ${payload} ${key}`;

export class LineNames {
  readonly #reader: Reader;
  /** The layouts that were found in payloads, by `cacheKey`. */
  readonly #found = new Map<string, string>();

  constructor(reader: Reader) {
    this.#reader = reader;
  }

  /** The names of those series that came as line protocol, or as Telegraf's JSON. */
  async of(view: TableView, entries: readonly IndexEntry[]): Promise<Map<IndexEntry, LineName>> {
    const missing = entries.filter(({ layout, metric }) => layout === null && metric.includes("."));
    const found = await this.#findLayouts(view, missing);
    const parsed = new Map<string, PointLayout>();
    const names = new Map<IndexEntry, LineName>();
    for (const entry of entries) {
      const text = entry.layout ?? found.get(entry) ?? NO_LAYOUT;
      if (text === NO_LAYOUT) continue;
      if (!parsed.has(text)) parsed.set(text, parseLayout(text));
      const name = nameBy(parsed.get(text) as PointLayout, entry);
      if (name) names.set(entry, name);
    }
    return names;
  }

  async #findLayouts(view: TableView, entries: readonly IndexEntry[]): Promise<Map<IndexEntry, string | undefined>> {
    if (this.#found.size > MAX.layoutsKept) this.#found.clear();
    const found = new Map(entries.map((entry) => [entry, this.#found.get(cacheKey(view, entry))]));
    const unknown = entries.filter((entry) => found.get(entry) === undefined);
    const byPayload = groupBy(unknown, ({ payload }) => payload);
    if (byPayload.size > MAX.payloadsPerQuery) throw needsReplay(unknown);
    await fetchAll(byPayload, 16, async ([payload, own]) => {
      await view.pause();
      const layouts = layoutsIn(await this.#readingsOf(view, payload), own);
      if (layouts.size < own.length) throw needsReplay(own);
      for (const [entry, layout] of layouts) {
        found.set(entry, layout);
        this.#found.set(cacheKey(view, entry), layout);
      }
    });
    return found;
  }

  /** Returns none if the payload is gone. */
  async #readingsOf({ caller, registrySnapshot }: TableView, id: string): Promise<Readings> {
    const reader = this.#reader;
    // A token that is limited by tags may not read payloads. It only learns the names of its own series from this.
    const payload = await reader
      .onBehalfOf({ name: caller.name, signal: caller.signal }, () => findPayload(reader, id))
      .catch((error: unknown) => (codeOf(error) === "not_found" ? undefined : Promise.reject(error)));
    if (!payload) return new Readings();
    const { options } = registrySnapshot.sourceOrDefault(payload.source);
    return (await decodeLogged(payload, options, { timeoutMs: reader.decodeTimeoutMs })).readings;
  }
}
