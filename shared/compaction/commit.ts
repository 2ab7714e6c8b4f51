import type { Micros } from "../model/time.ts";
import type { Edition, StoredDocument } from "../store/document.ts";
import { fetchAll } from "../store/prefetch.ts";
import { Conflict } from "../store/store.ts";
import { keysInUse, MANIFEST_KEY, type Manifest, TABLE_PREFIX } from "../table/manifest.ts";
import { ATHENA_PREFIX, allMonths, changedMonths, publish } from "./athena.ts";
import type { Run } from "./run.ts";
import { writtenAt } from "./write.ts";

/** One run's hold on the manifest. Any of its methods throws `Conflict` once another run has committed. */
export class Committer {
  readonly #document: StoredDocument<Manifest>;
  readonly #run: Run;
  #edition: Edition<Manifest>;
  /** A time at which the edition was the current one. */
  #currentAt: Micros;

  private constructor(document: StoredDocument<Manifest>, run: Run, edition: Edition<Manifest>, currentAt: Micros) {
    this.#document = document;
    this.#run = run;
    this.#edition = edition;
    this.#currentAt = currentAt;
  }

  static async open(document: StoredDocument<Manifest>, run: Run): Promise<Committer> {
    const now = run.now();
    return new Committer(document, run, await document.read(), now);
  }

  get manifest(): Manifest {
    return this.#edition.content;
  }

  /** Commits a change, and keeps the books on the files that it replaces and the months that Athena must hear of. */
  async commit(change: Partial<Manifest>): Promise<void> {
    const { grace } = this.#run.tuning;
    const [before, now] = [this.manifest, this.#run.now()];
    const after = { ...before, ...change };
    const [had, has] = [keysInUse(before), keysInUse(after)];
    // After a long pause, as on a laptop that slept, another run may have swept the new files as orphans.
    if ([...has].some((key) => !had.has(key) && now - (writtenAt(key) ?? now) > grace / 2))
      throw new Conflict(MANIFEST_KEY);

    const stale = [...new Set([...after.athena.stale, ...changedMonths(before.table, after.table)])];
    const replaced = [...had].filter((key) => !has.has(key)).map((key) => ({ key, at: undefined }));
    const retired = [...before.retired, ...replaced]
      .filter(({ at }) => at === undefined || now - at < grace)
      // A file's grace starts once Athena's lists no longer name it either.
      .map(({ key, at }) => ({ key, at: at ?? (stale.length === 0 ? now : undefined) }));
    const content = { ...after, retired, athena: { ...after.athena, stale } };
    const edition = await this.#document.swap(this.#edition, content);
    // If the reply was lost, another run may have committed on top before we learnt that ours had landed.
    if (edition.writes[1] !== this.#edition.writes[0]) throw new Conflict(MANIFEST_KEY);
    this.#edition = edition;
    this.#currentAt = now;
    for (const { key } of replaced) this.#run.workspace.cache.disk.discard(key);
  }

  /** Brings Athena's lists up to date. They hold full addresses, so after a move to another bucket all are rewritten. */
  async publish(): Promise<void> {
    const { store } = this.#run.workspace;
    const { table, athena } = this.manifest;
    const location = store.locate(TABLE_PREFIX);
    if (!this.#edition.stored || (athena.location === location && athena.stale.length === 0)) return;
    const months = athena.location === location ? athena.stale : await allMonths(store, table);
    await publish(store, table, months, async () => {
      if ((await this.#document.read()).writes[0] !== this.#edition.writes[0]) throw new Conflict(MANIFEST_KEY);
    });
    await this.commit({ athena: { location, stale: [] } });
  }

  /** Deletes the files that were replaced, or never committed, longer ago than the grace. Returns how many. */
  async sweep(): Promise<number> {
    const { workspace, tuning, hasTime } = this.#run;
    const cutoff = this.#currentAt - tuning.grace;
    const kept = keysInUse(this.manifest);
    for (const { key, at } of this.manifest.retired) if (at === undefined || at > cutoff) kept.add(key);
    const expired = async function* (): AsyncIterable<string> {
      // Athena's lists sort first, and are no business of the sweep.
      for await (const key of workspace.store.list(TABLE_PREFIX, `${ATHENA_PREFIX.slice(0, -1)}z`)) {
        if (!hasTime()) return;
        if (!kept.has(key) && (writtenAt(key) ?? cutoff) < cutoff) yield key;
      }
    };
    return (await fetchAll(expired(), 16, (key) => workspace.store.delete(key))).length;
  }
}
