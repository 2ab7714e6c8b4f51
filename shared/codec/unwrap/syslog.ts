import { bufferOf } from "../bytes.ts";
import type { Input } from "../input.ts";
import type { Wrapping } from "./wrapping.ts";

/** RFC 5424: priority and version; time, host, program, process and kind of message; and no structured data. */
const HEADER = /^<\d{1,3}>1 (?:[!-~]{1,255} ){5}- /;

const headerOf = ({ bytes }: Input): string | undefined =>
  bytes[0] === 0x3c ? HEADER.exec(bufferOf(bytes).toString("latin1", 0, 1024))?.[0] : undefined;

/** One message of syslog, as rtl_433 sends it in a datagram. */
export const syslog: Wrapping = {
  name: "syslog",
  signed: (input) => headerOf(input) !== undefined,
  unwrap(input) {
    const header = headerOf(input);
    return header === undefined ? undefined : { pieces: [{ bytes: input.bytes.subarray(header.length) }] };
  },
};
