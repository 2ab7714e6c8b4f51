import type { GatewayEvent } from "./gateway.ts";

/** All that a request offers as a token in its headers: Bearer, the Basic password or user, and X-Api-Key. */
export function offeredTokens({ authorization = "", "x-api-key": apiKey = "" }: GatewayEvent["headers"]): string[] {
  const [, scheme = "", value = ""] = /^\s*(?:(bearer|basic)\s+)?(.*)$/is.exec(authorization) ?? [];
  const offered = [apiKey];
  if (scheme.toLowerCase() === "basic") {
    const pair = Buffer.from(value, "base64").toString();
    offered.unshift(pair.slice(pair.lastIndexOf(":") + 1), pair.split(":", 1)[0] ?? "");
  } else offered.unshift(value);
  return offered.map((text) => text.trim()).filter(Boolean);
}
