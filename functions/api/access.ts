import { timingSafeEqual } from "node:crypto";
import { Refusal } from "../../shared/model/refusal.ts";
import type { Registry } from "../../shared/sources/registry.ts";
import { isTokenText } from "../../shared/sources/token.ts";
import { sha256 } from "../../shared/store/store.ts";
import { offeredTokens } from "../credentials.ts";

/** Throws unless the request's token has the role, or one above it. */
export type Guard = (request: Request, role: "read" | "admin") => Promise<void>;

/** `adminToken` is accepted as an admin's without being in the registry. */
export function createGuard(registry: Registry, adminToken: string | undefined): Guard {
  const isAdminToken = (text: string): boolean =>
    adminToken !== undefined && timingSafeEqual(Buffer.from(sha256(text)), Buffer.from(sha256(adminToken)));

  return async (request, role) => {
    const offered = offeredTokens(Object.fromEntries(request.headers));
    if (offered.length === 0) {
      throw new Refusal("unauthorized", "The request has no token. Send it in the header Authorization: Bearer.");
    }
    if (offered.some(isAdminToken)) return;
    const held = (await registry.identify(offered.filter(isTokenText)))?.token.role;
    if (!held) throw new Refusal("unauthorized", "The token is unknown or revoked. An admin can create a new one.");
    if (held !== role && held !== "admin") {
      throw new Refusal("forbidden", `This takes a token with the role ${role}, and this one has the role ${held}.`);
    }
  };
}
