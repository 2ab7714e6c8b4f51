import type { ScanRange } from "../../engine/table-file.ts";
import type { ValueType } from "../../model/explanation.ts";
import type { Micros } from "../../text/time.ts";
import type { Period } from "../filter.ts";
import type { Samples } from "./samples.ts";

export interface SeriesId {
  readonly device: string;
  readonly metric: string;
}

/** The length keeps names apart whatever characters they have. */
export const seriesKey = ({ device, metric }: SeriesId): string => `${device.length} ${device}${metric}`;

/** Readings of one series that differ only in time and value. Booleans are 0 and 1. */
export interface Chunk extends SeriesId, Samples {
  readonly source: string;
  readonly unit: string | null;
  readonly type: ValueType;
  readonly byArrival: boolean;
}

/** One series, as far as one source has written it. */
export interface IndexEntry extends SeriesId {
  /** Its `seriesKey`. */
  readonly key: string;
  readonly source: string;
  readonly oldest: Micros;
  readonly newest: Micros;
  /** The type, the payload and the layout of the newest reading. The layout is null if the index does not know it. */
  readonly type: ValueType;
  readonly payload: string;
  readonly layout: string | null;
}

export const overlapsPeriod = (
  { oldest, newest }: Pick<IndexEntry, "oldest" | "newest">,
  { from = -Infinity, to = Infinity }: Period,
): boolean => oldest < to && newest >= from;

export type SeriesRef = Pick<IndexEntry, "device" | "metric" | "key">;

export const rangeOf = (series: readonly SeriesRef[], period: Period = {}): ScanRange => ({
  owners: [...new Set(series.map(({ device }) => device))],
  metrics: [...new Set(series.map(({ metric }) => metric))],
  from: period.from,
  to: period.to,
});
