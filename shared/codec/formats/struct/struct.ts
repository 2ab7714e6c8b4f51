import type { Problem } from "../../../model/problem.ts";
import type { SourceOptions } from "../../../model/source.ts";
import { formatCount } from "../../../text/strings.ts";
import type { BinaryFormat } from "../format.ts";
import { Compiler, type RecordReader, viewOf } from "./compiler.ts";
import { explainLeftover } from "./leftover.ts";
import { parseDeclaration } from "./parser.ts";
import type { CType } from "./types.ts";
import { versionedFormat } from "./versions.ts";

/** Decodes a payload as a sequence of C structs. Throws if the declaration or the options for it are invalid. */
export function structFormat(declaration: string, options: SourceOptions): BinaryFormat {
  const structs = parseDeclaration(declaration);
  const compiler = new Compiler(options);
  const format = options.structBy
    ? versionedFormat(structs, options.structBy, compiler)
    : uniformFormat(compiler.compile(structs.at(-1) as CType));
  compiler.checkScales();
  return { name: "struct", mayLookLikeText: !compiler.sawWideNumber, ...format };
}

function uniformFormat({ size, read, containers, fields }: RecordReader): Pick<BinaryFormat, "fits" | "split"> {
  return {
    fits: ({ length }) => length % size === 0,
    split({ bytes, settings, cut }) {
      const whole = Math.floor(bytes.length / size);
      const offset = whole * size;
      const leftover = offset < bytes.length && !cut ? explainLeftover(bytes, size) : undefined;
      if (leftover && !leftover.isCutShort) {
        const other = leftover.likelySize ? ` They look like records of ${leftover.likelySize}.` : "";
        const message = `${formatCount(bytes.length, "byte")} do not divide into structs of ${size}, so none is read.${other} Check its padding, or set structBy for several versions.`;
        return { name: "struct", records: [], problems: [{ code: "truncated", message, offset }] };
      }
      settings.budget.spend("containers", whole * containers);
      settings.budget.spend("fields", whole * fields);
      const view = viewOf(bytes);
      const records = Array.from({ length: whole }, (_, index) => read(view, index * size));
      const message = `${formatCount(bytes.length - offset, "byte")} left over at byte ${offset}, where a struct has ${size}. If none were lost, check its padding.`;
      const problems: Problem[] = leftover ? [{ code: "truncated", message, offset }] : [];
      return { name: "struct", records, problems, offsetOf: (index) => index * size };
    },
  };
}
