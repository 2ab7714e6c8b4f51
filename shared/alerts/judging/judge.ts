import type { Decoded } from "../../codec/decode.ts";
import type { AlertEvent } from "../../model/alert.ts";
import type { Payload } from "../../model/payload.ts";
import type { Source } from "../../model/source.ts";
import { HOUR, MINUTE, type Micros } from "../../model/time.ts";
import { OLDEST, type Seen, seenIn } from "./sightings.ts";
import type { Mark, Sighting, Subject, Track, Tracks } from "./tracks.ts";
import type { Watch } from "./watch.ts";

/** An event, or the telling of an earlier one: as a reminder, or after its rule was muted. */
export interface Notice extends AlertEvent {
  readonly repeat?: "reminder" | "held" | undefined;
}

/** The newest reading of a series or device from before a rule was made. */
export interface Seed extends Omit<Subject, "scope"> {
  readonly last: Sighting;
  readonly heard: Micros;
}

const CALM: Mark = {};

/** A rule takes no notice of readings that are timed this long before it was made. */
const BEFORE_A_RULE = HOUR;

/** A reading that is timed this near to its arrival comes from a clock that is right. */
const CLOCK_SLACK = 5 * MINUTE;

/** Of one payload's events for one rule and series, the first ones and the outcome are kept. */
const MOST_CHANGES = 100;

/** Applies rules to tracks. It does no I/O, and what it says follows from the order of the log alone. */
export class Judge {
  /** What it has to say, for the caller to take away. */
  readonly notices: Notice[] = [];
  readonly #tracks: Tracks;
  readonly #watches: readonly Watch[];
  readonly #scopes = new Map<string, Watch[]>();

