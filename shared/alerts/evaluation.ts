import { isDeepStrictEqual } from "node:util";
import { type BatchBuilder, type GuardContext, GuardedSink } from "../log-reader/guarded-sink.ts";
import { decodeInBatches } from "../log-reader/read-batches.ts";
import { type Rule, ruleKindOf } from "../model/alert.ts";
import type { Registry, RegistrySnapshot } from "../sources/registry.ts";
import { DAY, HOUR, MILLISECOND, type Micros } from "../text/time.ts";
import { applyAcknowledgement } from "./acknowledgements.ts";
import type { Alerts } from "./alerts.ts";
import { CompiledRule } from "./evaluate/compiled-rule.ts";
import { durationOf } from "./evaluate/conditions.ts";
import { pruneStates, Reconciliation, type TableSamples } from "./evaluate/reconcile.ts";
import { RuleEvaluator } from "./evaluate/rule-evaluator.ts";
import type { Notification } from "./evaluate/series-state.ts";
import { findSkipped } from "./evaluate/skipped.ts";
import { publishEvents } from "./publish.ts";
import { dropRemovedState, retirementTest } from "./removals.ts";
import type { AlertProgress, AlertSnapshot, RuleState } from "./state.ts";
import type { Resolved } from "./tagged.ts";

/** See `findBackfill`. It is passed in, so that a run only loads DuckDB if it needs it. */
export type FindBackfill = (rules: readonly Resolved<Rule>[], horizon: Micros) => Promise<TableSamples | undefined>;

/** The fields of the state that a run changes as it goes. */
type Progress = Pick<AlertProgress, "position" | "removals" | "rebuiltAt" | "acknowledgements">;

/**
 * The first run reads the log from when its rules were created. If a rule is older than this, the state must have been
 * deleted, and the run starts from now.
 */
const MAX_FIRST_LOOKBACK = DAY;

/** A run commits once it has this many notifications, which bounds its memory. */
const MAX_UNCOMMITTED = 50_000;

/**
 * The parts of a rule that decide when it fires, as JSON. If they change, or if its tags now select other
 * devices, the rule needs a new backfill.
 */
const shapeOf = ({ notify: _, remindEvery: __, mutedUntil: ___, tagged, ...rest }: Resolved<Rule>): string =>
  JSON.stringify({ ...rest, tagged: tagged?.digest });

/** One run of the rules. Once another run has committed, every method throws `Conflict`. */
export class Evaluation {
  /** How many notifications this run has committed. */
  notificationCount = 0;
  readonly #alerts: Alerts;
  readonly #log: Readonly<Record<"horizon" | "present", Micros>>;
  readonly #now: Micros;
  readonly #compiledRules: readonly CompiledRule[];
  readonly #evaluator: RuleEvaluator;
  readonly #ruleStates: Record<string, RuleState> = {};
  #snapshot: AlertSnapshot;
  readonly #progress: { -readonly [Name in keyof Progress]: Progress[Name] };

