// Rewrites error messages for the terminal. The API speaks of routes and fields, and Node of system calls, while a user
// of the command needs commands, flags and plain words.
import { codeOf, messageOf } from "../shared/text/errors.ts";

const COMMANDS: Readonly<Record<string, string>> = {
  "GET /v1/alerts": "alert list",
  "GET /v1/channels": "channel list",
  "GET /v1/dashboards": "dashboard list",
  "GET /v1/devices": "devices",
  "GET /v1/payloads": "payloads",
  "GET /v1/removals": "removals",
  "GET /v1/sources": "source list",
  "GET /v1/status": "status",
  "GET /v1/tokens": "token list",
  "POST /v1/tokens": "token create",
};

const flagOf = (field: string): string => `--${field.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

/** Replaces the routes and fields in an API error with the matching commands and flags. */
export const rewordApiError = (detail: string): string =>
  detail
    .replace(
      /^There is no route.*/s,
      "The server does not know this request. Give --url without a path, or upgrade the server.",
    )
    .replace(/(?:GET|POST) \/v1\/\w+/g, (route) => (COMMANDS[route] ? `sensorlake ${COMMANDS[route]}` : route))
    .replace(/`(\w+)`/g, (_, field: string) => flagOf(field))
    .replace(/The (?:parameter|field) "([a-zA-Z]+)"/g, (whole, field: string) =>
      /^(name|url|sql)$/.test(field) ? whole : flagOf(field),
    );

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file or folder",
  ENOTDIR: "a part of the path is a file, not a folder",
  EISDIR: "it is a folder, not a file",
  EACCES: "you have no permission for it",
  EPERM: "you have no permission for it",
  EROFS: "its disk is read-only",
  ENOSPC: "the disk is full",
  ENAMETOOLONG: "the name is too long",
  ELOOP: "its links go round in a circle",
  EEXIST: "a file of that name is in the way",
};

/** The message of any error, in one line. Node's `ENOENT: no such file or directory, open 'x'` becomes plain words. */
export function describeError(error: unknown): string {
  const system = /\b(E[A-Z]+): [^,]+, \w+(?: '([^']*)'(?: -> '([^']*)')?)?/g;
  const worded = messageOf(error).replace(system, (whole, code: string, path?: string, target = path) => {
    const cause = CAUSES[code];
    return cause === undefined ? whole : target ? `${target}: ${cause}` : cause;
  });
  const isBare = CAUSES[codeOf(error) ?? ""] !== undefined;
  return (isBare ? `Cannot use ${worded.includes(": ") ? "" : "a file: "}${worded}.` : worded).replace(
    /\s*\n\s*/g,
    " ",
  );
}
