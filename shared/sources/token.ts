import { randomInt } from "node:crypto";
import type { Rights, Role, TokenItem } from "../model/token.ts";
import { sha256 } from "../store/store.ts";

/** A token as it is stored. Its secret text is shown once and stored nowhere. */
export interface StoredToken extends Rights {
  /** The SHA-256 of the text. The text has 142 random bits, so a slow password hash would add nothing. */
  readonly hash: string;
  readonly label?: string | undefined;
  readonly createdAt: string;
}

export interface IssuedToken extends StoredToken {
  readonly text: string;
}

const ALPHABET = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

export const isTokenText = (text: string): boolean => /^sl_[A-Za-z0-9]{22,29}$/.test(text);

/** The public name of a token, by which it is listed and revoked. */
export const tokenId = (token: StoredToken): string => token.hash.slice(0, 16);

export function mintToken(role: Role, source?: string): IssuedToken {
  const text = `sl_${Array.from({ length: 24 }, () => ALPHABET[randomInt(ALPHABET.length)]).join("")}`;
  return { text, hash: sha256(text), role, ...(source && { source }), createdAt: new Date().toISOString() };
}

export const withoutText = <Token extends IssuedToken>({ text: _, ...token }: Token): Omit<Token, "text"> => token;

export function describeToken(token: StoredToken): TokenItem {
  const { role, source, device, sources, tags, acknowledge, label, createdAt } = token;
  return { id: tokenId(token), role, source, device, sources, tags, acknowledge, label, createdAt };
}
