// Hints are stored in the payload's S3 key, which has at most 1,024 bytes, so each text has a limit. Longer text is cut
// one byte past its limit: the decoder then sees that it was too long and reports it.
import { LIMITS } from "../codec/limits.ts";
import { type Hints, PRECISIONS } from "../model/payload.ts";

export const TIME_BYTES = 48;

export const truncateHint = (text: string | undefined, limit: number): string | undefined =>
  text ? Buffer.from(text).toString("utf8", 0, limit + 1) : undefined;

/** The device and the topic share one length limit, and the device comes first. */
export function truncateNames(
  givenDevice: string | undefined,
  topic: string | undefined,
  limit: number = LIMITS.nameBytes,
): Pick<Hints, "device" | "topic"> {
  const device = truncateHint(givenDevice, limit);
  return { device, topic: truncateHint(topic, Math.max(limit - Buffer.byteLength(device ?? ""), 0)) };
}

/** The hints of a request whose token may be bound to a device. That device's name counts against the same limit. */
export function withBoundDevice(hints: Hints, boundTo: string | undefined): Hints {
  if (boundTo === undefined) return hints;
  const other = hints.device?.trim() === boundTo ? undefined : hints.device;
  return { ...hints, ...truncateNames(other, hints.topic, LIMITS.nameBytes - Buffer.byteLength(boundTo)), boundTo };
}

/** Validates hints that a relay sent, and keeps only the values that a direct request could have produced. */
export function sanitizeHints(given: Readonly<Record<string, unknown>>): Hints {
  const text = (name: string, form = /^/): string | undefined => {
    const value = given[name];
    return typeof value === "string" && form.test(value) ? value : undefined;
  };
  const integer = (name: string, below: number): number | undefined => {
    const value = given[name];
    return Number.isInteger(value) && Number(value) >= 0 && Number(value) < below ? Number(value) : undefined;
  };
  const flag = (name: string): true | undefined => given[name] === true || undefined;
  return {
    ...truncateNames(text("device"), text("topic")),
    time: truncateHint(text("time"), TIME_BYTES),
    port: integer("port", 100_000),
    relayed: integer("relayed", Number.MAX_SAFE_INTEGER),
    charset: text("charset", /^[\w.:-]{1,24}$/),
    coding: text("coding", /^[a-z][a-z0-9_-]{0,15}$/),
    precision: PRECISIONS.find((known) => known === given.precision),
    query: flag("query"),
    retained: flag("retained"),
  };
}
