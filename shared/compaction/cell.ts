import type { TableFile } from "../engine/file.ts";
import { allOf, literal, micros, timestamp } from "../engine/sql.ts";
import { compareText } from "../model/text.ts";
import { DAY, MILLISECOND, type Micros } from "../model/time.ts";
import type { Cell } from "../table/manifest.ts";
import { placeOf, type Schema, winnersOf } from "../table/schema.ts";
import type { Run } from "./run.ts";
import { writeTableFile } from "./write.ts";

/** The one cell of a month that has no rows yet. */
export function wholeMonth(month: string): Cell {
  const [year = 0, number = 1] = month.split("-").map(Number);
  const start = (index: number): Micros => Date.UTC(year, index) * MILLISECOND;
  return { month, from: start(number - 1), to: start(number), through: 0 };
}

export const filesOfCell = ({ file, hidden }: Cell): TableFile[] => [file, hidden].filter((one) => one !== undefined);

export function reaches({ owners, times }: TableFile, { from, to, fromOwner, toOwner }: Cell): boolean {
  if (times[1] < from || times[0] >= to) return false;
  if (fromOwner !== undefined && compareText(owners[1], fromOwner) < 0) return false;
  return toOwner === undefined || compareText(owners[0], toOwner) < 0;
}

export function isIn({ owner, time }: Schema, { from, to, fromOwner, toOwner }: Cell): string {
  return allOf(
    `${time} >= ${timestamp(from)} AND ${time} < ${timestamp(to)}`,
    fromOwner !== undefined && `${owner} >= ${literal(fromOwner)}`,
    toOwner !== undefined && `${owner} < ${literal(toOwner)}`,
  );
}

/** Makes the cell hold those rows of the query that fall in it. If they are too many, it becomes several cells. */
export async function rewrite(schema: Schema, cell: Cell, candidates: string, run: Run): Promise<Cell[]> {
  const { engine } = run.workspace;
  const rows = `SELECT * FROM (${candidates}) WHERE ${isIn(schema, cell)}`;
  const { weight } = await engine.row<{ weight: number }>(
    `SELECT (count(*) + coalesce(sum(strlen(${schema.bulk})), 0) / 32)::DOUBLE AS weight FROM (${rows})`,
  );
  const halves = weight > run.tuning.cellWeight ? await halve(schema, cell, rows, run) : undefined;
  if (halves) {
    return [
      ...(await rewrite(schema, halves[0], candidates, run)),
      ...(await rewrite(schema, halves[1], candidates, run)),
    ];
  }

  // Repeats are rare, and looking for them costs a fraction of the window that removes them.
  const { repeats } = await engine.row<{ repeats: boolean }>(
    `SELECT count(*) > count(DISTINCT hash(${schema.identity("t").join(", ")})) AS repeats FROM (${rows}) t`,
  );
  const file = await writeTableFile(
    run,
    schema,
    `${schema.name}/${cell.month}_`,
    repeats ? winnersOf(schema, rows) : rows,
  );
  const losers = `SELECT * FROM (${rows}) t QUALIFY ${placeOf(schema)} > 1 AND ${placeOf(schema, "t.source")} = 1`;
  const hidden = repeats ? await writeTableFile(run, schema, `hidden/${cell.month}_`, losers) : undefined;
  return [{ ...cell, file, hidden }];
}

interface Spread {
  readonly first: Micros;
  readonly last: Micros;
  readonly deciles: { readonly items: readonly Micros[] };
}

/**
 * Splits by time once the cell spans a day, so that the past stops being rewritten. Before that it splits by owner,
 * so that a week of one device stays in a few files however large the fleet is.
 */
async function halve(schema: Schema, cell: Cell, rows: string, run: Run): Promise<[Cell, Cell] | undefined> {
  const { engine } = run.workspace;
  const { owner, time } = schema;
  const { first, last, deciles } = await engine.row<Spread>(`
    SELECT ${micros(`min(${time})`)} AS first, ${micros(`max(${time})`)} AS last,
      approx_quantile(${micros(time)}, [0.1, 0.5, 0.9]) AS deciles
    FROM (${rows})`);
  const [early = first, middle = last, late = last] = deciles.items;

  if (late - early < DAY) {
    const [found] = await engine.rows<{ pivot: string }>(`
      SELECT name AS "pivot" FROM (SELECT ${owner} AS name, count(*) AS size FROM (${rows}) GROUP BY ALL)
      QUALIFY row_number() OVER (ORDER BY name) > 1
      ORDER BY abs(2 * (sum(size) OVER (ORDER BY name) - size) - sum(size) OVER ()), name LIMIT 1`);
    if (found)
      return [
        { ...cell, toOwner: found.pivot },
        { ...cell, fromOwner: found.pivot },
      ];
  }
  const pivot = Math.min(Math.max(Math.round(middle), first + 1), last);
  return first < last
    ? [
        { ...cell, to: pivot },
        { ...cell, from: pivot },
      ]
    : undefined;
}
