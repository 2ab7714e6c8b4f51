import type { Origin, Status } from "../model/payload.ts";
import type { Problem } from "../model/problem.ts";
import type { Reading } from "../model/reading.ts";
import { messageOf } from "../model/refusal.ts";
import type { SourceOptions } from "../model/source.ts";
import { shorten } from "../model/text.ts";
import { Decoding, type Plan } from "./decoding.ts";
import { binaryFormatOf } from "./formats/formats.ts";
import { LimitExceeded } from "./limits.ts";
import { spelledPattern } from "./readings/names.ts";
import { isLoss, type Step } from "./report.ts";

export interface Decoded {
  readonly status: Status;
  readonly readings: readonly Reading[];
  readonly problems: readonly Problem[];
  readonly steps: readonly Step[];
}

/** Turns payloads into readings. A pure function of the bytes, their origin and the options; it never throws. */
export interface Decoder {
  decode(bytes: Uint8Array, origin: Origin): Decoded;
  /** The same result, but slower, since every problem that has a place in the bytes gets its offset. */
  explain(bytes: Uint8Array, origin: Origin): Decoded;
}

/**
 * Prepares a decoder for one source's options.
 *
 * @example
 * const decoder = await createDecoder({ timezone: "Europe/Berlin" });
 * const { readings, problems } = decoder.decode(bytes, { source: "shed", arrival: Date.now() * 1000, hints: {} });
 */
export async function createDecoder(options: SourceOptions = {}): Promise<Decoder> {
  const plan: Plan = { options, binary: await binaryFormatOf(options), spelled: spelledPattern(options) };
  return {
    decode: (bytes, origin) => decode(plan, bytes, origin, false),
    explain: (bytes, origin) => decode(plan, bytes, origin, true),
  };
}

const prepared = new WeakMap<SourceOptions, Promise<Decoder>>();

/** The decoder for these options, prepared once for as long as they are in use. */
export function decoderFor(options: SourceOptions): Promise<Decoder> {
  const decoder = prepared.get(options) ?? createDecoder(options);
  prepared.set(options, decoder);
  return decoder;
}

export function undecoded(problem: Problem, steps: readonly Step[] = []): Decoded {
  return { status: "undecoded", readings: [], problems: [problem], steps };
}

function decode(plan: Plan, bytes: Uint8Array, origin: Origin, locate: boolean): Decoded {
  const decoding = new Decoding(plan, origin, locate);
  const { report } = decoding;
  try {
    const readings = decoding.run(bytes);
    const dateOrder = decoding.records.times.settledOrder;
    if (dateOrder) return decode({ ...plan, options: { ...plan.options, dateOrder } }, bytes, origin, locate);
    if (origin.hints.labelledText) report.problem("binary_as_text", () => BINARY_AS_TEXT);
    const problems = report.problems.list();
    const status = !problems.some(isLoss) ? "decoded" : readings.length > 0 ? "partial" : "undecoded";
    return { status, readings, problems, steps: report.steps };
  } catch (error) {
    if (error instanceof LimitExceeded) return undecoded({ code: error.code, message: error.message }, report.steps);
    return undecoded(decoderFault(error), report.steps);
  }
}

export function decoderFault(error: unknown): Problem {
  const message = `A fault in sensorlake stopped decoding (${shorten(messageOf(error), 100)}). The bytes are stored.`;
  return { code: "decoder_fault", message };
}

const BINARY_AS_TEXT =
  "The body is not UTF-8 but is labelled as text, which AWS would damage. Send Content-Type: application/octet-stream.";
