import { type Resources, Workspace } from "../../engine/workspace.ts";
import { GuardedDecoder } from "../../log-reader/guarded-decoder.ts";
import { oncePerSource } from "../../log-reader/guarded-sink.ts";
import { RunMarkers } from "../../log-reader/run-marker.ts";
import { ApiError } from "../../model/api-error.ts";
import { Registry } from "../../sources/registry.ts";
import type { StoredDocument } from "../../store/document.ts";
import type { Store } from "../../store/store.ts";
import { type Manifest, openManifest } from "../../table/manifest.ts";
import { ManifestTree } from "../../table/manifest-tree.ts";
import { messageOf } from "../../text/errors.ts";
import { MILLISECOND, type Micros, now as wallClock } from "../../text/time.ts";
import { DEFAULT_TUNING, type RunContext, type Tuning } from "../run-context.ts";
import { runTask } from "./run-task.ts";
import { WaveObjects } from "./task.ts";

export interface WorkerOptions {
  readonly store: Store;
  readonly resources: Resources;
  readonly tuning?: Partial<Tuning>;
  readonly now?: () => Micros;
  readonly onQuarantine?: RunContext["onQuarantine"];
}

export interface TaskRequest {
  readonly wave: string;
  readonly task: number;
}

class WaveEnded extends ApiError {
  constructor() {
    super("unavailable", "The task's wave has ended.");
  }
}

/** Runs tasks in a process of its own, one at a time. It never changes the manifest. */
export class TaskWorker {
  readonly #options: WorkerOptions;
  readonly #manifest: StoredDocument<Manifest>;
  readonly #workspace: Workspace;
  readonly #shared: Pick<RunContext, "registry" | "manifestTree" | "tuning" | "decoder">;
  readonly #writes = new Set<Promise<unknown>>();
  /** The task that is running. Without one, nothing is written. */
  #current: TaskRequest | undefined;

  constructor(options: WorkerOptions) {
    const { store, resources } = options;
    const tuning = { ...DEFAULT_TUNING, ...options.tuning };
    this.#options = options;
    this.#manifest = openManifest(store);
    // A job is cancelled by a change of the manifest. An erasure relies on its workers writing nothing afterwards.
    const guarded: Store = {
      get: (key, how) => store.get(key, how),
      list: (prefix, after) => store.list(prefix, after),
      delete: (key) => store.delete(key),
      locate: (key) => store.locate(key),
      diskSpace: store.diskSpace?.bind(store),
      put: (key, bytes, how) => {
        const write = this.#requireWave().then(() => store.put(key, bytes, how));
        this.#writes.add(write);
        return write.finally(() => this.#writes.delete(write));
      },
    };
    this.#workspace = new Workspace(guarded, resources);
    this.#shared = {
      registry: new Registry(store),
      manifestTree: new ManifestTree(store),
      tuning,
      decoder: new GuardedDecoder(guarded, "worker", tuning.quotaBurst),
    };
  }

  /** Runs a task, unless its wave has ended. Decoding stops after `budget`. It rejects if a retry may help. */
  async run({ wave, task }: TaskRequest, budget: Micros): Promise<void> {
    const started = performance.now();
    const { now = wallClock, onQuarantine } = this.#options;
    const workspace = this.#workspace;
    const objects = new WaveObjects(workspace.store, wave);
    this.#current = { wave, task };
    try {
      await this.#requireWave();
      await new RunMarkers(workspace.store, objects.markerKey(task)).during((marker) =>
        runTask(wave, task, {
          ...this.#shared,
          workspace,
          marker,
          now,
          horizon: Infinity,
          isFullCompaction: false,
          previousRunUnfinished: false,
          onQuarantine: oncePerSource(onQuarantine),
          hasTime: (share = 1) => (performance.now() - started) * MILLISECOND < budget * share,
        }),
      );
    } catch (error) {
      if (error instanceof WaveEnded) return;
      // Anything but a fault in the stored data may be a fault of this machine.
      const isPermanent = error instanceof ApiError && error.code !== "unavailable";
      await objects.writeError(messageOf(error), isPermanent).catch(() => {});
      if (!isPermanent) throw error;
    } finally {
      this.#current = undefined;
    }
  }

  /**
   * Gives up the running task, because this process is about to be stopped. Its run marker is deleted, or the next attempt
   * would take the stop for a crash and blame a payload.
   */
  async abandonTask(): Promise<void> {
    const { store } = this.#options;
    const request = this.#current;
    this.#current = undefined;
    await Promise.allSettled(this.#writes);
    if (request) await store.delete(new WaveObjects(store, request.wave).markerKey(request.task));
  }

  close(): Promise<void> {
    return this.#workspace.close();
  }

  async #requireWave(): Promise<void> {
    const { draft: shadow } = (await this.#manifest.read()).content;
    if (!this.#current || shadow?.wave?.id !== this.#current.wave) throw new WaveEnded();
  }
}
