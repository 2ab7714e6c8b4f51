// V8's garbage collector, tuned for each kind of process. Flags apply to the whole process, so only its entry point sets
// them: a Lambda handler's module, cli/main.ts, or a child process's module.
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/**
 * If V8 sees that objects from one line of code live long, it allocates all later ones in the old generation. While a
 * batch grows, it wrongly concludes that about the decoder's objects. Each of them then keeps its payload's garbage
 * alive, and decoding takes twice as long.
 */
const NO_PRETENURING = "--no-allocation-site-pretenuring";

/**
 * By default the heap may grow to four times what is alive, and Lambda lets it use all of a function's memory. The
 * garbage of one heavy payload and the work on the next would together be too much.
 */
const TIGHT_HEAP = "--heap-growing-percent=20";

/**
 * Under load, V8 doubles each thread's young generation up to 128 MB, in steps that may be minutes apart. That looks like
 * a leak. With this it keeps its size, and a thread that starts later gets `megabytes` for each of its two halves.
 */
const fixedYoungGeneration = (megabytes: number): string =>
  `--semi-space-growth-factor=1 --min-semi-space-size=${megabytes}`;

/** Larger halves of the young generation do not make decoding faster. */
const DECODING_YOUNG_MEGABYTES = 16;

const PROFILES = {
  lambda: [TIGHT_HEAP],
  compactionLambda: [TIGHT_HEAP, NO_PRETENURING],
  compaction: [NO_PRETENURING],
  server: [NO_PRETENURING, fixedYoungGeneration(DECODING_YOUNG_MEGABYTES)],
  relay: [TIGHT_HEAP, fixedYoungGeneration(1)],
};

export type V8Profile = keyof typeof PROFILES;

export function tuneV8(profile: V8Profile): void {
  setFlagsFromString(PROFILES[profile].join(" "));
}

/** Node's arguments for a child process that decodes. This limit can only be set when a process starts. */
export const DECODING_EXEC_ARGV = [`--max-semi-space-size=${DECODING_YOUNG_MEGABYTES}`];

/** Further arguments for workers that have one core each. The collector's own threads would only take turns with them. */
export const ONE_CORE_EXEC_ARGV = ["--single-threaded-gc"];

/** Runs a full garbage collection, which takes some milliseconds. */
export function collectGarbage(): void {
  setFlagsFromString("--expose-gc");
  runInNewContext("gc")();
}
