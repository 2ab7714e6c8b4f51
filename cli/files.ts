import { createReadStream, openSync } from "node:fs";
import type { Readable } from "node:stream";
import { codeOf, messageOf } from "../shared/model/refusal.ts";

/** A file, or standard input for `-`. */
export function openInput(path: string): Readable {
  try {
    return path === "-" ? process.stdin : createReadStream(path, { fd: openSync(path, "r") });
  } catch (error) {
    throw new Error(
      codeOf(error) === "ENOENT" ? `There is no file ${path}.` : `Cannot read ${path}: ${messageOf(error)}`,
    );
  }
}
