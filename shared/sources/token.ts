import { randomInt } from "node:crypto";
import type { Rights, Role, TokenItem } from "../model/token.ts";
import { sha256 } from "../store/store.ts";

/** What is kept of a token. Its text is shown once and stored nowhere. */
export interface Token extends Rights {
  /** SHA-256 of the text. With 142 random bits behind it, a slow hash would add nothing. */
  readonly hash: string;
  readonly label?: string | undefined;
  readonly createdAt: string;
}

export interface IssuedToken extends Token {
  readonly text: string;
}

const ALPHABET = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

export const isTokenText = (text: string): boolean => /^sl_[A-Za-z0-9]{22,29}$/.test(text);

/** The public name of a token, by which it is listed and revoked. */
export const tokenId = (token: Token): string => token.hash.slice(0, 16);

export function mintToken(role: Role, source?: string): IssuedToken {
  const text = `sl_${Array.from({ length: 24 }, () => ALPHABET[randomInt(ALPHABET.length)]).join("")}`;
  return { text, hash: sha256(text), role, ...(source && { source }), createdAt: new Date().toISOString() };
}

export function describeToken(token: Token): TokenItem {
  const { role, source, sources, label, createdAt } = token;
  return { id: tokenId(token), role, source, sources, label, createdAt };
}
