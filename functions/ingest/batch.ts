import { gunzipSync } from "node:zlib";
import { ApiError } from "../../shared/model/api-error.ts";
import { MAX_BODY_BYTES } from "../../shared/model/payload.ts";
import type { Rights } from "../../shared/model/token.ts";
import type { Submission } from "../../shared/raw/append.ts";
import { withBoundDevice } from "../../shared/raw/hints.ts";
import {
  BATCH_LIMITS,
  parseRelayRecord,
  type RelayedMessage,
  splitRelayRecords,
} from "../../shared/raw/relay-record.ts";
import { fetchAll } from "../../shared/runtime/prefetch.ts";
import type { Registry } from "../../shared/sources/registry.ts";
import { sha256 } from "../../shared/store/store.ts";

function parseBatch(body: Uint8Array): RelayedMessage[] | undefined {
  try {
    const { intact, damaged } = splitRelayRecords(gunzipSync(body, { maxOutputLength: BATCH_LIMITS.bytes }), true);
    return damaged.length === 0 && intact.length <= BATCH_LIMITS.messages ? intact.map(parseRelayRecord) : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Unpacks a relay's batch. Each payload is stored with the rights of the token that its device sent. Without a known token
 * it gets those of the relay's own, because the relay has already acknowledged it.
 */
export async function unpackBatch(body: Uint8Array, relay: Rights, registry: Registry): Promise<Submission[]> {
  const messages = parseBatch(body);
  if (!messages?.length || messages.some(({ bytes }) => bytes.length > MAX_BODY_BYTES))
    throw new ApiError(
      "invalid_request",
      "The body is not a whole batch of sensorlake relay. Devices post to /v1/ingest.",
    );
  const writers = await findWriters(new Set(messages.flatMap(({ token }) => token ?? [])), registry);
  return messages.map(({ hints, bytes, token = "" }) => {
    const { source = "", device } = writers.get(token) ?? relay;
    return { source, hints: withBoundDevice(hints, device), bytes };
  });
}

/** Those of the texts that are ingest tokens, with their rights. */
async function findWriters(texts: ReadonlySet<string>, registry: Registry): Promise<Map<string, Rights>> {
  const writers = new Map<string, Rights>();
  if (texts.size === 0) return writers;
  const registrySnapshot = await registry.refresh();
  await fetchAll(texts, 32, async (text) => {
    const token = (await registry.find([sha256(text)], registrySnapshot))?.token;
    if (token?.source) writers.set(text, token);
  });
  return writers;
}
