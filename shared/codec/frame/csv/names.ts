// Names the columns of a table whose header has several rows.
import type { Problem } from "../../../model/problem.ts";
import { quote } from "../../../text/strings.ts";
import { wordSet } from "../../infer/names.ts";
import { isUnitName } from "../../infer/types/token-kind.ts";
import { columnNames } from "../column-names.ts";
import { areDistinct, hasValue, isData, isDateOrClock, isValue, looksLikeUnits } from "./header.ts";
import { type CsvRow, fits, widthOf } from "./rows.ts";

/** The rows at the top of a table. */
export interface HeaderRows {
  /** The row that names the time, or else the fullest row of names. */
  readonly header: CsvRow;
  /** All rows before it, in their order. */
  readonly before: readonly CsvRow[];
  /** The rows between it and the data. */
  readonly below: readonly CsvRow[];
  readonly body: readonly CsvRow[];
  /** The table's text, if its columns are lined up with spaces. */
  readonly alignedText: string | undefined;
  namesTime(cell: string): boolean;
}

export interface ColumnNames {
  readonly names: readonly string[];
  readonly units: readonly (string | undefined)[];
  /** Set if the names may not be the ones that were meant. */
  readonly warning?: Problem | undefined;
}

/** Words for how a logger has treated or stored a value, as in the last row of a TOA5 header. */
const TREATMENTS = /^(?:smp|avg|min|max|tot|std|wvc|tmn|tmx|sum|mean|double|float|long|int|string|boolean|\d+[snd])$/i;

const UNIT_WORDS =
  wordSet(`celsius fahrenheit kelvin percent volts volt amps amperes watts watt meters metres feet inches
  degrees knots seconds minutes hours litres liters count counts unitless none number ratio`);

const MOST_NAMES_IN_FIX = 32;
const MOST_ALIGNED = 256;

const isUnit = (cell: string): boolean =>
  /^[[(].*[\])]$|[/^°%²³]|^deg/i.test(cell) || isUnitName(cell) || UNIT_WORDS.has(cell.toLowerCase());

/** The unit of each column. A row such as `5s 15s 20d` gives widths and types, not units. */
function unitsRowIn(rows: readonly CsvRow[], header: CsvRow): CsvRow | undefined {
  const isUnits = (row: CsvRow): boolean =>
    fits(row, header) && !hasValue(row) && !row.cells.every((cell) => /^\d+[snd]$/.test(cell));
  return rows.find((one) => isUnits(one) && looksLikeUnits(one)) ?? rows.find(isUnits);
}

const unitsIn = (row: CsvRow | undefined): (string | undefined)[] =>
  row?.cells.map((cell) => cell.replace(/^[[(](.*)[\])]$/, "$1").replace(/^-$/, "") || undefined) ?? [];

/** Joins names that are split over two rows, such as `Hi` above `Temp` and `Low` above `Temp`. */
function joinSplitNames({ cells }: CsvRow, above: CsvRow | undefined): readonly string[] | undefined {
  if (above?.cells[0] !== "" || above.cells.length !== cells.length || areDistinct(cells)) return undefined;
  const joined = cells.map((cell, index) => `${above.cells[index]} ${cell}`.trim());
  if (areDistinct(joined)) return joined;
  // A name in merged cells stands only above the first of its columns.
  let group = "";
  const grouped = cells.map((cell, index) => {
    group = above.cells[index] || group;
    return cell && `${group} ${cell}`.trim();
  });
  return areDistinct(grouped) ? grouped : undefined;
}

