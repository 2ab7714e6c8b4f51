import type { Problem } from "../../model/problem.ts";
import type { Input } from "../input.ts";

/** A layer around a payload's records, such as a compression or a text encoding. */
export interface Wrapping {
  /** As the option `wrapping` spells it. */
  readonly name: string;
  /** Whether the bytes bear this wrapping's signature. Without one it is a guess, kept only if the inside can be read. */
  signed?(input: Input): boolean;
  /** What is inside, or undefined if the bytes are not of this kind. */
  unwrap(input: Input): Unwrapped | undefined;
}

export interface Unwrapped {
  /** Each piece is opened on its own. */
  readonly pieces: Iterable<Piece>;
  /** Complete once the pieces have been gone through. */
  readonly problems?: readonly Problem[];
}

export interface Piece {
  readonly bytes: Uint8Array;
  /** The piece breaks off. */
  readonly cut?: boolean;
  /** The piece was not in this wrapping, and is only to be reported. */
  readonly stray?: boolean;
}
