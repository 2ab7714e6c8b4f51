// Turns XML's elements into records. Attributes and children become fields, and elements that repeat become lists.
import { ROWS } from "../../infer/names.ts";
import { timeNameOf } from "../../infer/time/time-names.ts";
import { isData, isTime } from "../csv/header.ts";
import { type Field, type Fields, isFields, setField } from "../field.ts";
import { localName } from "./events.ts";
import { type NamedList, namedListsIn, rowsOf } from "./parallel-lists.ts";

export interface Element {
  readonly name: string;
  readonly attributes: Readonly<Record<string, string>>;
  /** The children of each name, in their order. */
  readonly children: Map<string, [Closed, ...Closed[]]>;
  /** Where it is in the document. */
  readonly index: number;
  text: string;
}

/**
 * The kinds `timed` and `named` are read as records even if there is only one, so that a batch of one gives the same
 * metrics as a batch of many.
 * - `timed` has its own time beside other data.
 * - `named` names its own value, as `<sensor name="temp">21.5</sensor>` does.
 * - `holder` has records somewhere inside.
 */
export interface Closed {
  readonly field: Field;
  readonly kind: "plain" | "timed" | "named" | "holder";
  /** It has a number or a time, at any depth. */
  readonly hasData: boolean;
  /** It has neither a value of its own nor records, so its time may be that of its neighbours. */
  readonly mayBeHeading?: boolean;
}

const isMarkup = (attribute: string): boolean => /^(?:xmlns(?::|$)|xsi:|xml:)/.test(attribute);

/** Most values are plain numbers, and `isData` is slow for words. */
const holdsData = (text: string): boolean =>
  /^-?\d{1,15}(?:\.\d{1,15})?$/.test(text) || (/\d/.test(text) && isData(text));

const isOwnTime = (name: string, field: Field | undefined): boolean =>
  typeof field === "string" && /^(?:plain|hinted)$/.test(timeNameOf(name).grade) && isTime(field);

/** The attributes, and the text as `value`. */
function ownFieldsOf({ attributes, children, text }: Element, isRoot: boolean): Record<string, string> {
  const fields: Record<string, string> = {};
  for (const attribute in attributes) {
    // The version of the document's format is no reading.
    if (isMarkup(attribute) || (isRoot && attribute === "version")) continue;
    const name = localName(attribute);
    const isTaken = children.has(name) || Object.hasOwn(fields, name);
    setField(fields, isTaken ? `@${attribute}` : name, (attributes[attribute] as string).trim());
  }
  if (text.trim() !== "")
    fields[Object.hasOwn(fields, "value") || children.has("value") ? "text" : "value"] = text.trim();
  return fields;
}

const fieldsIn = (items: readonly Closed[]): Field[] => items.map(({ field }) => field);

/** If the element has a list of times, replaces that and all other lists of its length by rows. */
function joinParallelLists({ children }: Element): void {
  const [timeName, times] =
    [...children].find(([name, items]) => items.length > 1 && isOwnTime(name, items[0].field)) ?? [];
  if (timeName === undefined || !times) return;
  const joined: NamedList[][] = [];
  for (const [name, items] of children) {
    const isParallel = items.length === times.length && items[0].kind === "plain";
    const lists: NamedList[] | undefined = isParallel
      ? [[name, fieldsIn(items)]]
      : namedListsIn(fieldsIn(items), times.length);
    if (name === timeName || !lists?.length) continue;
    joined.push(lists);
    children.delete(name);
  }
  if (joined.length === 0) return;
  children.delete(timeName);
  const rows = rowsOf(fieldsIn(times), joined.flat()).map((field): Closed => ({ field, kind: "timed", hasData: true }));
  children.set(ROWS, rows as [Closed, ...Closed[]]);
}

export function closeElement(element: Element, isRoot: boolean): Closed {
  const fields: Record<string, Field> = ownFieldsOf(element, isRoot);
  const own = Object.entries(fields) as [string, string][];
  const text = element.text.trim();
  if (element.children.size === 0 && own.length === Number(text !== ""))
    return { field: text, kind: "plain", hasData: holdsData(text) };

  joinParallelLists(element);
  const groups = [...element.children].map(([name, items]) => ({
    name,
    items,
    isTime: isOwnTime(name, items[0].field),
    hasData: items.some(({ hasData }) => hasData),
    hasRecords: items[0].kind !== "plain" || (items.length > 1 && items.some(({ field }) => isFields(field))),
  }));
  const hasTime = groups.some(({ isTime }) => isTime) || own.some(([name, value]) => isOwnTime(name, value));
  const hasLooseData = groups.some(({ hasData, isTime, hasRecords }) => hasData && !isTime && !hasRecords);
  const withRecords = groups.filter(({ hasRecords }) => hasRecords).length;
  for (const { name, items } of groups) {
    const [{ kind, field, mayBeHeading }] = items;
    const all = items.map((item) => item.field);
    // A lone element with a time, beside data that has none, is more likely that data's heading than a record.
    const isRecord = kind === "named" || (kind === "timed" && (hasTime || !hasLooseData || !mayBeHeading));
    // An element that only holds records adds nothing to their names, unless they could be mixed up with others.
    if (kind === "holder" && withRecords === 1 && !(hasTime && hasLooseData)) fields[ROWS] = all;
    else setField(fields, name, items.length > 1 || isRecord ? all : field);
  }

  const hasValues =
    groups.some(({ hasData, isTime }) => hasData && !isTime) ||
    own.some(([name, value]) => holdsData(value) && !isOwnTime(name, value));
  const isNamed = "value" in fields && ("name" in fields || "key" in fields);
  const kind = hasTime && hasValues ? "timed" : isNamed ? "named" : withRecords > 0 ? "holder" : "plain";
  return { field: fields, kind, hasData: hasTime || hasValues, mayBeHeading: withRecords === 0 && !holdsData(text) };
}

/** Lifts the values of GPX's `extensions` to the point itself, so that a heart rate is `hr` whatever wrote the file. */
function withoutExtensions({ extensions, ...own }: Fields): Fields {
  const leaves = (field: Field | undefined): [string, Field][] =>
    Object.entries(isFields(field) ? field : {}).flatMap(([name, inner]) =>
      isFields(inner) ? leaves(inner) : [[name, inner]],
    );
  return { ...Object.fromEntries(leaves(extensions)), ...own };
}

/** The record for a point of a GPX file. Waypoints and routes were not travelled, so their names have a prefix. */
export function gpxRecord(name: string, field: Field): Fields | undefined {
  if (!isFields(field) || !["trkpt", "wpt", "rtept"].includes(name)) return undefined;
  const point = withoutExtensions(field);
  const { time = null, ...rest } = point;
  return name === "trkpt" ? point : { time, [name]: rest };
}
