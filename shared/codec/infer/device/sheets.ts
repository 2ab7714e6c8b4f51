import { quote } from "../../../text/strings.ts";
import type { InferenceWarning } from "../../report.ts";
import type { InferredSchema } from "../inferred-schema.ts";
import { SHEET } from "../names.ts";
import type { InferenceInputs } from "../sample-record.ts";
import { timeIn } from "../time/time-text.ts";

interface SheetPeriod {
  readonly sheet: string;
  readonly metrics: ReadonlySet<string>;
  readonly from: number;
  readonly to: number;
}

const SHEETS_COMPARED = 64;

/** A workbook may have a sheet for each month, or one for each sensor. This notices the second kind. */
export class SheetComparison {
  readonly #periods: SheetPeriod[] = [];

  /** Returns a warning if an earlier sheet has one of these columns for some of the same time. */
  add(
    { set, times: [time], devices, names, plain }: InferredSchema,
    { times }: InferenceInputs,
  ): InferenceWarning | undefined {
    const sheet = set.cells?.sheet;
    if (sheet === undefined || !time || devices.length > 0 || this.#periods.length >= SHEETS_COMPARED) return undefined;
    const ends = [...set.records.slice(0, 3), ...set.records.slice(-3)].flatMap(
      (record) => times.peek(timeIn(record, time), time.style) ?? [],
    );
    const metrics = plain.map((fieldIndex) => names[fieldIndex] as string);
    const [from, to] = [Math.min(...ends), Math.max(...ends)];
    const other = this.#periods.find(
      (one) => one.sheet !== sheet && one.from <= to && from <= one.to && metrics.some((name) => one.metrics.has(name)),
    );
    this.#periods.push({ sheet, metrics: new Set(metrics), from, to });
    if (!other) return undefined;
    const message = `The sheets ${quote(other.sheet)} and ${quote(sheet)} cover the same time, but are read as one device's. Set the option gateway, and deviceFields to ${SHEET}.`;
    return { code: "guessed_device", message, fix: { gateway: true, deviceFields: [SHEET] } };
  }
}
