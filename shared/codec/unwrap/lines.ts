import type { Problem } from "../../model/problem.ts";
import { Input } from "../input.ts";
import type { Piece, Wrapping } from "./wrapping.ts";

/** A text encoding in which each line stands alone, as in a log. One torn line then spoils no other. */
export function eachLine(encoding: Wrapping): Wrapping {
  return {
    name: encoding.name,
    unwrap(input) {
      const { setting, depth, text } = input;
      const [first = "", second] = input.trimmed.split(/[\r\n\0]+/, 2);
      const unwrap = (line: string) => encoding.unwrap(new Input(Buffer.from(line), setting, depth, false));
      if (second === undefined || !(unwrap(first) ?? unwrap(second))) return undefined;

      const problems: Problem[] = [];
      // Lazy, because rows of CSV can pass for hex, and a wrong guess should cost a few lines and not all.
      function* pieces(): Iterable<Piece> {
        for (const { 0: line, index } of text.string.matchAll(/[^\r\n\0]+/g)) {
          setting.budget.spend("pieces", 1);
          const unwrapped = unwrap(line);
          if (unwrapped?.problems?.length && problems.length === 0) {
            const offset = text.offsetOf(index + line.length);
            problems.push({
              code: "truncated",
              message: `A line of ${encoding.name} breaks off at byte ${offset}.`,
              offset,
            });
          }
          const isLast = index + line.length === text.string.length;
          for (const piece of unwrapped?.pieces ?? [{ bytes: Buffer.from(line), cut: false, stray: true }]) {
            yield { ...piece, cut: piece.cut || (isLast && input.cut) };
          }
        }
      }
      return { pieces: pieces(), problems };
    },
  };
}
