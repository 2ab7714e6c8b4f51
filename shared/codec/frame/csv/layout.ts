import type { Problem } from "../../../model/problem.ts";
import { findZoneName } from "../../time/zone-names.ts";
import { findExtraRows, findHeader, hasRowNames, isData, isTime, isValue, timeNameTest } from "./header.ts";
import { nameColumns } from "./names.ts";
import { type CsvRow, fits, readRows, widthOf } from "./rows.ts";

/** The layout of a table: its separator, and the names of its columns. */
export interface CsvLayout {
  readonly separator: string;
  /** It has one cell for each column. */
  readonly header: CsvRow;
  /** The index in the text at which the data starts. */
  readonly dataStart: number;
  /** How many cells a row must have. Later columns hold notes, which a logger omits when it has none. */
  readonly fewestCells: number;
  readonly units: readonly (string | undefined)[];
  /** The time zone, from the row of units or from a line above the header such as `Time zone: UTC+1`. */
  readonly zone: string | undefined;
  readonly warning?: Problem | undefined;
}

/** A comma may be part of a number or a name, so it has the lowest priority. */
const SEPARATORS = ["\t", ";", "|", ","];

/** A placeholder separator for a table with one column. */
const NO_SEPARATOR = "\x1d";

/** The header is searched for in the first `rows`, and the `body` rows below it must confirm it. */
const SAMPLE = { characters: 1 << 18, rows: [60, 400], body: 60 };

/** A candidate layout, and the fraction of the rows that fit it. */
type CandidateLayout = CsvLayout & { readonly share: number };

/**
 * Finds the layout, or returns undefined if the text is not a table. If the format was `chosen`, the checks that tell a
 * table from prose are skipped.
 */
export function findLayout(text: string, timeFields: ReadonlySet<string>, chosen: boolean): CsvLayout | undefined {
  const sample = text.slice(0, SAMPLE.characters);
  const declared = /^"?sep=(.)"?\r?\n/i.exec(sample)?.[1];
  const present = SEPARATORS.filter((one) => sample.includes(one));
  // The second, longer search is only needed for a long block of notes above the header.
  for (const rows of SAMPLE.rows) {
    let best: CandidateLayout | undefined;
    for (const separator of declared ? [declared] : [...present, " ", NO_SEPARATOR]) {
      if (best && (separator === " " || separator === NO_SEPARATOR)) break;
      const candidate = tryLayout(sample, separator, rows, timeNameTest(timeFields), chosen);
      if (candidate && (!best || candidate.share > best.share)) best = candidate;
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
): CandidateLayout | undefined {
  const rows: CsvRow[] = [];
  readRows(text, separator, (row) => rows.push(row) < rowCount);
  const found = findHeader(rows, namesTime, separator === NO_SEPARATOR ? 1 : 2);
  if (!found) return undefined;
  const at = rows.indexOf(found);
  const extra = findExtraRows(found, rows.slice(at + 1), namesTime);
  const body = rows
    .slice(at + 1 + extra.length)
    .filter(({ cells }) => !cells[0]?.startsWith("#"))
    .slice(0, SAMPLE.body);
  const alignedText = separator === " " ? text : undefined;
  const { names, units, warning } = nameColumns({
    header: found,
    before: rows.slice(0, at),
    below: extra,
    body,
    alignedText,
    namesTime,
  });
  const header = { ...found, cells: hasRowNames(found, body, text) ? ["", ...names] : names };
  const fewestCells = fewestCellsIn(body, header);

  const good = body.filter((row) => fits(row, header, fewestCells) && (chosen || row.cells.some(isValue)));
  const share = body.length > 0 ? good.length / body.length : 0;
  const isTimed = header.cells.some(namesTime);
  // Any word above a number could be a table with one column. So then the whole text must be exactly that.
  const isStrayWord = at > 0 || good.length < body.length || !/^\p{L}[\p{L}\w.-]+$/u.test(header.cells[0] ?? "");
  if (separator === " " && !(isTimed && share > 0.9 && fewestCells === header.cells.length)) return undefined;
  if (!chosen && ((separator === NO_SEPARATOR && isStrayWord) || (share < 0.5 && !isTimed))) return undefined;

  const note = /(?:time ?zone|zeitzone|\btime(?:stamp)?s (?:are|in))\W+(.{0,60})/i.exec(
    text.slice(0, found.start),
  )?.[1];
  const belowTime = extra.flatMap(({ cells }) => cells.filter((_, column) => namesTime(header.cells[column] ?? "")));
  const zone = [...belowTime, note ?? ""].map(findZoneName).find(Boolean);
  const dataStart = (extra.at(-1) ?? found).end;
  return {
    separator,
    header,
    dataStart,
    fewestCells,
    units,
    warning,
    zone,
    share,
  };
}

/**
 * The layout of a table whose columns the option `columns` names. If it has a header of its own, that is passed over, and
 * only gives the units and the zone.
 */
export function layoutWithColumns(
  text: string,
  columns: readonly string[],
  own: CsvLayout | undefined,
): CsvLayout | undefined {
  const header = { cells: columns, start: -1, end: -1, badQuotes: false };
  const sample = text.slice(0, SAMPLE.characters);
  const candidates = [...SEPARATORS, " ", NO_SEPARATOR].map((separator) => {
    const rows: CsvRow[] = [];
    readRows(sample, separator, (row) => rows.push(row) < (SAMPLE.rows[1] as number));
    const good = rows.filter((row) => fits(row, header, columns.length) && row.cells.some(isValue));
    return { separator, rows, good, splits: rows.some(({ cells }) => cells.length > 1 && cells.some(isData)) };
  });
  // If no row has the right width, each is reported as broken, with the width that it has.
  const [best] = candidates.toSorted((a, b) => b.good.length - a.good.length || Number(b.splits) - Number(a.splits));
  if (!best || (best.good.length === 0 && (!best.splits || best.separator === " "))) return undefined;

  const { separator, rows, good } = best;
  // A header may have numbers for names, but has no time where the data has one.
  const timeColumn = columns.findIndex(
    (_, at) => 2 * good.filter(({ cells }) => isTime(cells[at] ?? "")).length >= Math.max(good.length, 1),
  );
  const isText = ({ cells }: CsvRow): boolean =>
    timeColumn < 0
      ? !cells.some(isValue)
      : !/\d.*\d.*\d/.test(cells[timeColumn] ?? "") && (cells.length >= columns.length || !cells.some(isData));
  const firstData = good.find((row) => !isText(row));
  const lastText = rows.findLast((row) => isText(row) && row.start < (firstData?.start ?? 0));
  const isSameTable =
    own?.separator === separator && own.header.cells.length === columns.length && lastText !== undefined;
  const { units = [], zone } = isSameTable ? own : {};
  return { separator, header, dataStart: lastText?.end ?? 0, fewestCells: columns.length, units, zone };
}

/**
 * A short row has usually lost a cell. But if several rows end at the same column, and the others only have notes
 * beyond it, those columns are optional.
 */
function fewestCellsIn(body: readonly CsvRow[], header: CsvRow): number {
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
