// Reads single files from a zip archive. Node's zlib inflates them, within the same limit as every other wrapping.
import { crc32 } from "node:zlib";
import type { ProblemCode } from "../../../model/problem.ts";
import { bufferOf } from "../../bytes.ts";
import { unwrapsTooLarge } from "../../limits.ts";
import { inflate } from "../inflate.ts";

export class DamagedWorkbook extends Error {
  readonly code: ProblemCode;

  constructor(code: ProblemCode, message: string) {
    super(message);
    this.code = code;
  }
}

const SIGNATURES = { entry: 0x02014b50, end: Buffer.from("PK\x05\x06", "latin1") };
const METHODS = { stored: 0, deflated: 8 };
const ZIP64 = { marker: 0xffffffff, id: 1 };

export class ZipArchive {
  readonly #bytes: Buffer;
  /** For each file's name in lower case, where its entry in the central directory starts. */
  readonly #entries = new Map<string, number>();
  #room: number;

  /** All files together may unpack to `room` bytes. */
  constructor(bytes: Uint8Array, room: number) {
    const buffer = bufferOf(bytes);
    this.#bytes = buffer;
    this.#room = room;
    const end = buffer.lastIndexOf(SIGNATURES.end);
    if (end < 0 || end + 22 > buffer.length)
      throw new DamagedWorkbook("truncated", "its list of files is missing, so it is cut short");
    for (let at = buffer.readUInt32LE(end + 16); at + 46 <= end && buffer.readUInt32LE(at) === SIGNATURES.entry; ) {
      const nameEnd = at + 46 + buffer.readUInt16LE(at + 28);
      this.#entries.set(
        buffer
          .toString("utf8", at + 46, nameEnd)
          .replaceAll("\\", "/")
          .toLowerCase(),
        at,
      );
      at = nameEnd + buffer.readUInt16LE(at + 30) + buffer.readUInt16LE(at + 32);
    }
  }

  /** The text of a file, or undefined if there is none of this name. */
  text(name: string): string | undefined {
    const bytes = this.#bytes;
    const entry = this.#entries.get(name.toLowerCase());
    if (entry === undefined) return undefined;
    const { size, header } = this.#locate(entry);
    const start =
      header + 30 <= bytes.length
        ? header + 30 + bytes.readUInt16LE(header + 26) + bytes.readUInt16LE(header + 28)
        : Infinity;
    const packed = bytes.subarray(start, start + size);
    const method = bytes.readUInt16LE(entry + 10);
    const content = method === METHODS.deflated ? inflate(packed, 0, this.#room)?.bytes : packed;
    if (!content || (method !== METHODS.deflated && method !== METHODS.stored))
      throw new DamagedWorkbook("corrupt", `${name} cannot be unpacked`);
    // Several entries may point at the same bytes, so what is read counts too.
    this.#room -= Math.max(content.length, packed.length);
    if (this.#room < 0) throw unwrapsTooLarge();
    if (crc32(content) !== bytes.readUInt32LE(entry + 16))
      throw new DamagedWorkbook("checksum_mismatch", `${name} has a wrong checksum`);
    return bufferOf(content)
      .toString()
      .replace(/^\ufeff/, "");
  }

  /** Some libraries write the sizes and the offset in a Zip64 field, however small they are. */
  #locate(entry: number): { size: number; header: number } {
    const bytes = this.#bytes;
    let extra = entry + 46 + bytes.readUInt16LE(entry + 28);
    const end = Math.min(extra + bytes.readUInt16LE(entry + 30), bytes.length);
    while (extra + 4 <= end && bytes.readUInt16LE(extra) !== ZIP64.id) extra += 4 + bytes.readUInt16LE(extra + 2);
    const [, size = 0, header = 0] = [24, 20, 42].map((at) => {
      const short = bytes.readUInt32LE(entry + at);
      if (short !== ZIP64.marker || extra + 12 > end) return short;
      extra += 8;
      return bytes.readUInt32LE(extra - 4);
    });
    return { size, header };
  }
}
