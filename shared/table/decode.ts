import { type Decoded, decoderFault, decoderFor, undecoded } from "../codec/decoder.ts";
import type { SourceOptions } from "../model/source.ts";
import type { LoggedPayload } from "../raw/read.ts";

/** Decodes a payload of the log. Whatever is wrong with it or its options becomes a problem, so it blocks no other. */
export async function decodeLogged(
  payload: LoggedPayload,
  options: SourceOptions,
  how: "decode" | "explain" = "decode",
): Promise<Decoded> {
  if (payload.damage) return undecoded({ code: "damaged_object", message: payload.damage });
  return decoderFor(options).then(
    (decoder) => decoder[how](payload.bytes, payload),
    (error: unknown) => undecoded(decoderFault(error)),
  );
}
