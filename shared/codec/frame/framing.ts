import type { Problem } from "../../model/problem.ts";
import type { Input } from "../input.ts";
import type { Field } from "./field.ts";

/** A format that lays out records in bytes, such as JSON or CSV. */
export interface Framing {
  /** Its name in the option `format`. */
  readonly name: string;
  /** Much other text looks a little like this framing, so it is only tried after all wrappings. */
  readonly loose?: true;
  /**
   * Splits the input into records, or returns undefined if it is not in this format. `chosen` says that the source's
   * options name the format, so less evidence is needed.
   */
  split(input: Input, chosen: boolean): Framed | undefined;
}

export interface Framed {
  /** Its name in the list of decoding steps, such as "JSON lines". */
  readonly name: string;
  /** The list is emptied once it has been read. */
  readonly records: Field[];
  readonly problems: readonly Problem[];
  /** Set if every value is text, as in a spreadsheet, and its type must be inferred. */
  readonly cells?: CellFormat;
  /** Files that came with the single record. Each is a payload, and inherits the record's device and time. */
  readonly attachments?: readonly Attachment[];
  /** No record has nested objects or lists, so there is nothing to reshape. */
  readonly areFlat?: boolean;
  /** The records are points of line protocol. */
  readonly arePoints?: true;
  /** The source text, if it was JSON. It shows whether parsing changed how a number was written. */
  readonly json?: string;
  /** The byte offset at which a record starts. It may be slow, and is only called for an explanation. */
  offsetOf?(record: number): number | undefined;
}

export interface Attachment {
  readonly bytes: Uint8Array;
  readonly cut: boolean;
}

export interface CellFormat {
  /**
   * A column's decimal mark, which decides what `1,234` and `1.234` mean. Undefined if numbers are always in program
   * syntax.
   */
  decimalMark(column: string): "." | "," | "unknown" | undefined;
  /** The records are rows of a file. A file is seldom live data, however few rows it has. */
  readonly isFile?: true;
  /** The time zone that the file's title names. */
  readonly zone?: string | undefined;
  readonly units?: ReadonlyMap<string, string | undefined>;
  /** The name of the workbook's sheet that the rows are from. */
  readonly sheet?: string | undefined;
}

/**
 * Thrown by code that needs a library which is loaded on first use. Decoding then calls `load`, and starts again.
 *
 * The code that throws this must not start the import itself, because it runs under a time limit. If that stops Node's
 * module loader halfway, the module can never be loaded in this process again.
 */
export class NotLoaded extends Error {
  readonly load: () => Promise<void>;

  constructor(load: () => Promise<void>) {
    super("a format is not loaded yet");
    this.load = load;
  }
}

/** Returns a function that gives a module, or throws `NotLoaded`. */
export function loadedOnDemand<Module>(importModule: () => Promise<Module>): () => Module {
  let module: Module | undefined;
  const load = async (): Promise<void> => {
    module = await importModule();
  };
  return () => {
    if (!module) throw new NotLoaded(load);
    return module;
  };
}
