// The files in which people list their devices.
import Papa from "papaparse";
import { unescapeCell } from "../text/csv.ts";
import { quote } from "../text/strings.ts";
import { type DevicePatch, isShortLine, isTagName, TAG_NAME_RULE } from "./device.ts";

function textOf(bytes: Uint8Array): string {
  const isUtf16 = bytes[0] === 0xff && bytes[1] === 0xfe;
  try {
    return new TextDecoder(isUtf16 ? "utf-16le" : "utf-8", { fatal: true }).decode(bytes);
  } catch {
    throw new Error('The file is not text in UTF-8. In a spreadsheet, save it as "CSV UTF-8".');
  }
}

function checkDistinct(names: readonly string[], noun: string): void {
  const seen = new Set<string>();
  const twice = names.find((name) => seen.has(name) || !seen.add(name));
  if (twice !== undefined) throw new Error(`The file has the ${noun} ${quote(twice)} twice.`);
}

const HEADER = /^(?:[^\r\n]*[,;\t])?[ "]*device[ "]*(?:[,;\t\r\n]|$)/i;

function parseRows(text: string, delimiter: string): string[][] {
  const { data, errors } = Papa.parse<string[]>(text.replace(/\r\n?/g, "\n"), { delimiter, newline: "\n" });
  if (errors[0]) throw new Error(`Row ${(errors[0].row ?? 0) + 1} has a quote that is not closed.`);
  return data.map((cells) => cells.map((cell) => unescapeCell(cell).trim()));
}

interface DeviceRow {
  /** As a spreadsheet shows it: the names of the columns are in row 1. */
  readonly number: number;
  readonly device: string;
  /** The other cells, by column. An empty one is null. */
  readonly cells: Readonly<Record<string, string | null>>;
}

function parseDeviceRows(text: string): DeviceRow[] {
  if (!HEADER.test(text)) throw new Error("The first row must name the columns, as in device,label,shop.");
  const delimiter = /[,;\t]/.exec(/.*/.exec(text)?.[0] ?? "")?.[0] ?? ",";
  const [first = [], ...rest] = parseRows(text, delimiter);
  const columns = first.map((name) => (/^(?:device|label)$/i.test(name) ? name.toLowerCase() : name));
  checkDistinct(columns.filter(Boolean), "column");

  const rows = rest.flatMap((given, at): DeviceRow[] => {
    const number = at + 2;
    if (!given.some(Boolean)) return [];
    if (given.length < columns.length || given.some((cell, column) => cell && !columns[column]))
      throw new Error(
        `Row ${number} does not have one cell for each column. Put a text with "${delimiter}" in quotes.`,
      );
    const named = columns.flatMap((name, column) => (name ? [[name, given[column] || null] as const] : []));
    const { device, ...cells } = Object.fromEntries(named);
    if (!device) throw new Error(`Row ${number} names no device.`);
    return [{ number, device, cells }];
  });
  checkDistinct(
    rows.map(({ device }) => device),
    "device",
  );
  return rows;
}

/** The API checks the same, but cannot name the row, and sees a long file only in parts. */
function toPatch({ number, device, cells }: DeviceRow): DevicePatch {
  const { label, ...tags } = cells;
  const oddName = Object.keys(tags).find((name) => !isTagName(name));
  if (oddName !== undefined)
    throw new Error(`Rename or delete the column ${quote(oddName)}. A tag's name has ${TAG_NAME_RULE}.`);
  const oddCell = Object.keys(cells).find((name) => !isShortLine(cells[name] ?? ""));
  if (oddCell !== undefined)
    throw new Error(`In row ${number}, ${quote(oddCell)} must be one line of up to 100 characters.`);
  return { device, label, tags };
}

/**
 * Reads a table with the column `device`. The column `label` gives the labels, and every other column is a tag. An empty cell
 * removes the label or the tag.
 */
export function parseDeviceTable(bytes: Uint8Array): DevicePatch[] {
  const rows = parseDeviceRows(textOf(bytes).trimStart());
  if (rows.length === 0) throw new Error("The file names no device.");
  return rows.map(toPatch);
}

/** Reads one name from each line, which may be in quotes as in CSV, or the column `device` of a table. */
export function parseDeviceList(bytes: Uint8Array): string[] {
  const text = textOf(bytes).trimStart();
  if (HEADER.test(text)) return parseDeviceRows(text).map(({ device }) => device);
  const row = text.split(/[\r\n]+/).find((line) => /[,;\t]/.test(line.trim()));
  if (row)
    throw new Error(
      `The line ${quote(row)} looks like a row of a table. Give one name a line, or call the column "device".`,
    );
  const names = parseRows(text, ",").flat().filter(Boolean);
  checkDistinct(names, "device");
  return names;
}

/** A request may name 10,000 devices, and API Gateway limits its size. */
const REQUEST = { characters: 1_000_000, items: 10_000 };

/** Splits a list into parts that each fit one request. */
export function inRequests<Item>(items: readonly Item[]): Item[][] {
  const parts: Item[][] = [];
  let room = 0;
  for (const item of items) {
    const size = Math.max(JSON.stringify(item).length, REQUEST.characters / REQUEST.items);
    if (size > room) {
      parts.push([]);
      room = REQUEST.characters;
    }
    parts.at(-1)?.push(item);
    room -= size;
  }
  return parts;
}
