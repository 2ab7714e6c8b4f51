import { compareText } from "../model/text.ts";
import type { Micros } from "../model/time.ts";

/** A Parquet file, with what a reader needs to decide whether to open it. */
export interface TableFile {
  readonly key: string;
  readonly bytes: number;
  /** The start of its SHA-256. */
  readonly hash: string;
  readonly rows: number;
  /** The least and the greatest device, or source in a file of payloads. */
  readonly owners: readonly [string, string];
  readonly times: readonly [Micros, Micros];
}

/** The rows that a reader is after. What is left out has no bound. */
export interface Extent {
  readonly owners?: readonly string[] | undefined;
  readonly fromOwner?: string | undefined;
  readonly from?: Micros | undefined;
  /** Exclusive. */
  readonly to?: Micros | undefined;
}

export function touches({ owners: [low, high], times }: TableFile, { owners, fromOwner, from, to }: Extent): boolean {
  if ((from !== undefined && times[1] < from) || (to !== undefined && times[0] >= to)) return false;
  if (fromOwner !== undefined && compareText(high, fromOwner) < 0) return false;
  return owners?.some((owner) => compareText(low, owner) <= 0 && compareText(owner, high) <= 0) ?? true;
}

/** Whether two files could hold the same row. */
export function overlap(a: Pick<TableFile, "owners" | "times">, b: Pick<TableFile, "owners" | "times">): boolean {
  if (a.times[1] < b.times[0] || b.times[1] < a.times[0]) return false;
  return compareText(a.owners[0], b.owners[1]) <= 0 && compareText(b.owners[0], a.owners[1]) <= 0;
}

export const total = (files: readonly TableFile[], measure: "rows" | "bytes"): number =>
  files.reduce((sum, file) => sum + file[measure], 0);
