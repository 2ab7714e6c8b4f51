import type { Box, TableFile } from "../engine/file.ts";
import type { Micros } from "../model/time.ts";
import { StoredDocument } from "../store/document.ts";
import type { Store } from "../store/store.ts";
import { fromFormat1 } from "./format-1.ts";
import { MANIFEST_KEY } from "./names.ts";
import type { ShelfName } from "./schema.ts";
import { EMPTY_SHELF, type Place, type Shelf } from "./shelf.ts";

/** A place in the log. */
export interface LogPosition {
  /** Every key up to this time lies before it. */
  readonly watermark: Micros;
  /** So do this many payloads of the next time: a pack may hold more than fits in one batch. */
  readonly ahead?: number;
}

/** The decoded form of the log up to a position. */
export interface Table extends LogPosition, Readonly<Record<ShelfName, Shelf>> {}

/** A second table that is being built, and takes the place of the first once it has caught up. */
export interface Draft {
  readonly replay: string;
  readonly table: Table;
  /** In a replay of one source: the table starts as a copy, and already holds all other sources up to `until`. */
  readonly only?: { readonly source: string; readonly until: Micros };
  /** What of that copy may still hold rows of the source. */
  readonly toClear?: ToClear | undefined;
  /** The time of the first key of the log, and the payloads decoded so far: for showing progress. */
  readonly start: Micros;
  readonly payloads: number;
}

export interface ToClear {
  readonly shelves: readonly ShelfName[];
  /** The first of them is clear up to this place. */
  readonly after?: Place | undefined;
  /** The bounds of the source's readings, if it has any. */
  readonly readings?: Box | undefined;
}

/** The one commit point. Whatever it does not name, itself or through its pages, is not part of the table. */
export interface Manifest {
  readonly table: Table;
  readonly draft?: Draft | undefined;
  /** Where the file lists for Athena point, the months whose lists are out of date, and when they were last written. */
  readonly athena: { readonly location: string; readonly stale: readonly string[]; readonly at?: Micros };
  readonly sweep: Sweep;
}

/** How far the deleting of replaced files has come. */
export interface Sweep {
  /** The tables as they were at one time. What they did not name then, no reader has learnt of since. */
  readonly snapshot?: Pick<TableFile, "key" | "hash"> & { readonly at: Micros };
  /** The tables have changed since, so another snapshot must follow. */
  readonly hasChanged: boolean;
  /** A sweep that ran out of time goes on after this key. */
  readonly after?: string | undefined;
}

export const EMPTY_TABLE: Table = {
  watermark: 0,
  readings: EMPTY_SHELF,
  payloads: EMPTY_SHELF,
  latest: EMPTY_SHELF,
  hidden: EMPTY_SHELF,
};

export function manifestIn(store: Store): StoredDocument<Manifest> {
  return new StoredDocument<Manifest>(store, {
    key: MANIFEST_KEY,
    version: 3,
    empty: { table: EMPTY_TABLE, athena: { location: "", stale: [] }, sweep: { hasChanged: false } },
    fix: "Delete it, and the table is built again from the raw log.",
    // Format 2 differs only in that its index has no rows for payloads without readings.
    upgrade: (content, version) =>
      version === 1 ? fromFormat1(content) : version === 2 ? (content as Manifest) : undefined,
  });
}
