import type { Problem, ProblemCode } from "../../model/problem.ts";
import { formatCount } from "../../text/strings.ts";
import { hexOf, join, skipPadding } from "../bytes.ts";
import type { Input } from "../input.ts";
import { ProblemList } from "../report.ts";
import type { Piece, Unwrapped } from "./wrapping.ts";

/** The result of reading one member: one of several compressed streams in a row. */
export type CompressedMember =
  | { readonly state: "whole"; readonly bytes: Uint8Array; readonly end: number }
  | { readonly state: "cut"; readonly bytes: Uint8Array }
  | { readonly state: "wrong checksum"; readonly at: number; readonly end: number }
  | { readonly state: "corrupt" };

export interface Compression {
  readonly name: string;
  /** Whether a member could start at this byte. */
  startsAt(bytes: Uint8Array, at: number): boolean;
  read(bytes: Uint8Array, at: number, room: number): CompressedMember;
  /** Finds where the next member seems to start, or returns -1. If this is defined, reading continues after damage. */
  search?(bytes: Uint8Array, from: number): number;
}

/**
 * A failed member may have been read far past the start of the next. So the time is only linear if few failures are
 * tolerated.
 */
const FAILURES_TOLERATED = 32;

/** Reads consecutive members with any padding between them, as a device writes them when it appends to a file. */
export function readMembers(input: Input, compression: Compression): Unwrapped {
  const { bytes } = input;
  const problems = new ProblemList();
  const pieces: Piece[] = [];
  let run: Uint8Array[] = [];
  let at = 0;
  let room = input.room;
  let failures = 0;

  while (at >= 0 && at < bytes.length) {
    input.settings.budget.spend("pieces", 1);
    const member = compression.startsAt(bytes, at) ? compression.read(bytes, at, room) : undefined;
    if (member?.state === "whole") {
      run.push(member.bytes);
      room -= member.bytes.length;
      at = skipPadding(bytes, member.end);
      continue;
    }
    const next = ++failures < FAILURES_TOLERATED ? (compression.search?.(bytes, at + 1) ?? -1) : -1;
    // If a member was interrupted by the next one, it would read that as its own data. Up to that point it is valid.
    const torn = member && next > 0 && !(member.state === "wrong checksum" && member.end <= next);
    const failed = torn ? compression.read(bytes.subarray(0, next), at, room) : member;
    const { code, ...problem } = describe(compression.name, failed, bytes, at, torn ? next : bytes.length);
    problems.add(code, () => problem);
    if (failed?.state === "cut") {
      const sound = torn ? failed.bytes : beforePadding(compression, bytes, at, room, failed.bytes);
      run.push(sound);
      room -= sound.length;
    }
    pieces.push({ bytes: join(run), cut: failed !== undefined });
    run = [];
    at = next;
  }
  if (run.length > 0) pieces.push({ bytes: join(run) });
  return { pieces, problems: problems.list() };
}

/**
 * Padding or a line end after a truncated stream would be decompressed as data and invent values. This decompresses
 * without it.
 */
function beforePadding(
  compression: Compression,
  bytes: Uint8Array,
  at: number,
  room: number,
  whole: Uint8Array,
): Uint8Array {
  let end = bytes.length;
  while (end > at && [0, 0xff, 0x0a, 0x0d].includes(bytes[end - 1] ?? 1)) end--;
  if (end === bytes.length || (end === bytes.length - 1 && bytes[end] === 0x0a && whole.at(-1) === 0x0a)) return whole;
  const member = compression.read(bytes.subarray(0, end), at, room);
  return member.state === "cut" ? member.bytes : new Uint8Array();
}

function describe(
  name: string,
  member: CompressedMember | undefined,
  bytes: Uint8Array,
  at: number,
  end: number,
): Problem {
  const problem = (code: ProblemCode, offset: number, message: string): Problem => ({ code, offset, message });
  switch (member?.state) {
    case "cut":
      return problem(
        "truncated",
        end,
        `${name} breaks off at byte ${end}. Send all of it. Common causes are a buffer that is too small, and strlen, which stops at the first NUL.`,
      );
    case "wrong checksum":
      return problem(
        "checksum_mismatch",
        member.at,
        `The ${name} checksum at byte ${member.at} does not match the data, so none of it is trusted.`,
      );
    case "corrupt":
      return problem("corrupt", at, `The ${name} stream that starts at byte ${at} is damaged and cannot be unpacked.`);
    default:
      return problem(
        "unrecognized",
        at,
        `${formatCount(end - at, "byte")} after the ${name} stream, from byte ${at}, cannot be read: ${hexOf(bytes.subarray(at, at + 8))}`,
      );
  }
}
