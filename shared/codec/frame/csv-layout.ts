import { zoneIn } from "../time/zone-names.ts";
import {
  extraRowsOf,
  findHeader,
  hasRowNames,
  isData,
  isValue,
  namesWithSubnames,
  timeNamer,
  unitsIn,
  wholeNames,
} from "./csv-header.ts";
import { fits, type Row, readRows, widthOf } from "./csv-rows.ts";

/** How a table is laid out: what separates its cells, and what names its columns. */
export interface Layout {
  readonly separator: string;
  /** With one cell for each column. */
  readonly header: Row;
  /** Where the data starts in the text. */
  readonly dataStart: number;
  /** The cells that a row must have. Columns past these hold notes, which a logger leaves out where it has none. */
  readonly fewestCells: number;
  readonly units: readonly (string | undefined)[];
  /** From the row of units, or a line above the header such as `Time zone: UTC+1`. */
  readonly zone: string | undefined;
}

/** A comma may be part of a number or a name, so it is believed last. */
const SEPARATORS = ["\t", ";", "|", ","];

/** Stands for the separator of a table that has one column. */
const NO_SEPARATOR = "\x1d";

/** The header is looked for in so many rows, and so many below it show whether it is one. */
const SAMPLE = { characters: 1 << 18, rows: [60, 400], body: 60 };

/** A layout, and the share of the rows that agree with it. */
type Trial = Layout & { readonly share: number };

/** Finds the layout, if the text is a table. `chosen` waives the evidence that sets a table apart from prose. */
export function findLayout(text: string, timeFields: ReadonlySet<string>, chosen: boolean): Layout | undefined {
  const sample = text.slice(0, SAMPLE.characters);
  const declared = /^"?sep=(.)"?\r?\n/i.exec(sample)?.[1];
  const present = SEPARATORS.filter((one) => sample.includes(one));
  // Only a long block of notes above the header makes it worth reading far.
  for (const rows of SAMPLE.rows) {
    let best: Trial | undefined;
    for (const separator of declared ? [declared] : [...present, " ", NO_SEPARATOR]) {
      if (best && (separator === " " || separator === NO_SEPARATOR)) break;
      const trial = tryLayout(sample, separator, rows, timeNamer(timeFields), chosen);
      if (trial && (!best || trial.share > best.share)) best = trial;
    }
    if (best || sample.split("\n", rows + 1).length <= rows) return best;
  }
  return undefined;
}

function tryLayout(
  text: string,
  separator: string,
  rowCount: number,
  namesTime: (cell: string) => boolean,
  chosen: boolean,
): Trial | undefined {
  const rows: Row[] = [];
  readRows(text, separator, (row) => rows.push(row) < rowCount);
  const found = findHeader(rows, namesTime, separator === NO_SEPARATOR ? 1 : 2);
  if (!found) return undefined;
  const at = rows.indexOf(found);
  const extra = extraRowsOf(found, rows.slice(at + 1), namesTime);
  const body = rows
    .slice(at + 1 + extra.length)
    .filter(({ cells }) => !cells[0]?.startsWith("#"))
    .slice(0, SAMPLE.body);
  const [below] = extra;
  const subnamed = below && namesWithSubnames(found, below);
  const names = subnamed ?? wholeNames(found, rows[at - 1]);
  const header = { ...found, cells: hasRowNames(found, body, text) ? ["", ...names] : names };
  const fewestCells = fewestCellsIn(body, header);

  const good = body.filter((row) => fits(row, header, fewestCells) && (chosen || row.cells.some(isValue)));
  const share = body.length > 0 ? good.length / body.length : 0;
  const isTimed = header.cells.some(namesTime);
  // Any word above a number would be a table of one column, so there the whole text must be just that.
  const isStrayWord = at > 0 || good.length < body.length || !/^\p{L}[\p{L}\w.-]+$/u.test(header.cells[0] ?? "");
  if (separator === " " && !(isTimed && share > 0.9 && fewestCells === header.cells.length)) return undefined;
  if (!chosen && ((separator === NO_SEPARATOR && isStrayWord) || (share < 0.5 && !isTimed))) return undefined;

  const note = /(?:time ?zone|zeitzone|\btime(?:stamp)?s (?:are|in))\W+(.{0,60})/i.exec(
    text.slice(0, found.start),
  )?.[1];
  const belowTime = extra.flatMap(({ cells }) => cells.filter((_, place) => namesTime(header.cells[place] ?? "")));
  const zone = [...belowTime, note ?? ""].map(zoneIn).find(Boolean);
  const dataStart = (extra.at(-1) ?? found).end;
  return {
    separator,
    header,
    dataStart,
    fewestCells,
    units: unitsIn(extra.slice(subnamed ? 1 : 0), found),
    zone,
    share,
  };
}

/** A short row has mostly lost a cell. It has not if several end where the others have nothing but notes. */
function fewestCellsIn(body: readonly Row[], header: Row): number {
  const width = widthOf(header);
  const lengths = body.map(({ cells }) => cells.length).filter((length) => length < width);
  const usual = lengths.find(
    (length) => 2 * lengths.filter((other) => other === length).length > Math.max(lengths.length, 2),
  );
  if (usual === undefined || usual < 2) return width;
  const beyond = body.flatMap(({ cells }) => cells.slice(usual));
  const isNote = (cell: string): boolean => !isData(cell) || /^\d{6,}$/.test(cell);
  return beyond.length > 0 && beyond.every(isNote) ? usual : width;
}
