import { ApiError } from "../model/api-error.ts";
import type { Rights, Role } from "../model/token.ts";
import { createBoundTokens, labelBoundToken, listBoundTokens, revokeBoundTokens } from "./bound-tokens.ts";
import type { DeviceToken } from "./device-tokens.ts";
import type { Registry, RegistrySnapshot } from "./registry.ts";
import { requireLiveSource } from "./sources.ts";
import { type IssuedToken, mintToken, type StoredToken, tokenId, withoutText } from "./token.ts";
import { updateRegistry } from "./update.ts";

function checkRights({ role, source, device, sources, tags, acknowledge }: Rights): void {
  const faults = [
    role === "ingest" && source === undefined && "An ingest token writes to one source. Name it in `source`.",
    role !== "ingest" &&
      source !== undefined &&
      `A token with the role ${role} covers all sources. ${role === "read" ? "To limit it, use `sources`." : "Leave out `source`."}`,
    role !== "ingest" &&
      device !== undefined &&
      "Only an ingest token can be bound to a `device`. Limit a read token with `tags`.",
    role !== "read" && sources && "Only a read token can be limited with `sources`.",
    role !== "read" && tags && "Only a read token can be limited with `tags`.",
    role === "ingest" && acknowledge && "An ingest token cannot acknowledge alerts.",
    sources?.length === 0 && "Name one or more sources in `sources`, or leave it out for all.",
  ];
  const fault = faults.find(Boolean);
  if (fault) throw new ApiError("invalid_request", fault);
}

export async function createToken(
  registry: Registry,
  role: Role,
  source?: string,
  details: Pick<StoredToken, "device" | "sources" | "tags" | "label" | "acknowledge"> = {},
): Promise<IssuedToken> {
  checkRights({ role, source, ...details });
  const { device, sources, tags, label, acknowledge } = details;
  if (source !== undefined && device !== undefined)
    return (await createBoundTokens(registry, source, [device], label))[0] as IssuedToken;
  const token = {
    ...mintToken(role, source),
    sources: sources && [...new Set(sources)],
    tags,
    label: label || undefined,
    acknowledge: acknowledge || undefined,
  };
  await updateRegistry(registry, (registrySnapshot) => {
    for (const name of sources ?? [source ?? []].flat()) requireLiveSource(registrySnapshot, name);
    return { ...registrySnapshot.content, tokens: [...registrySnapshot.content.tokens, withoutText(token)] };
  });
  return token;
}

function requireToken({ content }: RegistrySnapshot, id: string): StoredToken {
  const token = content.tokens.find((one) => tokenId(one) === id);
  if (!token) throw new ApiError("not_found", "No token has this id. GET /v1/tokens lists the ids.");
  return token;
}

function replaceToken(
  registry: Registry,
  id: string,
  by: (token: StoredToken) => StoredToken[],
): Promise<RegistrySnapshot> {
  return updateRegistry(registry, (registrySnapshot) => {
    const old = requireToken(registrySnapshot, id);
    return {
      ...registrySnapshot.content,
      tokens: registrySnapshot.content.tokens.flatMap((token) => (token === old ? by(old) : token)),
    };
  });
}

const findBound = async (registry: Registry, id: string): Promise<DeviceToken | undefined> =>
  (await listBoundTokens(registry, await registry.refresh(), id))[0];

export async function labelToken(registry: Registry, id: string, label: string | undefined): Promise<StoredToken> {
  const bound = await findBound(registry, id);
  if (!bound) return requireToken(await replaceToken(registry, id, (token) => [{ ...token, label }]), id);
  await labelBoundToken(registry, bound, label);
  return { ...bound, label };
}

export async function revokeToken(registry: Registry, id: string): Promise<void> {
  const bound = await findBound(registry, id);
  await (bound ? revokeBoundTokens(registry, [bound]) : replaceToken(registry, id, () => []));
}
