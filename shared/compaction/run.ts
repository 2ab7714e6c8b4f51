import type { Workspace } from "../engine/workspace.ts";
import { HOUR, type Micros } from "../model/time.ts";
import type { Registry } from "../sources/registry.ts";

export interface Tuning {
  /** How much is decoded before it is written, in readings. It bounds the memory. */
  readonly batchWeight: number;
  /** How large a cell grows before it is split, in readings. */
  readonly cellWeight: number;
  /** Recent files are folded at the latest when they are this old. It bounds how far Athena lags. */
  readonly foldAfter: Micros;
  /** How long a replaced file stays for those who may be reading it. Athena runs a query for up to 30 minutes. */
  readonly grace: Micros;
}

export const DEFAULT_TUNING: Tuning = { batchWeight: 400_000, cellWeight: 1_000_000, foldAfter: HOUR, grace: HOUR };

/** What the steps of one compaction run share. */
export interface Run {
  readonly workspace: Workspace;
  readonly registry: Registry;
  readonly tuning: Tuning;
  /** The run takes no key after this time. */
  readonly horizon: Micros;
  now(): Micros;
  /** False once the run should wrap up. Each step leaves a table that the next run can go on from. */
  hasTime(): boolean;
}
