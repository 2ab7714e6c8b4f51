import { unreadFormatOf } from "../../unrecognized.ts";
import { type Framing, loadedOnDemand } from "../framing.ts";

const reader = loadedOnDemand(() => import("./table.ts"));

/** CSV and TSV as spreadsheets and loggers write them. */
export const csv: Framing = {
  name: "csv",
  loose: true,
  split(input, chosen) {
    const { string } = input.text;
    // The last row of truncated text may lack digits, so it is dropped. Trailing NULs, which a power cut leaves, are
    // dropped too.
    const whole = input.cut ? string.slice(0, Math.max(string.lastIndexOf("\n"), 0)) : string;
    const text = whole.slice(0, whole.search(/(?<![\0\x1a])[\0\x1a]*$/));
    const { options } = input.settings;
    if (!(options.columns || /[\r\n]/.test(text)) || /[\x01-\b\x0e-\x1f]/.test(text.slice(0, 4096))) return undefined;
    if (!chosen && !options.columns && unreadFormatOf(text)) return undefined;
    return reader().splitCsv(text, input, chosen);
  },
};
