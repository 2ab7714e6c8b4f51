import { isUtf8 } from "node:buffer";
import { inflateRawSync } from "node:zlib";
import { avoidStop } from "../../runtime/time-limit.ts";
import { isSpace } from "../bytes.ts";
import { inflate } from "./inflate.ts";
import { type CompressedMember, type Compression, readMembers } from "./members.ts";
import type { Wrapping } from "./wrapping.ts";

/** Raw deflate has no trailer, so only a second, strict pass can tell a complete stream from a truncated one. */
function isWhole(stream: Uint8Array): boolean {
  try {
    avoidStop();
    inflateRawSync(stream);
    return true;
  } catch {
    return false;
  }
}

const members: Compression = {
  name: "deflate",
  startsAt: () => true,
  read(bytes, at, room): CompressedMember {
    const inflated = inflate(bytes, at, room);
    if (!inflated) return { state: "corrupt" };
    const whole = inflated.end < bytes.length || isWhole(bytes.subarray(at));
    return whole ? { state: "whole", ...inflated } : { state: "cut", bytes: inflated.bytes };
  },
};

/**
 * Raw deflate has no signature and no checksum, and many other bytes inflate to something. So plain text is never
 * tried.
 */
export const deflate: Wrapping = {
  name: "deflate",
  unwrap(input) {
    const isText = input.bytes.subarray(0, 256).every((byte) => byte >= 0x20 || isSpace(byte)) && isUtf8(input.bytes);
    return isText && !input.settings.options.wrapping ? undefined : readMembers(input, members);
  },
};
