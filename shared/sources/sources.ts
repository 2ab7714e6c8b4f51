import { isDeepStrictEqual } from "node:util";
import { ApiError } from "../model/api-error.ts";
import type { Source, SourceOptions } from "../model/source.ts";
import type { Role } from "../model/token.ts";
import { quote } from "../text/strings.ts";
import type { Registry, RegistrySnapshot } from "./registry.ts";
import { type IssuedToken, mintToken, type StoredToken, tokenId } from "./token.ts";

export function requireSource(registrySnapshot: RegistrySnapshot, name: string): Source {
  const source = registrySnapshot.source(name);
  if (!source) throw new ApiError("not_found", `There is no source ${quote(name)}. GET /v1/sources lists them.`);
  return source;
}

/**
 * Creates a source with its first token. The name of a deleted source may be used again; the new source then inherits
 * the old one's data.
 */
export async function createSource(
  registry: Registry,
  name: string,
  options: SourceOptions,
): Promise<{ source: Source; token: IssuedToken }> {
  const token = mintToken("ingest", name);
  const registrySnapshot = await registry.update((registrySnapshot) => {
    const earlier = registrySnapshot.source(name);
    if (earlier && !earlier.deletedAt) {
      throw new ApiError(
        "already_exists",
        `The source ${quote(name)} exists. Choose another name, or get it a new token with POST /v1/tokens.`,
      );
    }
    const source = { name, options, revision: nextRevision(earlier, options), createdAt: token.createdAt };
    return {
      ...registrySnapshot.content,
      sources: withSource(registrySnapshot, source),
      tokens: [...registrySnapshot.content.tokens, withoutText(token)],
    };
  });
  return { source: requireSource(registrySnapshot, name), token };
}

/**
 * Replaces a source's options. The new options were derived from `base`, so this fails if another request has changed
 * the source since.
 */
export async function changeOptions(registry: Registry, base: Source, options: SourceOptions): Promise<Source> {
  const registrySnapshot = await registry.update((registrySnapshot) => {
    const current = requireSource(registrySnapshot, base.name);
    if (current.revision !== base.revision) {
      throw new ApiError("unavailable", `Another request changed ${quote(base.name)} at the same time. Try again.`);
    }
    const revision = nextRevision(current, options);
    if (revision === current.revision) return registrySnapshot.content;
    return { ...registrySnapshot.content, sources: withSource(registrySnapshot, { ...current, options, revision }) };
  });
  return requireSource(registrySnapshot, base.name);
}

export async function deleteSource(registry: Registry, name: string): Promise<void> {
  await registry.update((registrySnapshot) => ({
    ...registrySnapshot.content,
    sources: withSource(registrySnapshot, {
      deletedAt: new Date().toISOString(),
      ...requireSource(registrySnapshot, name),
    }),
    // Read tokens lose the source too. Its name may be reused for someone else's data, which they must not see.
    tokens: registrySnapshot.content.tokens
      .filter((token) => token.source !== name)
      .map((token) => ({ ...token, sources: token.sources?.filter((one) => one !== name) })),
  }));
}

export async function createToken(
  registry: Registry,
  role: Role,
  source?: string,
  { sources, label, acknowledge }: Pick<StoredToken, "sources" | "label" | "acknowledge"> = {},
): Promise<IssuedToken> {
  if (role === "ingest" && source === undefined) {
    throw new ApiError("invalid_request", "An ingest token writes to one source. Name it in `source`.");
  }
  if (role !== "ingest" && source !== undefined) {
    const fix = role === "read" ? "To limit it, use `sources`." : "Leave out `source`.";
    throw new ApiError("invalid_request", `A token with the role ${role} covers all sources. ${fix}`);
  }
  if (sources && role !== "read")
    throw new ApiError("invalid_request", "Only a read token can be limited with `sources`.");
  if (acknowledge && role === "ingest")
    throw new ApiError("invalid_request", "An ingest token cannot acknowledge alerts.");
  if (sources?.length === 0)
    throw new ApiError("invalid_request", "Name one or more sources in `sources`, or leave it out for all.");
  const token = {
    ...mintToken(role, source),
    sources: sources && [...new Set(sources)],
    label: label || undefined,
    acknowledge: acknowledge || undefined,
  };
  await registry.update((registrySnapshot) => {
    for (const name of sources ?? [source ?? []].flat()) {
      if (requireSource(registrySnapshot, name).deletedAt)
        throw new ApiError("not_found", `The source ${quote(name)} was deleted. Create it again to get a token.`);
    }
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
  return registry.update((registrySnapshot) => {
    const old = requireToken(registrySnapshot, id);
    return {
      ...registrySnapshot.content,
      tokens: registrySnapshot.content.tokens.flatMap((token) => (token === old ? by(old) : token)),
    };
  });
}

export async function labelToken(registry: Registry, id: string, label: string | undefined): Promise<StoredToken> {
  return requireToken(await replaceToken(registry, id, (token) => [{ ...token, label }]), id);
}

export async function revokeToken(registry: Registry, id: string): Promise<void> {
  await replaceToken(registry, id, () => []);
}

function nextRevision(earlier: Source | undefined, options: SourceOptions): number {
  return earlier ? earlier.revision + (isDeepStrictEqual(earlier.options, options) ? 0 : 1) : 1;
}

function withSource({ content }: RegistrySnapshot, source: Source): Source[] {
  return [...content.sources.filter(({ name }) => name !== source.name), source];
}

const withoutText = ({ text: _, ...token }: IssuedToken): StoredToken => token;