/** The same in a table that is lined up with spaces. There each word belongs to the name that it stands above. */
function joinAlignedNames(header: CsvRow, above: CsvRow | undefined, text: string): readonly string[] | undefined {
  const spansOf = ({ start, end }: CsvRow): { word: string; from: number; to: number }[] =>
    [...text.slice(start, end).matchAll(/\S+/g)].map(({ 0: word, index }) => ({
      word,
      from: index,
      to: index + word.length,
    }));
  const lower = spansOf(header);
  if (
    lower.length > MOST_ALIGNED ||
    !above ||
    above.cells.length > MOST_ALIGNED ||
    above.end !== header.start ||
    above.cells.some(isData) ||
    lower.length !== header.cells.length
  )
    return undefined;
  const prefixes = lower.map((): string[] => []);
  for (const { word, from, to } of spansOf(above)) {
    const gaps = lower.map((one) => Math.max(one.from - to, from - one.to));
    // Names are aligned to the right, so a word between two columns starts the name of the second.
    const toRight = lower.findIndex((one, at) => one.from >= to && (gaps[at] as number) <= 3);
    const column = Math.min(...gaps) >= 0 && toRight >= 0 ? toRight : gaps.indexOf(Math.min(...gaps));
    // A title starts above the first column, or stands above no column at all.
    if (column === 0 || (gaps[column] as number) > 3) return undefined;
    prefixes[column]?.push(word);
  }
  return header.cells.map((cell, column) => [...(prefixes[column] ?? []), cell].join(" "));
}

/** If one name spans several columns, as `Indoor` does above `Temp` and `Hum`, each column gets both names. */
function namesWithSubnames({ cells }: CsvRow, below: CsvRow): readonly string[] | undefined {
  const isShared =
    !areDistinct(cells) || below.cells.some((cell, index) => index > 0 && cell !== "" && cells[index] === "");
  if (!isShared || looksLikeUnits(below)) return undefined;
  let group = "";
  const joined = cells.map((cell, index) => {
    group = cell || group;
    return below.cells[index] ? `${group} ${below.cells[index]}`.trim() : cell;
  });
  return areDistinct(joined) ? joined : undefined;
}

class Namer {
  readonly #rows: HeaderRows;
  /** The columns that hold values, and not the time. */
  readonly #columns: readonly number[];
  /** The rows directly above the header that have something over most of those columns, the nearest first. */
  readonly #above: readonly CsvRow[];

  constructor(rows: HeaderRows) {
    const { header, before, below, body, namesTime, alignedText } = rows;
    this.#rows = rows;
    // A first column without a name may caption the rows of the header, and then number the rows of data.
    const hasCaptions = header.cells[0] === "" && below.length > 0 && below.every(({ cells }) => cells[0]);
    const isReading = (cell = ""): boolean => isValue(cell) && !isDateOrClock(cell);
    this.#columns = [...header.cells.keys()]
      .slice(hasCaptions ? 1 : 0)
      .filter((column) => !namesTime(header.cells[column] ?? "") && body.some(({ cells }) => isReading(cells[column])));
    const isHeaderRow = (row: CsvRow): boolean =>
      !alignedText &&
      widthOf(row) <= header.cells.length &&
      !row.cells.some((cell) => cell.length > 6 && isData(cell) && /\D/.test(cell)) &&
      2 * this.#cellsOf(row).filter(Boolean).length > Math.max(this.#columns.length, 1);
    this.#above = before.slice(before.findLastIndex((row) => !isHeaderRow(row)) + 1).toReversed();
  }

  name(): ColumnNames {
    return this.#fromAnotherRow() ?? this.#fromHeader();
  }

