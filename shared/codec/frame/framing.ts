import type { Problem } from "../../model/problem.ts";
import type { Input } from "../input.ts";
import type { Field } from "./field.ts";

/** A way in which records are laid out in bytes. */
export interface Framing {
  /** As the option `format` spells it. */
  readonly name: string;
  /** Much other text looks a little like this framing, so it is tried only after every wrapping. */
  readonly loose?: true;
  /** The records, or undefined if the bytes are not of this kind. If `chosen`, the source's options vouch for it. */
  split(input: Input, chosen: boolean): Framed | undefined;
}

export interface Framed {
  /** What the step is called, such as "JSON lines". */
  readonly name: string;
  /** Whoever reads them empties the list. */
  readonly records: Field[];
  readonly problems: readonly Problem[];
  /** Set if every value is text, as in a spreadsheet, whatever it stands for. */
  readonly cells?: Cells;
  /** Files that came with the one record. Each is a payload, into which its device and time carry. */
  readonly attachments?: readonly Attachment[];
  /** It is known that no record has anything to unfold. */
  readonly areFlat?: boolean;
  /** The records are the points of line protocol. */
  readonly arePoints?: true;
  /** The text, if it was JSON, whose numbers may have lost their spelling. */
  readonly json?: string;
  /** The byte at which a record starts. It may be slow, and is called only for an explanation. */
  offsetOf?(record: number): number | undefined;
}

export interface Attachment {
  readonly bytes: Uint8Array;
  readonly cut: boolean;
}

export interface Cells {
  /** What `1,234` and `1.234` mean in a column. Undefined where numbers are only ever written as programs do. */
  decimalMark(column: string): "." | "," | "unknown" | undefined;
  /** The records are rows of a file, which is seldom live however few they are. */
  readonly isFile?: true;
  /** The zone that the file's title gives. */
  readonly zone?: string | undefined;
  readonly units?: ReadonlyMap<string, string | undefined>;
}

/** Thrown by a framing whose code is loaded on first use. Decoding waits for that, and starts again. */
export class NotLoaded extends Error {
  readonly loading: Promise<void>;

  constructor(loading: Promise<void>) {
    super("a format is not loaded yet");
    this.loading = loading;
  }
}
