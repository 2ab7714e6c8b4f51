// A job's progress is the estimated work of its finished tasks, as a share of that and all that is known to be left.
import type { ShadowTable, Wave } from "../../table/manifest.ts";
import { type Micros, SECOND } from "../../text/time.ts";

export function startWave(shadow: ShadowTable, wave: Wave, workers: number, now: Micros): ShadowTable {
  const { progress } = shadow;
  const endsAt = progress.endsAt ?? now + Math.round((SECOND * (wave.seconds + wave.secondsAfter)) / workers);
  return { ...shadow, wave, progress: { ...progress, endsAt } };
}

/** Records that so many of the wave's tasks have finished, and have decoded so many payloads. */
export function noteFinished(
  shadow: ShadowTable,
  wave: Wave,
  finished: number,
  payloads: number,
  now: Micros,
): ShadowTable {
  const { progress, startedAt } = shadow;
  const done = progress.seconds + (wave.seconds * finished) / wave.tasks;
  const total = progress.seconds + wave.seconds + wave.secondsAfter;
  // More work may turn up, but a progress bar should not run backwards.
  const share = Math.max(progress.share, Math.min(total > 0 ? done / total : 0, 0.99));
  const endsAt = share > 0 ? startedAt + Math.round((now - startedAt) / share) : progress.endsAt;
  return {
    ...shadow,
    wave: { ...wave, finished, payloads, idleAttempts: 0 },
    progress: { ...progress, share, endsAt },
  };
}

/**
 * The time left, in seconds. A job that is overdue is taken to go on at its pace so far. If none of its tasks has finished
 * either, nothing is known.
 */
export function secondsLeftOf({ startedAt, progress }: ShadowTable, now: Micros): number | undefined {
  const { share, endsAt = 0 } = progress;
  if (endsAt > now) return Math.ceil((endsAt - now) / SECOND);
  return share > 0 ? Math.max(Math.ceil(((now - startedAt) * (1 - share)) / share / SECOND), 1) : undefined;
}
