// Runs the tasks of a wave until each has a result, and then collects the results.
import { sumOf } from "../../engine/table-file.ts";
import { fetchAll } from "../../runtime/prefetch.ts";
import { addWithheld, type ShadowTable, type Wave } from "../../table/manifest.ts";
import { SCHEMAS } from "../../table/schema.ts";
import { formatCount } from "../../text/strings.ts";
import { changeDataset, type RunContext } from "../run-context.ts";
import { readWork, writeWork } from "./pending-work.ts";
import { noteFinished } from "./progress.ts";
import { runTask } from "./run-task.ts";
import { WaveObjects } from "./task.ts";

/**
 * A job fails after this many attempts in a row in which no task has finished. Narrowing down a payload that crashes its
 * worker can take nine.
 */
const MAX_IDLE_ATTEMPTS = 12;

/** Does the next thing for a wave, and returns the shadow table afterwards. With `isInBackground`, its workers need more time. */
export async function continueWave(
  shadow: ShadowTable,
  wave: Wave,
  run: RunContext,
): Promise<{ shadow: ShadowTable; isInBackground?: boolean }> {
  const objects = new WaveObjects(run.workspace.store, wave.id);
  const { finished, hasFailed } = await objects.listResults();
  if (hasFailed) throw new Error(await objects.readError());
  const missing = [...Array(wave.tasks).keys()].filter((task) => !finished.has(task));
  const payloads = [...finished.values()].reduce((sum, count) => sum + count, 0);
  const noted =
    finished.size === wave.finished ? shadow : noteFinished(shadow, wave, finished.size, payloads, run.now());
  if (missing[0] === undefined) return { shadow: await collectResults(noted, wave, finished, run) };

  if (!wave.isLarge || !run.runner) {
    await runTask(wave.id, missing[0], run);
    return { shadow: noted };
  }
  const { attempt, idleAttempts } = noted.wave as Wave;
  if (idleAttempts >= MAX_IDLE_ATTEMPTS) {
    const cause = (await objects.readError()) ?? "Their workers were killed, ran out of time or were not started.";
    throw new Error(`${formatCount(missing.length, "task")} did not finish in ${idleAttempts} attempts. ${cause}`);
  }
  const state = await run.runner.run(wave, missing);
  if (state !== "ended") return { shadow: noted, isInBackground: state === "background" };
  return {
    shadow: { ...noted, wave: { ...(noted.wave as Wave), attempt: attempt + 1, idleAttempts: idleAttempts + 1 } },
  };
}

async function collectResults(
  shadow: ShadowTable,
  wave: Wave,
  finished: ReadonlyMap<number, number>,
  run: RunContext,
): Promise<ShadowTable> {
  const objects = new WaveObjects(run.workspace.store, wave.id);
  const inOrder = [...finished].sort(([a], [b]) => a - b);
  const results = await fetchAll(inOrder, 32, ([task, payloads]) => objects.readResult(task, payloads));
  const rowsMerged = sumOf(results, "rowsMerged");
  if (rowsMerged !== (wave.rowsToMerge ?? 0))
    throw new Error(
      `A merge read ${rowsMerged} rows of ${wave.rowsToMerge}. A replay of all sources builds the table again.`,
    );

  let { table } = shadow;
  for (const schema of SCHEMAS) {
    const changes = results.flatMap((result) => result.changes).filter(({ dataset }) => dataset === schema.name);
    const change = {
      add: changes.flatMap(({ add = [] }) => add),
      remove: changes.flatMap(({ remove = [] }) => remove),
    };
    if (changes.length > 0) table = await changeDataset(run, table, schema, change);
  }
  // The position is only true once all slices have been read. Nothing uses it before.
  for (const { watermark, withheld = {} } of results) {
    const position = watermark > table.watermark ? { watermark, ahead: 0 } : {};
    table = { ...table, ...position, withheld: addWithheld(table.withheld, Object.entries(withheld)) };
  }
  const before = await readWork(shadow, run);
  const work = await writeWork(
    {
      toDecode: [...results.flatMap(({ unread }) => unread), ...before.toDecode],
      staged: [...before.staged, ...results.flatMap(({ staged }) => staged)],
    },
    run,
  );
  const progress = { ...shadow.progress, seconds: shadow.progress.seconds + wave.seconds };
  return { ...shadow, table, work, wave: undefined, progress, payloads: shadow.payloads + sumOf(results, "payloads") };
}
