import type { Problem } from "../../../model/problem.ts";
import type { Input } from "../../input.ts";
import { readText, trimText } from "../../text.ts";
import { type Field, isFields } from "../field.ts";
import type { Framed } from "../framing.ts";
import { type Closed, closeElement, type Element, gpxRecord } from "./elements.ts";
import { checkWidth, readXml } from "./events.ts";
import { closeKmlElement } from "./kml.ts";

/** Collects the records of a document. Each outermost element is one, except in GPX. */
class RecordCollector {
  readonly records: Field[] = [];
  readonly starts: number[] = [];
  readonly open: Element[] = [];
  hasData = false;
  hasLists = false;

  close(): void {
    const element = this.open.pop() as Element;
    const parent = this.open.at(-1);
    const closed =
      (this.open[0]?.name === "kml" ? closeKmlElement(element) : undefined) ?? closeElement(element, !parent);
    const isGpx = (this.open[0] ?? element).name === "gpx";
    const record = isGpx ? gpxRecord(element.name, closed.field) : parent ? undefined : rootRecord(element, closed);
    this.hasLists ||=
      isGpx || closed.kind === "holder" || (closed.kind === "timed" && parent?.children.has(element.name) === true);
    if (record) {
      this.records.push(record);
      this.starts.push(element.index);
      this.hasData ||= closed.hasData;
    } else if (parent?.children.has(element.name)) parent.children.get(element.name)?.push(closed);
    else parent?.children.set(element.name, [closed]);
  }

  /** After a fault, the innermost open elements may lack their time. Those that hold whole records are kept. */
  closeAfterFault(): void {
    const holdsRecords = ({ children }: Element): boolean =>
      [...children.values()].some(([{ kind }]) => kind === "timed" || kind === "holder");
    while (this.open.length > 0 && !holdsRecords(this.open.at(-1) as Element)) this.open.pop();
    while (this.open.length > 0) {
      (this.open.at(-1) as Element).text = "";
      this.close();
    }
  }
}

/** `<temp unit="C">21.5</temp>` is a value that its element names. Any other outermost element adds no name. */
const rootRecord = ({ name, text }: Element, { field }: Closed): Field =>
  isFields(field) && (text.trim() === "" || "name" in field) ? field : { [name]: field };

/** Returns undefined if the text is not XML, or has no number or time and was not `chosen`. */
export function splitXml(input: Input, chosen: boolean): Framed | undefined {
  const { budget, options, hints } = input.settings;
  const declared = /^<\?xml[^>]{0,100}encoding=["']([\w-]+)/.exec(input.trimmed)?.[1] ?? hints.charset;
  const text =
    declared === hints.charset ? input.text : readText(input.bytes, { option: options.charset, declared }, input.cut);
  const start = Math.max(text.string.indexOf("<"), 0);
  const collector = new RecordCollector();
  let hasDecimalCommas = false;
  let stray = false;
  const fault = readXml(trimText(text.string), input.room, {
    open(name, attributes, index) {
      const values = Object.values(attributes);
      budget.spend("fields", 1 + values.length);
      budget.spend("containers", 1);
      checkWidth(collector.open.at(-1)?.children.size ?? 0);
      hasDecimalCommas ||= values.some((value) => DECIMAL_COMMA.test(value));
      collector.open.push({ name, attributes, children: new Map(), text: "", index: start + index });
    },
    text(part) {
      const element = collector.open.at(-1);
      hasDecimalCommas ||= DECIMAL_COMMA.test(part);
      if (!element) stray ||= part.trim() !== "";
      else if (element.text !== "" || part.trim() !== "") element.text += part;
    },
    close: () => collector.close(),
  });
  const hadElements = collector.open.length > 0;
  if (fault) collector.closeAfterFault();
  const { records, starts, hasData, hasLists } = collector;
  if (!(chosen || hasData || (fault && hadElements))) return undefined;

  const problems: Problem[] = text.problem ? [text.problem] : [];
  if (fault && !(fault.isAtEnd && input.cut)) {
    const offset = text.offsetOf(start + fault.index);
    const message = fault.isAtEnd
      ? "The XML breaks off, and its open elements are left out, unless they hold whole records."
      : `Byte ${offset}: the XML has a fault (${fault.reason}). All from there on is left out.`;
    problems.push({ code: fault.isAtEnd ? "truncated" : "broken_record", message, offset });
  } else if (stray) problems.push({ code: "broken_record", message: "Text outside the XML's elements is left out." });
  const mark = options.decimal ?? (hasDecimalCommas ? "unknown" : undefined);
  return {
    name: "XML",
    records,
    problems,
    cells: { decimalMark: () => mark, ...((hasLists || records.length > 1) && { isFile: true }) },
    offsetOf: (record) => text.offsetOf(starts[record] ?? 0),
  };
}

const DECIMAL_COMMA = /^\s{0,8}[+-]?\d{1,15},\d{1,15}\s{0,8}$/;
