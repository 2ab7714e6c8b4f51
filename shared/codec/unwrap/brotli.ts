import { brotliDecompressSync, constants } from "node:zlib";
import { avoidStop } from "../../runtime/time-limit.ts";
import { codeOf } from "../../text/errors.ts";
import { unwrapsTooLarge } from "../limits.ts";
import { detach, type WithInfo } from "./inflate.ts";
import { type CompressedMember, type Compression, readMembers } from "./members.ts";
import type { Wrapping } from "./wrapping.ts";

function read(bytes: Uint8Array, at: number, room: number, cut = false): CompressedMember {
  const finishFlush = cut ? constants.BROTLI_OPERATION_FLUSH : constants.BROTLI_OPERATION_FINISH;
  avoidStop();
  try {
    const options = { info: true, finishFlush, maxOutputLength: Math.max(room, 1) };
    const { buffer, engine } = brotliDecompressSync(bytes.subarray(at), options) as unknown as WithInfo;
    return cut
      ? { state: "cut", bytes: buffer }
      : { state: "whole", bytes: detach(buffer), end: at + engine.bytesWritten };
  } catch (error) {
    if (codeOf(error) === "ERR_BUFFER_TOO_LARGE") throw unwrapsTooLarge();
    return codeOf(error) === "Z_BUF_ERROR" && !cut ? read(bytes, at, room, true) : { state: "corrupt" };
  }
}

const members: Compression = { name: "brotli", startsAt: (_, at) => at === 0, read };

/** Brotli has no signature, so it is only tried if the request or the source declares it. */
export const brotli: Wrapping = {
  name: "brotli",
  unwrap(input) {
    const { hints, options } = input.settings;
    return hints.coding === "br" || options.wrapping?.includes("brotli") ? readMembers(input, members) : undefined;
  },
};
