import type { Workspace } from "../engine/workspace.ts";
import { MILLISECOND, type Micros, SECOND } from "../model/time.ts";
import type { LogClock } from "../raw/clock.ts";
import type { LogKey } from "../raw/key.ts";
import type { Registry, Roster } from "../sources/registry.ts";
import type { StoredDocument } from "../store/document.ts";
import { Catalog } from "../table/catalog.ts";
import { type Manifest, manifestIn } from "../table/manifest.ts";
import { SqlSandbox } from "./sql/sandbox.ts";
import { Tail } from "./tail.ts";
import { View } from "./view.ts";

export interface ReaderParts {
  readonly workspace: Workspace;
  readonly registry: Registry;
  readonly clock: LogClock;
  /** How long a request may spend on the tail, and in all. API Gateway waits 30 s. */
  readonly patience?: { readonly tail: Micros; readonly total: Micros };
}

/** Which keys of the tail a query needs. */
export interface Need {
  wants?(roster: Roster): (key: LogKey) => boolean;
}

/** Opens views on the table and its tail, and keeps between them what does not change. */
export class Reader {
  readonly workspace: Workspace;
  readonly sandbox = new SqlSandbox();
  readonly #registry: Registry;
  readonly #manifest: StoredDocument<Manifest>;
  readonly #catalog: Catalog;
  readonly #tail: Tail;
  readonly #patience: NonNullable<ReaderParts["patience"]>;

  constructor({ workspace, registry, clock, patience = { tail: 12 * SECOND, total: 25 * SECOND } }: ReaderParts) {
    this.workspace = workspace;
    this.#registry = registry;
    this.#manifest = manifestIn(workspace.store);
    this.#catalog = new Catalog(workspace.store);
    this.#tail = new Tail(workspace, clock);
    this.#patience = patience;
  }

  async manifest(): Promise<Manifest> {
    return (await this.#manifest.read()).content;
  }

  /** Runs `query` on the present state. The manifest is read before the log is listed, so no key falls between them. */
  async view<T>({ wants }: Need, query: (view: View) => Promise<T>): Promise<T> {
    const hasTime = this.#timer();
    const signal = AbortSignal.timeout(this.#patience.total / MILLISECOND);
    const [manifest, roster] = await Promise.all([this.manifest(), this.#registry.fresh()]);
    const { table } = manifest;
    const { cache, engine } = this.workspace;
    return cache.withLease(async (lease) => {
      const request = { watermark: table.watermark, roster, wants: wants?.(roster) ?? (() => true), hasTime };
      const tail = await this.#tail.read(request, lease);
      return query(new View({ table, catalog: this.#catalog, tail, roster, lease, engine, signal }));
    }, signal);
  }

  countTail(watermark: Micros): ReturnType<Tail["count"]> {
    return this.#tail.count(watermark, this.#timer());
  }

  async close(): Promise<void> {
    this.sandbox.close();
    await this.workspace.close();
  }

  #timer(): () => boolean {
    const end = performance.now() + this.#patience.tail / MILLISECOND;
    return () => performance.now() < end;
  }
}
