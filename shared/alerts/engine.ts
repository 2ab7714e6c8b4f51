import { GuardedDecoder } from "../log-reader/guarded-decoder.ts";
import { type GuardContext, oncePerSource } from "../log-reader/guarded-sink.ts";
import { type RunMarker, RunMarkers } from "../log-reader/run-marker.ts";
import { ApiError } from "../model/api-error.ts";
import type { Registry } from "../sources/registry.ts";
import { Conflict } from "../store/store.ts";
import { MILLISECOND, type Micros, SECOND } from "../text/time.ts";
import { type Alerts, retentionOf } from "./alerts.ts";
import { Evaluation, type FindBackfill } from "./evaluation.ts";
import { ALERTS_MARKER_KEY } from "./objects.ts";
import { payloadRefOf } from "./removals.ts";
import type { AlertSnapshot } from "./state.ts";
import { keepAlertingDevices, resolveTags } from "./tagged.ts";
import { tidyAlerts } from "./tidy.ts";

export interface AlertEngineOptions {
  readonly alerts: Alerts;
  readonly registry: Registry;
  readonly findBackfill: FindBackfill;
  /** Called for the first payload of each source that a run skips. */
  readonly onQuarantine?: GuardContext["onQuarantine"];
  readonly decodeTimeLimit?: Micros;
}

export interface EvaluationLimits {
  /** The time up to which the log is complete. */
  readonly horizon: Micros;
  /** The log is known to have no key between the horizon and this time. Silence is measured up to here. */
  readonly present?: Micros;
  /** After this long, the run starts no new payload. */
  readonly budget: Micros;
  readonly signal?: AbortSignal;
}

export interface EvaluationReport {
  readonly notices: number;
  /** Work is left, because time ran out or another engine committed first. */
  readonly unfinished: boolean;
  /** How far the log has been read. Undefined if there are no rules. */
  readonly reached?: Micros | undefined;
}

/** The burst of each source's CPU quota. Beyond it, the source's heavy payloads are skipped. */
const QUOTA_BURST = 20 * SECOND;

/** Every alert waits while a payload is decoded. On AWS a run must also end before the next starts, a minute later. */
const DECODE_TIME_LIMIT = 25 * SECOND;

/** A payload that has waited longer than this was probably missed by a run that crashed. */
const UP_TO_DATE = 90 * SECOND;

/**
 * Applies the rules to the log, which it reads from its own position. Any number of engines may run at once, and any
 * may stop at any moment.
 */
export class AlertEngine {
  readonly #options: AlertEngineOptions;
  readonly #decoder: GuardedDecoder;
  readonly #markers: RunMarkers;

  constructor(options: AlertEngineOptions) {
    this.#options = options;
    this.#decoder = new GuardedDecoder(options.alerts.store, "alerts", QUOTA_BURST);
    this.#markers = new RunMarkers(options.alerts.store, ALERTS_MARKER_KEY);
  }

  async run({ horizon, present = horizon, budget, signal }: EvaluationLimits): Promise<EvaluationReport> {
    const { alerts, registry, findBackfill } = this.#options;
    const started = performance.now();
    const hasTime = (): boolean => !signal?.aborted && (performance.now() - started) * MILLISECOND < budget;
    // The rules are read after the state, so that no run applies older rules than the run before it.
    const snapshot = await alerts.state.open();
    const stored = await alerts.rules.list();
    // Damage to the table, the history or the tags must not keep the rules from seeing new readings. Its error is thrown
    // after the commit.
    const errors: unknown[] = [];
    const postponeError = (error: unknown): undefined => void errors.push(error);
    const rules = await resolveTags(stored, alerts.devices).catch((error) => {
      if (!(error instanceof ApiError && error.code === "damaged_object")) throw error;
      postponeError(error);
      return keepAlertingDevices(stored, snapshot.states);
    });
    const evaluation = new Evaluation(alerts, snapshot, rules, { horizon, present });
    try {
      const tidied = await this.#tidyIfDue(snapshot).catch(postponeError);
      let reached: Micros | undefined;
      if (rules.length > 0) {
        const registrySnapshot = await registry.refresh();
        evaluation.dropRemoved(registrySnapshot);
        await evaluation.applyAcknowledgements().catch(postponeError);
        const finishReconciling = await alerts.manifest
          .read()
          .then(({ content }) => evaluation.reconcile(findBackfill, registrySnapshot, content.table.rebuiltAt ?? 0))
          .catch(postponeError);
        reached = await this.#markers.during((marker) =>
          evaluation.readLog(registry, registrySnapshot, this.#guardFor(marker, horizon), hasTime),
        );
        if (reached === present) finishReconciling?.();
      }
      await evaluation.finish(reached, tidied);
      if (errors.length > 0) throw errors[0];
      return { notices: evaluation.notificationCount, unfinished: reached !== undefined && reached < present, reached };
    } catch (error) {
      if (error instanceof Conflict) return { notices: evaluation.notificationCount, unfinished: true };
      throw error;
    }
  }

  async #tidyIfDue(snapshot: AlertSnapshot): Promise<Awaited<ReturnType<typeof tidyAlerts>> | undefined> {
    const { alerts, registry } = this.#options;
    const now = alerts.now();
    if (now < (snapshot.stored.content.tidyAt ?? Infinity)) return undefined;
    const { removalIndex } = await registry.refresh();
    const keep = await retentionOf(alerts);
    return tidyAlerts(alerts.store, snapshot, { now, keep }, (event) => removalIndex.erases(payloadRefOf(event)));
  }

  #guardFor(marker: RunMarker, horizon: Micros): GuardContext {
    const { decodeTimeLimit: timeLimit = DECODE_TIME_LIMIT, onQuarantine } = this.#options;
    return {
      decoder: this.#decoder,
      marker,
      marksBefore: horizon - UP_TO_DATE,
      timeLimit,
      // An alert is always urgent.
      isBehind: () => true,
      onQuarantine: oncePerSource(onQuarantine),
    };
  }
}
