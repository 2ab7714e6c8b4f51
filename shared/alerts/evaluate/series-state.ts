import type { Acknowledgement, AlertEvent } from "../../model/alert.ts";
import type { Value } from "../../model/reading.ts";
import type { Micros } from "../../text/time.ts";

/** What a rule looks at: a reading, or for a whole device or source the fact that a payload arrived. */
export interface Sample {
  readonly time: Micros;
  readonly value: Value | null;
  readonly unit?: string | undefined;
  readonly source: string;
  readonly payload: string;
  /** If the sample stands for a later moment, such as when a silence became too long: the reading's own time. */
  readonly readAt?: Micros | undefined;
  /** For a whole device, the metric of the reading. */
  readonly metric?: string;
}

/** An event as it is stored and sent. */
export interface Notification extends AlertEvent {
  /** Set if it is an earlier event that is sent as a reminder, or after its rule's mute has ended. */
  readonly repeat?: "reminder" | "held" | undefined;
  /** See `Sample.readAt`. It decides whether a removal covers the event. */
  readonly readAt?: Micros | undefined;
}

/** The state of one rule for one series. (It is stored under the name `marks`.) */
export interface AlertInstance {
  /** While the alert is firing, the sample that made it fire. */
  readonly firing?: Sample | undefined;
  /** For a threshold, when the readings went beyond the limit. For `problems`, when a payload last lost data. */
  readonly since?: Micros | undefined;
  /** The first sample beyond the limit. */
  readonly first?: Sample | undefined;
  /** When the alert was last resolved. A late spike from before that time is ignored. */
  readonly clearedAt?: Micros | undefined;
  /** An event that the channels have not been sent, because the rule is muted. */
  readonly held?: Notification | undefined;
  /** The condition was met outside the rule's schedule. Unless it ends first, the alert fires at this time. */
  readonly dueAt?: Micros | undefined;
  /**
   * A replay or removal has changed whether the alert is firing. That makes no event, so the last event says the
   * opposite. The next new reading makes up for it.
   */
  readonly isUnreported?: true | undefined;
  readonly acknowledged?: Acknowledgement | undefined;
}

/** What a rule watches: one series, one whole device, or one whole source. */
export interface AlertSubject {
  readonly level: "series" | "device" | "source";
  /** The rule's source pattern. Only payloads of matching sources count. */
  readonly scope: string;
  /** The name of the device, or of the source. */
  readonly name: string;
  readonly metric: string | null;
}

/** What is known about a series, a device or a source. All rules that watch it share this state. */
export interface SeriesState extends AlertSubject {
  /** The last sample that counted. Until one has, the newest of those that looked like an import. */
  last: Sample;
  /** When the log last received a new sample of it. */
  heard: Micros;
  /** Short hashes of the newest sample of its last few payloads, joined. They identify a retry. */
  seen?: string | undefined;
  /** How often in a row a payload has only repeated those. */
  repeats?: number | undefined;
  /** The newest sample of the last payload, if that was new but too old to count. */
  stray?: { readonly sample: Sample; readonly arrival: Micros } | undefined;
  /** A device is known to be posting it, although `last` may look like an import. */
  isLive?: true | undefined;
  /** `last` has been removed. Nothing fires until a new sample comes, or the table says what is last now. */
  isStale?: true | undefined;
  /** The subject is a gateway source, so its name is not the name of a device. */
  isGateway?: true | undefined;
  /** The alert instances by rule id. Most series have none. */
  marks?: Record<string, AlertInstance> | undefined;
}

/** Limits on the number of series, which bound the memory. One device cannot use up all of it. */
export const MAX_SERIES = { all: 500_000, perDevice: 1000 };

export const subjectKey = ({ level, scope, name, metric }: AlertSubject): string =>
  `${level} ${scope.length} ${name.length} ${scope}${name}${metric ?? ""}`;

/**
 * The state of all watched series, and which of them have changed. The stored checkpoint has all states, and each
 * commit stores those that differ from it.
 */
export class SeriesStates implements Iterable<SeriesState> {
  /** The states that differ from the checkpoint. */
  readonly changed: Set<SeriesState>;
  /** States have been removed, so a new checkpoint is needed. */
  needsCheckpoint = false;
  /** Something has changed since the last commit. */
  isDirty = false;
  /** A series was rejected because of the limits. */
  isOverfull = false;
  readonly #byKey = new Map<string, SeriesState>();
  readonly #counts = new Map<string, number>();

  constructor(stored: readonly SeriesState[] = [], changed: readonly SeriesState[] = []) {
    for (const series of [...stored, ...changed]) this.#byKey.set(subjectKey(series), series);
    for (const series of this) this.#count(series, 1);
    this.changed = new Set(changed);
  }

  get size(): number {
    return this.#byKey.size;
  }

  get(subject: AlertSubject): SeriesState | undefined {
    return this.#byKey.get(subjectKey(subject));
  }

  /** Adds a state and returns it, or returns undefined if a limit is reached. */
  add(series: SeriesState): SeriesState | undefined {
    if (this.size >= MAX_SERIES.all || (this.#counts.get(series.name) ?? 0) >= MAX_SERIES.perDevice) {
      this.isOverfull = true;
      return undefined;
    }
    this.#byKey.set(subjectKey(series), series);
    this.#count(series, 1);
    this.markChanged(series);
    return series;
  }

  markChanged(series: SeriesState): void {
    this.changed.add(series);
    this.isDirty = true;
  }

  /** Sets the state of one rule for a series. An inactive instance is not stored. */
  setInstance(series: SeriesState, rule: string, instance: AlertInstance): void {
    const isInactive = Object.values(instance).every((field) => field === undefined);
    if (!series.marks && isInactive) return;
    const marks = { ...series.marks, [rule]: instance };
    if (isInactive) delete marks[rule];
    series.marks = Object.keys(marks).length > 0 ? marks : undefined;
    this.markChanged(series);
  }

  remove(series: SeriesState): void {
    this.#byKey.delete(subjectKey(series));
    this.#count(series, -1);
    this.changed.delete(series);
    this.needsCheckpoint = true;
    this.isDirty = true;
  }

  /** For each rule id, the number of series for which it is firing. */
  countFiring(): Map<string, number> {
    const counts = new Map<string, number>();
    for (const { marks } of this)
      for (const rule in marks) if (marks[rule]?.firing) counts.set(rule, (counts.get(rule) ?? 0) + 1);
    return counts;
  }

  [Symbol.iterator](): Iterator<SeriesState> {
    return this.#byKey.values();
  }

  #count({ name }: SeriesState, by: number): void {
    this.#counts.set(name, (this.#counts.get(name) ?? 0) + by);
  }
}
