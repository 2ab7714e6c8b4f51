import { isUtf8 } from "node:buffer";
import { unescape as percentDecode } from "node:querystring";
import { LIMITS } from "../../shared/codec/limits.ts";
import { isPasswordField } from "../../shared/codec/meaning/names.ts";
import type { Hints } from "../../shared/model/payload.ts";
import { arrivesAsText, bodyOf, type GatewayEvent } from "../gateway.ts";

export interface IngestRequest {
  readonly bytes: Uint8Array;
  readonly hints: Hints;
  readonly strict: boolean;
}

/** Takes from a request what is stored. Nothing in it is a reason to refuse: a device cannot mend its request. */
export function readRequest(event: GatewayEvent): IngestRequest {
  const { headers, rawQueryString } = event;
  const query = rawQueryString ? new URLSearchParams(rawQueryString) : undefined;
  const strict = ["1", "true"].includes(query?.get("strict") ?? "");
  const body = bodyOf(event);
  const fromUrl = { device: deviceIn(query), port: portIn(query) };

  // Some senders POST an empty body and put all values in the URL.
  const hasValues = query && [...query.keys()].some((name) => !["device", "fport", "strict"].includes(name));
  if (body.length === 0 && (hasValues || event.requestContext.http.method === "GET")) {
    return { bytes: Buffer.from(withoutSecrets(rawQueryString)), hints: { ...fromUrl, query: true }, strict };
  }
  const charset = /charset\s*=\s*"?([\w.:-]{1,24})/i.exec(headers["content-type"] ?? "")?.[1]?.toLowerCase();
  const hints: Hints = {
    ...fromUrl,
    charset: charset === "utf-8" || charset === "utf8" ? undefined : charset,
    coding: /([a-z][\w-]{0,15})\s*$/.exec(headers["content-encoding"]?.slice(-64).toLowerCase() ?? "")?.[1],
    labelledText: event.isBase64Encoded && arrivesAsText(headers) && !isUtf8(body) ? true : undefined,
  };
  return { bytes: body, hints, strict };
}

/** A name past the limit is kept just past it, so that the key stays short and decoding reports it. */
function deviceIn(query: URLSearchParams | undefined): string | undefined {
  const device = query?.get("device")?.replace(TOKEN, "");
  return device ? Buffer.from(device).toString("utf8", 0, LIMITS.nameBytes + 1) : undefined;
}

function portIn(query: URLSearchParams | undefined): number | undefined {
  const port = query?.get("fport") ?? query?.get("fPort") ?? "";
  return /^\d{1,5}$/.test(port) ? Number(port) : undefined;
}

const TOKEN = /sl(?:_|%5[fF])[A-Za-z0-9]{22,29}(?![A-Za-z0-9])/g;

/** The query string as it was sent, but with the values of password fields, and any token, blanked. */
function withoutSecrets(query: string): string {
  const blank = (field: string): string => {
    const [name = ""] = field.split("=", 1);
    return field.includes("=") && isPasswordField(percentDecode(name.replaceAll("+", " "))) ? `${name}=` : field;
  };
  return query.split("&").map(blank).join("&").replace(TOKEN, "");
}
