import type { Lease } from "../engine/cache.ts";
import type { Engine } from "../engine/engine.ts";
import { type Extent, overlap, type TableFile, touches } from "../engine/file.ts";
import { allOf, unionOf } from "../engine/sql.ts";
import type { Micros } from "../model/time.ts";
import type { Roster } from "../sources/registry.ts";
import { indexOf, LATEST_COLUMNS } from "../table/latest.ts";
import { settledFiles, type Table } from "../table/manifest.ts";
import { READINGS, type Schema, scan, winnersOf } from "../table/schema.ts";
import { conditionOf } from "./filter.ts";
import type { TailFiles } from "./tail.ts";

/** A query, and the local files that it reads. */
export interface Relation {
  readonly sql: string;
  readonly paths: readonly string[];
}

export interface ViewParts {
  readonly table: Table;
  readonly tail: TailFiles;
  readonly roster: Roster;
  readonly lease: Lease;
  readonly engine: Engine;
  readonly signal: AbortSignal;
}

/** The table and its tail at one moment, as one request sees them. */
export class View {
  readonly roster: Roster;
  readonly signal: AbortSignal;
  /** Set if the tail was too long to read in time. */
  readonly asOf: Micros | undefined;
  readonly #parts: ViewParts;

  constructor(parts: ViewParts) {
    this.#parts = parts;
    this.roster = parts.roster;
    this.signal = parts.signal;
    this.asOf = parts.tail.asOf;
  }

  rows<Row>(sql: string): Promise<Row[]> {
    return this.#parts.engine.rows<Row>(sql, this.signal);
  }

  /** The files that could hold rows of the extent. Only the settled ones are free of repeats. */
  files(schema: Schema, extent: Extent): { settled: TableFile[]; unsettled: TableFile[] } {
    const shelf = this.#parts.table[schema.name];
    return {
      settled: settledFiles(shelf).filter((file) => touches(file, extent)),
      unsettled: [...shelf.recent, ...this.#parts.tail[schema.name]].filter((file) => touches(file, extent)),
    };
  }

  /**
   * The rows of the extent, each once. `where` narrows them further, but only by columns of a row's identity: any
   * other condition could hide the row that wins and bring back the one that it replaced.
   */
  async relation(schema: Schema, extent: Extent, where?: string): Promise<Relation> {
    const { settled, unsettled } = this.files(schema, extent);
    const contested = new Set(settled.filter((file) => unsettled.some((other) => overlap(file, other))));
    const groups = [settled.filter((file) => !contested.has(file)), [...contested], unsettled];
    const paths = await this.#parts.lease.paths(groups.flat());
    const condition = allOf(conditionOf(schema, extent), where);
    let taken = 0;
    const [clear = "", old = "", fresh = ""] = groups.map(({ length }) => {
      taken += length;
      return scan(schema.columns, paths.slice(taken - length, taken), condition);
    });

    if (unsettled.length === 0) return { sql: clear, paths };
    if (contested.size === 0) return { sql: unionOf(clear, `(${winnersOf(schema, fresh)})`), paths };
    // Joins keep the cost in step with the few unsettled rows, where a window would sort the settled ones too.
    const [left, right] = [schema.identity("o"), schema.identity("f")];
    const same = left.map((column, index) => `${column} = ${right[index]}`).join(" AND ");
    const sql = `WITH fresh AS (${winnersOf(schema, fresh)}) ${unionOf(
      clear,
      `SELECT o.* FROM (${old}) o ANTI JOIN fresh f ON ${same} AND f.${schema.rank} >= o.${schema.rank}`,
      `SELECT f.* FROM fresh f ANTI JOIN (${old}) o ON ${same} AND o.${schema.rank} > f.${schema.rank}`,
    )}`;
    return { sql, paths };
  }

  /** The index of series, tail included, so a series may have several rows. `where` may use device, metric and source. */
  async index(extent: Pick<Extent, "owners" | "fromOwner">, where?: string): Promise<string> {
    const { table, tail, lease } = this.#parts;
    const condition = allOf(conditionOf(READINGS, extent), where);
    const indexed = await lease.paths(table.latest ? [table.latest] : []);
    const fresh = await lease.paths(tail.readings.filter((file) => touches(file, extent)));
    return unionOf(
      scan(LATEST_COLUMNS, indexed, condition),
      fresh.length > 0 && indexOf(scan(READINGS.columns, fresh, condition)),
    );
  }
}
