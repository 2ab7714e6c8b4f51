import { Command, Option } from "commander";
import { CALCULATIONS, COMBINATIONS } from "../../shared/model/calculation.ts";
import type { CalculatedSeries } from "../../shared/query/calculate/calculate.ts";
import type { CsvCell } from "../../shared/text/csv.ts";
import { splitList } from "../../shared/text/user-input.ts";
import { withClient, withConnectionFlags } from "../connection.ts";
import { type FilterFlags, filterOf, withFilter } from "../filter-flags.ts";
import { explainEmpty } from "../suggest.ts";
import { formatTable, print } from "../terminal.ts";

type Flags = FilterFlags &
  Partial<Record<"every" | "timezone" | "with" | "above" | "below" | "maxGap" | "across" | "by", string>>;

/** Hides the last digits of sums, such as those of 0.1 + 0.2. Fields that are readings keep theirs. */
const shown = (field: string, value: CsvCell): CsvCell =>
  typeof value === "number" && !/^(?:count|min|max|first|last)$/.test(field) ? Number(value.toPrecision(10)) : value;

function formatSeries(all: readonly CalculatedSeries[], flags: Flags): string {
  const { across, by } = flags;
  const fields = flags.with
    ? ["time", "count", ...splitList(flags.with)]
    : ["time", "count", "min", "max", "mean", "sum"];
  const naming = across ? [by ?? []].flat() : ["device"];
  const rows = all.flatMap(({ device, tags, metric, unit, points }) =>
    points.map((point) => [
      ...naming.map((name) => device ?? tags?.[name]),
      unit === undefined ? metric : `${metric} (${unit})`,
      ...fields.map((field) => shown(field, point[field])),
    ]),
  );
  return formatTable([...naming, "metric", ...fields], rows);
}

export const series = withFilter(
  withConnectionFlags(
    new Command("series"),
    "sensorlake series --device shed --metric temp --every 1d --timezone Europe/Berlin",
    "sensorlake series --metric energy --with increase --across sum --by shop",
    "sensorlake series --metric temp --every 1mo --with secondsAbove,longestGap --above -18",
  ),
)
  .description("sum readings up by interval")
  .option("--every <length>", "such as 5m, 1h, 1d, 1w, 1mo or 1y", "1d")
  .option("--timezone <zone>", "whose days to follow (default: UTC)")
  .option("--with <fields>", `what to calculate, with commas: ${CALCULATIONS.join(", ")}, or a percentile such as p95`)
  .option("--above <number>", "the limit for secondsAbove")
  .option("--below <number>", "the limit for secondsBelow")
  .option("--max-gap <length>", "the longest gap that integral, secondsAbove and secondsBelow bridge")
  .addOption(new Option("--across <how>", "combine the devices into one series").choices(COMBINATIONS))
  .option("--by <tag>", "with --across, one series for each value of this tag")
  .option("--json", "print JSON")
  .action((flags: Flags) =>
    withClient(flags, async (client) => {
      const { every, timezone, above, below, maxGap, across, by } = flags;
      const parameters = { ...filterOf(flags), every, timezone, with: flags.with, above, below, maxGap, across, by };
      const answer = await client.get<{ series: CalculatedSeries[] }>("/v1/series", parameters);
      print(flags, answer.series, () => formatSeries(answer.series, flags));
      if (answer.series.length === 0) await explainEmpty(client, flags);
    }),
  );
