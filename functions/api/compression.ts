import { gzipSync } from "node:zlib";
import { bodyOf, type Handler } from "../gateway.ts";

/** A smaller body fits in one packet anyway. */
const MIN_LENGTH = 1400;

/** Whether an `Accept-Encoding` header allows gzip. `gzip;q=0` forbids it. */
export const acceptsGzip = (header: string | null | undefined): boolean =>
  /(?:^|,)\s*gzip\s*(?:;\s*q=(?:1|0\.0*[1-9])[.\d]*\s*)?(?:,|$)/i.test(header ?? "");

/** Compresses a handler's text and JSON. AWS bills each byte that leaves it, and its HTTP APIs compress nothing. */
export const withCompression =
  (handler: Handler): Handler =>
  async (event) => {
    const result = await handler(event);
    const { headers, body } = result;
    const isPlainText = /^text\/|json/.test(headers["content-type"] ?? "") && !headers["content-encoding"];
    if (!isPlainText || body.length < MIN_LENGTH || !acceptsGzip(event.headers["accept-encoding"])) return result;
    return {
      ...result,
      headers: { ...headers, "content-encoding": "gzip", vary: "accept-encoding" },
      body: gzipSync(bodyOf(result), { level: 3 }).toString("base64"),
      isBase64Encoded: true,
    };
  };
