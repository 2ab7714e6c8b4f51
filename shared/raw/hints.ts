// A key of S3 has at most 1,024 bytes, and holds a payload's hints. Text past its limit is kept just past it, so that
// decoding reports it.
import { LIMITS } from "../codec/limits.ts";
import { type Hints, PRECISIONS } from "../model/payload.ts";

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

/** Hints that came from elsewhere, with only what a request could have given. */
export function checkedHints(given: Readonly<Record<string, unknown>>): Hints {
  const text = (name: string, form = /^/): string | undefined => {
    const value = given[name];
    return typeof value === "string" && form.test(value) ? value : undefined;
  };
  const whole = (name: string, below: number): number | undefined => {
    const value = given[name];
    return Number.isInteger(value) && Number(value) >= 0 && Number(value) < below ? Number(value) : undefined;
  };
  const flag = (name: string): true | undefined => given[name] === true || undefined;
  return {
    ...boundedNames(text("device"), text("topic")),
    time: bounded(text("time"), TIME_BYTES),
    port: whole("port", 100_000),
    relayed: whole("relayed", Number.MAX_SAFE_INTEGER),
    charset: text("charset", /^[\w.:-]{1,24}$/),
    coding: text("coding", /^[a-z][a-z0-9_-]{0,15}$/),
    precision: PRECISIONS.find((known) => known === given.precision),
    query: flag("query"),
    retained: flag("retained"),
  };
}
