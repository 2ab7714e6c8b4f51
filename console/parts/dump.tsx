import type { JSX } from "preact";
import { formatDumpRows, RADIXES, type Radix, ROW_BYTES } from "../../shared/text/hex-dump.ts";
import { escapeControls, formatCount } from "../../shared/text/strings.ts";
import type { ExplainedStep, Problem } from "../api.ts";

export type DumpView = "text" | Radix;

export const bytesOf = ({ base64 }: ExplainedStep["input"]): Uint8Array =>
  Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));

/** A few odd bytes, such as a Latin-1 degree sign or the NULs of a torn line, do not make the input binary. */
export function isText(input: ExplainedStep["input"]): boolean {
  const text = new TextDecoder().decode(bytesOf(input));
  return (text.match(/[\0-\b\x0e-\x1f\ufffd]/g)?.length ?? 0) <= text.length / 20;
}

/** Decodes bytes as text, split so that the character at each mark is a separate piece. */
function piecesOf(bytes: Uint8Array, start: number, marks: readonly number[]): { offset: number; text: string }[] {
  const endOf = (at: number): number => (((bytes[at + 1] ?? 0) & 0xc0) === 0x80 ? endOf(at + 1) : at + 1);
  const cuts = marks
    .map((mark) => mark - start)
    .filter((at) => at >= 0 && at < bytes.length)
    .flatMap((at) => [at, endOf(at)]);
  const starts = [...new Set([0, ...cuts])].sort((a, b) => a - b);
  return starts.map((at, index) => ({
    offset: start + at,
    text: new TextDecoder().decode(bytes.subarray(at, starts[index + 1])).replace(/[^\t\r\n]+/g, escapeControls),
  }));
}

export function Dump({
  input,
  problems,
  view,
}: {
  input: ExplainedStep["input"];
  problems: readonly Problem[];
  view: DumpView;
}): JSX.Element {
  const bytes = bytesOf(input);
  // For a truncation, the last byte gets the mark.
  const marks = new Map(
    problems.flatMap(({ offset, code }) => (offset === undefined ? [] : [[Math.min(offset, input.size - 1), code]])),
  );
  const marked = (text: string, offset: number): JSX.Element | string =>
    marks.has(offset) ? <mark title={marks.get(offset)}>{text}</mark> : text;
  const showMark = (dump: HTMLPreElement | null): void =>
    dump?.scrollTo({ top: (dump.querySelector("mark")?.offsetTop ?? 0) - 80 });
  return (
    <pre class={view === "text" ? "dump text" : "dump"} ref={showMark}>
      {view === "text"
        ? piecesOf(bytes, input.offset, [...marks.keys()]).map(({ offset, text }) => marked(text, offset))
        : formatDumpRows(bytes, input.offset, view).map(({ offset, address, cells, text }) => (
            <div key={offset}>
              <span class="quiet">{`${address}  `}</span>
              {cells.flatMap((cell, index) => [marked(cell, offset + index), " "])}
              {" ".repeat((ROW_BYTES - cells.length) * (RADIXES[view].digits + 1) + 1)}
              {[...text].map((character, index) => marked(character, offset + index))}
            </div>
          ))}
      {bytes.length < input.size && (
        <div class="quiet">{`${formatCount(bytes.length, "byte")} of ${input.size} are shown`}</div>
      )}
    </pre>
  );
}
