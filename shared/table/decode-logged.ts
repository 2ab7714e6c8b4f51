import { type Decoded, decode, undecoded } from "../codec/decode.ts";
import type { SourceOptions } from "../model/source.ts";
import type { LoggedPayload } from "../raw/read.ts";

/** Decodes a payload of the log. Bytes that are not those that were acknowledged give a problem, and no reading. */
export async function decodeLogged(payload: LoggedPayload, options: SourceOptions, how = decode): Promise<Decoded> {
  return payload.damage
    ? undecoded({ code: "damaged_object", message: payload.damage })
    : how(payload.bytes, payload, options);
}
