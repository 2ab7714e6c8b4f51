import { quote } from "../../../text/strings.ts";
import { SECOND } from "../../../text/time.ts";
import { type Field, type Fields, numberOf, textOf } from "../../frame/field.ts";
import { withoutBinaryNoise } from "../../infer/types/numbers.ts";
import type { RecordContext } from "../../readings/record-context.ts";
import type { Sender, SenderTools } from "../format.ts";

const BASE_LABELS = ["bn", "bt", "bu", "bv", "bs", "bver"];
const VALUE_LABELS = ["v", "vs", "vb", "vd", "s"];
const NUMBER_LABELS = ["bt", "bv", "bs", "bver", "t", "s"];
const LABELS = new Set([...BASE_LABELS, ...VALUE_LABELS, "n", "u", "t", "ut", "l", "ct", "bct"]);

/** A time below this many seconds is relative to now. */
const RELATIVE_BELOW = 2 ** 28;
const VERSION = 10;

/** SenML (RFC 8428), in JSON or CBOR. Base fields apply to all later records, until a record sets them again. */
export const senml: Sender = {
  name: "senml",
  title: "SenML",
  recognizes(records, { inArray }) {
    const hasBase = typeof records[0]?.bn === "string" || records[0]?.bver !== undefined;
    if (!hasBase && !(inArray && typeof records[0]?.n === "string")) return false;
    const hasValue = records.some((record) => VALUE_LABELS.some((label) => label in record));
    // Other firmware might choose the same short names. So without a base field, the records must have no other fields.
    return (
      hasValue &&
      (hasBase ||
        records.every((record) => Object.keys(record).every((label) => LABELS.has(label) || label.endsWith("_"))))
    );
  },
  reader(tools) {
    const base: Record<string, Field | undefined> = {};
    return (record) => {
      for (const label of BASE_LABELS) base[label] = baseValueOf(label, record[label]) ?? base[label];
      const fault = faultIn({ ...base, ...record } as Fields);
      if (fault) tools.report.addProblem("broken_record", () => `A SenML record ${fault}, and is left out.`);
      else read({ ...base, ...record } as Fields, tools);
    };
  },
};

/** A base number is parsed once, and not for each record that it applies to. */
const baseValueOf = (label: string, field: Field | undefined): Field | undefined =>
  (NUMBER_LABELS.includes(label) ? numberOf(field) : undefined) ?? field;

function faultIn(record: Fields): string | undefined {
  const required = Object.keys(record).find((label) => label.endsWith("_"));
  if (required) return `has the field ${quote(required)}, which must be understood`;
  const wrong = NUMBER_LABELS.find((label) => record[label] !== undefined && numberOf(record[label]) === undefined);
  if (wrong) return `has no number in ${quote(wrong)}`;
  return (numberOf(record.bver) ?? VERSION) > VERSION ? `is of a version above ${VERSION}` : undefined;
}

function read(record: Fields, tools: SenderTools): void {
  const { records } = tools;
  const found = VALUE_LABELS.some((label) => label in record) ? contextOf(record, tools) : undefined;
  if (!found) return;
  const context: RecordContext = { ...found, pinned: true };
  const unit = textOf(record.u ?? record.bu);
  const metric = textOf(record.n) ?? unit ?? "value";
  const plus = (value: Field | undefined, base: Field | undefined): Field | undefined => {
    const offset = numberOf(base);
    return offset && value !== undefined && value !== null ? withoutBinaryNoise(offset + Number(textOf(value))) : value;
  };
  records.field(metric, plus(record.v, record.bv) ?? record.vb, context, unit);
  records.field(`${metric}.sum`, plus(record.s, record.bs), context, unit);
  const text = record.vs ?? record.vd;
  if (typeof text === "string") records.text(metric, text, context, unit);
}

function contextOf({ bn, bt, t }: Fields, { contexts, times, arrival }: SenderTools): RecordContext | undefined {
  const device = textOf(bn)?.replace(/[:/]$/, "") || undefined;
  const time = Math.round((numberOf(bt) ?? 0) * SECOND) + Math.round((numberOf(t) ?? 0) * SECOND);
  if (time >= RELATIVE_BELOW * SECOND) return contexts.of(device, times.checkPlausible(time));
  const counted = times.checkPlausible((contexts.timeOfUrl ?? arrival) + time);
  if (typeof counted !== "number") return contexts.of(device, counted);
  // A relative time other than zero is used exactly as given, whatever the order of the records.
  return { device, time: counted, untimed: time === 0, byArrival: contexts.timeOfUrl === undefined };
}
