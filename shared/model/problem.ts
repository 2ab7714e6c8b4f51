import type { SourceOptions } from "./source.ts";

/**
 * Every problem code, with its severity. A `warning` means that everything was read, and a `loss` that something was
 * left out.
 */
export const PROBLEM_CODES = {
  unrecognized: "loss",
  truncated: "loss",
  checksum_mismatch: "loss",
  corrupt: "loss",
  text_mangled: "loss",
  broken_record: "loss",
  too_large: "loss",
  too_deep: "loss",
  bad_time: "loss",
  ambiguous_time: "loss",
  ambiguous_number: "loss",
  several_devices: "loss",
  device_not_allowed: "loss",
  unknown_topic: "loss",
  script_failed: "loss",
  damaged_object: "loss",
  decoder_fault: "loss",
  set_aside: "loss",
  assumed_charset: "warning",
  binary_as_text: "warning",
  not_a_number: "warning",
  clock_unset: "warning",
  clock_ahead: "warning",
  clock_offset: "warning",
  conflicting_values: "warning",
  script_warning: "warning",
  field_missing: "warning",
  no_time: "warning",
  guessed_time: "warning",
  guessed_device: "warning",
  guessed_metric: "warning",
  guessed_type: "warning",
  guessed_header: "warning",
  unused_data: "warning",
  sentinel_value: "warning",
  many_metrics: "warning",
  retained: "warning",
  shared_device: "warning",
  too_old: "warning",
} as const satisfies Record<string, "warning" | "loss">;

export type ProblemCode = keyof typeof PROBLEM_CODES;

/** Something in a payload that needs a person's attention. A payload lists each code once. */
export interface Problem {
  readonly code: ProblemCode;
  /** Describes the first occurrence. */
  readonly message: string;
  /** How often it occurred, if more than once. */
  readonly count?: number;
  /** The decoding step whose input holds the first occurrence, counted from 0. */
  readonly step?: number;
  /** The byte offset of the first occurrence in that step's input. */
  readonly offset?: number;
  /** Source options that are likely to solve the problem. */
  readonly fix?: SourceOptions;
}
