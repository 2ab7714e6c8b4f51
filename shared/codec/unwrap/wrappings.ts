import { base64 } from "./base64.ts";
import { brotli } from "./brotli.ts";
import { deflate } from "./deflate.ts";
import { gzip } from "./gzip.ts";
import { hex } from "./hex.ts";
import { lengthPrefix } from "./length-prefix.ts";
import { wholeOrByLine } from "./lines.ts";
import { mangled } from "./mangled.ts";
import { percent } from "./percent.ts";
import { quoted } from "./quoted.ts";
import { syslog } from "./syslog.ts";
import type { Wrapping } from "./wrapping.ts";
import { xlsx } from "./xlsx/wrapping.ts";
import { zlib } from "./zlib.ts";
import { zstd } from "./zstd.ts";

/** All wrappings, in the order in which they are tried. Hex is also valid base64, so it comes first. */
export const WRAPPINGS: readonly Wrapping[] = [
  gzip,
  xlsx,
  lengthPrefix,
  zlib,
  zstd,
  syslog,
  mangled,
  brotli,
  ...wholeOrByLine(hex),
  ...wholeOrByLine(base64),
  quoted,
  percent,
  deflate,
];