  /** If the row that names the time has only units or channel numbers for the other columns, their names are nearby. */
  #fromAnotherRow(): ColumnNames | undefined {
    const { header, below } = this.#rows;
    const own = this.#cellsOf(header);
    const hasUnits = own.every((cell) => isUnit(cell) || cell === "") && own.some((cell) => cell.length > 1);
    if (own.length === 0 || !(hasUnits || own.every((cell) => /^\d{1,4}$/.test(cell)))) return undefined;
    const others = [...below, ...this.#above].slice(0, 8);
    const topDown = others.toSorted((a, b) => a.start - b.start);
    const pairs = topDown.flatMap((upper, at) => topDown.slice(at + 1).map((lower) => [upper, lower]));
    const joined = (rows: readonly CsvRow[]): string[] =>
      this.#columns.map((column) =>
        rows
          .map(({ cells }) => cells[column] ?? "")
          .join(" ")
          .trim(),
      );
    const chosen = [...others.map((row) => [row]), ...pairs].find((rows) => this.#areNames(joined(rows)));
    if (!chosen) return undefined;
    const found = joined(chosen);
    const names = [...header.cells];
    for (const [at, column] of this.#columns.entries()) names[column] = found[at] as string;
    const unitsRow = hasUnits ? header : below.find((row) => !chosen.includes(row) && this.#cellsOf(row).some(isUnit));
    const dropped = others.find((row) => !chosen.includes(row) && row !== unitsRow);
    return { names, units: unitsIn(unitsRow), warning: dropped && this.#warnOfRow(dropped, "is not used", names) };
  }

  #fromHeader(): ColumnNames {
    const { header, before, below, alignedText } = this.#rows;
    const subnamed = below[0] && namesWithSubnames(header, below[0]);
    const split = alignedText
      ? joinAlignedNames(header, before.at(-1), alignedText)
      : joinSplitNames(header, before.at(-1));
    const names = subnamed ?? split ?? header.cells;
    const rest = below.slice(subnamed ? 1 : 0);
    const unitsRow = unitsRowIn(rest, header);
    const result = { names, units: unitsIn(unitsRow) };

    const unique = columnNames(names);
    const numbered = this.#columns.find((column) => column > 0 && unique[column] !== names[column]);
    if (numbered !== undefined) {
      const reason = names[numbered] ? `has the same name as an earlier one` : "has no name";
      const message = `Column ${numbered + 1} ${reason}, and is called ${quote(unique[numbered] ?? "")}.`;
      return { ...result, warning: this.#warn(message, names) };
    }
    // A line of facts about the logger starts in the first column. A row of names leaves the time's column empty.
    const above = this.#above.slice(split && !subnamed ? 1 : 0).filter(({ cells }) => cells[0] === "");
    const isSurelyUnits = (row: CsvRow): boolean => row === unitsRow && row.cells[0] !== "";
    const rival = [...rest.filter((row) => !isSurelyUnits(row)), ...above].find((row) =>
      this.#areNames(this.#cellsOf(row)),
    );
    const unused = rival ?? rest.find(hasValue) ?? (split && !subnamed ? undefined : this.#groupsAbove());
    const outcome = unused === unitsRow ? "is taken for units" : "is not used";
    return { ...result, warning: unused && this.#warnOfRow(unused, outcome, names) };
  }

  /** The row directly above the header, if it has names that each span several columns. */
  #groupsAbove(): CsvRow | undefined {
    const { header, before, alignedText } = this.#rows;
    const row = before.at(-1);
    if (alignedText || row?.cells[0] !== "" || row.end !== header.start) return undefined;
    const groups = this.#cellsOf(row).filter(Boolean);
    const spansColumns = groups.length > 1 && groups.length < this.#columns.length;
    return spansColumns && this.#areNames(groups) ? row : undefined;
  }

  #cellsOf({ cells }: CsvRow): string[] {
    return this.#columns.map((column) => cells[column] ?? "");
  }

  #areNames(cells: readonly string[]): boolean {
    const isName = (cell: string): boolean => /\p{L}/u.test(cell) && !TREATMENTS.test(cell);
    return (
      cells.length > 0 &&
      cells.every(isName) &&
      areDistinct(cells) &&
      2 * cells.filter(isUnit).length < cells.length &&
      cells.some((cell) => cell.length > 3)
    );
  }

  #warnOfRow(row: CsvRow, outcome: string, names: readonly string[]): Problem {
    return this.#warn(`The header's row with ${quote(this.#cellsOf(row).find(Boolean) ?? "")} ${outcome}.`, names);
  }

  #warn(what: string, names: readonly string[]): Problem {
    const fix = names.length <= MOST_NAMES_IN_FIX ? { columns: columnNames(names) } : undefined;
    return {
      code: "guessed_header",
      message: `${what} Name the columns with the option columns.`,
      ...(fix && { fix }),
    };
  }
}

export const nameColumns = (rows: HeaderRows): ColumnNames => new Namer(rows).name();
