import { timingSafeEqual } from "node:crypto";
import { ApiError } from "../../shared/model/api-error.ts";
import type { Actor } from "../../shared/model/change.ts";
import type { Registry } from "../../shared/sources/registry.ts";
import { isTokenText, tokenId } from "../../shared/sources/token.ts";
import { sha256 } from "../../shared/store/store.ts";
import type { Access, Route } from "./route.ts";

/** Returns the rights of the first text that is a token. Throws unless they are enough for the route. */
export type Authorize = (offered: readonly string[], route: Pick<Route, "role" | "forLimited">) => Promise<Access>;

/** `adminToken` is accepted as an admin token without being in the registry. Its changes are recorded as `adminActor`'s. */
export function createAuthorizer(registry: Registry, adminToken: string | undefined, adminActor: Actor): Authorize {
  const isAdminToken = (text: string): boolean =>
    adminToken !== undefined && timingSafeEqual(Buffer.from(sha256(text)), Buffer.from(sha256(adminToken)));

  return async (offered, { role, forLimited }) => {
    if (offered.length === 0) {
      throw new ApiError("unauthorized", "The request has no token. Send it in the header Authorization: Bearer.");
    }
    if (offered.some(isAdminToken)) return { role: "admin", holder: "admin", actor: adminActor };
    const token = (await registry.identify(offered.filter(isTokenText)))?.token;
    if (!token) throw new ApiError("unauthorized", "The token is unknown or revoked. An admin can create a new one.");
    const { role: held, sources, tags, acknowledge, label } = token;
    if (held !== role && held !== "admin") {
      throw new ApiError("forbidden", `This takes a token with the role ${role}, and this one has the role ${held}.`);
    }
    if (sources && !forLimited)
      throw new ApiError("forbidden", "This covers all sources, and this token is limited to some.");
    if (tags && forLimited !== "all")
      throw new ApiError("forbidden", "This may show any device, and this token is limited to some by their tags.");
    const id = tokenId(token);
    return {
      role: held,
      sources,
      tags,
      acknowledge,
      holder: label ?? `token ${id}`,
      actor: { kind: "token", id, label },
    };
  };
}
