import { replaceInParts } from "../text.ts";
import type { Wrapping } from "./wrapping.ts";

/** A JSON string: what a library makes of a body that was text already. */
export const quoted: Wrapping = {
  name: "quoted",
  unwrap({ trimmed }) {
    if (!trimmed.startsWith('"')) return undefined;
    try {
      // A line break inside the quotes is not JSON, but base64 in lines is often sent so.
      const inner: string = JSON.parse(replaceInParts(trimmed, /\n/, (part) => part.replace(/\r?\n/g, "\\n")));
      return { pieces: [{ bytes: Buffer.from(inner) }] };
    } catch {
      return undefined;
    }
  },
};
