// Fills batches through a `GuardedDecoder`, for the readers that run on a schedule. It adds what only they need: after a
// run has crashed, the next ones narrow down the payload that caused it, and quarantine that.
import { type Decoded, decodeWithin } from "../codec/decode.ts";
import { DECODE_BUDGETS } from "../codec/limits.ts";
import type { Source } from "../model/source.ts";
import type { LoggedPayload } from "../raw/read.ts";
import type { Micros } from "../text/time.ts";
import type { GuardedDecoder } from "./guarded-decoder.ts";
import type { BatchEntry, BatchSink } from "./read-batches.ts";
import type { RunMarker } from "./run-marker.ts";

/**
 * A payload is quarantined once it has this many strikes. Strikes are only given after a crash, when the next run
 * crashes again while it decodes that payload alone. A large payload gets all of them at once. A small one gets one for
 * each crash, because it is less likely to be the cause.
 */
const MAX_STRIKES = 3;

/**
 * After a crash, a run starts with batches of one payload, and doubles their size after this many batches. It commits
 * each batch, so every further crash happens closer to the start of a run, and finally in a batch of one.
 */
const BATCHES_PER_SIZE = 16;

const CRASHED = "Runs were killed or timed out again and again while they worked on this payload.";

/** What a reader does with decoded payloads. */
export interface BatchBuilder<Batch> {
  newBatch(): Batch;
  isFull(batch: Batch): boolean;
  /** Returns the weight that the payload adds. */
  add(batch: Batch, entry: BatchEntry, decoded: Decoded): number;
}

/** What the sink needs to know about the run that it is part of. */
export interface GuardContext {
  readonly decoder: GuardedDecoder;
  readonly marker: RunMarker;
  /**
   * The marker is stored before any heavy payload, and before any payload that was logged before this time. So a reader
   * saves the write while it is up to date. If it keeps crashing on a light payload, it falls behind, and then stores
   * the marker.
   */
  readonly marksBefore: Micros;
  /** How long one payload may take to decode. */
  readonly timeLimit: Micros;
  /** Whether the run is late with a payload that was logged at this time. */
  isBehind(logged: Micros): boolean;
  onQuarantine(payload: LoggedPayload, why: string): void;
}

/** Passes on only the first quarantined payload of each source, so that a flood does not fill the log. */
export function oncePerSource(listener: GuardContext["onQuarantine"] | undefined): GuardContext["onQuarantine"] {
  const reported = new Set<string>();
  return (payload, why) => {
    if (!reported.has(payload.source)) listener?.(payload, why);
    reported.add(payload.source);
  };
}

export class GuardedSink<Batch> implements BatchSink<Batch> {
  readonly #builder: BatchBuilder<Batch>;
  readonly #run: GuardContext;
  #batchesBefore = 0;
  #payloadsInBatch = 0;
  /** The current batch holds a large payload, and must get no other. */
  #isAlone = false;

  constructor(builder: BatchBuilder<Batch>, run: GuardContext) {
    this.#builder = builder;
    this.#run = run;
  }

  newBatch(): Batch {
    if (this.#payloadsInBatch > 0) this.#batchesBefore++;
    this.#payloadsInBatch = 0;
    this.#isAlone = false;
    return this.#builder.newBatch();
  }

  isFull(batch: Batch): boolean {
    const isFullAfterCrash = this.#isAlone || this.#payloadsInBatch >= this.#batchSizeAfterCrash;
    return this.#builder.isFull(batch) || (this.#run.marker.previousRunCrashed && isFullAfterCrash);
  }

  async add(batch: Batch, entry: BatchEntry): Promise<boolean> {
    const { decoder, marker, timeLimit, isBehind, onQuarantine } = this.#run;
    const { payload, source, logged } = entry;
    const use = (decoded: Decoded): number => {
      const quarantined = decoded.problems.find(({ code }) => code === "set_aside");
      if (quarantined) onQuarantine(payload, quarantined.message);
      this.#payloadsInBatch++;
      return this.#builder.add(batch, entry, decoded);
    };

    if (logged < this.#run.marksBefore) await marker.begin();
    const strikes = marker.strikesOf(payload.id);
    if (strikes >= MAX_STRIKES) {
      // Clear the suspect. If this run crashes too, then this payload was not the cause.
      await marker.recordSuspect(undefined);
      use(await decoder.quarantine(payload, source, CRASHED));
      return true;
    }
    if (marker.previousRunCrashed && this.#batchSizeAfterCrash === 1)
      await marker.recordSuspect({ payload: payload.id, strikes: strikes + 1 });
    const beforeHeavy = (): Promise<boolean> => this.#prepareForHeavy(payload, source);
    return decoder.process(payload, source, { isBehind: isBehind(logged), timeLimit, beforeHeavy }, use);
  }

  get #batchSizeAfterCrash(): number {
    return 2 ** Math.floor(this.#batchesBefore / BATCHES_PER_SIZE);
  }

  /** Makes sure that the next run learns of a crash. Returns false if the payload needs a batch of its own. */
  async #prepareForHeavy(payload: LoggedPayload, { options }: Source): Promise<boolean> {
    const { marker } = this.#run;
    await marker.begin();
    if (!marker.previousRunCrashed) return true;
    const isSmall = await decodeWithin(DECODE_BUDGETS.moderate, payload.bytes, payload, options);
    if (isSmall) return true;
    if (this.#payloadsInBatch > 0) return false;
    await marker.recordSuspect({ payload: payload.id, strikes: MAX_STRIKES });
    this.#isAlone = true;
    return true;
  }
}
