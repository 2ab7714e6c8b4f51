import { newerFormat } from "../model/refusal.ts";
import { hashOf, isPack, parseKey } from "./key.ts";
import type { Packed } from "./pack.ts";

const VERSION = 1;

/** A payload as the text of a queue's message. Its key goes along, so a second delivery is the same payload. */
export const messageOfPayload = ({ key, bytes }: Packed): string =>
  JSON.stringify({ version: VERSION, key, base64: Buffer.from(bytes).toString("base64") });

/** Throws if the text is not a whole message of a version that this release knows. */
export function payloadOfMessage(text: string): Packed {
  const { version, key, base64 } = JSON.parse(text) as { version?: unknown; key?: unknown; base64?: unknown };
  if (typeof version === "number" && version > VERSION) throw newerFormat("A queued message", version, VERSION);
  const parsed = parseKey(String(key));
  const bytes = Buffer.from(String(base64), "base64");
  if (!parsed || isPack(parsed) || hashOf(bytes) !== parsed.hash)
    throw new Error("A queued message is not a whole payload.");
  return { key: parsed.key, arrival: parsed.arrival, bytes };
}
