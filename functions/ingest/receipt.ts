import { type Decoded, decodeWith, decodeWithin } from "../../shared/codec/decode.ts";
import { DECODE_BUDGETS } from "../../shared/codec/limits.ts";
import type { Payload, Status } from "../../shared/model/payload.ts";
import type { Problem } from "../../shared/model/problem.ts";
import { newDeviceNames, type Source, type SourceOptions } from "../../shared/model/source.ts";
import type { RegistrySnapshot } from "../../shared/sources/registry.ts";
import { messageOf } from "../../shared/text/errors.ts";
import { quote, shorten } from "../../shared/text/strings.ts";
import type { Micros } from "../../shared/text/time.ts";

/** What a receipt needs to know about a decoded payload. */
export interface ReceiptSummary {
  readonly status: Status;
  readonly readings: number;
  readonly problems: readonly Problem[];
  /** The devices that a gateway wrote as. */
  readonly devices: readonly string[];
  /** The time of the oldest reading. */
  readonly oldest: Micros;
  readonly assumedUtc?: true | undefined;
}

export type Summarize = (payload: Payload, options: SourceOptions) => Promise<ReceiptSummary>;

export function summaryOf(
  { status, readings, problems, assumedUtc }: Decoded,
  { gateway }: SourceOptions,
): ReceiptSummary {
  const devices = new Set<string>();
  if (gateway) for (const { device } of readings.packed.labels) devices.add(device);
  return { status, readings: readings.length, problems, devices: [...devices], oldest: readings.oldest, assumedUtc };
}

/** The gateway waits for 30 s. A device must learn within that time that its payload is stored. */
const DECODE_TIMEOUT_MS = 24_000;

/** Decodes a payload on this thread. `beforeHeavyDecode` is awaited if it proves too large for a moderate budget. */
export async function summarizePayload(
  payload: Payload,
  options: SourceOptions,
  beforeHeavyDecode?: () => Promise<void>,
): Promise<ReceiptSummary> {
  const deadline = performance.now() + DECODE_TIMEOUT_MS;
  const usual =
    (await decodeWithin(DECODE_BUDGETS.light, payload.bytes, payload, options)) ??
    (await decodeWithin(DECODE_BUDGETS.moderate, payload.bytes, payload, options));
  if (!usual) await beforeHeavyDecode?.();
  const timeoutMs = deadline - performance.now();
  return summaryOf(usual ?? (await decodeWith(payload.bytes, payload, options, { timeoutMs })), options);
}

/** The summary for a payload that is stored, but whose decoding crashed its thread. */
export function failedSummary(error: unknown): ReceiptSummary {
  const message = `The payload is stored, but could not be decoded for this receipt (${messageOf(error)}). Compaction will try.`;
  return {
    status: "undecoded",
    readings: 0,
    problems: [{ code: "decoder_fault", message }],
    devices: [],
    oldest: Infinity,
  };
}

/** Adds a warning if a gateway wrote as a device that has its own source, unless a correction asks for that. */
export function withSharedDevices(
  summary: ReceiptSummary,
  { options }: Source,
  registrySnapshot: RegistrySnapshot,
): ReceiptSummary {
  const shared = summary.devices.find((device) => {
    const owner = registrySnapshot.source(device);
    return owner && !owner.options.gateway && !owner.deletedAt && !newDeviceNames(options).includes(device);
  });
  if (shared === undefined) return summary;
  const message = `${quote(shared)} has a source of its own, whose readings this gateway can replace. Set the option devices.`;
  return { ...summary, problems: [...summary.problems, { code: "shared_device", message }] };
}

/** Small devices read the response into a fixed buffer. */
const MAX_RECEIPT_BYTES = 512;

/**
 * Formats the response to a device. To make it fit, messages are shortened first. Then the fixes are dropped, and only
 * then are problems left out and counted.
 */
export function formatReceipt(id: string, { status, readings, problems, assumedUtc }: ReceiptSummary): string {
  for (let listed = problems.length; ; listed--) {
    for (const length of [400, 160, 120, 80, 50, 24, 8]) {
      const receipt = JSON.stringify({
        id,
        status,
        readings,
        problems: problems.slice(0, listed).map(({ code, message, fix }) => ({
          code,
          message: shorten(message, length),
          fix: length > 50 ? fix : undefined,
        })),
        assumedUtc,
        moreProblems: problems.length - listed || undefined,
      });
      if (Buffer.byteLength(receipt) <= MAX_RECEIPT_BYTES) return receipt;
    }
  }
}
