import { Script } from "node:vm";
import { codeOf } from "../text/errors.ts";

export class TimeLimitExceeded extends Error {
  override readonly name = "TimeLimitExceeded";
}

/**
 * `node:vm` is not a sandbox, and no user's code runs in it. It is only used for its timeout. The work is passed through a
 * global, because a context of its own would add 2 ms to a cold start.
 */
const WORK = Symbol.for("sensorlake.timeLimitedWork");
const CALL_WORK = new Script(`globalThis[Symbol.for("${WORK.description}")]()`);

/** How much time optional limits may cost. It is measured, because starting a thread is far slower on some machines. */
const AFFORDABLE = { shareOfTime: 0.01, burstMs: 50 };
let allowanceMs = AFFORDABLE.burstMs;
let refilledAt = 0;

/** When the running work will be stopped, by `performance.now()`. */
let stopsAt = Infinity;

/** How long before the stop `avoidStop` starts to wait for it. This leaves room for a pause of the thread. */
const UNSAFE_MS = 50;

/**
 * Runs synchronous work, and stops it with `TimeLimitExceeded` if it takes too long. It is stopped wherever it happens
 * to be, and its `finally` blocks do not run. Each call starts a thread, which takes 0.1 to 0.5 ms.
 */
export function runWithTimeLimit<T>(limitMs: number, work: () => T): T {
  // The work's own time is given back, so that only the cost of the limit is charged.
  const measured = (): T => {
    const began = performance.now();
    try {
      return work();
    } finally {
      allowanceMs += performance.now() - began;
    }
  };
  const started = performance.now();
  const outerStopsAt = stopsAt;
  try {
    stopsAt = Math.min(stopsAt, started + limitMs);
    Reflect.set(globalThis, WORK, measured);
    return CALL_WORK.runInThisContext({ timeout: Math.max(Math.ceil(limitMs), 1) });
  } catch (error) {
    throw codeOf(error) === "ERR_SCRIPT_EXECUTION_TIMEOUT" ? new TimeLimitExceeded() : error;
  } finally {
    stopsAt = outerStopsAt;
    Reflect.set(globalThis, WORK, undefined);
    allowanceMs = Math.max(allowanceMs - (performance.now() - started), -AFFORDABLE.burstMs / 10);
  }
}

/**
 * Call this just before a short step that must not be stopped halfway. If the time is nearly up, it waits for the stop.
 * Setting up a zlib stream is such a step: Node aborts the process when it frees a stream that is only half set up.
 */
export function avoidStop(): void {
  if (stopsAt === Infinity || stopsAt - performance.now() > UNSAFE_MS) return;
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20 * UNSAFE_MS);
}

/**
 * Whether this thread can afford one more time limit for work that usually takes less time than setting the limit up.
 * Only a thread with dozens of such calls a second gets false.
 */
export function canAffordTimeLimit(): boolean {
  const now = performance.now();
  allowanceMs = Math.min(allowanceMs + (now - refilledAt) * AFFORDABLE.shareOfTime, AFFORDABLE.burstMs);
  refilledAt = now;
  return allowanceMs > 0;
}
