// How a second table starts, for each change of the configuration: what is cut out of a copy of the live one, and what
// of the log is decoded again.
import { type Bounds, boundsOver } from "../engine/bounds.ts";
import { type Extent, touches } from "../engine/file.ts";
import { allOf } from "../engine/sql.ts";
import type { Removal, Selection } from "../model/removal.ts";
import { RAW_MARGIN } from "../model/retention.ts";
import { couldWrite } from "../model/source.ts";
import type { Micros } from "../model/time.ts";
import { parseKey } from "../raw/key.ts";
import { listLog } from "../raw/read.ts";
import type { Roster } from "../sources/registry.ts";
import { conditionOf, isOneOf, listOf } from "../table/conditions.ts";
import { type Draft, EMPTY_TABLE, type Expiry, type Table } from "../table/manifest.ts";
import { arrivalsOf, LISTED, type Listed, reachOf } from "../table/reach.ts";
import { LATEST, PAYLOADS, type Schema, type ShelfName, scan } from "../table/schema.ts";
import type { Run } from "./run.ts";

export type Plan = Pick<Draft, "table" | "toClear" | "redo" | "start">;

/** The index comes before the readings, from which it may be filled again, and those before the ones that they hid. */
const ALL_SHELVES: readonly ShelfName[] = ["latest", "payloads", "readings", "hidden"];

/** Plans from one state of the live table. A copy shares its files. */
export class Planner {
  readonly #live: Table;
  readonly #roster: Roster;
  readonly #run: Run;

