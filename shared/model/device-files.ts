// The files in which people list their devices.
import Papa from "papaparse";
import { unescapeCell } from "../text/csv.ts";
import { quote } from "../text/strings.ts";
import type { DevicePatch } from "./device.ts";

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

/**
 * Reads a table with the column `device`. The column `label` gives the labels, and every other column is a tag. An empty cell
 * removes the label or the tag.
 */
export function parseDeviceTable(bytes: Uint8Array): DevicePatch[] {
  const text = textOf(bytes).trimStart();
  if (!HEADER.test(text)) throw new Error("The first row must name the columns, as in device,label,shop.");
  const delimiter = /[,;\t]/.exec(/.*/.exec(text)?.[0] ?? "")?.[0] ?? ",";
  const { data, errors } = Papa.parse<string[]>(text.replace(/\r\n?/g, "\n"), { delimiter, newline: "\n" });
  if (errors[0]) throw new Error(`Row ${(errors[0].row ?? 0) + 1} has a quote that is not closed.`);
  const [first = [], ...rows] = data.map((cells) => cells.map((cell) => unescapeCell(cell).trim()));
  const columns = first.map((name) => (/^(?:device|label)$/i.test(name) ? name.toLowerCase() : name));
  checkDistinct(columns.filter(Boolean), "column");

  const patches = rows.flatMap((cells, at): DevicePatch[] => {
    if (!cells.some(Boolean)) return [];
    if (cells.length < columns.length || cells.some((cell, column) => cell && !columns[column]))
      throw new Error(
        `Row ${at + 2} does not have one cell for each column. Put a text with "${delimiter}" in quotes.`,
      );
    const named = columns.flatMap((name, column) => (name ? [[name, cells[column] || null] as const] : []));
    const { device, label, ...tags } = Object.fromEntries(named);
    if (!device) throw new Error(`Row ${at + 2} names no device.`);
    return [{ device, label, tags }];
  });
  checkDistinct(
    patches.map(({ device }) => device),
    "device",
  );
  return patches;
}

/** Reads one name from each line, or the column `device` of a table. */
export function parseDeviceList(bytes: Uint8Array): string[] {
  const text = textOf(bytes).trimStart();
  if (HEADER.test(text)) return parseDeviceTable(bytes).map(({ device }) => device);
  const names = text
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .filter(Boolean);
  const row = names.find((name) => /[,;\t]/.test(name));
  if (row)
    throw new Error(
      `The line ${quote(row)} looks like a row of a table. Give one name a line, or call the column "device".`,
    );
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
