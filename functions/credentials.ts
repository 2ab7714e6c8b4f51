import type { GatewayEvent } from "./gateway.ts";

/** All that a request offers as a token in its headers: Bearer, the password or user of Basic or of InfluxDB's Token, and X-Api-Key. */
export function offeredTokens({ authorization = "", "x-api-key": apiKey = "" }: GatewayEvent["headers"]): string[] {
  const [, scheme = "", value = ""] = /^\s*(?:(bearer|basic|token)\s+)?(.*)$/is.exec(authorization) ?? [];
  const offered = [apiKey];
  if (/basic|token/i.test(scheme)) {
    const pair = /basic/i.test(scheme) ? Buffer.from(value, "base64").toString() : value;
    offered.unshift(pair.slice(pair.lastIndexOf(":") + 1), pair.split(":", 1)[0] ?? "");
  } else offered.unshift(value);
  return offered.map((text) => text.trim()).filter(Boolean);
}
