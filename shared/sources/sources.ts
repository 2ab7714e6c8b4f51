import { isDeepStrictEqual } from "node:util";
import { ApiError } from "../model/api-error.ts";
import type { Source, SourceOptions } from "../model/source.ts";
import { quote } from "../text/strings.ts";
import type { Registry, RegistrySnapshot } from "./registry.ts";
import { type IssuedToken, mintToken, withoutText } from "./token.ts";
import { updateRegistry } from "./update.ts";

export function requireSource(registrySnapshot: RegistrySnapshot, name: string): Source {
  const source = registrySnapshot.source(name);
  if (!source) throw new ApiError("not_found", `There is no source ${quote(name)}. GET /v1/sources lists them.`);
  return source;
}

export function requireLiveSource(registrySnapshot: RegistrySnapshot, name: string): Source {
  const source = requireSource(registrySnapshot, name);
  if (source.deletedAt)
    throw new ApiError("not_found", `The source ${quote(name)} was deleted. Create it again to get a token.`);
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
  const registrySnapshot = await updateRegistry(registry, (registrySnapshot) => {
    const earlier = registrySnapshot.source(name);
    if (earlier && !earlier.deletedAt) {
      throw new ApiError(
        "already_exists",
        `The source ${quote(name)} exists. Choose another name, or get it a new token with POST /v1/tokens.`,
      );
    }
    const { deviceTokenEpoch } = earlier ?? {};
    const source = {
      name,
      options,
      revision: nextRevision(earlier, options),
      createdAt: token.createdAt,
      deviceTokenEpoch,
    };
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
  const registrySnapshot = await updateRegistry(registry, (registrySnapshot) => {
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
  await updateRegistry(registry, (registrySnapshot) => {
    const source = requireSource(registrySnapshot, name);
    const deviceTokenEpoch = source.deviceTokenEpoch && source.deviceTokenEpoch + 1;
    return {
      ...registrySnapshot.content,
      sources: withSource(registrySnapshot, { deletedAt: new Date().toISOString(), ...source, deviceTokenEpoch }),
      // Read tokens lose the source too. Its name may be reused for someone else's data, which they must not see.
      tokens: registrySnapshot.content.tokens
        .filter((token) => token.source !== name)
        .map((token) => ({ ...token, sources: token.sources?.filter((one) => one !== name) })),
    };
  });
}

function nextRevision(earlier: Source | undefined, options: SourceOptions): number {
  return earlier ? earlier.revision + (isDeepStrictEqual(earlier.options, options) ? 0 : 1) : 1;
}

function withSource({ content }: RegistrySnapshot, source: Source): Source[] {
  return [...content.sources.filter(({ name }) => name !== source.name), source];
}
