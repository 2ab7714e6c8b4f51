// Shows the table's series as InfluxDB's measurements, tags and fields.

import { type CatalogFilter, findSeries } from "../../query/arrays/catalog.ts";
import type { IndexEntry } from "../../query/arrays/series.ts";
import type { Reader } from "../../query/reader.ts";
import type { TableView } from "../../query/view.ts";
import { quote } from "../../text/strings.ts";
import type { FieldType, SeriesHead, TagSet } from "../frames.ts";
import { testFor } from "../regex.ts";
import { type Measurement, notSupported } from "../syntax/ast.ts";
import { LineNames } from "./line-names.ts";

/** The measurement that has every metric as a field. */
const ALL_READINGS = "readings";

export interface StoredSeries extends SeriesHead {
  /** Tells it apart from all other series. */
  readonly key: string;
  readonly source: string;
  readonly fields: Map<string, { readonly entry: IndexEntry; readonly type: FieldType }>;
}

/** What a statement needs of `readings`, which can have millions of series. More may be returned. */
export interface Needs extends Pick<CatalogFilter, "devices" | "metrics" | "onlyEach"> {
  /** A regular expression that fits `readings` chooses it too. In a SELECT, that would give every reading twice. */
  readonly patternsFindAll?: boolean;
}

const TYPES = { number: "float", text: "string", boolean: "boolean" } as const;

const lineNames = new WeakMap<Reader, LineNames>();

class SeriesList {
  readonly #byKey = new Map<string, StoredSeries>();

  get all(): StoredSeries[] {
    return [...this.#byKey.values()];
  }

  add(key: string, name: string, tagsOf: () => TagSet, field: string, entry: IndexEntry, type: FieldType): void {
    const series = this.#byKey.get(key) ?? { key, source: entry.source, name, tags: tagsOf(), fields: new Map() };
    this.#byKey.set(key, series);
    series.fields.set(field, { entry, type });
  }
}

async function ofAllReadings(reader: Reader, view: TableView, needs: Needs): Promise<StoredSeries[]> {
  const [entries, directory] = await Promise.all([findSeries(view, needs), reader.devices.read()]);
  const list = new SeriesList();
  for (const entry of entries) {
    const { device, source, metric, type } = entry;
    const tagsOf = (): TagSet => new Map(Object.entries({ ...directory.detailsOf(device).tags, device, source }));
    list.add(`${source} ${device}`, ALL_READINGS, tagsOf, metric, entry, TYPES[type]);
  }
  return list.all;
}

async function ofLines(
  reader: Reader,
  view: TableView,
  wanted: Measurement,
  { onlyEach }: Needs,
): Promise<StoredSeries[]> {
  const names = lineNames.get(reader) ?? new LineNames(reader);
  lineNames.set(reader, names);
  const isWanted = wanted.kind === "regex" ? testFor(wanted) : (name: string): boolean => name === wanted.name;
  const metricPrefix = wanted.kind === "regex" ? undefined : `${wanted.name}.`;
  const entries = await findSeries(view, {
    metricPrefix,
    metricHasDot: true,
    onlyEach: onlyEach === "metric" ? "field" : undefined,
  });
  const list = new SeriesList();
  // A source that is no gateway may have sent several values of `host`. The first field gives the tags, so the newest leads.
  const isOwn = ({ device, source }: IndexEntry): boolean => device === source;
  const inOrder = [
    ...entries.filter(isOwn).sort((a, b) => b.newest - a.newest),
    ...entries.filter((one) => !isOwn(one)),
  ];
  for (const [entry, { measurement, field, tags, isInteger, pointKey }] of await names.of(view, inOrder)) {
    if (!isWanted(measurement)) continue;
    list.add(
      pointKey,
      measurement,
      () => tags,
      field,
      entry,
      isInteger && entry.type === "number" ? "integer" : TYPES[entry.type],
    );
  }
  return list.all;
}

/**
 * A retention policy stands for the source of that name, and the default policy for all sources. Any other one usually holds
 * what a continuous query has made, such as kWh under the name of the watts. Reading the raw data instead would be wrong.
 */
async function sourceOfPolicy(view: TableView, policy = "autogen"): Promise<string | undefined> {
  if (policy === "autogen" || policy === "default") return undefined;
  // The registry is not asked, since it also has the sources that a limited token must not learn of.
  if ((await findSeries(view, { onlyEach: "metric" })).some(({ source }) => source === policy)) return policy;
  throw notSupported(
    `separate retention policies, or the continuous queries that fill them. Use "autogen" for all data, or a source's name for its data. There is none in ${quote(policy)}`,
  );
}

/** The series of these measurements that the view shows. */
export async function findStoredSeries(
  reader: Reader,
  view: TableView,
  measurements: readonly Measurement[],
  needs: Needs,
): Promise<StoredSeries[]> {
  // Several of the measurements may fit one series, which still counts once.
  const found = new Map<string, StoredSeries>();
  for (const measurement of measurements) {
    const source = await sourceOfPolicy(view, measurement.policy);
    const wantsAll =
      measurement.kind === "regex"
        ? needs.patternsFindAll && testFor(measurement)(ALL_READINGS)
        : measurement.name === ALL_READINGS;
    const series = [
      ...(await ofLines(reader, view, measurement, needs)),
      ...(wantsAll ? await ofAllReadings(reader, view, needs) : []),
    ];
    for (const one of series) if (one.source === (source ?? one.source)) found.set(one.key, one);
  }
  return [...found.values()];
}