  constructor(tracks: Tracks, watches: readonly Watch[]) {
    this.#tracks = tracks;
    this.#watches = watches;
    for (const watch of watches)
      if (!this.#scopes.get(watch.scope)?.push(watch)) this.#scopes.set(watch.scope, [watch]);
  }

  /** `logged` is the time of the object that holds the payload. */
  take(payload: Payload, { options }: Source, decoded: Decoded, logged: Micros): void {
    for (const watches of this.#scopes.values()) {
      if (!watches[0]?.fitsSource(payload.source)) continue;
      for (const seen of seenIn(payload, decoded, watches)) this.see(seen, logged, options.gateway);
    }
  }

  see({ subject, watches, sightings }: Seen, logged: Micros, isOfGateway?: boolean): void {
    const [first] = sightings as [Sighting];
    const known = this.#tracks.get(subject);
    const isGateway = (subject.level === "source" && isOfGateway) || undefined;
    const track = known ?? this.#tracks.add({ ...subject, last: first, heard: logged, isGateway });
    if (!track) return;
    for (const watch of watches) this.#wait(watch, track, logged);

    const [news, overtaken] = [[] as [Sighting, boolean][], [] as Sighting[]];
    const before = track.last;
    for (const sighting of sightings) {
      const { last } = track;
      const isLater = (!known && sighting === first) || subject.level === "source" || follows(sighting, last, logged);
      if (isLater) track.heard = logged;
      if (isLater || replaces(sighting, last)) {
        news.push([sighting, isLater]);
        track.last = sighting;
      } else if (sighting.payload < before.payload) overtaken.push(sighting);
    }
    if (news.length > 0) this.#tracks.touch(track);

    for (const watch of watches) {
      if (logged < watch.since) continue;
      const start = this.notices.length;
      for (const sighting of overtaken) this.#seeLate(watch, track, sighting, before);
      for (const [sighting, isLater] of news) {
        if (isOld(sighting, watch)) continue;
        this.#step(watch, track, (mark) => watch.condition.see(mark, sighting, isLater), sighting);
      }
      const surplus = this.notices.length - start - MOST_CHANGES;
      if (surplus > 0) this.notices.splice(start + MOST_CHANGES - 2, surplus + (surplus % 2));
    }
  }

  /** Lets the time pass up to `present`, and tells what was held back by rules that are no longer muted. */
  wait(present: Micros): void {
    for (const watch of this.#watches) {
      const isSilence = watch.rule.silentFor !== undefined;
      for (const track of this.#tracks) {
        const mark = track.marks?.[watch.rule.id];
        if (!mark && !(isSilence && watch.watches(track))) continue;
        if (mark?.held && !watch.isMuted) {
          this.notices.push({ ...mark.held, repeat: "held" });
          this.#tracks.mark(track, watch.rule.id, { ...mark, held: undefined });
        }
        this.#wait(watch, track, present);
        const isStale = ({ clearedAt = Infinity }: Mark): boolean => clearedAt < present - 2 * OLDEST;
        this.#step(watch, track, (now) => (isStale(now) ? { ...now, clearedAt: undefined } : now));
      }
    }
  }

  /** Has rules that are new or changed look at what is already known. Seeds come the newest first. */
  adopt(watches: readonly Watch[], seeds: Iterable<Seed>, present: Micros): void {
    for (const seed of seeds) {
      for (const watch of watches) {
        const subject = { level: seed.level, scope: watch.scope, name: seed.name, metric: seed.metric };
        if (watch.fitsSource(seed.last.source) && watch.watches(subject) && !this.#tracks.get(subject))
          this.#tracks.add({ ...subject, last: seed.last, heard: seed.heard });
      }
    }
    for (const watch of watches) {
      for (const track of this.#tracks) {
        if (!watch.watches(track)) continue;
        const review = (mark: Mark): Mark =>
          mark.firing || !isOld(track.last, watch) ? watch.condition.review(mark, track, present) : mark;
        this.#step(watch, track, review);
      }
    }
  }

  /** Drops the tracks and marks that no rule has a use for. */
  prune(): void {
    for (const track of this.#tracks) {
      const ids = this.#watches.flatMap((watch) => (watch.watches(track) ? watch.rule.id : []));
      if (ids.length === 0) this.#tracks.remove(track);
      else for (const id of Object.keys(track.marks ?? {})) if (!ids.includes(id)) this.#tracks.mark(track, id, CALM);
    }
  }

  #wait(watch: Watch, track: Track, present: Micros): void {
    // An import must not make its devices look as if they had just been alive.
    if (present < watch.since || (track.heard >= watch.since && isOld(track.last, watch))) return;
    this.#step(watch, track, (mark) => watch.condition.wait(mark, track, present));
  }

  /** The queue may hand over a payload after a later one. A spike in it has come and gone. */
  #seeLate(watch: Watch, track: Track, late: Sighting, newest: Sighting): void {
    const { firing, clearedAt = -Infinity } = track.marks?.[watch.rule.id] ?? CALM;
    if (firing || late.time <= clearedAt || isOld(late, watch) || !watch.condition.see(CALM, late, false).firing)
      return;
    for (const sighting of [late, newest])
      this.#step(watch, track, (mark) => watch.condition.see(mark, sighting, false), sighting);
  }

  /** Takes a mark one step on, and says so if it begins or ceases to fire. */
  #step(watch: Watch, track: Track, next: (mark: Mark) => Mark, cause = track.last): void {
    const before = track.marks?.[watch.rule.id] ?? CALM;
    const after = next(before);
    if (after === before) return;
    let { held } = before;
    if (!after.firing !== !before.firing) {
      // A silence ends when something arrives, whatever time that bears.
      const end = watch.rule.silentFor ? { ...cause, time: track.heard } : cause;
      const event = watch.eventOf(after.firing ? "firing" : "resolved", track, after.firing ?? end);
      if (held && !watch.isMuted) this.notices.push({ ...held, repeat: "held" });
      this.notices.push(watch.isMuted ? { ...event, muted: true } : event);
      // Two changes that nobody has heard of leave nothing to tell.
      held = watch.isMuted && !held ? event : undefined;
    }
    this.#tracks.mark(track, watch.rule.id, { ...after, held });
  }
}

const isOld = ({ time }: Sighting, { since }: Watch): boolean => time < since - BEFORE_A_RULE;

/** One reading from a clock that was ahead must not hide all until that time. */
const follows = ({ time }: Sighting, last: Sighting, logged: Micros): boolean =>
  time > last.time || (last.time > logged + CLOCK_SLACK && Math.abs(time - logged) <= CLOCK_SLACK);

const replaces = ({ time, value, payload }: Sighting, last: Sighting): boolean =>
  time === last.time && value !== last.value && payload >= last.payload;
