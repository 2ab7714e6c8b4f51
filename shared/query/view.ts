import { setImmediate } from "node:timers/promises";
import type { DeviceDirectory, DeviceSet } from "../devices/directory.ts";
import { queryTooLarge } from "../engine/engine.ts";
import type { Lease } from "../engine/file-cache.ts";
import { allOf, unionOf } from "../engine/sql.ts";
import {
  intersectsRange,
  type PruningPredicate,
  type ScanRange,
  statsOverlap,
  type TableFile,
} from "../engine/table-file.ts";
import type { Caller } from "../model/token.ts";
import { fetchAll } from "../runtime/prefetch.ts";
import type { RegistrySnapshot } from "../sources/registry.ts";
import type { ReadableFile } from "../table/batch/batch.ts";
import { inListCondition, inLongListCondition, rangeCondition } from "../table/conditions.ts";
import type { SortedRun } from "../table/dataset.ts";
import type { Table } from "../table/manifest.ts";
import type { ManifestTree } from "../table/manifest-tree.ts";
import {
  deduplicateSql,
  HIDDEN,
  LATEST,
  PAYLOADS,
  READINGS,
  type Schema,
  sameRowCondition,
  scanSql,
} from "../table/schema.ts";
import { compilePattern } from "../text/pattern.ts";
import { compareText } from "../text/strings.ts";
import type { Micros } from "../text/time.ts";
import type { ArrayCache } from "./arrays/cache.ts";
import type { DeviceGroup } from "./filter.ts";
import type { TailFiles } from "./tail.ts";

/** An SQL query, the table files that it reads, and the paths of their local copies. */
export interface Relation {
  readonly sql: string;
  readonly files: readonly TableFile[];
  readonly paths: readonly string[];
  /** The rows come in sort order, because they are all from one file. */
  readonly isSorted?: boolean;
}

export interface ViewOptions {
  readonly table: Table;
  readonly manifestTree: ManifestTree;
  readonly tail: TailFiles;
  readonly registrySnapshot: RegistrySnapshot;
  readonly lease: Lease;
  readonly caller: Caller;
  /** The only devices that the view shows: those with the caller's and the request's tags, and those that fit a pattern. */
  readonly scope: { readonly tagged: DeviceSet | undefined; readonly pattern: string | undefined };
  readonly arrays: ArrayCache;
  rows<Row>(sql: string): Promise<Row[]>;
  /** Runs work that holds readings in memory, through a fair queue that limits how many callers do so at once. */
  queueArrayWork<T>(work: () => Promise<T>): Promise<T>;
}

const LONGEST_WITHOUT_PAUSE_MS = 10;

const hasLongList = ({ owners = [] }: ScanRange): boolean => owners.length > 1000;

/** The table and its tail at one moment, as one request sees them. */
export class TableView {
  readonly registrySnapshot: RegistrySnapshot;
  readonly caller: Caller;
  /** Set if the tail was too long to read in time. */
  readonly asOf: Micros | undefined;
  readonly table: Pick<Table, "removals" | "expiry">;
  readonly arrays: ArrayCache;
  readonly queueArrayWork: ViewOptions["queueArrayWork"];
  readonly #options: ViewOptions;
  readonly #fitsPattern: (device: string) => boolean;
  #pausedAt = performance.now();

  constructor(options: ViewOptions) {
    this.#options = options;
    this.registrySnapshot = options.registrySnapshot;
    this.table = options.table;
    this.arrays = options.arrays;
    this.queueArrayWork = options.queueArrayWork;
    this.#fitsPattern = compilePattern(options.scope.pattern ?? "*");
    this.caller = options.caller;
    this.asOf = options.tail.asOf;
  }

