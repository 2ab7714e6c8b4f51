import { base64 } from "./base64.ts";
import { gzip } from "./gzip.ts";
import { quoted } from "./quoted.ts";
import type { Wrapping } from "./wrapping.ts";

/** Every wrapping, in the order in which they are tried. */
export const WRAPPINGS: readonly Wrapping[] = [gzip, base64, quoted];
