import { formatTime } from "../model/time.ts";
import { sizeOf } from "../table/shelf.ts";
import type { Answer } from "./page.ts";
import type { Reader } from "./reader.ts";

export interface StatusReport extends Answer {
  /** Payloads in the tail. */
  readonly uncompacted: number;
  readonly oldestUncompacted: string | null;
  /** The size and number of the live files of readings. */
  readonly tableBytes: number;
  readonly tableFiles: number;
  /** Of those, the files that are not yet settled, and that Athena does not see. */
  readonly recentFiles: number;
  readonly watermark: string | null;
}

export async function readStatus(reader: Reader): Promise<StatusReport> {
  const { table } = await reader.manifest();
  const { payloads, oldest, asOf } = await reader.countTail(table.watermark);
  const { files, bytes } = sizeOf(table.readings);
  return {
    uncompacted: payloads,
    oldestUncompacted: oldest === undefined ? null : formatTime(oldest),
    tableBytes: bytes,
    tableFiles: files,
    recentFiles: table.readings.recent.length,
    watermark: table.watermark > 0 ? formatTime(table.watermark) : null,
    asOf,
  };
}
