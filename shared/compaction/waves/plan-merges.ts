import { intersectsRange, type MinMaxStats, mergeStats, statsOverlap, sumOf } from "../../engine/table-file.ts";
import { groupBy } from "../../runtime/group-by.ts";
import { fetchAll } from "../../runtime/prefetch.ts";
import type { DatasetFile } from "../../table/dataset.ts";
import type { Table } from "../../table/manifest.ts";
import { readPage } from "../../table/manifest-page.ts";
import { monthAt } from "../../table/month.ts";
import { PAYLOADS, READINGS, type Schema, schemaNamed } from "../../table/schema.ts";
import { compareText } from "../../text/strings.ts";
import { DAY } from "../../text/time.ts";
import type { RunContext } from "../run-context.ts";
import { newSortedRunId } from "../write/write-files.ts";
import { cutKeyRange } from "./cut.ts";
import { FAN_IN, SECONDS } from "./estimate.ts";
import type { MergeInput, MergeStep, StagedFiles } from "./task.ts";

/** Up to this many sorted runs of the index or of hidden readings are left to ordinary compaction. */
const FEW_RUNS = 4;
/** Staged files are compared with the base files as this many min/max ranges. */
const RANGES = 64;
/** Payloads are queried by time. So a month of more than this many files becomes one sorted run for every two days. */
const LARGE_PAYLOADS = { files: 16, period: 2 * DAY };

/** Either the files can join the table as they are, or these steps merge them. `rows` is how many they must read. */
export type MonthPlan =
  | { readonly ready: readonly DatasetFile[] }
  | { readonly steps: readonly { step: MergeStep; seconds: number }[]; readonly rows: number };

type Merge = Pick<MergeStep, "files" | "period" | "isFinal" | "replaces">;

const mustBeUnique = (schema: Schema): boolean => schema === READINGS || schema === PAYLOADS;

/** Decides what happens next to the staged files of one dataset and month. A step takes about `seconds`. */
export async function planMonth(
  entries: readonly StagedFiles[],
  table: Table,
  seconds: number,
  run: RunContext,
): Promise<MonthPlan> {
  const { dataset, month, baseRuns } = entries[0] as StagedFiles;
  const schema = schemaNamed(dataset);
  const lists = await fetchAll(entries, 16, async ({ files }) =>
    "key" in files ? readPage<DatasetFile[]>(run.workspace.store, files) : files,
  );
  const files = lists.flat();
  const mayHaveDuplicates = !baseRuns && mustBeUnique(schema);
  const merges = baseRuns
    ? [finalMerge([], await run.manifestTree.filesOf(table[dataset], baseRuns), table, schema)]
    : await chooseMerges(files, entries, table, run);
  if (merges.length === 0) return { ready: files };

  const steps = merges.flatMap(({ files: inputs, replaces, ...merge }) => {
    const into = newSortedRunId(run, month);
    return cutKeyRange({ files: inputs }, seconds / SECONDS.perRewrite).map(({ weight, ...range }, at) => ({
      step: {
        kind: "merge",
        dataset,
        into,
        mayHaveDuplicates,
        ...merge,
        ...range,
        replaces: at === 0 ? replaces : undefined,
      } as const,
      seconds: weight * SECONDS.perRewrite,
    }));
  });
  const inputs = new Map(merges.flatMap((merge) => merge.files).map((file) => [file.key, file]));
  return { steps, rows: sumOf([...inputs.values()], "rows") };
}

async function chooseMerges(
  files: readonly DatasetFile[],
  entries: readonly StagedFiles[],
  table: Table,
  run: RunContext,
): Promise<Merge[]> {
  if (entries.every(({ state }) => state === "final")) return [];
  const schema = schemaNamed((entries[0] as StagedFiles).dataset);
  const runs = [...groupBy(files, ({ generation }) => generation).values()];
  if (!mustBeUnique(schema) && runs.length <= FEW_RUNS) return [];

  const periods = periodsFor(schema, files, run);
  const isIn = (period: Merge["period"]) => (file: DatasetFile) => intersectsRange(file, period ?? {});
  if (periods.some((period) => runs.filter((ofRun) => ofRun.some(isIn(period))).length > FAN_IN)) {
    // Neighbours in time go together, and all groups are of about one size.
    const inOrder = runs
      .map((ofRun) => ({ ofRun, first: mergeStats(ofRun).times[0] }))
      .sort((a, b) => a.first - b.first);
    const count = Math.ceil(runs.length / FAN_IN);
    const groups = groupBy([...inOrder.entries()], ([at]) => Math.floor((at * count) / runs.length));
    return [...groups.values()].map((group) => ({ files: group.flatMap(([, { ofRun }]) => ofRun), isFinal: false }));
  }

  const ranges = summarize(files);
  const overlaps = (stats: MinMaxStats): boolean => ranges.some((range) => statsOverlap(range, stats));
  const base = mustBeUnique(schema) ? await run.manifestTree.find(table[schema.name], overlaps) : [];
  if (runs.length === 1 && base.length === 0 && entries.every(({ state }) => state !== "mixed")) return [];
  const { files: inputs, replaces } = finalMerge(files, base, table, schema);
  return periods
    .map((period) => ({ files: inputs.filter(isIn(period)), period, isFinal: true }))
    .filter((merge) => merge.files.length > 0)
    .map((merge, at) => ({ ...merge, replaces: at === 0 ? replaces : undefined }));
}

function finalMerge(staged: readonly DatasetFile[], base: readonly DatasetFile[], table: Table, schema: Schema): Merge {
  // An unfinished merge of ordinary compaction puts files back into its first input, which is then no longer sorted.
  const unsorted = table[schema.name].merging?.from[0];
  const inputs = base.map(
    (file): MergeInput => ({
      ...file,
      isBase: true,
      generation: file.generation === unsorted ? file.key : file.generation,
    }),
  );
  return { files: [...staged, ...inputs], isFinal: true, replaces: base };
}

function periodsFor(schema: Schema, files: readonly DatasetFile[], { tuning }: RunContext): Merge["period"][] {
  if (schema !== PAYLOADS || sumOf(files, "weight") <= LARGE_PAYLOADS.files * tuning.fileWeight) return [undefined];
  const { from, to } = monthAt((files[0] as DatasetFile).times[0]);
  const { period } = LARGE_PAYLOADS;
  return Array.from({ length: Math.ceil((to - from) / period) }, (_, at) => ({
    from: from + at * period,
    to: from + (at + 1) * period,
  }));
}

function summarize(files: readonly DatasetFile[]): MinMaxStats[] {
  const sorted = files.toSorted((a, b) => compareText(a.owners[0], b.owners[0]) || a.times[0] - b.times[0]);
  const groups = groupBy([...sorted.entries()], ([at]) => Math.floor((at * RANGES) / files.length));
  return [...groups.values()].map((group) => mergeStats(group.map(([, file]) => file)));
}
