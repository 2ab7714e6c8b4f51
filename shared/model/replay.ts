/** How far a replay has come, as the API tells its clients. */
export interface ReplayStatus {
  readonly id: string;
  readonly state: "queued" | "running" | "done" | "failed";
  readonly progress: number;
  readonly payloads: number;
  readonly error?: string;
}
