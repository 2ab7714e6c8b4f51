import { gzipSync } from "node:zlib";
import { sha256 } from "../../../shared/store/store.ts";
import { acceptsGzip } from "../compression.ts";
import { loadSite, type Site } from "./site.ts";

/** The paths of the console, and the file and media type of each. */
export const CONSOLE_PATHS = {
  "/": ["index.html", "text/html; charset=utf-8"],
  "/app.js": ["app.js", "text/javascript; charset=utf-8"],
  "/app.css": ["app.css", "text/css; charset=utf-8"],
  "/icon.svg": ["icon.svg", "image/svg+xml"],
} as const;

/** The content security policy: nothing inline, nothing from another origin, and no text may ever become markup. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join("; ");

let site: Site | undefined;

export function serveConsole(path: keyof typeof CONSOLE_PATHS, request: Request): Response {
  site ??= loadSite();
  const [name, type] = CONSOLE_PATHS[path];
  const bytes = site.get(name) ?? new Uint8Array();
  const etag = `W/"${sha256(bytes).slice(0, 16)}"`;
  const headers = {
    "content-type": type,
    "content-security-policy": POLICY,
    "referrer-policy": "no-referrer",
    "cache-control": "no-cache",
    vary: "accept-encoding",
    etag,
  };
  if (request.headers.get("if-none-match") === etag) return new Response(null, { status: 304, headers });
  if (!acceptsGzip(request.headers.get("accept-encoding"))) return new Response(bytes, { headers });
  return new Response(gzipSync(bytes), { headers: { ...headers, "content-encoding": "gzip" } });
}
