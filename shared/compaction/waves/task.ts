// What the planner and the workers hand to each other. A job moves in waves. A wave is a list of independent tasks, and
// each task's order and result are objects in the store.

import { gunzipSync, gzipSync } from "node:zlib";
import { groupBy } from "../../runtime/group-by.ts";
import type { Store } from "../../store/store.ts";
import type { DatasetFile, FileChange } from "../../table/dataset.ts";
import { TABLE_PREFIX } from "../../table/keys.ts";
import type { DecodeFilter, DeleteScope, Expiry, LogPosition, Table } from "../../table/manifest.ts";
import type { PageAddress } from "../../table/manifest-page.ts";
import type { DatasetName } from "../../table/schema.ts";
import type { SortKey } from "../../table/sort-key.ts";
import type { Micros } from "../../text/time.ts";

/** A part of the log, with estimates of what it holds and of the time that one core needs to decode it. */
export interface LogSlice {
  readonly after: LogPosition;
  readonly through: Micros;
  readonly objects: number;
  readonly payloads: number;
  readonly weight: number;
  readonly seconds: number;
}

/** Decodes a slice of the log into sorted runs. It stops when its time is up, and reports what it has left unread. */
export interface DecodeStep extends DecodeFilter {
  readonly kind: "decode";
  readonly slice: LogSlice;
  readonly expiry: Expiry | undefined;
}

/** The rows of some files from one sort key up to another. A missing bound is open. */
export interface KeyRange {
  readonly files: readonly MergeInput[];
  readonly from?: SortKey | undefined;
  readonly to?: SortKey | undefined;
}

export interface MergeInput extends DatasetFile {
  /** It is in the table already. If a new row is as good as one of its rows, the new one wins. */
  readonly isBase?: true | undefined;
}

/** Merges a key range of several sorted runs into its part of one. */
export interface MergeStep extends KeyRange {
  readonly kind: "merge";
  readonly dataset: DatasetName;
  readonly into: string;
  /** If set, only the rows of this period are merged. */
  readonly period?: { readonly from: Micros; readonly to: Micros } | undefined;
  readonly mayHaveDuplicates: boolean;
  /** The output has nothing in common with the base files that remain, and can join them. */
  readonly isFinal: boolean;
  /** The base files that this merge takes out of the table. Only its first step lists them. */
  readonly replaces?: readonly DatasetFile[] | undefined;
}

/** Rewrites a base file without the rows that a job deletes. */
export interface DeleteStep {
  readonly kind: "delete";
  readonly dataset: DatasetName;
  readonly file: DatasetFile;
  readonly scope: DeleteScope;
  /** For a removal: the files of the series index that have the layouts of this file's series. */
  readonly index?: readonly DatasetFile[] | undefined;
}

export type Step = DecodeStep | MergeStep | DeleteStep;

export interface TaskOrder {
  readonly steps: readonly Step[];
  /** When the job started. No file may have an earlier time in its name, or the vacuum would delete it. */
  readonly notBefore: Micros;
}

/** Files of one dataset and month that a job has written, and that are not in its table yet. */
export interface StagedFiles {
  readonly dataset: DatasetName;
  readonly month: string;
  readonly weight: number;
  /** How many sorted runs they form. The parts of a run that several tasks write each count as a fraction. */
  readonly runs: number;
  /** A long list is a page of its own, so that the planner can work on one month at a time. */
  readonly files: readonly DatasetFile[] | PageAddress;
  /** `mixed`: a file may have duplicates in itself. `final`: see `MergeStep.isFinal`. */
  readonly state?: "mixed" | "final" | undefined;
  /** Sorted runs of the table that are to be merged. */
  readonly baseRuns?: readonly string[] | undefined;
}

/** One group for each dataset and month. */
export const groupByMonth = (staged: readonly StagedFiles[]): StagedFiles[][] => [
  ...groupBy(staged, ({ dataset, month }) => dataset + month).values(),
];

export interface TaskResult {
  readonly staged: readonly StagedFiles[];
  /** Changes to the base files. */
  readonly changes: readonly (FileChange & { readonly dataset: DatasetName })[];
  readonly unread: readonly LogSlice[];
  /** The time of the last key of the log that it has read, or 0. */
  readonly watermark: Micros;
  readonly payloads: number;
  readonly withheld: Table["withheld"];
  /** How many rows its merges have read. The planner checks that no row was left out. */
  readonly rowsMerged: number;
}

/** What a job still has to do after its deletes, apart from the wave in progress. */
export interface PendingWork {
  readonly toDecode: readonly LogSlice[];
  readonly staged: readonly StagedFiles[];
}

export const TASKS_PREFIX = `${TABLE_PREFIX}tasks/`;

/** The objects of one wave. Each key starts with the wave's id, which has its time, so the vacuum deletes them later. */
export class WaveObjects {
  readonly #store: Store;
  readonly #prefix: string;

  constructor(store: Store, wave: string) {
    this.#store = store;
    this.#prefix = `${TASKS_PREFIX}${wave}.`;
  }

  markerKey(task: number): string {
    return `${this.#prefix}run-${task}.json`;
  }

  writeOrder(task: number, order: TaskOrder): Promise<void> {
    return this.#write(`order-${task}`, order);
  }

  async readOrder(task: number): Promise<TaskOrder> {
    return (await this.#read<TaskOrder>(`order-${task}`)) ?? Promise.reject(this.#missing(`order-${task}`));
  }

  /** The name has the number of payloads, so that a listing shows the progress. */
  writeResult(task: number, result: TaskResult): Promise<void> {
    return this.#write(`done-${task}-${result.payloads}`, result);
  }

  async readResult(task: number, payloads: number): Promise<TaskResult> {
    const name = `done-${task}-${payloads}`;
    return (await this.#read<TaskResult>(name)) ?? Promise.reject(this.#missing(name));
  }

  /** The number of payloads of each task that has a result. If a task ran twice, either result will do. */
  async listResults(): Promise<{ finished: Map<number, number>; hasFailed: boolean }> {
    const finished = new Map<number, number>();
    let hasFailed = false;
    for await (const key of this.#store.list(`${this.#prefix}done-`)) {
      const [, task, payloads] = /done-(\d+)-(\d+)\./.exec(key) ?? [];
      if (task === undefined) hasFailed = true;
      else finished.set(Number(task), Number(payloads));
    }
    return { finished, hasFailed };
  }

  /** What a task has done so far. Only a task that has crashed before writes this. */
  writeCheckpoint(task: number, result: TaskResult): Promise<void> {
    return this.#write(`checkpoint-${task}`, result);
  }

  readCheckpoint(task: number): Promise<TaskResult | undefined> {
    return this.#read(`checkpoint-${task}`);
  }

  /** Records why a task has failed. If no retry can cure that, the job fails at once. */
  writeError(message: string, isPermanent: boolean): Promise<void> {
    return this.#write(isPermanent ? "done-failed" : "error", { message });
  }

  async readError(): Promise<string | undefined> {
    type Stored = { message: string };
    return ((await this.#read<Stored>("done-failed")) ?? (await this.#read<Stored>("error")))?.message;
  }

  async #write(name: string, content: object): Promise<void> {
    await this.#store.put(`${this.#prefix}${name}.json.gz`, gzipSync(JSON.stringify(content)));
  }

  async #read<Content>(name: string): Promise<Content | undefined> {
    const stored = await this.#store.get(`${this.#prefix}${name}.json.gz`);
    return stored && JSON.parse(`${gunzipSync(stored.bytes)}`);
  }

  #missing(name: string): Error {
    return new Error(`${this.#prefix}${name}.json.gz is missing.`);
  }
}
