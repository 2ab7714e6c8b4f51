import type { Problem } from "../../model/problem.ts";
import type { Input } from "../input.ts";

/** A layer around a payload's records, such as a compression or a text encoding. */
export interface Wrapping {
  /** Its name in the option `wrapping`. */
  readonly name: string;
  /**
   * Whether the bytes have this wrapping's signature. Without one, the wrapping is a guess, and only counts if its
   * content is readable.
   */
  hasSignature?(input: Input): boolean;
  /** Returns the content, or undefined if the bytes are not in this wrapping. */
  unwrap(input: Input): Unwrapped | undefined;
}

export interface Unwrapped {
  /** Each piece is opened separately. */
  readonly pieces: Iterable<Piece>;
  /** The list is only complete after the pieces have been iterated. */
  readonly problems?: readonly Problem[];
}

export interface Piece {
  readonly bytes: Uint8Array;
  /** The piece is truncated. */
  readonly cut?: boolean;
  /** The piece was not in this wrapping, and is only passed on to be reported. */
  readonly stray?: boolean;
  /** The piece is this sheet of a workbook. */
  readonly sheet?: string;
}
