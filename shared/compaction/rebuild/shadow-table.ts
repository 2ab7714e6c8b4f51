import { sumOf } from "../../engine/table-file.ts";
import type { ShadowTable } from "../../table/manifest.ts";
import { SCHEMAS } from "../../table/schema.ts";
import type { RunContext } from "../run-context.ts";
import { profileLog } from "../waves/log-profile.ts";
import { writeWork } from "../waves/pending-work.ts";
import { planWave } from "../waves/plan-wave.ts";
import { continueWave } from "../waves/run-wave.ts";
import { WORTH_A_JOB } from "../waves/runner.ts";
import { advance, isDeduplicated } from "../write/advance.ts";
import { deduplicate } from "../write/deduplicate.ts";
import type { JobPlan } from "./planner.ts";

/** Why work on a shadow table has stopped: time is up, its workers need more time, or nobody wants it any more. */
export type Interruption = "paused" | "waiting" | "cancelled";

export interface ShadowKeeper {
  save(shadow: ShadowTable): Promise<void>;
  isCancelled(): Promise<boolean>;
}

export async function startShadowTable(id: string, plan: JobPlan, run: RunContext): Promise<ShadowTable> {
  const { table, toClear, decode, staged = [] } = plan;
  const startedAt = run.now();
  const toDecode = decode ? await profileLog(run.workspace.store, await run.registry.refresh(), decode) : [];
  const work = await writeWork({ toDecode, staged }, { ...run, now: () => startedAt });
  const filter = decode && { sources: decode.sources, only: decode.only, isLive: decode.isLive };
  return { replay: id, startedAt, table, toClear, filter, work, progress: { share: 0, seconds: 0 }, payloads: 0 };
}

/** Works on a shadow table, and commits each step. Returns it once it has reached the run's horizon and has no delta files. */
export async function buildShadowTable(
  start: ShadowTable,
  run: RunContext,
  { save, isCancelled }: ShadowKeeper,
): Promise<ShadowTable | Interruption> {
  let shadow = start;
  for (let step = await nextStep(shadow, run); step; step = await nextStep(shadow, run)) {
    if (step.shadow !== shadow) await save(step.shadow);
    const isNewAttempt = step.shadow.wave?.id !== shadow.wave?.id || step.shadow.wave?.attempt !== shadow.wave?.attempt;
    shadow = step.shadow;
    if (await isCancelled()) return "cancelled";
    if (step.isInBackground) return "waiting";
    // Starting the workers takes no time to speak of, so it is not left to the next run.
    const isOnWorkers = shadow.wave?.isLarge && run.runner;
    if (!run.hasTime() && !(isOnWorkers && isNewAttempt)) return isOnWorkers ? "waiting" : "paused";
  }

  // Merges that can wait are left until this table is the live one.
  let behind = false;
  for await (const step of advance(shadow.table, run, "behind", false)) {
    shadow = { ...shadow, table: step.table, payloads: shadow.payloads + step.payloads };
    behind = step.behind;
    await save(shadow);
  }
  if (await isCancelled()) return "cancelled";
  return !behind && isDeduplicated(shadow.table) ? shadow : "paused";
}

/** Does the next step that comes before the final catching up. Returns undefined if there is none. */
async function nextStep(
  shadow: ShadowTable,
  run: RunContext,
): Promise<{ shadow: ShadowTable; isInBackground?: boolean } | undefined> {
  const { table, wave, toClear, work } = shadow;
  if (wave) return continueWave(shadow, wave, run);
  if (toClear || work) {
    // Tasks only know of base files.
    const withDeltas = SCHEMAS.find(({ name }) => table[name].recent.length > 0);
    return {
      shadow: withDeltas
        ? { ...shadow, table: await deduplicate(withDeltas, table, run) }
        : await planWave(shadow, run),
    };
  }
  // While a large job ran, so much may have arrived that the workers should decode that too.
  if (!run.runner) return undefined;
  const toDecode = await profileLog(run.workspace.store, await run.registry.refresh(), {
    after: table,
    through: run.horizon,
  });
  if (sumOf(toDecode, "seconds") < WORTH_A_JOB * run.runner.worthFrom) return undefined;
  const filter = { isLive: shadow.filter?.isLive };
  return { shadow: { ...shadow, filter, work: await writeWork({ toDecode, staged: [] }, run) } };
}