  constructor(
    alerts: Alerts,
    snapshot: AlertSnapshot,
    rules: readonly Resolved<Rule>[],
    log: Record<"horizon" | "present", Micros>,
  ) {
    const { stored, states } = snapshot;
    const known = stored.content.rules;
    this.#alerts = alerts;
    this.#snapshot = snapshot;
    this.#log = log;
    this.#now = alerts.now();
    this.#compiledRules = rules.map((rule) => {
      const before = known[rule.id];
      const shape = shapeOf(rule);
      const kind = ruleKindOf(rule);
      const since = before?.since ?? Math.min(Date.parse(rule.createdAt) * MILLISECOND, this.#now);
      this.#ruleStates[rule.id] =
        before?.shape === shape ? before : { firing: 0, ...before, since, kind, shape, isAdopted: false };
      if (before && before.kind !== kind) for (const series of states) states.setInstance(series, rule.id, {});
      return new CompiledRule(rule, since, this.#now);
    });
    this.#evaluator = new RuleEvaluator(states, this.#compiledRules);
    if (Object.entries(known).some(([id, state]) => this.#ruleStates[id] !== state))
      pruneStates(states, this.#compiledRules);

    const sinces = this.#compiledRules.map(({ since }) => since - 1);
    const starts = sinces.every((since) => since > log.present - MAX_FIRST_LOOKBACK) ? sinces : [];
    const position = stored.content.position ?? { watermark: Math.min(...starts, log.horizon) };
    this.#progress = { ...progressOf(stored.content), position: rules.length === 0 ? undefined : position };
  }

  /** Evaluates the rules on the new payloads, and returns the time up to which it has seen the whole log. */
  async readLog(
    registry: Registry,
    registrySnapshot: RegistrySnapshot,
    guard: GuardContext,
    hasTime: () => boolean,
  ): Promise<Micros | undefined> {
    const after = this.#progress.position;
    if (!after) return undefined;
    const evaluator = this.#evaluator;
    const needed = new Map<string, boolean>();
    const includesSource = (name: string): boolean => {
      if (!needed.has(name))
        needed.set(
          name,
          this.#compiledRules.some((compiled) => compiled.needsSource(registrySnapshot.sourceOrDefault(name))),
        );
      return needed.get(name) as boolean;
    };
    const builder: BatchBuilder<readonly Notification[]> = {
      newBatch: () => evaluator.notifications,
      isFull: ({ length }) => length >= MAX_UNCOMMITTED,
      add(_, { payload, source, logged, rowFilter }, decoded) {
        const readings = rowFilter.filterReadings(payload, decoded.readings);
        evaluator.evaluatePayload(payload, source, { ...decoded, readings }, logged);
        return 0;
      },
    };
    const sink = new GuardedSink(builder, guard);
    const range = { after, through: { watermark: this.#log.horizon }, includesSource, sink, hasTime };
    let stoppedAt: Micros | undefined;
    for await (const { reached, more } of decodeInBatches(this.#alerts.store, registry, range)) {
      this.#progress.position = reached;
      stoppedAt = more ? reached.watermark : undefined;
      // After a crash, the last batch too is committed while the marker is there, in case the commit is what crashes.
      if (more || guard.marker.previousRunCrashed) await this.#commit();
    }
    return stoppedAt ?? this.#log.present;
  }

  /** Drops the state of retired series and removed readings, without any notification. Call this first. */
  dropRemoved(registrySnapshot: RegistrySnapshot): void {
    const { states } = this.#snapshot;
    const isRetired = retirementTest(registrySnapshot);
    for (const series of states) if (isRetired(series, series.last.source)) states.remove(series);
    const { removalIndex } = registrySnapshot;
    if (removalIndex.serial === (this.#progress.removals ?? 0)) return;
    dropRemovedState(states, removalIndex, (id) => this.#ruleStates[id]?.kind === "silence");
    // Only the table can say what is the newest reading now.
    Object.assign(this.#progress, { removals: removalIndex.serial, rebuiltAt: undefined });
  }

  async applyAcknowledgements(): Promise<void> {
    for (const request of await this.#alerts.acknowledgements.listAfter(this.#progress.acknowledgements)) {
      const compiled = this.#compiledRules.find(({ rule }) => rule.id === request.rule);
      if (compiled)
        this.#evaluator.notifications.push(...applyAcknowledgement(request, compiled, this.#snapshot.states));
      this.#progress.acknowledgements = request.serial;
    }
  }

  /**
   * Looks at the table if a rule or the table has changed. Call this before `readLog`. It returns a function to call once
   * the log has been read to its end. Until that happens, every run looks again.
   */
  async reconcile(
    findBackfill: FindBackfill,
    registrySnapshot: RegistrySnapshot,
    rebuiltAt: Micros,
  ): Promise<() => void> {
    const { horizon, present } = this.#log;
    const started = this.#compiledRules.filter(({ since }) => since <= present);
    const isChanged = ({ rule }: CompiledRule): boolean => !this.#ruleStates[rule.id]?.isAdopted;
    const changedRules = started.filter(isChanged);
    const correctedRules = rebuiltAt === this.#progress.rebuiltAt ? [] : started.filter((one) => !isChanged(one));
    const rules = [...changedRules, ...correctedRules].flatMap(({ rule }) => (rule.problems ? [] : rule));
    const found = rules.length > 0 ? await findBackfill(rules, horizon) : { samples: [], isTruncated: true };
    if (!found) return () => {};

    const { states } = this.#snapshot;
    const { transitions } = this.#evaluator;
    const isRetired = retirementTest(registrySnapshot);
    const reconciliation = new Reconciliation({ states, transitions, changedRules, correctedRules, isRetired }, found);
    reconciliation.addMissing(this.#progress.position?.watermark ?? 0, present);
    return () => {
      if (rules.length > 0) reconciliation.finish(horizon, present);
      for (const { rule } of changedRules) this.#change(rule, { isAdopted: true });
      this.#progress.rebuiltAt = rebuiltAt;
    };
  }

  /** Advances time to where the log has been read, adds reminders, and commits, together with any `tidied` fields. */
  async finish(reached: Micros | undefined, tidied?: Pick<AlertProgress, "tidyAt" | "filed">): Promise<void> {
    if (reached !== undefined) this.#evaluator.advanceTime(reached);
    this.#remind();
    await this.#commit(tidied);
  }

  /** A rule's reminders all go out together, so that a hundred firing devices make one message and not a hundred. */
  #remind(): void {
    const fresh = new Set(
      this.#evaluator.notifications.map(({ alert, device, metric }) => JSON.stringify([alert, device, metric])),
    );
    for (const compiled of this.#compiledRules) {
      const { rule, isMuted } = compiled;
      const { toldAt = this.#now } = this.#ruleStates[rule.id] as RuleState;
      if (!rule.remindEvery || isMuted || this.#now < toldAt + durationOf(rule.remindEvery)) continue;
      for (const event of compiled.firingEvents(this.#snapshot.states, false)) {
        if (!event.acknowledged && !fresh.has(JSON.stringify([event.alert, event.device, event.metric])))
          this.#evaluator.notifications.push({ ...event, repeat: "reminder" });
      }
      this.#change(rule, { toldAt: this.#now });
    }
  }

  #change({ id }: Rule, changes: Partial<RuleState>): void {
    this.#ruleStates[id] = { ...(this.#ruleStates[id] as RuleState), ...changes };
  }

  /** Commits the state and the notifications. If nothing has changed, nothing is written. */
  async #commit(tidied?: Pick<AlertProgress, "tidyAt" | "filed">): Promise<void> {
    const { stored, states } = this.#snapshot;
    const before = stored.content;
    const notifications = this.#evaluator.notifications.splice(0);
    const now = this.#now;
    const counts = states.countFiring();
    const skipped = findSkipped(this.#compiledRules, states, this.#log.present);
    for (const { rule } of this.#compiledRules) {
      const firing = counts.get(rule.id) ?? 0;
      const { toldAt = now } = this.#ruleStates[rule.id] as RuleState;
      this.#change(rule, { firing, toldAt: firing > 0 ? toldAt : undefined, skipped: skipped.get(rule.id) });
    }
    const moved = { ...this.#progress, rules: { ...this.#ruleStates } };
    const isSame = isDeepStrictEqual(asStored(moved), asStored({ ...progressOf(before), rules: before.rules }));
    if (isSame && !states.isDirty && notifications.length === 0 && !tidied) return;

    const published = await publishEvents(this.#alerts, before, notifications, this.#compiledRules, now);
    const { tidyAt, filed } = tidied ?? before;
    const leavesObjects = states.isDirty || notifications.length > 0;
    const progress = {
      ...moved,
      ...published,
      filed,
      tidyAt: leavesObjects ? Math.min(tidyAt ?? Infinity, now + HOUR) : tidyAt,
      overfullAt: states.isOverfull ? now : before.overfullAt,
    };
    this.#snapshot = await this.#alerts.state.commit(this.#snapshot, progress, now);
    this.notificationCount += notifications.length;
  }
}

const progressOf = ({ position, removals, rebuiltAt, acknowledgements }: Progress): Progress => ({
  position,
  removals,
  rebuiltAt,
  acknowledgements,
});

/** An object as it would be stored, without its undefined fields. */
const asStored = (content: object): unknown => JSON.parse(JSON.stringify(content));
