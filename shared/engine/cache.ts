import { existsSync, rmSync } from "node:fs";
import { mkdir, rename, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { codeOf, Refusal } from "../model/refusal.ts";
import { fetchAll } from "../store/prefetch.ts";
import { type Store, sha256 } from "../store/store.ts";
import { tooLargeForOneFunction } from "./engine.ts";
import { type TableFile, total } from "./file.ts";

interface Entry {
  readonly file: TableFile;
  users: number;
  /** Set once the file is on the disk, or on its way. */
  arrived?: Promise<void> | undefined;
  onDisk: boolean;
}

/** Files that stay on the disk until it is released. */
export interface Lease {
  /** Fetches those of the files that are not on the disk, and returns the paths of all. */
  paths(files: readonly TableFile[]): Promise<string[]>;
  /** Holds files that are on the disk already. */
  keep(files: readonly TableFile[]): void;
  release(): void;
}

export const fileHash = (bytes: Uint8Array): string => sha256(bytes).slice(0, 16);

/** Table files on the local disk, where DuckDB reads them. They are immutable, so a copy never goes stale. */
export class FileCache {
  readonly capacity: number;
  readonly #store: Store;
  readonly #folder: string;
  /** The least recently used first. */
  readonly #entries = new Map<string, Entry>();
  #bytes = 0;

  constructor(store: Store, folder: string, capacity: number) {
    this.#store = store;
    this.#folder = folder;
    this.capacity = capacity;
  }

  pathOf(key: string): string {
    return join(this.#folder, basename(key));
  }

  /** The path at which to write a new file. A system may clear its temporary folder at any time. */
  async placeFor(key: string): Promise<string> {
    await mkdir(this.#folder, { recursive: true, mode: 0o700 });
    return this.pathOf(key);
  }

  /** Writes a file whole or not at all. If the disk has less room than was thought, all that is not in use makes way. */
  async write(key: string, content: Uint8Array): Promise<void> {
    const path = await this.placeFor(key);
    const write = (): Promise<void> => writeFile(`${path}.part`, content);
    try {
      await write().catch(() => {
        this.prune(() => false);
        return write();
      });
      await rename(`${path}.part`, path);
    } catch (error) {
      throw codeOf(error) === "ENOSPC"
        ? tooLargeForOneFunction("needs more files than the temporary folder has room for")
        : error;
    } finally {
      rmSync(`${path}.part`, { force: true });
    }
  }

  /** Takes charge of a file that was written at its path. */
  adopt(file: TableFile): void {
    this.#evictFor(file.bytes);
    this.#entries.set(file.key, { file, users: 0, arrived: Promise.resolve(), onDisk: true });
    this.#bytes += file.bytes;
  }

  has(file: TableFile): boolean {
    return Boolean(this.#entries.get(file.key)?.onDisk) && existsSync(this.pathOf(file.key));
  }

  /** Frees the space of all files that are not in use and that `isWanted` turns down. */
  prune(isWanted: (key: string) => boolean): void {
    for (const entry of this.#entries.values()) if (entry.users === 0 && !isWanted(entry.file.key)) this.#drop(entry);
  }

  /** When `signal` aborts, no further file is fetched. */
  lease(signal?: AbortSignal): Lease {
    const held = new Map<string, Entry>();
    const hold = (file: TableFile): Entry => {
      const entry = held.get(file.key) ?? this.#use(file);
      held.set(file.key, entry);
      return entry;
    };
    return {
      keep: (files) => files.forEach(hold),
      paths: async (files) => {
        const entries = files.map(hold);
        const needed = total(
          [...held.values()].map((entry) => entry.file),
          "bytes",
        );
        if (needed > this.capacity) {
          throw tooLargeForOneFunction(`needs ${megabytes(needed)} of files, and ${megabytes(this.capacity)} fit here`);
        }
        this.#evictFor(0);
        await fetchAll(
          entries.filter((entry) => !this.has(entry.file)),
          16,
          (entry) =>
            signal?.aborted
              ? Promise.reject(tooLargeForOneFunction("needs more files than can be fetched in time"))
              : this.#fetch(entry),
        );
        return files.map((file) => this.pathOf(file.key));
      },
      release() {
        for (const entry of held.values()) entry.users--;
        held.clear();
      },
    };
  }

  async withLease<T>(work: (lease: Lease) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const lease = this.lease(signal);
    return work(lease).finally(lease.release);
  }

  #use(file: TableFile): Entry {
    const entry = this.#entries.get(file.key) ?? { file, users: 0, onDisk: false };
    if (!this.#entries.delete(file.key)) this.#bytes += file.bytes;
    this.#entries.set(file.key, entry);
    entry.users++;
    return entry;
  }

  #fetch(entry: Entry): Promise<void> {
    if (entry.onDisk) [entry.onDisk, entry.arrived] = [false, undefined];
    entry.arrived ??= readTableFile(this.#store, entry.file)
      .then((content) => this.write(entry.file.key, content))
      .then(
        () => {
          entry.onDisk = true;
        },
        (error: unknown) => {
          entry.arrived = undefined;
          throw error;
        },
      );
    return entry.arrived;
  }

  #evictFor(bytes: number): void {
    for (const entry of this.#entries.values()) {
      if (this.#bytes + bytes <= this.capacity) return;
      if (entry.users === 0) this.#drop(entry);
    }
  }

  #drop({ file }: Entry): void {
    this.#entries.delete(file.key);
    this.#bytes -= file.bytes;
    rmSync(this.pathOf(file.key), { force: true });
  }
}

/** The bytes of a table file, checked against the manifest. */
export async function readTableFile(store: Store, file: TableFile): Promise<Uint8Array> {
  const stored = await store.get(file.key);
  if (stored && fileHash(stored.bytes) === file.hash) return stored.bytes;
  throw new Refusal(
    "damaged_object",
    `The table file ${file.key} is ${stored ? "damaged" : "missing"}. A replay of all sources builds the table again.`,
  );
}

const megabytes = (bytes: number): string => `${Math.ceil(bytes / 2 ** 20)} MiB`;
