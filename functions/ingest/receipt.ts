import { type Decoded, decode } from "../../shared/codec/decode.ts";
import type { Payload } from "../../shared/model/payload.ts";
import type { SourceOptions } from "../../shared/model/source.ts";
import { shorten } from "../../shared/model/text.ts";

/** Small devices read the reply into a fixed buffer. */
export const MAX_RECEIPT_BYTES = 512;

/**
 * The reply to a device. Messages are shortened until it fits. Then the fixes go, and only then are problems left out
 * and counted.
 */
export function receiptOf(id: string, { status, readings, problems }: Decoded): string {
  for (let listed = problems.length; ; listed--) {
    for (const length of [400, 160, 120, 80, 50, 24, 8]) {
      const receipt = JSON.stringify({
        id,
        status,
        readings: readings.length,
        problems: problems.slice(0, listed).map(({ code, message, fix }) => ({
          code,
          message: shorten(message, length),
          fix: length > 50 ? fix : undefined,
        })),
        moreProblems: problems.length - listed || undefined,
      });
      if (Buffer.byteLength(receipt) <= MAX_RECEIPT_BYTES) return receipt;
    }
  }
}

export interface Receipt {
  /** All of the payload was read. */
  readonly isDecoded: boolean;
  readonly body: string;
}

export async function receiptFor(payload: Payload, options: SourceOptions): Promise<Receipt> {
  const decoded = await decode(payload.bytes, payload, options);
  return { isDecoded: decoded.status === "decoded", body: receiptOf(payload.id, decoded) };
}
