import { cbor, messagePack } from "./cbor-msgpack/framing.ts";
import { csv } from "./csv/framing.ts";
import { form } from "./form.ts";
import type { Framing } from "./framing.ts";
import { json, jsonAfterJunk } from "./json.ts";
import { lineProtocol } from "./line-protocol.ts";
import { multipart } from "./multipart.ts";
import { nmea } from "./nmea/framing.ts";
import { xml } from "./xml/framing.ts";

/** All framings, in the order in which they are tried. */
export const FRAMINGS: readonly Framing[] = [
  multipart,
  json,
  xml,
  nmea,
  cbor,
  messagePack,
  lineProtocol,
  form,
  csv,
  jsonAfterJunk,
];
