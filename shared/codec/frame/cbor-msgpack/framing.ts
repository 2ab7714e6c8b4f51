import { formatCount } from "../../../text/strings.ts";
import type { Input } from "../../input.ts";
import { LIMITS } from "../../limits.ts";
import { ProblemList } from "../../report.ts";
import { type Field, isFields, isList, isScalar } from "../field.ts";
import { type Framed, type Framing, loadedOnDemand } from "../framing.ts";
import { cborHead, type HeadReader, messagePackHead } from "./item-head.ts";
import { type Measure, measure } from "./measure.ts";

const valueReaders = loadedOnDemand(() => import("./values.ts"));

/**
 * These formats have no signature, so the field names must reach this score. If the values end exactly with the bytes,
 * that takes one name of three letters, or two names. About one in ten million short runs of noise passes.
 */
const EVIDENCE = { whole: 5, broken: 16 };

/** The libraries throw for an invalid record, which takes as long as reading ten valid ones. */
const MAX_INVALID_RECORDS = 50_000;

interface RecordBounds {
  readonly records: (Measure & { readonly start: number })[];
  readonly inArray: boolean;
  /** The offset of the first bytes that give no record, if there are any. */
  readonly fault: number | undefined;
}

/**
 * Finds the records: maps that follow each other, or that are in lists. Each item of such a list is its own record, so
 * a truncation only loses the last one.
 */
function findRecords(headAt: HeadReader, { bytes, settings: { budget } }: Input, chosen: boolean): RecordBounds {
  const records: RecordBounds["records"] = [];
  let at = 0;
  let left = 0;
  let inArray = false;
  let evidence = 0;
  while (at < bytes.length) {
    const head = headAt(bytes, at);
    if (!head) break;
    if ((head.kind === "tag" && left === 0) || (head.kind === "stop" && left === Infinity)) left = 0;
    else if (head.kind === "list" && left === 0) {
      left = head.items;
      inArray = true;
    } else {
      const record = left > 0 || head.kind === "map" ? measure(headAt, bytes, at) : undefined;
      if (!record || (!chosen && (record.hasOddName || (evidence === 0 && record.evidence === 0)))) break;
      evidence += record.evidence;
      budget.spend("containers", record.containers);
      budget.spend("fields", record.fields);
      records.push({ ...record, start: at });
      at = record.end;
      left = Math.max(left - 1, 0);
      continue;
    }
    at += head.size;
  }
  return { records, inArray, fault: at !== bytes.length || left > 0 ? Math.min(at, bytes.length) : undefined };
}

function split(title: "CBOR" | "MessagePack", headAt: HeadReader, input: Input, chosen: boolean): Framed | undefined {
  const { records: measured, inArray, fault } = findRecords(headAt, input, chosen);
  const evidence = measured.reduce((sum, record) => sum + record.evidence, 0);
  if (measured.length === 0 || (!chosen && evidence < (fault === undefined ? 1 : EVIDENCE.broken))) return undefined;
  const values = valueReaders();

  const records: Field[] = [];
  const starts: number[] = [];
  const problems = new ProblemList();
  const leaveOut = (code: "broken_record" | "too_deep" | "too_large", offset: number, why: string): void =>
    problems.add(code, () => ({ message: `Byte ${offset}: ${why}`, offset }));
  let invalid = 0;
  for (const { start, end, isTooDeep, hasShortFloat } of measured) {
    if (invalid >= MAX_INVALID_RECORDS) {
      leaveOut("too_large", start, `after ${formatCount(invalid, "invalid record")}, the rest is left out.`);
      break;
    }
    try {
      if (isTooDeep) leaveOut("too_deep", start, `nested more than ${LIMITS.nesting} deep.`);
      else {
        const value = values.BUILDERS[title](input.bytes.subarray(start, end));
        records.push(values.toField(value, hasShortFloat));
        starts.push(start);
      }
    } catch {
      invalid++;
      leaveOut("broken_record", start, `this record is not valid ${title}, and is left out.`);
    }
  }
  if (!chosen && !isConvincing(records, evidence, inArray)) return undefined;
  if (fault !== undefined && !input.cut)
    leaveOut("broken_record", fault, `the ${title} breaks off or goes wrong here, and the rest is left out.`);
  return {
    name: inArray ? `${title} array` : title,
    records,
    problems: problems.list(),
    offsetOf: (record) => starts[record],
  };
}

/** Numeric field names only count as evidence in a SenML pack. */
function isConvincing(records: readonly Field[], evidence: number, inArray: boolean): boolean {
  const [first] = records;
  const name = isFields(first) ? (first.bn ?? first.n) : undefined;
  if (inArray && typeof name === "string" && /^[\w:./-]{3}/.test(name)) return true;
  const hasNames = (field: Field): boolean =>
    isList(field) ? field.some(hasNames) : !isScalar(field) && Object.keys(field).some((key) => !/^-?\d$/.test(key));
  return evidence >= EVIDENCE.whole && records.some(hasNames);
}

export const cbor: Framing = { name: "cbor", split: (input, chosen) => split("CBOR", cborHead, input, chosen) };

export const messagePack: Framing = {
  name: "msgpack",
  split: (input, chosen) => split("MessagePack", messagePackHead, input, chosen),
};
