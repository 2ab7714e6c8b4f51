import { loadedOnDemand } from "../frame/framing.ts";

const xxhash = loadedOnDemand(async () => (await import("xxhash-wasm")).default());

/** The input is copied into WebAssembly's memory, which never shrinks, so it is hashed in chunks. */
const CHUNK_BYTES = 32 * 1024;

/** XXH64 with seed 0, whose low 32 bits are the checksum of a zstd frame. Throws `NotLoaded` on first use. */
export function xxh64(bytes: Uint8Array): bigint {
  const hash = xxhash().create64();
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) hash.update(bytes.subarray(at, at + CHUNK_BYTES));
  return hash.digest();
}
