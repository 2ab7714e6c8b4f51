import { ApiError, newerFormatError } from "../model/api-error.ts";
import type { Change, ChangeItem, ChangeKind } from "../model/change.ts";
import { fetchAll, prefetch } from "../runtime/prefetch.ts";
import type { Store } from "../store/store.ts";
import { parseJsonObject } from "../text/json.ts";
import { CHANGES_PREFIX, type ChangeRecord, putRecord, subjectMark, subjectsOf } from "./record.ts";

export interface ChangeFilter {
  readonly kind?: ChangeKind | undefined;
  /** Only together with `kind`. */
  readonly name?: string | undefined;
}

/** The name of a record's object, and how many of its changes have been passed. */
export type ChangePosition = readonly [name: string, passed: number];

/** A search for one thing lists many keys in vain. A page ends after this long, and the next goes on from there. */
const PAGE_MS = 10_000;
const MAX_PAGE_BYTES = 2 * 1024 * 1024;

function mayHold(key: string, { kind, name }: ChangeFilter): boolean {
  if (!/\/\d{16}-[\w.-]+\.json$/.test(key)) return false;
  if (kind === undefined) return true;
  return name === undefined
    ? key.includes(`.${kind}-`)
    : key.includes(subjectMark(kind, name)) || key.includes(subjectMark(kind, undefined));
}

const matches = (change: Change, { kind, name }: ChangeFilter): boolean =>
  subjectsOf(change).some((subject) => subject[0] === (kind ?? subject[0]) && subject[1] === (name ?? subject[1]));

async function readRecord(store: Store, key: string): Promise<ChangeRecord | undefined> {
  const stored = await store.get(key);
  if (!stored) return undefined;
  const record = parseJsonObject(stored.bytes);
  if (typeof record.version === "number" && record.version > 1) throw newerFormatError(key, record.version, 1);
  if (!Array.isArray(record.changes))
    throw new ApiError("damaged_object", `${key} is damaged. Restore it from a backup, or delete it.`);
  return record as unknown as ChangeRecord;
}

/** Lists changes, the newest first. */
export async function listChanges(
  store: Store,
  filter: ChangeFilter,
  limit: number,
  after: ChangePosition | undefined,
): Promise<{ items: ChangeItem[]; next: ChangePosition | undefined }> {
  const started = performance.now();
  const first = after && CHANGES_PREFIX + after[0];
  let stoppedAt: string | undefined;
  async function* keys(): AsyncIterable<string> {
    if (first && mayHold(first, filter)) yield first;
    for await (const key of store.list(CHANGES_PREFIX, first)) {
      stoppedAt = performance.now() - started > PAGE_MS ? key : undefined;
      if (stoppedAt) return;
      if (mayHold(key, filter)) yield key;
    }
  }

  const items: ChangeItem[] = [];
  let room = MAX_PAGE_BYTES;
  const positionAt = (key: string, passed: number): ChangePosition => [key.slice(CHANGES_PREFIX.length), passed];
  for await (const { key, record } of prefetch(keys(), 8, async (key) => ({
    key,
    record: await readRecord(store, key),
  }))) {
    if (!record) continue;
    const { time, by, unconfirmed, changes } = record;
    for (const [at, change] of changes.entries()) {
      if ((key === first && at < (after?.[1] ?? 0)) || !matches(change, filter)) continue;
      if (items.length === limit || room < 0) return { items, next: positionAt(key, at) };
      items.push({ time, by, ...change, unconfirmed });
      room -= JSON.stringify(items.at(-1)).length;
    }
  }
  return { items, next: stoppedAt === undefined ? undefined : positionAt(stoppedAt, 0) };
}

/** Takes the changes of these devices, and of their tokens, out of all records. Returns how many there were. */
export async function eraseChangesOf(store: Store, devices: ReadonlySet<string>): Promise<number> {
  const isKept = (change: Change): boolean =>
    !subjectsOf(change).some(([kind, name]) => kind === "device" && devices.has(name));
  // A key has hashes of its devices' names, so what is left of a record moves to a key without these.
  const marks = new Set([...devices].map((name) => subjectMark("device", name)));
  const counts = await fetchAll(store.list(CHANGES_PREFIX), 16, async (key) => {
    const record = mayHold(key, { kind: "device" }) ? await readRecord(store, key) : undefined;
    if (!record) return 0;
    const changes = record.changes.filter(isKept);
    const erased = record.changes.length - changes.length;
    // Another device of the record may have the same hash, and must still be found.
    const cleanKey = key.replace(/\.device-\w+/g, (mark) =>
      marks.has(mark) ? subjectMark("device", undefined) : mark,
    );
    if (erased === 0 && cleanKey === key) return 0;
    if (changes.length > 0) await putRecord(store, cleanKey, { ...record, changes });
    if (changes.length === 0 || cleanKey !== key) await store.delete(key);
    return erased;
  });
  return counts.reduce((sum, count) => sum + count, 0);
}
