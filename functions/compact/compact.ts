import { formatTime } from "../../shared/model/time.ts";
import type { Compactor, RunLimits, RunReport } from "../../shared/table/compactor.ts";
import type { Log } from "../log.ts";

export type Compact = (limits: RunLimits) => Promise<RunReport>;

/** One compaction run, with a line in the log if it did or failed at anything. */
export function createCompact({ compactor, log }: { compactor: Compactor; log: Log }): Compact {
  return async (limits) => {
    try {
      const report = await compactor.run(limits);
      if (report.payloads > 0 || report.unfinished)
        log("info", "compacted", { ...report, watermark: formatTime(report.watermark) });
      return report;
    } catch (error) {
      log("error", "compaction failed", { error });
      throw error;
    }
  };
}
