// Records who changed the configuration. Each write of it leaves one object, which is stored before the write and confirmed
// after it. So a crash can leave a record that is not confirmed, but never a change without a record.
import { AsyncLocalStorage } from "node:async_hooks";
import { randomBytes } from "node:crypto";
import type { Actor, Change, ChangeKind } from "../model/change.ts";
import type { AroundWrite } from "../store/document.ts";
import { Conflict, type Store, sha256 } from "../store/store.ts";
import { formatTime, type Micros, now } from "../text/time.ts";

export const CHANGES_PREFIX = "config/changes/";

export interface ChangeRecord {
  readonly version: 1;
  readonly time: string;
  readonly by: Actor;
  readonly changes: readonly Change[];
  readonly unconfirmed?: true | undefined;
}

const actors = new AsyncLocalStorage<Actor>();

/** The changes that `work` makes are recorded as this actor's. All others are recorded as the actor `bucket`. */
export const actingAs = <T>(actor: Actor, work: () => T): T => actors.run(actor, work);

/** A change is listed for its own thing, and a bound token's also for its device. */
export const subjectsOf = ({ kind, name, device }: Change): [ChangeKind, string][] =>
  device === undefined
    ? [[kind, name]]
    : [
        [kind, name],
        ["device", device],
      ];

/** How a key says that its object is about a thing, so that a search need not open it. `all` stands for any name. */
export const subjectMark = (kind: ChangeKind, name: string | undefined): string =>
  `.${kind}-${name === undefined ? "all" : sha256(name).slice(0, 8)}`;

const MAX_MARKS = 4;
let lastTime: Micros = 0;

/** S3 lists keys in ascending order only, so the time is counted down to put the newest first. */
function keyFor(changes: readonly Change[]): string {
  lastTime = now() > lastTime || now() < lastTime - 1000 ? now() : lastTime + 1;
  const subjects = changes.flatMap(subjectsOf);
  const marks = subjects.map(([kind, name]) => subjectMark(kind, subjects.length > MAX_MARKS ? undefined : name));
  const countdown = String(Number.MAX_SAFE_INTEGER - lastTime).padStart(16, "0");
  return `${CHANGES_PREFIX}${countdown}-${randomBytes(4).toString("hex")}${[...new Set(marks)].join("")}.json`;
}

export const putRecord = (store: Store, key: string, record: ChangeRecord): Promise<unknown> =>
  store.put(key, Buffer.from(JSON.stringify(record)));

/** Calls `write`, which makes these changes, and records them. */
export async function withRecord<Result>(
  store: Store,
  changes: readonly Change[],
  write: () => Promise<Result>,
): Promise<Result> {
  if (changes.length === 0) return write();
  const key = keyFor(changes);
  const record = { version: 1, time: formatTime(now()), by: actors.getStore() ?? { kind: "bucket" }, changes } as const;
  await putRecord(store, key, { ...record, unconfirmed: true });
  // If this write fails, the record stays unconfirmed, which is still true. The caller must learn of its own outcome.
  const confirm = (made: readonly Change[]) => putRecord(store, key, { ...record, changes: made }).catch(() => {});
  try {
    const result = await write();
    await confirm(changes);
    return result;
  } catch (error) {
    if (error instanceof Conflict) await confirm([]);
    throw error;
  }
}

/** For `StoredDocument.update`: records the changes that `compare` finds. */
export const recording =
  <T>(store: Store, compare: (before: T, after: T) => readonly Change[]): AroundWrite<T> =>
  (before, after, write) =>
    withRecord(store, compare(before, after), write);
