// Creates, lists and revokes the tokens that are bound to devices. device-tokens.ts explains how they are stored.
import { recording, withRecord } from "../changes/record.ts";
import { ApiError } from "../model/api-error.ts";
import { groupBy } from "../runtime/group-by.ts";
import { fetchAll } from "../runtime/prefetch.ts";
import { matchesPattern } from "../text/pattern.ts";
import { quote } from "../text/strings.ts";
import { type DeviceToken, type DeviceTokenIndex, type ShardContent, shardNameOf } from "./device-tokens.ts";
import type { Registry, RegistrySnapshot } from "./registry.ts";
import { requireLiveSource } from "./sources.ts";
import { type IssuedToken, mintToken, tokenId, withoutText } from "./token.ts";
import { compareToken } from "./update.ts";

const SHARDS_AT_ONCE = 32;

/** Each new ingest instance reads this many ids with the registry. */
const MAX_REVOKED = 256;

const indexOf = ({ content }: RegistrySnapshot): DeviceTokenIndex =>
  content.deviceTokens ?? { shards: [], revoked: [], generation: 0 };

/** Creates one token for each device, in their order. */
export async function createBoundTokens(
  registry: Registry,
  sourceName: string,
  devices: readonly string[],
  label?: string,
): Promise<IssuedToken[]> {
  const { options, deviceTokenEpoch: epoch = 1 } = requireLiveSource(await registry.refresh(), sourceName);
  const { devices: pattern = "*" } = options;
  const mismatch = devices.find((device) => !matchesPattern(device, pattern));
  if (mismatch !== undefined)
    throw new ApiError(
      "invalid_request",
      `The device ${quote(mismatch)} does not fit ${quote(pattern)}, the source's option devices.`,
    );
  const tokens = devices.map((device) => ({
    ...mintToken("ingest"),
    source: sourceName,
    device,
    label: label || undefined,
    epoch,
  }));
  const byShard = groupBy(tokens.map(withoutText), ({ hash }) => shardNameOf(hash));
  const changes = tokens.flatMap((token) => compareToken(token, undefined, token));
  await withRecord(registry.store, changes, async () => {
    await fetchAll(byShard, SHARDS_AT_ONCE, ([name, added]) =>
      registry.shard(name).document.update((shard) => ({ tokens: [...shard.tokens, ...added] })),
    );
    await registry.update((registrySnapshot) => {
      const { content } = registrySnapshot;
      const index = indexOf(registrySnapshot);
      const source = requireLiveSource(registrySnapshot, sourceName);
      if ((source.deviceTokenEpoch ?? epoch) !== epoch)
        throw new ApiError("unavailable", `Another request deleted ${quote(sourceName)} at the same time. Try again.`);
      const shards = [...new Set([...index.shards, ...byShard.keys()])];
      if (source.deviceTokenEpoch && shards.length === index.shards.length) return content;
      const sources = content.sources.map((one) => (one === source ? { ...source, deviceTokenEpoch: epoch } : one));
      return { ...content, sources, deviceTokens: { ...index, shards } };
    });
  });
  return tokens;
}

/** The tokens that work. With an id, only its shard is read. */
export async function listBoundTokens(
  registry: Registry,
  registrySnapshot: RegistrySnapshot,
  id?: string,
): Promise<DeviceToken[]> {
  const { shards, generation } = indexOf(registrySnapshot);
  const names = shards.filter((name) => id === undefined || name === shardNameOf(id));
  const stored = await fetchAll(names, SHARDS_AT_ONCE, (name) => registry.shard(name).fetch(generation));
  return stored.flat().filter((token) => registrySnapshot.accepts(token) && tokenId(token) === (id ?? tokenId(token)));
}

export async function labelBoundToken(
  registry: Registry,
  token: DeviceToken,
  label: string | undefined,
): Promise<void> {
  const find = ({ tokens }: ShardContent) => tokens.find(({ hash }) => hash === token.hash);
  await registry.shard(shardNameOf(token.hash)).document.update(
    ({ tokens }) => ({ tokens: tokens.map((one) => (one.hash === token.hash ? { ...one, label } : one)) }),
    recording(registry.store, (before, after) => compareToken(token, find(before), find(after))),
  );
}

export async function revokeBoundTokens(registry: Registry, tokens: readonly DeviceToken[]): Promise<void> {
  const changes = tokens.flatMap((token) => compareToken(token, token, undefined));
  const updated = await withRecord(registry.store, changes, () =>
    registry.update((registrySnapshot) => {
      const index = indexOf(registrySnapshot);
      const revoked = [...new Set([...index.revoked, ...tokens.map(tokenId)])];
      return { ...registrySnapshot.content, deviceTokens: { ...index, revoked } };
    }),
  );
  // The tokens are revoked by now. If this fails, the next revocation tries again.
  if (indexOf(updated).revoked.length > MAX_REVOKED) await dropDeadTokens(registry).catch(() => {});
}

/** Takes the tokens that are revoked, or whose source was deleted, out of their shards. */
export async function dropDeadTokens(registry: Registry): Promise<void> {
  const before = await registry.refresh();
  const { shards, revoked } = indexOf(before);
  if (shards.length === 0) return;
  const ids = new Set(revoked);
  // A token that this snapshot does not accept may also be newer than the snapshot.
  const isDead = (token: DeviceToken): boolean =>
    ids.has(tokenId(token)) || token.epoch < (before.source(token.source)?.deviceTokenEpoch ?? 0);
  await fetchAll(shards, SHARDS_AT_ONCE, (name) =>
    registry
      .shard(name)
      .document.update((shard) =>
        shard.tokens.some(isDead) ? { tokens: shard.tokens.filter((one) => !isDead(one)) } : shard,
      ),
  );
  await registry.update((registrySnapshot) => {
    const index = indexOf(registrySnapshot);
    const left = index.revoked.filter((id) => !ids.has(id));
    return { ...registrySnapshot.content, deviceTokens: { ...index, revoked: left, generation: index.generation + 1 } };
  });
}