  /** The same moment with other devices. Several queries can then share the work of opening a view. */
  forGroup({ tags, devicePattern: pattern }: DeviceGroup, directory: DeviceDirectory): TableView {
    const tagged = (this.caller.tags ?? tags) && directory.select(this.caller.tags, tags);
    return new TableView({ ...this.#options, scope: { tagged, pattern } });
  }

  rows<Row>(sql: string): Promise<Row[]> {
    return this.#options.rows<Row>(sql);
  }

  /** A calculation calls this between its steps. It lets other requests run, and throws when the query's time is up. */
  async pause(): Promise<void> {
    if (performance.now() - this.#pausedAt < LONGEST_WITHOUT_PAUSE_MS) return;
    await setImmediate();
    if (this.caller.signal?.aborted) throw queryTooLarge("took too long");
    this.#pausedAt = performance.now();
  }

  /** Whether the view shows the readings of a device that came from a source. */
  shows({ device, source }: { readonly device: string; readonly source: string }): boolean {
    const { tagged } = this.#options.scope;
    return (
      (this.caller.sources?.includes(source) ?? true) && (tagged?.has(device) ?? true) && this.#fitsPattern(device)
    );
  }

  /**
   * Fetches files as they are, also with rows that the view does not show. Each gives local files that hold its row groups in
   * their order. Those outside the range may be left out.
   */
  fetchFiles(files: readonly TableFile[], range: ScanRange = {}): Promise<string[][]> {
    return fetchAll(files, 16, (file) => this.#paths([file], range));
  }

  /**
   * The sorted runs that could have rows in a period. Unlike their files, they are known without fetching a manifest
   * page.
   */
  sortedRuns({ name }: Schema, { from = -Infinity, to = Infinity }: ScanRange): SortedRun[] {
    return this.#options.table[name].generations.filter(({ times }) => times[1] >= from && times[0] < to);
  }

  /**
   * The files that could have rows in a range. Only the `base` files are free of duplicates. The `deltas` include the
   * tail.
   */
  files(schema: Schema, range: ScanRange): Promise<Record<"base" | "deltas", ReadableFile[]>> {
    return this.#files(schema, this.#inScope(schema, range));
  }

  async #files({ name }: Schema, range: ScanRange): Promise<Record<"base" | "deltas", TableFile[]>> {
    const { table, manifestTree, tail } = this.#options;
    const mayMatch: PruningPredicate = (stats) => intersectsRange(stats, range);
    return {
      base: await manifestTree.find(table[name], mayMatch),
      deltas: [...table[name].recent, ...tail.segments.flatMap((segment) => segment[name])].filter(mayMatch),
    };
  }

  /**
   * A query for the rows in a range, without duplicates. `where` may only use the columns that identify a row. Any
   * other condition could filter out the winning row, and bring back the one that it replaced.
   */
  async relation(schema: Schema, wanted: ScanRange, where?: string): Promise<Relation> {
    const range = this.#inScope(schema, wanted);
    const { base, deltas } = await this.#files(schema, range);
    // A caller who sees only some sources must still get the readings that another source has replaced.
    if (schema === READINGS && this.caller.sources)
      deltas.push(...Object.values(await this.#files(HIDDEN, range)).flat());
    const overlapping = new Set(base.filter((file) => deltas.some((other) => statsOverlap(file, other))));
    const groups: string[][] = [];
    for (const files of [base.filter((file) => !overlapping.has(file)), [...overlapping], deltas])
      groups.push(await this.#paths(files, range));
    const condition = this.#conditionFor(schema, range, where);
    const [untouched = "", old = "", deltaRows = ""] = groups.map((some) => scanSql(schema, some, condition));
    const read = { files: [...base, ...deltas], paths: groups.flat() };

    if (deltas.length === 0)
      return { ...read, sql: untouched, isSorted: read.paths.length === 1 && !hasLongList(range) };
    if (groups[1]?.length === 0) return { ...read, sql: unionOf(untouched, `(${deduplicateSql(schema, deltaRows)})`) };
    // With joins, the cost depends on the few delta rows. A window function would also sort all the base rows.
    const same = sameRowCondition(schema, "o", "f");
    const sql = `WITH fresh AS (${deduplicateSql(schema, deltaRows)}) ${unionOf(
      untouched,
      `SELECT o.* FROM (${old}) o ANTI JOIN fresh f ON ${same} AND f.${schema.versionColumn} >= o.${schema.versionColumn}`,
      `SELECT f.* FROM fresh f ANTI JOIN (${old}) o ON ${same} AND o.${schema.versionColumn} > f.${schema.versionColumn}`,
    )}`;
    return { ...read, sql };
  }

  /** A query for the series index, including the tail. A series may have several rows. */
  async index(range: Omit<ScanRange, "from" | "to">, where?: string): Promise<string> {
    return (await this.scan(LATEST, range, where)).sql;
  }

  /** A query for the rows in a range, with their duplicates. */
  async scan(schema: Schema, wanted: ScanRange, where?: string): Promise<Relation> {
    const range = this.#inScope(schema, wanted);
    const files = Object.values(await this.#files(schema, range)).flat();
    const paths = await this.#paths(files, range);
    return { sql: scanSql(schema, paths, this.#conditionFor(schema, range, where)), files, paths };
  }

  /** Puts a file for a query on the local disk, where it stays as long as the view. Returns its path. */
  addFile(key: string, content: Uint8Array): Promise<string> {
    return this.#options.lease.add(key, content);
  }

  #inScope(schema: Schema, range: ScanRange): ScanRange {
    const { tagged, pattern } = this.#options.scope;
    // A payload may hold readings of any device.
    if (schema === PAYLOADS) return tagged ? { owners: [] } : range;
    const { owners, fromOwner = "", lastOwner } = range;
    const isInRange = (name: string): boolean =>
      compareText(fromOwner, name) <= 0 && compareText(name, lastOwner ?? name) <= 0;
    const shown = tagged && (owners?.filter((name) => tagged.has(name)) ?? tagged.names.filter(isInRange));
    return { ...range, owners: shown ?? owners, ownerPattern: pattern };
  }

  /** An SQL condition for the rows of a range that the caller may see. */
  #conditionFor(schema: Schema, range: ScanRange, where: string | undefined): string {
    const inRange = hasLongList(range)
      ? [
          rangeCondition(schema, { ...range, owners: undefined }),
          inLongListCondition(schema.firstSortColumn, range.owners ?? []),
        ]
      : [rangeCondition(schema, range)];
    return allOf(...inRange, where, inListCondition("source", this.caller.sources));
  }

  /** Files are sorted by device (or source) and metric, so only a filter on those can skip row groups. */
  #paths(files: readonly TableFile[], range: ScanRange): Promise<string[]> {
    const { owners, ownerPattern, fromOwner, lastOwner, metrics } = range;
    const isNarrow = (owners ?? ownerPattern ?? fromOwner ?? lastOwner ?? metrics) !== undefined;
    return this.#options.lease.paths(files, isNarrow ? (group) => intersectsRange(group, range) : undefined);
  }
}
