// A key of S3 has at most 1,024 bytes, and holds a payload's hints. Text past its limit is kept just past it, so that
// decoding reports it.
import { LIMITS } from "../codec/limits.ts";
import type { Hints } from "../model/payload.ts";

export const TIME_BYTES = 48;

export const bounded = (text: string | undefined, limit: number): string | undefined =>
  text ? Buffer.from(text).toString("utf8", 0, limit + 1) : undefined;

/** A device and a topic share the room of one name. */
export function boundedNames(
  givenDevice: string | undefined,
  topic: string | undefined,
): Pick<Hints, "device" | "topic"> {
  const device = bounded(givenDevice, LIMITS.nameBytes);
  return { device, topic: bounded(topic, Math.max(LIMITS.nameBytes - Buffer.byteLength(device ?? ""), 0)) };
}
