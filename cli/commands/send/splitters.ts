import { findLayout } from "../../../shared/codec/frame/csv/layout.ts";
import { LineParser } from "../../../shared/codec/frame/line-parser.ts";
import { looksLikeNmea } from "../../../shared/codec/frame/nmea/framing.ts";
import { vocabularyOf } from "../../../shared/codec/infer/names.ts";
import { unreadFormatOf } from "../../../shared/codec/unrecognized.ts";

/** Finds where the records of one kind of file end. It is given the file's bytes one at a time. */
export interface Splitter {
  /** How many bytes at the start of the file come before the records. */
  readonly skip: number;
  /** Whether a part may end after this byte. */
  ends(byte: number): boolean;
  /** Turns some records into a valid payload. */
  wrap(records: Buffer, isLast: boolean): Buffer;
}

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const NEWLINE = 0x0a;
const RETURN = 0x0d;
const COMMA = 0x2c;

const lineSplitter: Splitter = { skip: 0, ends: (byte) => byte === NEWLINE, wrap: (records) => records };

/** A field's text may have line breaks. A quote opens such a text only after an equals sign, and not in a comment. */
function lineProtocolSplitter(): Splitter {
  let previous = NEWLINE;
  let state: "plain" | "text" | "comment" = "plain";
  return {
    ...lineSplitter,
    ends(byte) {
      if (state === "text") state = byte === QUOTE && previous !== BACKSLASH ? "plain" : "text";
      else if (byte === NEWLINE) state = "plain";
      else if (previous === NEWLINE && byte === 0x23) state = "comment";
      else if (state === "plain" && previous === 0x3d && byte === QUOTE) state = "text";
      previous = previous === BACKSLASH && byte === BACKSLASH ? 0 : byte;
      return byte === NEWLINE && state === "plain";
    },
  };
}

/** Splits after the last sentence of a fix, so that each part has whole fixes with their date. */
function nmeaSplitter(): Splitter {
  let line = "";
  let lastType = "";
  let closingType: string | undefined;
  let clock = "";
  return {
    ...lineSplitter,
    ends(byte) {
      if (byte !== NEWLINE) {
        if (line.length < 20) line += String.fromCharCode(byte);
        return false;
      }
      const [, type, time = ""] = /^\$..(RMC|GGA),([\d.]+)/.exec(line) ?? [];
      line = "";
      if (type === undefined) return false;
      // A receiver sends its sentences in the same order for each fix, so the type that came last before is the last.
      if (time !== clock && clock !== "") closingType = lastType;
      [lastType, clock] = [type, time];
      return type === closingType;
    },
  };
}

/** Repeats the header, and everything above it, in each part. */
function csvSplitter(preamble: Buffer, separator: number, lineEnd: number): Splitter {
  let quoted = false;
  let mayOpen = true;
  return {
    skip: preamble.length,
    ends(byte) {
      // A quote inside a cell, as in 5", opens nothing. One directly after a closing quote is an escape, and reopens.
      if (byte === QUOTE && (quoted || mayOpen)) {
        quoted = !quoted;
        mayOpen = true;
      } else mayOpen = byte === separator || byte === lineEnd;
      return byte === lineEnd && !quoted;
    },
    wrap: (records) => Buffer.concat([preamble, records]),
  };
}

/** Splits between the items of a top-level array, or between concatenated values. */
function jsonSplitter(arrayAt: number): Splitter {
  let depth = 0;
  let inString = false;
  let escaped = false;
  return {
    skip: arrayAt + 1,
    ends(byte) {
      if (inString) {
        inString = escaped || (byte !== QUOTE && byte !== NEWLINE);
        escaped = !escaped && byte === BACKSLASH;
      } else if (byte === QUOTE) inString = true;
      else if (byte === 0x7b || byte === 0x5b) depth++;
      else if (byte === 0x7d || byte === 0x5d) return --depth === 0 && arrayAt < 0;
      else return byte === COMMA && depth === 0;
      return false;
    },
    wrap: (records, isLast) =>
      arrayAt < 0 ? records : Buffer.concat([Buffer.from("["), isLast ? records : records.with(-1, 0x5d)]),
  };
}

/** The splitter for a file that starts with these bytes, or undefined if it cannot be split. */
export function chooseSplitter(head: Buffer): Splitter | undefined {
  // In Latin-1, an index in the text is also an index in the bytes.
  const text = head.toString("latin1").replace(/^\xef\xbb\xbf/, "   ");
  const [firstLine = "", second] = text.trimStart().split("\n", 2);
  if (/^[[{].*[\]}]\s*$/.test(firstLine) && second !== undefined) return lineSplitter;
  if (/^(\{|\[\s*($|[{[]))/.test(firstLine)) return jsonSplitter(firstLine.startsWith("[") ? text.indexOf("[") : -1);

  if (firstLine.startsWith("<") || unreadFormatOf(text)) return undefined;
  if (looksLikeNmea(text)) return nmeaSplitter();
  const firstPoint = text.search(/^(?!#|CREATE )\S/m);
  if (firstPoint >= 0 && typeof new LineParser(text).parse(firstPoint) !== "string") return lineProtocolSplitter();

  const layout = findLayout(text, vocabularyOf({}).time, false);
  // Each line stands alone in a log of forms or base64, and in a table whose source has the option `columns`.
  const standsAlone = /^[\w+/=&%.:-]+\s*$/.test(firstLine)
    ? firstLine.includes("=")
    : /^[\t -~]+\r?$/.test(firstLine) && /\d[,;\t| ]/.test(firstLine);
  if (!layout) return standsAlone && second ? lineSplitter : undefined;
  const lineEnd = text.includes("\n") ? NEWLINE : RETURN;
  return csvSplitter(head.subarray(0, layout.dataStart), layout.separator.charCodeAt(0), lineEnd);
}
