import { overlapsPeriod } from "../query/arrays/series.ts";
import { groupBy } from "../runtime/group-by.ts";
import { compareText } from "../text/strings.ts";
import type { Micros } from "../text/time.ts";
import { Condition, splitWhere, toPeriod } from "./conditions.ts";
import { addFieldType, type Cell, type FieldType } from "./frames.ts";
import type { Needs, StoredSeries } from "./inputs/schema.ts";
import { testFor } from "./regex.ts";
import { pageOf } from "./rows.ts";
import { type Measurement, QueryError, type Show } from "./syntax/ast.ts";

/** One series of the answer to a SHOW statement. */
export interface Listing {
  readonly name?: string;
  readonly columns: readonly string[];
  readonly values: readonly (readonly Cell[])[];
}

export interface ShowContext {
  readonly now: Micros;
  /** The database that the request names. Any name will do. */
  readonly database: string | undefined;
  findSeries(measurements: readonly Measurement[], needs: Needs): Promise<StoredSeries[]>;
}

const sorted = (texts: Iterable<string>): string[] => [...new Set(texts)].sort(compareText);
const asRows = (texts: Iterable<string>): string[][] => sorted(texts).map((text) => [text]);

function seriesKeyOf({ name, tags }: StoredSeries): string {
  const escaped = (text: string): string => text.replace(/[,= ]/g, "\\$&");
  return [
    name.replace(/[, ]/g, "\\$&"),
    ...sorted(tags.keys()).map((key) => `${escaped(key)}=${escaped(tags.get(key) ?? "")}`),
  ].join();
}

function fieldKeysOf(series: readonly StoredSeries[]): Cell[][] {
  const types = new Map<string, FieldType>();
  for (const { fields } of series) for (const [field, { type }] of fields) addFieldType(types, field, type);
  return sorted(types.keys()).map((field) => [field, types.get(field) ?? null]);
}

function tagValuesOf(series: readonly StoredSeries[], isWanted: (key: string) => boolean): Cell[][] {
  const byKey = groupBy(
    series.flatMap(({ tags }) => [...tags].filter(([key]) => isWanted(key))),
    ([key]) => key,
  );
  return sorted(byKey.keys()).flatMap((key) =>
    sorted(byKey.get(key)?.map(([, value]) => value) ?? []).map((value) => [key, value]),
  );
}

function keyTestOf({ subject, keys }: Show): (key: string) => boolean {
  if (!keys && subject === "tag values")
    throw new QueryError('SHOW TAG VALUES needs WITH KEY, as in WITH KEY = "device"');
  if (!keys) return () => true;
  const { among, isNegated } = keys;
  const test = "kind" in among ? testFor(among) : (key: string): boolean => among.includes(key);
  return (key) => test(key) !== isNegated;
}

async function seriesFor({ subject, sources, where }: Show, { now, findSeries }: ShowContext): Promise<StoredSeries[]> {
  const { range, terms } = splitWhere(where, { now, timezone: undefined });
  const period = toPeriod(range);
  const onlyEach = !where && (subject === "measurements" || subject === "field keys") ? "metric" : "device";
  const all = await findSeries(sources.length > 0 ? sources : [{ kind: "regex", source: "" }], {
    onlyEach: subject === "field keys" && where ? undefined : onlyEach,
    patternsFindAll: true,
  });
  const condition = new Condition(terms, { fieldTypes: new Map() });
  return all.filter(
    ({ tags, fields }) =>
      condition.allows(tags) && [...fields.values()].some(({ entry }) => overlapsPeriod(entry, period)),
  );
}

export async function show(statement: Show, context: ShowContext): Promise<Listing[]> {
  const { subject } = statement;
  const listing = (name: string | undefined, columns: string[], rows: readonly Cell[][]): Listing[] => {
    const values = pageOf(rows, statement);
    return values.length > 0 ? [{ name, columns, values }] : [];
  };
  if (subject === "databases")
    return listing("databases", ["name"], asRows(["sensorlake", context.database || "sensorlake"]));
  if (subject === "retention policies")
    return listing(
      undefined,
      ["name", "duration", "shardGroupDuration", "replicaN", "default"],
      [["autogen", "0s", "168h0m0s", 1, true]],
    );

  const isWantedKey = keyTestOf(statement);
  const series = await seriesFor(statement, context);
  const byName = groupBy(series, ({ name }) => name);
  if (subject === "measurements") return listing("measurements", ["name"], asRows(byName.keys()));
  if (subject === "series") return listing(undefined, ["key"], asRows(series.map(seriesKeyOf)));
  return sorted(byName.keys()).flatMap((name) => {
    const own = byName.get(name) ?? [];
    if (subject === "field keys") return listing(name, ["fieldKey", "fieldType"], fieldKeysOf(own));
    if (subject === "tag values") return listing(name, ["key", "value"], tagValuesOf(own, isWantedKey));
    return listing(name, ["tagKey"], asRows(own.flatMap(({ tags }) => [...tags.keys()].filter(isWantedKey))));
  });
}
