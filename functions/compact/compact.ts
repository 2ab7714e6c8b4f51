import type { Compactor, RunLimits, RunReport } from "../../shared/compaction/compactor.ts";
import { formatTime, MINUTE } from "../../shared/model/time.ts";
import type { Log } from "../log.ts";

export type Compact = (limits: RunLimits) => Promise<RunReport>;

/** A run that ends this far from its horizon sets off the alarm. */
const BEHIND = 15 * MINUTE;

/** One compaction run, with a line in the log if it did or failed at anything. */
export function createCompact({ compactor, log }: { compactor: Compactor; log: Log }): Compact {
  return async (limits) => {
    try {
      const report = await compactor.run(limits);
      if (report.payloads > 0 || report.unfinished)
        log("info", "compacted", { ...report, watermark: formatTime(report.watermark) });
      if (report.unfinished && limits.horizon - report.watermark > BEHIND && report.payloads > 0) {
        log("error", "compaction is behind", { error: `it has reached ${formatTime(report.watermark)}` });
      }
      return report;
    } catch (error) {
      log("error", "compaction failed", { error });
      throw error;
    }
  };
}
