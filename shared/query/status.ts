import { total } from "../engine/file.ts";
import { formatTime } from "../model/time.ts";
import { settledFiles } from "../table/manifest.ts";
import type { Answer } from "./page.ts";
import type { Reader } from "./reader.ts";

export interface StatusReport extends Answer {
  /** Payloads in the tail. */
  readonly uncompacted: number;
  readonly oldestUncompacted: string | null;
  /** The size and number of the live files of readings. */
  readonly tableBytes: number;
  readonly tableFiles: number;
  /** Of those, the files that are not yet folded, and that Athena does not see. */
  readonly recentFiles: number;
  readonly watermark: string | null;
}

export async function readStatus(reader: Reader): Promise<StatusReport> {
  const { table } = await reader.manifest();
  const { payloads, oldest, asOf } = await reader.countTail(table.watermark);
  const files = [...settledFiles(table.readings), ...table.readings.recent];
  return {
    uncompacted: payloads,
    oldestUncompacted: oldest === undefined ? null : formatTime(oldest),
    tableBytes: total(files, "bytes"),
    tableFiles: files.length,
    recentFiles: table.readings.recent.length,
    watermark: table.watermark > 0 ? formatTime(table.watermark) : null,
    asOf,
  };
}
