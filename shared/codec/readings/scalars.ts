import { quote } from "../../model/text.ts";
import type { Scalar } from "../frame/field.ts";
import { AMBIGUOUS, valueOfCell } from "../meaning/cells.ts";
import type { Column } from "../meaning/record-set.ts";
import { valueOfField } from "../meaning/values.ts";
import type { Report } from "../report.ts";
import type { Collector } from "./collector.ts";
import type { Scope } from "./scopes.ts";
import type { Slot } from "./slot.ts";

/** Makes a reading of each single value. */
export class Scalars {
  /** A number was taken as text, where it matters how it was spelled. */
  sawNumberAsText = false;
  readonly #collector: Collector;
  readonly #report: Report;

  constructor(collector: Collector, report: Report) {
    this.#collector = collector;
    this.#report = report;
  }

  read(slot: Slot, column: Column, field: Scalar, scope: Scope, unit: string | undefined): void {
    const { cells } = column.set;
    if (typeof field === "number" && slot.staysText) this.sawNumberAsText = true;
    const isCell = cells && typeof field === "string" && (!slot.staysText || field === "");
    const value = isCell ? valueOfCell(field, cells.decimalMark(column.name)) : valueOfField(field, slot.staysText);
    if (value === AMBIGUOUS) {
      this.#report.problem(
        "ambiguous_number",
        () => `${quote(String(field))} in ${quote(slot.metric)} may be a decimal or thousands. Set the option decimal.`,
      );
    } else if (value !== undefined)
      this.#collector.add(scope, slot.metric, value, unit ?? cells?.units?.get(column.name));
  }
}
