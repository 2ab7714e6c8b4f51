import type { Micros } from "../model/time.ts";
import { listLog } from "../raw/read.ts";
import { type Draft, EMPTY_TABLE, type Table } from "../table/manifest.ts";
import { advance, isSettled } from "./advance.ts";
import { clear, planClearing } from "./clear.ts";
import type { Replay } from "./replays.ts";
import type { Run } from "./run.ts";

/**
 * The table that a replay starts from: an empty one for all sources. For one source it is a copy of the live table,
 * which shares its files, and from which that source's rows are yet to be cleared.
 */
export async function startDraft({ id, source }: Replay, live: Table, run: Run): Promise<Draft> {
  const begun = { replay: id, start: await firstTime(run), payloads: 0 };
  if (source === undefined) return { ...begun, table: EMPTY_TABLE };
  const table = { ...live, watermark: 0, ahead: 0 };
  return { ...begun, table, only: { source, until: live.watermark }, toClear: await planClearing(source, live, run) };
}

async function firstTime({ workspace, horizon }: Run): Promise<Micros> {
  for await (const key of listLog(workspace.store, 0)) return key.arrival;
  return horizon;
}

/** Works on a draft, has `save` commit its steps, and returns it once it is settled up to the run's horizon. */
export async function buildDraft(
  start: Draft,
  run: Run,
  save: (draft: Draft) => Promise<void>,
): Promise<Draft | undefined> {
  let draft = start;
  while (draft.only && draft.toClear) {
    draft = { ...draft, ...(await clear(draft.only.source, draft.table, draft.toClear, run)) };
    await save(draft);
    if (!run.hasTime()) return undefined;
  }

  let behind = false;
  // The merges that can wait are done once the draft is the live table.
  for await (const step of advance(draft.table, run, "behind", draft)) {
    draft = { ...draft, table: step.table, payloads: draft.payloads + step.payloads };
    behind = step.behind;
    await save(draft);
  }
  return behind || !isSettled(draft.table) ? undefined : draft;
}
