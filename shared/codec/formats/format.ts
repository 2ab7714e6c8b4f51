import type { SourceOptions } from "../../model/source.ts";
import type { Micros } from "../../text/time.ts";
import type { Fields } from "../frame/field.ts";
import type { Framed } from "../frame/framing.ts";
import type { MissingFields } from "../infer/missing-fields.ts";
import type { Input } from "../input.ts";
import type { RecordContext, RecordContexts } from "../readings/record-context.ts";
import type { RecordReader } from "../readings/records.ts";
import type { DecodeReport } from "../report.ts";
import type { TimeReader } from "../time/times.ts";

/** A product or standard whose records need their own reader, because the general rules would misread them. */
export interface Sender {
  /** Its name in the option `format`. */
  readonly name: string;
  /** Its name in the list of decoding steps. */
  readonly title: string;
  recognizes(records: readonly Fields[], hints: RecognitionHints): boolean;
  /** Returns a function that reads the records of one payload, in order. */
  reader(tools: SenderTools): (record: Fields) => void;
}

export interface RecognitionHints {
  /** The records came as one JSON array. */
  readonly inArray: boolean;
  /** The source is a gateway, and neither its options nor the URL say which field names the devices. */
  readonly namesDevices: boolean;
}

/** What a sender's reader can use to produce readings. */
export interface SenderTools {
  readonly records: RecordReader;
  readonly contexts: RecordContexts;
  readonly times: TimeReader;
  readonly report: DecodeReport;
  readonly arrival: Micros;
  readonly options: SourceOptions;
  /** Only set if an option names fields. */
  readonly missing: MissingFields | undefined;
  /** Reads text as a nested payload. Returns false if it is only text. */
  openText(text: string, context: RecordContext): boolean;
  /** Reads a radio frame with the source's binary format. Returns false if the source has none. */
  openFrame(bytes: Uint8Array, port: number | undefined, context: RecordContext): boolean;
}

/** A binary layout that the source's options describe, with a C struct, a protobuf schema or a script. */
export interface BinaryFormat {
  /** Its name in the option `format`. */
  readonly name: "struct" | "protobuf" | "script";
  /** Whether the bytes are whole records. A script cannot tell. */
  fits?(bytes: Uint8Array): boolean;
  /** All its fields are single bytes, so a record can look like text. */
  readonly mayLookLikeText?: boolean;
  /** If `split` cannot be called yet, the promise to wait for. */
  pending?(): Promise<void> | undefined;
  split(input: Input, frame: FrameInfo): Framed;
}

export interface FrameInfo {
  readonly port: number | undefined;
  readonly time: Micros;
}
