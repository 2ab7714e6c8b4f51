import type { TableFile } from "../engine/file.ts";
import type { Micros } from "../model/time.ts";
import { StoredDocument } from "../store/document.ts";
import type { Store } from "../store/store.ts";

export const TABLE_PREFIX = "table/";
export const MANIFEST_KEY = `${TABLE_PREFIX}manifest.json`;

/** The sorted rows of one batch. It may repeat or replace rows of any other file. */
export interface RecentFile extends TableFile {
  /** Counts up within a shelf. */
  readonly serial: number;
  /** The months that its rows fall in. */
  readonly months: readonly string[];
}

/**
 * A rectangle of owners and times. The cells of a month cover it without overlap, so each row belongs in exactly one,
 * and new rows are settled by rewriting only the cells that they fall in.
 */
export interface Cell {
  readonly month: string;
  readonly from: Micros;
  /** Exclusive. */
  readonly to: Micros;
  readonly fromOwner?: string | undefined;
  /** Exclusive. */
  readonly toOwner?: string | undefined;
  /** The recent files up to this serial are folded in. */
  readonly through: number;
  /** Its rows, without duplicates. */
  readonly file?: TableFile | undefined;
  /** Readings that another source's replaced. A replay of that source may bring them back. */
  readonly hidden?: TableFile | undefined;
}

/** The files of the readings, or of the payloads. */
export interface Shelf {
  readonly cells: readonly Cell[];
  readonly recent: readonly RecentFile[];
  /** The last serial that was given out. */
  readonly serial: number;
}

/** A place in the log. */
export interface LogPosition {
  /** Every key up to this time lies before it. */
  readonly watermark: Micros;
  /** So do this many payloads of the next time: a pack may hold more than fits in one batch. */
  readonly ahead?: number;
}

/** The decoded form of the log up to a position. */
export interface Table extends LogPosition {
  readonly readings: Shelf;
  readonly payloads: Shelf;
  /** The newest reading of each series. */
  readonly latest?: TableFile | undefined;
}

/** A second table that is being built, and takes the place of the first once it has caught up. */
export interface Draft {
  readonly replay: string;
  readonly table: Table;
  /** In a replay of one source: the table starts as a copy, and already holds all other sources up to `until`. */
  readonly only?: { readonly source: string; readonly until: Micros };
  /** Files of that copy that may still hold rows of the source. */
  readonly toClear: readonly string[];
  /** The time of the first key of the log, and the payloads decoded so far: for showing progress. */
  readonly start: Micros;
  readonly payloads: number;
}

/** The one commit point. Whatever it does not name is not part of the table. */
export interface Manifest {
  readonly table: Table;
  readonly draft?: Draft | undefined;
  /** Files that were replaced, and from when no new reader could learn of them. */
  readonly retired: readonly { readonly key: string; readonly at?: Micros }[];
  /** Where the file lists for Athena point, and the months whose lists are out of date. */
  readonly athena: { readonly location: string; readonly stale: readonly string[] };
}

const EMPTY_SHELF: Shelf = { cells: [], recent: [], serial: 0 };
export const EMPTY_TABLE: Table = { watermark: 0, readings: EMPTY_SHELF, payloads: EMPTY_SHELF };

export function manifestIn(store: Store): StoredDocument<Manifest> {
  return new StoredDocument<Manifest>(store, {
    key: MANIFEST_KEY,
    version: 1,
    empty: { table: EMPTY_TABLE, retired: [], athena: { location: "", stale: [] } },
    fix: "Delete it, and the table is built again from the raw log.",
  });
}

export const settledFiles = (shelf: Shelf): TableFile[] => shelf.cells.flatMap((cell) => cell.file ?? []);

export const filesOfShelf = ({ cells, recent }: Shelf): TableFile[] =>
  [...cells.flatMap((cell) => [cell.file, cell.hidden]), ...recent].filter((file) => file !== undefined);

export const filesOfTable = ({ readings, payloads, latest }: Table): TableFile[] => [
  ...filesOfShelf(readings),
  ...filesOfShelf(payloads),
  ...(latest ? [latest] : []),
];

export function keysInUse({ table, draft }: Manifest): Set<string> {
  return new Set([...filesOfTable(table), ...(draft ? filesOfTable(draft.table) : [])].map((file) => file.key));
}
