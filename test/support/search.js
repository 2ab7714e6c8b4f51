import { gunzipSync } from "node:zlib";
import { decompress } from "fzstd";
import { parquetReadObjects } from "hyparquet";

/** All that can be got out of some bytes as text: themselves, and what their gzip and Parquet hold, however deep. */
async function unpacked(bytes) {
  let text = bytes.toString("latin1");
  if (text.startsWith("PAR1")) {
    const file = bytes.buffer.slice(bytes.byteOffset, bytes.byteOffset + bytes.length);
    return (
      text + JSON.stringify(await parquetReadObjects({ file, compressors: { ZSTD: (input) => decompress(input) } }))
    );
  }
  for (
    let at = bytes.indexOf("\x1f\x8b\x08", 0, "latin1");
    at >= 0;
    at = bytes.indexOf("\x1f\x8b\x08", at + 1, "latin1")
  ) {
    try {
      text += await unpacked(gunzipSync(bytes.subarray(at)));
    } catch {
      // These bytes only look like the start of gzip.
    }
  }
  return text;
}

/** The keys of the objects, given as `[key, bytes]`, that hold a text in their name or anywhere in their bytes. */
export async function holdersOf(marker, objects) {
  const holders = [];
  for (const [key, bytes] of objects)
    if ((key + (await unpacked(Buffer.from(bytes)))).includes(marker)) holders.push(key);
  return holders;
}
