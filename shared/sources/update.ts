import { compareFields, compareLists, fingerprintOf, type PublicFields } from "../changes/compare.ts";
import { recording } from "../changes/record.ts";
import type { Change } from "../model/change.ts";
import type { Removal } from "../model/removal.ts";
import type { Source } from "../model/source.ts";
import { formatTime } from "../text/time.ts";
import type { Registry, RegistryContent, RegistrySnapshot } from "./registry.ts";
import { describeToken, type StoredToken, tokenId } from "./token.ts";

/** A script may hold a key with which it decrypts. */
const sourceFields = ({ options, deletedAt }: Source): PublicFields | undefined =>
  deletedAt ? undefined : { ...options, script: options.script && fingerprintOf(options.script) };

function tokenFields(token: StoredToken): PublicFields {
  const { id: _, createdAt: __, ...fields } = describeToken(token);
  return fields;
}

function removalFields({ payloads, source, device, metric, from, to, isErasure, undoneAt }: Removal): PublicFields {
  const [start, end] = [from, to].map((time) => (time === undefined ? undefined : formatTime(time)));
  return { payload: payloads, source, device, metric, from: start, to: end, erased: isErasure, undoneAt };
}

export const compareToken = (
  token: StoredToken,
  before: StoredToken | undefined,
  after: StoredToken | undefined,
): Change[] =>
  compareFields("token", tokenId(token), before && tokenFields(before), after && tokenFields(after)).map((change) => ({
    ...change,
    device: token.device,
  }));

function compareRegistries(before: RegistryContent, after: RegistryContent): Change[] {
  const removals = compareLists("removal", before.removals ?? [], after.removals ?? [], (removal) => [
    removal.id,
    removalFields(removal),
  ]);
  return [
    ...compareLists("token", before.tokens, after.tokens, (token) => [tokenId(token), tokenFields(token)]),
    ...compareLists("source", before.sources, after.sources, (source) => [source.name, sourceFields(source)]),
    // Removals that were undone long ago drop out of the list, which is nobody's doing.
    ...removals.filter(({ action }) => action !== "deleted"),
  ];
}

/** Changes the registry, and records what has changed. */
export const updateRegistry = (
  registry: Registry,
  change: (registrySnapshot: RegistrySnapshot) => RegistryContent,
): Promise<RegistrySnapshot> => registry.update(change, recording(registry.store, compareRegistries));
