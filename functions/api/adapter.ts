import { isAscii } from "node:buffer";
import { ApiError } from "../../shared/model/api-error.ts";
import { MAX_BODY_BYTES } from "../../shared/model/payload.ts";
import { MAX_RESPONSE_BYTES } from "../../shared/query/page.ts";
import { bodyOf, type GatewayEvent, type GatewayResult } from "../gateway.ts";

/** Enough for a payload of the largest size in base64, together with options. */
export const MAX_REQUEST_BYTES = MAX_BODY_BYTES * 1.5;

const HEADERS_READ = ["authorization", "x-api-key", "accept-encoding", "if-none-match"];

export function toRequest(event: GatewayEvent): Request {
  const { method } = event.requestContext.http;
  const headers = HEADERS_READ.map((name): [string, string] => [
    name,
    event.headers[name]?.replace(/[^ -~]/g, "") ?? "",
  ]);
  if (!/^(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)$/.test(method)) {
    throw new ApiError("method_not_allowed", "No route takes this method.");
  }
  const body = method === "GET" || method === "HEAD" ? null : bodyOf(event);
  const url = new URL("http://sensorlake");
  url.pathname = event.rawPath;
  url.search = event.rawQueryString;
  return new Request(url, { method, headers, body });
}

export async function toGatewayResult(response: Response): Promise<GatewayResult> {
  return encodeBody(response.status, Object.fromEntries(response.headers), Buffer.from(await response.arrayBuffer()));
}

export function encodeBody(statusCode: number, own: Readonly<Record<string, string>>, bytes: Buffer): GatewayResult {
  if (bytes.length > MAX_RESPONSE_BYTES) {
    throw new ApiError("answer_too_large", "The answer would be over 4 MiB. Ask for less at a time.");
  }
  const headers = {
    "cache-control": "no-store",
    "x-content-type-options": "nosniff",
    ...own,
  };
  // Lambda wraps a text body in JSON, which can double its size. Base64 adds a third, whatever the content.
  const isText = /^text\/|json/.test(own["content-type"] ?? "") && !own["content-encoding"];
  const asText = isText && bytes.length < MAX_RESPONSE_BYTES / 8;
  // Most responses are ASCII, which is faster to decode as Latin-1.
  const encoding = !asText ? "base64" : isAscii(bytes) ? "latin1" : "utf8";
  return {
    statusCode,
    headers,
    body: bytes.toString(encoding),
    isBase64Encoded: !asText,
  };
}
