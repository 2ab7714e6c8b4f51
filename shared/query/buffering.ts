import type { StatusWarning } from "../model/warning.ts";
import { PAYLOADS } from "../table/schema.ts";
import { DAY, HOUR, type Micros } from "../text/time.ts";
import type { Reader } from "./reader.ts";

/** Dollars, from the bill in docs/reference/cost.md: what `buffered` saves on each request, and what its packs cost a month. */
const BUFFERING = { savedPerRequest: 5.18e-6, perMonth: 4.3 };
const MIN_MONTHLY_SAVING = 10;

/** The console asks for the status every few seconds, so the answer is kept for as long as the table is in one hour. */
const remembered = new WeakMap<Reader, { readonly hour: number; readonly warning: StatusWarning | undefined }>();

/**
 * Tells a stack in direct mode if `buffered` would be much cheaper. It takes the quieter of the table's last hour and of
 * that hour a day earlier, so that an import is not taken for the usual load. Relayed payloads are in packs already.
 */
export async function bufferingWarning(reader: Reader): Promise<StatusWarning | undefined> {
  const { watermark } = (await reader.manifest()).table;
  if (watermark < reader.clock.horizon() - HOUR) return undefined;
  const hour = Math.floor(watermark / HOUR);
  if (remembered.get(reader)?.hour !== hour)
    remembered.set(reader, { hour, warning: await estimateWarning(reader, watermark) });
  return remembered.get(reader)?.warning;
}

async function estimateWarning(reader: Reader, watermark: Micros): Promise<StatusWarning | undefined> {
  const counts = await reader.view({ keyFilter: () => () => false }, async (view) => {
    const found: number[] = [];
    for (const to of [watermark, watermark - DAY]) {
      const { sql } = await view.relation(PAYLOADS, { from: to - HOUR, to });
      const [row] = await view.rows<{ count: number }>(
        `SELECT count(*)::DOUBLE AS count FROM (${sql}) WHERE pack IS NULL`,
      );
      found.push(row?.count ?? 0);
    }
    return found;
  });
  const saving = Math.min(...counts) * 24 * 30 * BUFFERING.savedPerRequest - BUFFERING.perMonth;
  if (saving <= MIN_MONTHLY_SAVING) return undefined;
  return {
    code: "buffering_cheaper",
    message: `At this rate of posts, deploying with buffered=true would save about ${Math.round(saving)} dollars a month. Readings then show up to a minute later.`,
  };
}
