// Opens a whole payload with the source's struct or protobuf schema. The bytes may be compressed, or sent as text.

import type { Problem } from "../../model/problem.ts";
import type { Input } from "../input.ts";
import { framedLayer, type Layer, openLayers } from "../open.ts";
import { brotli } from "../unwrap/brotli.ts";
import { gzip } from "../unwrap/gzip.ts";
import { zlib } from "../unwrap/zlib.ts";
import { zstd } from "../unwrap/zstd.ts";
import type { BinaryFormat, FrameInfo } from "./format.ts";
import { decodeFrameText } from "./frame-text.ts";

/** Fewer bytes than this may all be letters and digits by chance. */
const SURELY_TEXT = 8;
const SHORTEST_COMPRESSED = 12;

const isText = ({ bytes }: Input): boolean =>
  bytes.length > 0 &&
  bytes.every(
    (byte, at) =>
      (byte >= 0x20 && byte < 0x7f) ||
      byte === 0x0a ||
      byte === 0x0d ||
      (byte === 0 && at > 16 && at === bytes.length - 1),
  );

function compressionOf(input: Input): { name: string } | undefined {
  if (input.depth === 0 && input.settings.hints.coding === "br") return brotli;
  if (input.bytes.length < SHORTEST_COMPRESSED) return undefined;
  const signed = [gzip, zstd].find((one) => one.hasSignature?.(input));
  if (signed || !zlib.hasSignature?.(input)) return signed;
  // The signature of zlib is short enough to occur by chance, so its checksum must be right too.
  const { pieces = [], problems = [] } = zlib.unwrap(input) ?? {};
  return [...pieces].length > 0 && problems.length === 0 ? zlib : undefined;
}

/** The wrapping that the bytes seem to be in. Most bytes are a valid struct, so trying wrappings out would prove nothing. */
export function guessWrapping(
  input: Input,
  binary: BinaryFormat,
): { name: string; warning?: Problem | undefined } | undefined {
  const compression = compressionOf(input);
  if (compression || !isText(input)) return compression;
  if (/^"[^"]+"$/.test(input.trimmed)) return { name: "quoted" };
  const firstLine = /^.{0,4096}/.exec(input.trimmed)?.[0] ?? "";
  const text = decodeFrameText(firstLine, binary, input.settings.options);
  return text && { name: text.encoding, warning: text.warning };
}

const withProblem = (layer: Layer, problem: Problem | undefined): Layer =>
  problem ? { ...layer, problems: [...layer.problems, problem] } : layer;

/**
 * `isExpected` says that the bytes are known to be in this format. Otherwise text that is not hex or base64 is left alone,
 * so that an error page gives no readings.
 */
export function openBinary(
  input: Input,
  binary: BinaryFormat,
  frame: FrameInfo,
  isExpected: boolean,
): Layer | undefined {
  const asItIs = (): Layer => framedLayer(input, binary.split(input, frame));
  const wrapping = guessWrapping(input, binary);
  const looksLikeText = isText(input);
  if (!wrapping) return isExpected || !looksLikeText ? asItIs() : undefined;

  const open = (): Layer | undefined =>
    openLayers(input, [wrapping.name], (inner) => openBinary(inner, binary, frame, true));
  const mayBeBare = looksLikeText && (binary.mayLookLikeText || input.bytes.length < SURELY_TEXT);
  if (!(isExpected && mayBeBare && binary.fits?.(input.bytes))) {
    const layer = open();
    return layer && withProblem(layer, wrapping.warning);
  }
  if (input.depth > 0 || input.bytes.length < 4 || open()?.lossy) return asItIs();
  const message = `The bytes are read as they are, but may be ${wrapping.name}. Set the option wrapping to ${wrapping.name}, or to [] for none.`;
  return withProblem(asItIs(), { code: "guessed_type", message });
}