  constructor(live: Table, roster: Roster, run: Run) {
    [this.#live, this.#roster, this.#run] = [live, roster, run];
  }

  async everything(expiry: Expiry | undefined): Promise<Plan> {
    return { table: { ...EMPTY_TABLE, removals: this.#roster.removed.serial, expiry }, start: await this.#firstTime() };
  }

  async sources(sources: readonly string[]): Promise<Plan> {
    const isTheirs = allOf(isOneOf("source", sources));
    const [bounds] = await this.#ask<Bounds>(
      LATEST,
      {},
      (rows) => `SELECT ${boundsOver("device", "oldest", "time")} FROM (${rows}) WHERE ${isTheirs} HAVING count(*) > 0`,
    );
    const extent = bounds
      ? { fromOwner: bounds.low, lastOwner: bounds.high, from: bounds.first, to: bounds.last + 1 }
      : { owners: [] };
    const toClear = { cut: { kind: "sources", sources, extent }, shelves: ALL_SHELVES } as const;
    return { ...this.#decoding(sources, await this.#firstTime(), Infinity), toClear };
  }

  expiry(expiry: Expiry): Plan {
    return {
      ...this.#copy({ expiry }),
      toClear: { cut: { kind: "expiry", before: expiry.before }, shelves: ALL_SHELVES },
    };
  }

  async removal(removal: Removal): Promise<Plan> {
    const plan = await (removal.undoneAt
      ? this.#undoing(removal)
      : removal.payloads
        ? this.#ofPayloads(removal, removal.payloads)
        : this.#ofNames(removal));
    return { ...plan, table: { ...plan.table, removals: removal.serial } };
  }

  /** Whatever such readings replaced of their own source is removed with them, so nothing is decoded. */
  async #ofNames(removal: Removal): Promise<Plan> {
    const { source, device, metric, isErasure } = removal;
    if (isErasure) return this.sources([source as string]);
    const named = { owners: listOf(device), metrics: listOf(metric) };
    const isTheirs = allOf(isOneOf("source", listOf(source)));
    const [bounds] = await this.#ask<Bounds>(
      LATEST,
      named,
      (rows) => `SELECT ${boundsOver("device", "time")} FROM (${rows}) WHERE ${isTheirs} HAVING count(*) > 0`,
    );
    if (!bounds) return this.#copy();
    return {
      ...this.#copy(),
      toClear: cutOf(removal, listOf(source), { ...named, fromOwner: bounds.low, lastOwner: bounds.high }),
    };
  }

  /** The table does not keep what a source has replaced of its own, so its payloads from that time are decoded again. */
  async #ofPayloads(removal: Removal, ids: readonly string[]): Promise<Plan> {
    const listed = await this.#listed(ids, removal.source);
    const sources = [...new Set(listed.map(({ source }) => source))];
    if (sources.length === 0) return this.#copy();
    const reach = await reachOf(this.#run.workspace.store, this.#roster, listed, removal);
    // The index notes a payload without readings in a way that only decoding can make again.
    if (!reach || (removal.isErasure && listed.some(({ readings }) => readings === 0))) return this.sources(sources);
    const { from, to } = reach.timed;
    const again =
      from < to
        ? await this.#decodingAgain(
            sources,
            { from: from - RAW_MARGIN, to: arrivalsOf(ids).to },
            { ...removal, from, to },
          )
        : this.#copy();
    return again
      ? { ...again, toClear: cutOf(removal, sources, { ...reach.devices, metrics: listOf(removal.metric) }) }
      : this.sources(sources);
  }

  async #undoing(removal: Removal): Promise<Plan> {
    const { payloads: ids, source, device = "", from, through } = removal;
    const writers = this.#roster.content.sources.flatMap((one) => (couldWrite(one, device) ? one.name : []));
    const sources = [
      ...new Set(
        ids ? (await this.#listed(ids, source)).map((one) => one.source) : (listOf(source) ?? [device, ...writers]),
      ),
    ];
    const arrivals = ids
      ? arrivalsOf(ids)
      : { from: from === undefined ? undefined : from - RAW_MARGIN, to: through + 1 };
    return (await this.#decodingAgain(sources, arrivals, removal)) ?? this.sources(sources);
  }

  /** Undefined if some of those payloads were decoded with other options than they would be now. */
  async #decodingAgain(
    sources: readonly string[],
    arrivals: Extent,
    { device, metric, from, to }: Selection,
  ): Promise<Plan | undefined> {
    const found = await this.#ask<{ source: string; revision: number; first: string; last: string }>(
      PAYLOADS,
      { ...arrivals, owners: sources },
      (rows) =>
        `SELECT source, revision, min(coalesce(pack, key)) AS first, max(coalesce(pack, key)) AS last FROM (${rows}) GROUP BY ALL`,
    );
    if (found.some(({ source, revision }) => this.#roster.sender(source).revision !== revision)) return undefined;
    const times = found.flatMap(({ first, last }) => [first, last].map((key) => parseKey(key)?.arrival ?? 0));
    return times.length > 0
      ? this.#decoding(sources, Math.min(...times), Math.max(...times), { device, metric, from, to })
      : this.#copy();
  }

  #decoding(sources: readonly string[], start: Micros, until: Micros, only?: Selection): Plan {
    const resume = this.#live.watermark;
    const table = { ...this.#live, watermark: Math.min(Math.max(start - 1, 0), resume), ahead: 0 };
    return { table, start, redo: { sources, only, until: Math.min(until, resume), resume } };
  }

  #copy(changes: Partial<Table> = {}): Plan {
    return { table: { ...this.#live, ...changes }, start: this.#live.watermark };
  }

  #listed(ids: readonly string[], source: string | undefined): Promise<Listed[]> {
    const extent = { ...arrivalsOf(ids), owners: listOf(source) };
    return this.#ask(
      PAYLOADS,
      extent,
      (rows) => `SELECT DISTINCT ${LISTED} FROM (${rows}) WHERE ${isOneOf("id", ids)}`,
    );
  }

  /** Runs a query over the rows of an extent, repeats included. */
  #ask<Row>(schema: Schema, extent: Extent, query: (rows: string) => string): Promise<Row[]> {
    const [{ workspace, catalog }, shelf] = [this.#run, this.#live[schema.name]];
    const wants = (box: Parameters<typeof touches>[0]): boolean => touches(box, extent);
    return workspace.cache.withLease(async (lease) => {
      const paths = await lease.paths([...(await catalog.find(shelf, wants)), ...shelf.recent.filter(wants)], wants);
      return workspace.engine.rows<Row>(query(scan(schema, paths, conditionOf(schema, extent))));
    });
  }

  async #firstTime(): Promise<Micros> {
    for await (const key of listLog(this.#run.workspace.store, 0)) return key.arrival;
    return this.#run.horizon;
  }
}

const cutOf = (removal: Removal, sources: readonly string[] | undefined, extent: Extent): Plan["toClear"] => ({
  cut: { kind: "removal", removal, sources, extent },
  shelves: ALL_SHELVES.filter((name) => name !== "payloads" || removal.isErasure),
});
